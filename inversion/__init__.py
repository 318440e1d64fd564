"""A transform in, values with errors out."""

from .result import AccuracyWarning, Result

__all__ = ["AccuracyWarning", "Result"]
