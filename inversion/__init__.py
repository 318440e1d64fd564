"""A transform in, values with errors out."""

from .laplace.invert import invert_laplace
from .pgf.invert import invert_pgf
from .result import AccuracyWarning, Result

__all__ = ["AccuracyWarning", "Result", "invert_laplace", "invert_pgf"]
