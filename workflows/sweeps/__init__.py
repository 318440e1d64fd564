"""A grid of models, answered once."""
