"""Mean Value Analysis and the pseudo-conservation law."""
