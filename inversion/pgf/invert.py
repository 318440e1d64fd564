"""The entry point for a user's generating function, about which nothing is known beforehand."""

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
    """The real coefficients a_n of a generating function G(z) = Σ a_n z^n.

    Parameters
    ----------
    pgf : callable
        `pgf(z, *args)` for complex z. It may take arrays or single numbers. It may give an array
        for each z, whose axes then come last in the result.
    n : int or array_like
        Whole numbers up to 4,000,000, in any order and shape. Below 0 the value is 0.
    atol, rtol : float, optional
        A point has converged if `error <= max(atol, rtol * abs(value))`. Both default to 1e-8, or
        to 10^-digits.
    radius : float, default 1
        The function has no singularity inside |z| = radius; one that shows there is flagged. The
        radius of convergence gives relative accuracy far into the tail. It is inf if there is no
        singularity, which need not be said of polynomials and NumPy's exponentials.
    args : tuple, optional
        Further arguments for the function.
    digits : int, optional
        Work in mpmath to so many digits, at most 250. The function then gets one mpmath number
        at a time.

    Returns
    -------
    Result
        Values, errors and `converged`, with a message that says why any point fell short.

    Examples
    --------
    The number of customers in M/M/1 at load 0.8 is geometric.

    >>> import qinvert as qi
    >>> qi.invert_pgf(lambda z: 0.2 / (1 - 0.8 * z), [0, 1, 2]).value.round(6).tolist()
    [0.2, 0.16, 0.128]

    Far in the tail, give the radius of convergence and ask for relative accuracy.

    >>> far = qi.invert_pgf(lambda z: 0.2 / (1 - 0.8 * z), 1000, radius=1.25, atol=0)
    >>> print(f"{far.value:.5e}")
    2.46046e-98
    """
    points = arguments.finite_points(n, "n")
    wrong = (points != np.rint(points)) | (points > MAX_INDEX)
    if wrong.any():
        raise ValueError(f"n must be whole and at most {MAX_INDEX}, not {points[wrong][0]:.15g}")
    atol, rtol = arguments.tolerances(atol, rtol, digits)
    radius = math.inf if radius == math.inf else arguments.finite_number(radius, "radius")
    first = first_radius(radius)
    if not 1e-100 <= first <= 1e100:
        raise ValueError(f"radius must lie between 1e-100 and 1e100, or be inf, not {radius:g}")
    function = arguments.with_arguments(pgf, args)
    trial = first * (0.53 + 0.31j)  # the first call is inside the circle, at no special point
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
