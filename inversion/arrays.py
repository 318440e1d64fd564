"""The array types that the inverters exchange."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Reals: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Numbers: TypeAlias = NDArray[Any]  # floats, or mpmath numbers
Function: TypeAlias = Callable[[Numbers], Numbers]

# Nodes in a 1-D array -> the transform there, and the absolute error of each value.
Sampler: TypeAlias = Callable[[Complexes], tuple[Complexes, Reals]]

EPS = float(np.finfo(float).eps)
