"""A distribution taken apart into atoms and a continuous part, and how each is inverted."""
