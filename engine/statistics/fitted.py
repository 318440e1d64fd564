"""The distribution of a time from the fit of `inversion.laplace.fit`, where the laws allow it.

One fit covers a range of times around the variable's scale. Times outside it take a further fit,
whose scale is stretched or shrunk. Constant switch-overs are taken out term by term, so the kinks
that they make are exact.
"""

from typing import NamedTuple

import numpy as np

from ...inversion.laplace.fit import EARLIEST, HIGHEST_NODE, LATEST, FitRule, FittedCdf
from ..recursion.kernels.elementary import EPSILON
from .estimate import Estimate
from .sampling import Evaluator

_STRETCH = 1024.0  # from the scale of one fit to that of the next; their ranges overlap
_MOST_STRETCHES = 3  # a heavy tail is followed up to 3e10 scales

# The fit does not see beyond its highest node ω. If the times ring no more than Erlang times of k
# phases, a singularity out there lies at least ω sin(π / k) to the left of the imaginary axis.
# From the time 8k / ω on, what it adds has fallen by exp(-8π), and it is about 1 / ω to begin with.
_RADIANS_PER_PHASE = 8.0
MOST_PHASES = HIGHEST_NODE / _RADIANS_PER_PHASE  # beyond, the range would begin above the scale


class _Terms(NamedTuple):
    """The fitted terms of the cdf; each begins at its delay. Their first axis is that of terms."""

    scale: np.ndarray
    delays: np.ndarray
    curves: FittedCdf


class FittedDistribution:
    """Times count from the variable's offset. What the fit cannot tell has an infinite error."""

    def __init__(self, evaluator: Evaluator, rule: FitRule) -> None:
        self._evaluator, self._rule = evaluator, rule
        self._traits = evaluator.transform.traits
        shape = evaluator.algebra.recursion.cycle.shape
        self._scale = np.broadcast_to(self._traits.scale, shape)[..., None]
        ringing = _RADIANS_PER_PHASE * np.asarray(self._traits.phases)[..., None] / HIGHEST_NODE
        self._earliest = np.maximum(EARLIEST, ringing)
        self._fits: dict[int, _Terms] = {}

    @property
    def error(self) -> np.ndarray:
        """That of the samples near the scale; a probability's is about three times as large."""
        return np.asarray(self._fit(0).curves.error.sum(axis=0))

    def tail(self, x: np.ndarray) -> Estimate:
        """P(X > x)."""
        cdf, errors = self._at(x, density=False)
        return 1 - cdf, errors + EPSILON

    def density(self, x: np.ndarray) -> Estimate:
        return self._at(x, density=True)

    def _at(self, x: np.ndarray, density: bool) -> Estimate:
        values, errors = self._near_scale(x, density)
        for stretches in range(1, _MOST_STRETCHES + 1):
            later = (x > LATEST * self._scale * _STRETCH ** (stretches - 1)) & (x < np.inf)
            if not later.any():
                break
            [value], [error] = self._terms(stretches, x[None], density)
            values, errors = np.where(later, value, values), np.where(later, error, errors)
        return values, np.where(x > 0, errors, np.inf)

    def _near_scale(self, x: np.ndarray, density: bool) -> Estimate:
        """The sum of the terms that have begun by the time x."""
        since = x - self._fit(0).delays
        values, errors = self._terms(0, since, density)
        early = (since > 0) & (since < self._earliest * self._scale)
        if early.any():
            value, error = self._terms(-1, since, density)
            values, errors = np.where(early, value, values), np.where(early, error, errors)
        # A term adds nothing to the cdf as it begins, but the density may jump there.
        begun = since > (-4 * EPSILON * x if density else 0)
        return values.sum(axis=0, where=begun), errors.sum(axis=0, where=begun)

    def _terms(self, stretches: int, since: np.ndarray, density: bool) -> Estimate:
        scale, _, curves = self._fit(stretches)
        t = since / scale
        values, errors = curves.at(t, density)
        errors[t < self._earliest] = np.inf
        return (values / scale, errors / scale) if density else (values, errors)

    def _fit(self, stretches: int) -> _Terms:
        if stretches not in self._fits:
            scale = self._scale * _STRETCH**stretches
            # Beside a stretched scale the delays are short, and the terms would only cancel.
            delays, samples = self._evaluator.terms(self._rule.nodes / scale, stretches <= 0)
            curves = self._rule.fit(samples.value, samples.error)
            self._fits[stretches] = _Terms(scale, delays[..., None], curves)
        return self._fits[stretches]
