"""The Bromwich series in few samples, for a smooth function whose transform is slow to evaluate.

This is what `smooth=True` does. Each line is laid for the very times that it serves, unlike those
of `bromwich.py`. The latest of them then makes the series alternate, as in Abate and Whitt's Euler
algorithm, which needs the fewest terms.

`series.py` defines a line with its period and its damping, and the *twin* line that measures the
aliasing.
"""

import math

import numpy as np

from ..arrays import EPS, Complexes, Function, Reals
from ..callables import circles, round_off
from ..result import Result
from .series import BromwichLine, FourierSeries

# Two lines of the longest take 176 calls. The trial, the noise and a diagnosis leave it below 200.
_TERMS = (32, 40, 52, 68, 88)
_BAND = 2.0  # times within this factor share their lines
_DAMPING_MARGIN = 6.0  # lets f(3t) be some hundred times f(t), as there is no second try
_DAMPINGS = (10.0, 34.0)  # the least and the most; beyond the latter, aliasing is below round-off
# From this damping on, round-off times exp(damping / 2) is about 1e-10. The period is then doubled,
# which halves that exponent and takes more terms.
_STRETCH_FROM = 25.0


def invert_sparingly(
    transform: Function, t: Reals, abscissa: float, atol: float, rtol: float
) -> Result:
    """f at the positive times of a 1-D array."""
    damping = float(np.clip(_DAMPING_MARGIN - math.log(max(atol, rtol)), *_DAMPINGS))
    value, error, pending = np.empty(len(t)), np.empty(len(t)), np.ones(len(t), bool)
    while pending.any():
        latest = float(t[pending].max())
        band = pending & (t * _BAND >= latest)
        line = BromwichLine(latest * (4 if damping > _STRETCH_FROM else 2), damping)
        value[band], error[band] = _on_line(transform, t[band], line, abscissa, atol, rtol)
        pending &= ~band
    cause = "so few calls do not suffice; loosen the tolerance, or leave out smooth"
    return Result.judged(value, error, atol, rtol, cause=cause)


def _on_line(
    transform: Function, t: Reals, line: BromwichLine, abscissa: float, atol: float, rtol: float
) -> tuple[Reals, Reals]:
    """Values and errors at times that share a line, from the shortest series that is enough."""
    clearance = np.array([line.damping / line.period])
    around = transform(circles(abscissa + clearance * (1 + 0.1j), clearance))
    noise = np.fmax(round_off(around) / np.abs(around[0]), EPS)  # relative, and taken for all

    def sampler(s: Complexes) -> tuple[Complexes, Reals]:
        values = transform(s)
        return values, noise * np.abs(values)

    series, angle = (
        FourierSeries(sampler, abscissa, twins=True),
        2 * math.pi * t.min() / line.period,
    )
    for terms in _TERMS:
        series.extend([(line, terms)])
        found = series.sum(t, [line], [len(t)], terms, angle)
        value, error = found[0], found[1:].sum(axis=0)
        if not (error > np.maximum(atol, rtol * np.abs(value))).any():
            break
    return value, error
