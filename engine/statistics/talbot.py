"""Probabilities by Talbot's rule, whose contour runs into the left half-plane.

The rule needs every singularity near the negative axis. That holds for exponential and
hyperexponential times, and nearly for a few Erlang phases. It cannot tell from its own nodes when
it fails, so each value is held against the Bromwich series, and the difference is in its error.
"""

from functools import partial

import numpy as np

from ...inversion.laplace.rules import FLOATS, talbot
from ..transforms.algebras.inexact import Inexact
from .probabilities import Probabilities

# The digits to aim for, in turn. More nodes reach further from the axis, but magnify round-off.
_AIMS = (12, 15, 19, 24)
_MOST_TIMES = 2048  # at once, which bounds the memory


class TalbotProbabilities(Probabilities):
    def _sum(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        series, series_errors = super()._sum(stat, x, atol / 2, rtol / 2)
        values, errors = np.where(x > 0, np.nan, series), np.where(x > 0, np.inf, series_errors)
        tolerance = np.maximum(atol, rtol * np.abs(series))
        for tilted, aim in ((tilted, aim) for tilted in (False, True) for aim in _AIMS):
            hopeful = errors > np.maximum(tolerance, 2 * series_errors)
            rows = np.flatnonzero(hopeful & (x > 0))
            if not len(rows) or (tilted and stat == "cdf"):
                break
            tilts = self.decay.chernoff(x[rows])[0] if tilted else np.zeros(len(rows))
            found = self._by_rule(stat, x[rows], tilts, aim)
            total = np.abs(found - series[rows]) + series_errors[rows]
            better = total < errors[rows]
            values[rows[better]], errors[rows[better]] = found[better], total[better]
        return Inexact(values, errors)

    def _by_rule(self, stat: str, x: np.ndarray, tilts: np.ndarray, aim: int) -> np.ndarray:
        values = np.empty(len(x))
        for tilt in np.unique(tilts):
            group = np.flatnonzero(tilts == tilt)
            for rows in np.array_split(group, 1 + len(group) // _MOST_TIMES):
                with np.errstate(all="ignore"):
                    found = talbot(partial(self._sample, stat, tilt), x[rows], aim, FLOATS)
                    values[rows] = found * np.exp(-tilt * x[rows])
        return values

    def _sample(self, stat: str, tilt: float, nodes: np.ndarray) -> np.ndarray:
        s = nodes - tilt
        lst = self.continuation(s).value
        if stat == "density":
            return np.asarray(lst - self.split.masses.get(0.0, 0.0))
        return np.asarray((lst if stat == "cdf" else 1 - lst) / s)
