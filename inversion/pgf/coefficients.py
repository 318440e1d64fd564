"""The coefficients of a user's generating function, or of one entry of it if it gives arrays.

All are first taken from one circle. Those that miss their tolerance, as in a far tail, are taken
again on circles that suit them better. Last, the function is checked for singularities inside the
radius.
"""

import math
from collections.abc import Callable

import numpy as np

from ..arrays import EPS, Complexes, Function, Integers, Reals
from ..callables import circles, round_off
from ..result import Result
from .lattice import ENCLOSED, invert_lattice
from .saddle import SaddleCircle, better_circles
from .singularities import encloses_singularity, nearest_singularity

_MEASURED = 64  # nodes at each end of a half circle whose round-off is measured
_LEAST = 5e-324  # the least float, which is the error of a value that has underflowed


def coefficients(
    pgf: Function,
    n: Integers,
    atol: float,
    rtol: float,
    radius: float,
    is_entire: Callable[[], bool] = lambda: False,
) -> Result:
    """The coefficients at a 1-D array of n, of which negative ones are 0.

    `is_entire` tells whether the function is known to have no singularity. It is asked only if some
    coefficient falls short, and then allows circles beyond `radius`.
    """
    value, error, first = np.zeros(len(n)), np.zeros(len(n)), first_radius(radius)
    found = invert_lattice(lambda s: _sample(pgf, s, first), n[n >= 0], atol, rtol, radius=first)
    value[n >= 0], error[n >= 0] = found.value, found.error
    cause = found.message.partition(": ")[2]
    entire = bool(cause) and is_entire()
    if cause and (entire or ENCLOSED not in cause):
        rows, radius = np.flatnonzero(n >= 0)[~found.converged], math.inf if entire else radius
        for circle in better_circles(pgf, n[rows], first, radius):
            own = rows[circle.rows]
            again, new_error = _on_circle(pgf, n[own], circle, atol, rtol)
            # A new value counts if its error is smaller and it does not contradict the old one.
            better = (new_error < error[own]) & ~(np.abs(again - value[own]) > 2 * error[own])
            value[own[better]], error[own[better]] = again[better], new_error[better]
    if encloses_singularity(pgf, first):
        error[n >= 0], cause = np.inf, _note_on_singularity(pgf, first)
    # Round-off must not make a probability negative.
    spurious = (value < 0) & (-value <= error) & ((error - value <= atol) | (error > atol))
    spurious &= np.isfinite(error)
    value[spurious], error[spurious] = 0.0, (error - value)[spurious]
    if ((n == 0) & np.isfinite(error)).any():
        _use_constant_term(pgf, value, error, n == 0)
    return Result.judged(value, error, atol, rtol, cause=cause)


def _note_on_singularity(pgf: Function, radius: float) -> str:
    nearest = nearest_singularity(pgf, radius)
    place = f"near |z| = {nearest:.2g}" if nearest else "at 0"
    return (
        f"the function is not analytic within radius, as {ENCLOSED} |z| = {radius:.6g}, {place}. "
        "If a power series was meant, lower radius. For a "
        "z-transform, in powers of 1/z, use --kind z (in Python, write 1/z for z). "
        "Two-sided transforms are not supported"
    )


def first_radius(radius: float) -> float:
    """The radius of the first circle. Without a singularity it is 1, which suits probabilities."""
    return radius if radius < math.inf else 1.0


def _on_circle(
    pgf: Function, n: Integers, circle: SaddleCircle, atol: float, rtol: float
) -> tuple[Reals, Reals]:
    """Coefficients and their errors from a circle of radius r, on which |G| is at most M.

    What is inverted is G(r z) / M, since r^n alone may leave the range of floats.
    """
    r, size = math.exp(circle.log_radius), math.exp(circle.log_size)
    exponent = circle.log_size - n * math.log(r)
    scale = np.exp(exponent)
    found = invert_lattice(
        lambda s: _sample(lambda z: pgf(r * z) / size, s, 1.0),
        n,
        np.fmin(atol / scale, 1.0) if atol else 0.0,
        0.9 * rtol,
    )
    rounding = 2 * EPS * (abs(circle.log_size) + np.abs(exponent) + n) * np.abs(found.value)
    return found.value * scale, (found.error + rounding) * scale + _LEAST


def _use_constant_term(pgf: Function, value: Reals, error: Reals, first: np.ndarray) -> None:
    """Take G(0) for the first coefficient, unless the formula is singular or noisy there."""
    constant = pgf(np.zeros(1, complex))[0].real
    distance = abs(constant - value[first][0])
    if distance <= error[first][0]:
        value[first] = constant
        error[first] = error[first] if constant else 0.0


def _sample(pgf: Function, s: Complexes, radius: float) -> tuple[Complexes, Reals]:
    """Values at z = exp(-s) on a half circle, and their round-off.

    Formulas cancel mostly near z = 1 and z = -1. So round-off is measured at nodes that lie ever
    closer towards both ends, and is interpolated between them.
    """
    z = np.exp(-s)
    values = pgf(z)
    k = np.arange(len(s))
    ends = np.unique(np.geomspace(1, len(s), _MEASURED).astype(int) - 1)
    measured = np.union1d(ends, len(s) - 1 - ends)
    clearance = np.minimum(radius - np.abs(z[measured]), np.abs(z[measured]) / 16)
    noise = round_off(pgf(circles(z[measured], clearance)))
    return values, np.interp(k, measured, noise) + EPS * np.abs(values)
