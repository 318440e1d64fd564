"""Numerical inversion of Laplace transforms and generating functions, with an error for each value.

This package knows nothing of queues. `laplace/` and `pgf/` hold the two inverters, and each has its
entry point in `invert.py`. `expressions/` reads a transform from text. The modules beside this one
are what the inverters share.
"""

from .laplace.invert import invert_laplace
from .pgf.invert import invert_pgf
from .result import AccuracyWarning, Result

__all__ = ["AccuracyWarning", "Result", "invert_laplace", "invert_pgf"]
