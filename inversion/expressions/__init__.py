"""Transforms that users type as text."""
