"""The processes behind the routes, what they do, and what is kept of it."""
