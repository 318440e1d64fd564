"""The coefficients of one entry of a user's generating function."""

import numpy as np

from ..arrays import EPS, Complexes, Function, Integers, Reals
from ..callables import circles, round_off
from ..result import Result
from .lattice import invert_lattice

_MEASURED = 64  # nodes at each end of a half circle whose round-off is measured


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
