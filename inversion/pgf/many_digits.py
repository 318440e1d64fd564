"""A user's generating function with `digits`: surveyed in floats, then inverted in mpmath.

The survey is a search for singularities inside the circle. A function may give an array for each z,
and each *entry* of that is inverted on its own.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from mpmath import mp

from ..arrays import Integers
from ..precise import MPMATH
from ..precise_callables import Entries, entries, in_floats
from ..result import Result
from .coefficients import coefficients
from .lattice import ENCLOSED
from .precise import check_size, precise_lattice


def invert_pgf_entries(
    function: Callable[[Any], Any],
    n: Integers,
    atol: float,
    rtol: float,
    radius: float,
    digits: int,
    trial: complex,
) -> Entries:
    """The shape of the function's value, and the result for each of its entries."""
    check_size(n)
    with MPMATH:
        whole, parts = in_floats(function, trial), []
        for exact, rough in zip(entries(function, whole.shape), whole.components(), strict=True):
            # Floats are enough to find a singularity inside the circle.
            result = coefficients(rough, n, 1e-8, 1e-8, radius)
            value, error = np.full(len(n), mp.zero, object), np.zeros(len(n))
            if ENCLOSED in result.message:
                value[n >= 0], error[n >= 0] = mp.nan, np.inf
            else:
                result = precise_lattice(exact, n[n >= 0], digits, atol, rtol, radius=radius)
                value[n >= 0], error[n >= 0] = result.value, result.error
            parts.append(Result.judged(value, error, atol, rtol, result.message))
    return whole.shape, parts
