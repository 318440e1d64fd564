"""The distribution of a time from the fit of `inversion.laplace.fit`, where the laws allow it.

One fit covers a range of times around the variable's scale. Times outside it take a further fit,
whose scale is stretched or shrunk. Constant switch-overs are taken out term by term, so the kinks
that they make are exact.
"""

from typing import NamedTuple

import numpy as np

from ...inversion.laplace.fit import EARLIEST, HIGHEST_NODE, LATEST, FitRule, FittedCdf
from ..compiled.elementary import EPSILON
from ..model.rows import column
from ..transforms.algebras.inexact import Inexact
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
    """Times count from the variable's offset. What the fit cannot tell has an infinite error.

    With a `tilt` γ, as a column by row, the fitted curve is exp(γx) P(X > x) instead of the cdf.

    Attributes:
        scale: the variable's, as a column by row.
    """

    def __init__(self, evaluator: Evaluator, rule: FitRule, tilt: np.ndarray | None = None) -> None:
        self._evaluator, self._rule, self._tilt = evaluator, rule, tilt
        self._traits = evaluator.transform.traits
        self.scale = np.zeros((*evaluator.algebra.recursion.cycle.shape, 1))
        self.scale += column(self._traits.scale)
        ringing = _RADIANS_PER_PHASE * np.asarray(self._traits.phases)[..., None] / HIGHEST_NODE
        self._earliest = np.maximum(EARLIEST, ringing)
        self._fits: dict[int, _Terms] = {}

    @property
    def error(self) -> np.ndarray:
        """That of the samples near the scale; a probability's is about three times as large."""
        return np.asarray(self._fit(0).curves.error.sum(axis=0))

    def tail(self, x: np.ndarray) -> Estimate:
        """P(X > x)."""
        cdf, errors = self.curve(x, slope=False)
        return 1 - cdf, errors + EPSILON

    def density(self, x: np.ndarray) -> Estimate:
        return self.curve(x, slope=True)

    def curve(self, x: np.ndarray, slope: bool) -> Estimate:
        """The fitted curve, or its derivative."""
        values, errors = self._near_scale(x, slope)
        for stretches in range(1, _MOST_STRETCHES + 1):
            later = (x > LATEST * self.scale * _STRETCH ** (stretches - 1)) & (x < np.inf)
            if not later.any():
                break
            [value], [error] = self._terms(stretches, x[None], slope)
            values, errors = np.where(later, value, values), np.where(later, error, errors)
        return values, np.where(x > 0, errors, np.inf)

    def _near_scale(self, x: np.ndarray, slope: bool) -> Estimate:
        """The sum of the terms that have begun by the time x."""
        since = x - self._fit(0).delays
        values, errors = self._terms(0, since, slope)
        early = (since > 0) & (since < self._earliest * self.scale)
        if early.any():
            value, error = self._terms(-1, since, slope)
            values, errors = np.where(early, value, values), np.where(early, error, errors)
        # A term adds nothing to the cdf as it begins, but the density may jump there.
        begun = since > (-4 * EPSILON * x if slope else 0)
        return values.sum(axis=0, where=begun), errors.sum(axis=0, where=begun)

    def _terms(self, stretches: int, since: np.ndarray, slope: bool) -> Estimate:
        scale, _, curves = self._fit(stretches)
        t = since / scale
        values, errors = curves.at(t, slope)
        errors[t < self._earliest] = np.inf
        return (values / scale, errors / scale) if slope else (values, errors)

    def _fit(self, stretches: int) -> _Terms:
        if stretches not in self._fits:
            scale = self.scale * _STRETCH**stretches
            delays, samples = self._samples(self._rule.nodes / scale, stretches)
            curves = self._rule.fit(samples.value, samples.error)
            self._fits[stretches] = _Terms(scale, delays[..., None], curves)
        return self._fits[stretches]

    def _samples(self, s: np.ndarray, stretches: int) -> tuple[np.ndarray, Inexact]:
        """By term: its delay, and s times the Laplace transform of its curve."""
        if self._tilt is None:
            # Beside a stretched scale the delays are short, and the terms would only cancel.
            return self._evaluator.terms(s, apart=stretches <= 0)
        delays, lst = self._evaluator.terms(s - self._tilt, apart=False)
        return delays, (1 - lst) * Inexact.rounded(s / (s - self._tilt), 2)
