"""The Bromwich series in few samples, for a dear transform of a function that is smooth.

Each line is laid for the times that it serves. The latest of them then makes the series
alternate, as in Abate and Whitt's Euler algorithm, which needs the fewest terms.
"""

import math

import numpy as np

from ..arrays import EPS, Complexes, Function, Reals
from ..callables import circles, round_off
from ..result import Result
from .series import Line, Series

# Two lines of the longest take 176 calls. The trial, the noise and a diagnosis leave it below 200.
_TERMS = (32, 40, 52, 68, 88)
_BAND = 2.0  # times within this factor share their lines
_DAMPING_MARGIN = 6.0  # lets f(3t) be some hundred times f(t), as there is no second try
_DAMPINGS = (10.0, 34.0)  # beyond the latter, aliasing is below round-off
_STRETCH_FROM = 25.0  # a damping whose exp(damping / 2) makes round-off of about 1e-10


def invert_sparingly(
    transform: Function, t: Reals, abscissa: float, atol: float, rtol: float
) -> Result:
    """f at the positive times of a 1-D array."""
    damping = float(np.clip(_DAMPING_MARGIN - math.log(max(atol, rtol)), *_DAMPINGS))
    value, error, pending = np.empty(len(t)), np.empty(len(t)), np.ones(len(t), bool)
    while pending.any():
        latest = float(t[pending].max())
        band = pending & (t * _BAND >= latest)
        line = Line(latest * (4 if damping > _STRETCH_FROM else 2), damping)
        value[band], error[band] = _on_line(transform, t[band], line, abscissa, atol, rtol)
        pending &= ~band
    cause = "so few calls do not suffice; loosen the tolerance, or leave out smooth"
    return Result.judged(value, error, atol, rtol, cause=cause)


def _on_line(
    transform: Function, t: Reals, line: Line, abscissa: float, atol: float, rtol: float
) -> tuple[Reals, Reals]:
    clearance = np.array([line.damping / line.period])
    around = transform(circles(abscissa + clearance * (1 + 0.1j), clearance))
    noise = np.fmax(round_off(around) / np.abs(around[0]), EPS)  # relative, and taken for all

    def sampler(s: Complexes) -> tuple[Complexes, Reals]:
        values = transform(s)
        return values, noise * np.abs(values)

    series, angle = Series(sampler, abscissa, twins=True), 2 * math.pi * t.min() / line.period
    for terms in _TERMS:
        series.extend([(line, terms)])
        found = series.sum(t, [line], [len(t)], terms, angle)
        value, error = found[0], found[1:].sum(axis=0)
        if not (error > np.maximum(atol, rtol * np.abs(value))).any():
            break
    return value, error
