"""Polling models, their transforms, moments, distributions and simulation."""

# Part of every key in a store. Raise it when a change alters results by more than their errors.
# Version 1 could miss the atoms of constant times, and called such values converged.
ALGORITHM_VERSION = 2

# How the LST of a time may be inverted.
METHODS = ("auto", "euler", "talbot")
