"""The kernel that reads fitted curves from their tables, and adds up the terms of a distribution.

`fitted` calls it. A distribution is a sum of terms, each of which begins at its own delay, and a
row is one model of a family. The table of a term divides the range of log t into panels, and holds
a polynomial for each; see `inversion.laplace.fit`. The gain of a panel is the factor by which the
error of the fit grows in the curve there.
"""

import math

import numba
import numpy as np

from ....inversion.laplace.fit import EARLIEST, LAST_CHEBYSHEV, LATEST, TERMS
from ...compiled.elementary import EPSILON
from ...recursion.kernels.jit import array, inline, usual_kernel

_LOG_RANGE = math.log(LATEST / EARLIEST)
_BY_TERM, _BY_ROW, _BY_POINT = array(float, 2), array(float, 1), array(float, 2)


@usual_kernel(
    *(array(float, 2), _BY_TERM, _BY_TERM, _BY_ROW, _BY_ROW, _BY_ROW, array(float)),
    *(numba.boolean, numba.boolean, _BY_POINT, _BY_POINT, _BY_POINT),
    seconds=0.8,
)
def add_terms(
    tables: np.ndarray,
    fit_errors: np.ndarray,
    delays: np.ndarray,
    scales: np.ndarray,
    early: np.ndarray,
    earliest: np.ndarray,
    gains: np.ndarray,
    slope: bool,
    only_early: bool,
    x: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
) -> bool:
    """Add to `values[row, point]` the terms that have begun by the time `x[row, point]`.

    `tables` has a line for each term and row, which ends with the polynomials. `fit_errors` and
    `delays` are by term and row, and `gains` by panel. With `slope`, the derivatives are added.

    A term is early if it began less than `early[row]` ago. Either the early terms are added, or the
    others, and the result says whether any was left out. Before `earliest[row]` these tables do not
    hold, and the error is infinite. So it is at a time that is not positive and finite.
    """
    terms, rows = delays.shape
    first = tables.shape[1] - len(gains) * TERMS  # the polynomials begin in this column
    left_out = False
    for term in range(terms):
        for row in range(rows):
            table, scale = tables[term * rows + row, first:], scales[row]
            for point in range(x.shape[1]):
                if not 0 < x[row, point] < math.inf:
                    errors[row, point] = math.inf
                    continue
                since = x[row, point] - delays[term, row]
                # A term adds nothing to the cdf as it begins, but the density may jump there.
                if since <= (-4 if slope else 4) * EPSILON * x[row, point]:
                    continue
                if (since < early[row]) != only_early:
                    left_out = True
                    continue
                value, error = _read(table, fit_errors[term, row], gains, since / scale, slope)
                error = error if since >= earliest[row] else math.inf
                values[row, point] += value / scale if slope else value
                errors[row, point] += error / scale if slope else error
    return left_out


@inline
def _read(
    table: np.ndarray, fit_error: float, gains: np.ndarray, t: float, slope: bool
) -> tuple[float, float]:
    """One curve or its derivative at t, with an error that is infinite outside the table."""
    if not EARLIEST <= t <= LATEST:
        return 0.0, math.inf
    place = math.log(t / EARLIEST) * len(gains) / _LOG_RANGE
    panel = min(int(place), len(gains) - 1)
    u = 2 * (place - panel) - 1  # runs from -1 to 1 over the panel
    last = (panel + 1) * TERMS - 1  # the position of the highest power's coefficient
    # Horner's rule gives the polynomial and its derivative together.
    value = derivative = 0.0
    for power in range(TERMS):
        derivative = derivative * u + value
        value = value * u + table[last - power]
    interpolation = LAST_CHEBYSHEV * (abs(table[last]) + 2 * abs(table[last - 1]))
    if not slope:
        return value, fit_error * gains[panel] + interpolation
    u_per_time = 2 * len(gains) / (_LOG_RANGE * t)
    # By Markov's inequality, a derivative is at most the degree squared times the polynomial.
    error = fit_error * gains[panel] / t + interpolation * TERMS**2 * u_per_time
    return derivative * u_per_time, error
