"""The bodies of requests and replies, and their description in OpenAPI."""
