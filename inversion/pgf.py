"""Inversion of a user's generating function, about which nothing is known."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import request
from .arrays import EPS, Complexes, Integers, Reals
from .lattice import MAX_INDEX, invert_lattice
from .result import Result
from .rules import Function
from .transform import Transform, circles, round_off

_MEASURED = 64  # nodes at each end of a half circle whose round-off is measured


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
            accuracy far into the tail.
        digits: Work in mpmath to so many digits. The function gets one mpmath number at a time.

    Returns:
        Values, errors and `converged`, with a message that says why any point fell short.
    """
    points = request.finite_points(n, "n")
    if (wrong := (points != np.rint(points)) | (points > MAX_INDEX)).any():
        raise ValueError(f"n must be whole and at most {MAX_INDEX}, not {points[wrong][0]:.15g}")
    atol, rtol = request.tolerances(atol, rtol, digits)
    if not 1e-100 <= (radius := request.finite_number(radius, "radius")) <= 1e100:
        raise ValueError(f"radius must lie between 1e-100 and 1e100, not {radius:g}")
    function, trial = request.with_arguments(pgf, args), radius * (0.53 + 0.31j)
    index = np.maximum(points.ravel(), -1).astype(np.int64)
    with np.errstate(all="ignore"):
        if digits is None:
            whole = Transform(function, trial)
            shape = whole.shape
            parts = [coefficients(each, index, atol, rtol, radius) for each in whole.components()]
        else:
            from .many_digits import invert_pgf_entries

            shape, parts = invert_pgf_entries(function, index, atol, rtol, radius, digits, trial)
    return request.assembled(parts, points.shape + shape, atol, rtol)


def coefficients(pgf: Function, n: Integers, atol: float, rtol: float, radius: float) -> Result:
    """The coefficients of one entry, for a 1-D array of n."""
    value, error = np.zeros(len(n)), np.zeros(len(n))
    found = invert_lattice(lambda s: _sample(pgf, s, radius), n[n >= 0], atol, rtol, radius=radius)
    value[n >= 0], error[n >= 0] = found.value, found.error
    # Round-off must not make a probability negative.
    spurious = (value < 0) & (-value <= error) & ((error - value <= atol) | (error > atol))
    value[spurious], error[spurious] = 0.0, (error - value)[spurious]
    if (n == 0).any():
        _use_constant_term(pgf, value, error, n == 0)
    return Result.judged(value, error, atol, rtol, found.message)


def _use_constant_term(pgf: Function, value: Reals, error: Reals, first: np.ndarray) -> None:
    """Take G(0) for the first coefficient, unless the formula is singular or noisy there."""
    constant = pgf(np.zeros(1, complex))[0].real
    distance = abs(constant - value[first][0])
    if distance <= error[first][0]:
        value[first] = constant
        error[first] = error[first] if constant else 0.0


def _sample(pgf: Function, s: Complexes, radius: float) -> tuple[Complexes, Reals]:
    """Values at z = exp(-s), and their round-off, which is measured where formulas cancel."""
    z = np.exp(-s)
    values = pgf(z)
    k = np.arange(len(s))
    ends = np.unique(np.geomspace(1, len(s), _MEASURED).astype(int) - 1)
    measured = np.union1d(ends, len(s) - 1 - ends)
    clearance = np.minimum(radius - np.abs(z[measured]), np.abs(z[measured]) / 16)
    noise = round_off(pgf(circles(z[measured], clearance)))
    return values, np.interp(k, measured, noise) + EPS * np.abs(values)
