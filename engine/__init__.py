"""Polling models, their transforms, moments, distributions and simulation."""

# Part of every key in a store. Raise it when a change alters results by more than their errors.
ALGORITHM_VERSION = 1
