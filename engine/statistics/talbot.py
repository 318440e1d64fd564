"""Probabilities by Talbot's rule, whose contour runs into the left half-plane.

This is what `method="talbot"` selects. The rule needs every singularity of the transform near the
negative axis. That holds for exponential and hyperexponential times, and nearly for a few Erlang
phases. The rule cannot tell from its own nodes when it fails. So each value is compared with that
of the general method, and its error is their difference plus the error of that method.

To *tilt* by a is to invert exp(ax) times the function, so that a far tail keeps its digits.
"""

from functools import partial

import numpy as np

from ...inversion.laplace.rules import FLOATS, talbot
from ..transforms.algebras.inexact import Inexact
from .probabilities import Probabilities
from .refinement import Attempt, refine

# The digits to aim for, in turn. More nodes reach further from the axis, but magnify round-off.
_AIMS = (12, 15, 19, 24)
_MOST_TIMES = 2048  # at once, which bounds the memory


class TalbotProbabilities(Probabilities):
    """`Probabilities` whose values come from Talbot's rule."""

    def _sum(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        """Try the rule with more and more nodes, first plainly and then tilted."""
        reference = super()._sum(stat, x, atol / 2, rtol / 2)

        def by_rule(tilted: bool, aim: int, chosen: np.ndarray) -> Inexact:
            points = x[chosen]
            tilts = self.decay.chernoff(points)[0] if tilted else np.zeros(len(points))
            values = self._by_rule(stat, points, tilts, aim)
            errors = np.abs(values - reference.value[chosen]) + reference.error[chosen]
            finite = errors < np.inf
            return Inexact(np.where(finite, values, np.nan), np.where(finite, errors, np.inf))

        # The rule needs x > 0, so at 0 the reference stands.
        positive = x > 0
        known = Inexact(
            np.where(positive, np.nan, reference.value), np.where(positive, np.inf, reference.error)
        )
        attempts = (
            Attempt(partial(by_rule, tilted, aim), positive)
            for tilted in ((False,) if stat == "cdf" else (False, True))
            for aim in _AIMS
        )
        tolerance = np.maximum(atol, rtol * np.abs(reference.value))
        # No error can fall below that of the reference, so twice that is good enough.
        good_enough = np.maximum(tolerance, 2 * reference.error)
        with np.errstate(invalid="ignore"):  # a density may be infinite at 0
            return refine(attempts, known, good_enough, 0.0)

    def _by_rule(self, stat: str, x: np.ndarray, tilts: np.ndarray, aim: int) -> np.ndarray:
        """The values at x, each inverted with its own tilt, by the rule for `aim` digits."""
        values = np.empty(len(x))
        for tilt in np.unique(tilts):
            group = np.flatnonzero(tilts == tilt)
            for rows in np.array_split(group, 1 + len(group) // _MOST_TIMES):
                with np.errstate(all="ignore"):
                    found = talbot(partial(self._sample, stat, tilt), x[rows], aim, FLOATS)
                    values[rows] = found * np.exp(-tilt * x[rows])
        return values

    def _sample(self, stat: str, tilt: float, nodes: np.ndarray) -> np.ndarray:
        """The Laplace transform of exp(tilt * x) times the "density", "cdf" or "sf"."""
        s = nodes - tilt
        lst = self.continuation(s).value
        if stat == "density":
            return np.asarray(lst - self.split.masses.get(0.0, 0.0))
        return np.asarray((lst if stat == "cdf" else 1 - lst) / s)
