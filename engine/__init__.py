"""Polling models, their transforms, moments, distributions and simulation."""
