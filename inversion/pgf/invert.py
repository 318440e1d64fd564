"""Inversion of a user's generating function, about which nothing is known."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..callables import UserFunction
from ..entire import is_entire
from ..result import Result
from .coefficients import coefficients, first_radius
from .lattice import MAX_INDEX


def invert_pgf(
    pgf: Callable[..., Any],
    n: ArrayLike,
    *,
    atol: float | None = None,
    rtol: float | None = None,
    radius: float = 1.0,
    args: Any = (),
    digits: int | None = None,
) -> Result:
    """The coefficients of z^n in a generating function with real coefficients.

    Args:
        pgf: `pgf(z, *args)` for complex z. It may take arrays or single numbers, and may give an
            array for each z, whose axes then come last in the result.
        n: Whole numbers up to 4,000,000, in any order and shape. Below 0 the value is 0.
        atol, rtol: A point has converged if `error <= max(atol, rtol * |value|)`. Both default
            to 1e-8, or to 10^-digits.
        radius: The function has no singularity inside |z| = radius. The exact one gives relative
            accuracy far into the tail. It is inf if there is none, which need not be said of a
            function that is made of polynomials and NumPy's exponentials.
        digits: Work in mpmath to so many digits. The function gets one mpmath number at a time.

    Returns:
        Values, errors and `converged`, with a message that says why any point fell short.
    """
    points = arguments.finite_points(n, "n")
    if (wrong := (points != np.rint(points)) | (points > MAX_INDEX)).any():
        raise ValueError(f"n must be whole and at most {MAX_INDEX}, not {points[wrong][0]:.15g}")
    atol, rtol = arguments.tolerances(atol, rtol, digits)
    radius = math.inf if radius == math.inf else arguments.finite_number(radius, "radius")
    if not 1e-100 <= (first := first_radius(radius)) <= 1e100:
        raise ValueError(f"radius must lie between 1e-100 and 1e100, or be inf, not {radius:g}")
    function, trial = arguments.with_arguments(pgf, args), first * (0.53 + 0.31j)
    index = np.maximum(points.ravel(), -1).astype(np.int64)
    with np.errstate(all="ignore"):
        if digits is None:
            whole = UserFunction(function, trial)
            shape, proof = whole.shape, partial(is_entire, function)
            parts = [
                whole.explained(coefficients(each, index, atol, rtol, radius, proof))
                for each in whole.components()
            ]
        else:
            from .many_digits import invert_pgf_entries

            shape, parts = invert_pgf_entries(function, index, atol, rtol, first, digits, trial)
    return arguments.assembled(parts, points, shape, atol, rtol)
