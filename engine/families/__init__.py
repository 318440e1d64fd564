"""Families of models: what can vary in a model, and the models that result."""
