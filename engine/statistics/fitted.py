"""The distribution of a time from the fit of `inversion.laplace.fit`, where the laws allow it.

One fit covers a range of times around the variable's scale. Times outside it take a further fit,
whose scale is stretched or shrunk. Constant switch-overs are taken out term by term, so the kinks
that they make are exact.
"""

from typing import NamedTuple

import numpy as np

from ...inversion.laplace.fit import EARLIEST, HIGHEST_NODE, LATEST, FitRule
from ..compiled.elementary import EPSILON
from ..model.rows import column
from ..transforms.algebras.inexact import Inexact
from .kernels.curves import add_terms
from .sampling import Evaluator

_STRETCH = 1024.0  # from the scale of one fit to that of the next; their ranges overlap
_MOST_STRETCHES = 3  # a heavy tail is followed up to 3e10 scales

# The fit does not see beyond its highest node ω. If the times ring no more than Erlang times of k
# phases, a singularity out there lies at least ω sin(π / k) to the left of the imaginary axis.
# From the time 8k / ω on, what it adds has fallen by exp(-8π), and it is about 1 / ω to begin with.
_RADIANS_PER_PHASE = 8.0
MOST_PHASES = HIGHEST_NODE / _RADIANS_PER_PHASE  # beyond, the range would begin above the scale


class _Terms(NamedTuple):
    """The fitted terms of a curve, as the kernel takes them. Each begins at its delay.

    Attributes:
        tables: a line for each term and row.
        errors, delays: by term and row.
        scales: by row.
    """

    tables: np.ndarray
    errors: np.ndarray
    delays: np.ndarray
    scales: np.ndarray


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
        ringing = _RADIANS_PER_PHASE * self._traits.phases / HIGHEST_NODE
        # By row: how long after its delay a term of the fit at the scale itself holds.
        self._earliest = np.maximum(EARLIEST, ringing) * self.scale.ravel()
        self._fits: dict[int, _Terms] = {}

    @property
    def error(self) -> np.ndarray:
        """By row, as a column: that of the samples near the scale. A probability has 3 times it."""
        return np.asarray(self._fit(0).errors.sum(axis=0).reshape(self.scale.shape))

    def tail(self, x: np.ndarray) -> Inexact:
        """P(X > x)."""
        cdf, errors = self.curve(x, slope=False)
        return Inexact(1 - cdf, errors + EPSILON)

    def density(self, x: np.ndarray) -> Inexact:
        return self.curve(x, slope=True)

    def curve(self, x: np.ndarray, slope: bool) -> Inexact:
        """The fitted curve, or its derivative."""
        times = np.ascontiguousarray(x).reshape(len(self._earliest), -1)
        found = np.zeros((2, *times.shape))
        if self._add(0, times, slope, found):
            self._add(-1, times, slope, found)
        beyond = times / (LATEST * self.scale)
        for stretches in range(1, _MOST_STRETCHES + 1):
            later = beyond > _STRETCH ** (stretches - 1)
            if not later.any():
                break
            stretched = np.zeros(found.shape)
            self._add(stretches, times, slope, stretched)
            found = np.where(later, stretched, found)
        values, errors = found.reshape(2, *x.shape)
        return Inexact(values, np.where((x > 0) & (x < np.inf), errors, np.inf))

    def _add(self, stretches: int, x: np.ndarray, slope: bool, found: np.ndarray) -> bool:
        """Add the terms of one fit to the values and errors in `found`; see `add_terms`."""
        linear_map, terms = self._rule.linear_map, self._fit(stretches)
        gains = linear_map.slope_gain if slope else linear_map.gain
        # The shrunk fit stands in for the terms that are too early for the one at the scale.
        early = self._earliest * (stretches <= 0)
        earliest = self._earliest * _STRETCH**stretches
        return add_terms(*terms, early, earliest, gains, slope, stretches < 0, x, *found)

    def _fit(self, stretches: int) -> _Terms:
        if stretches not in self._fits:
            scale = self.scale * _STRETCH**stretches
            delays, samples = self._samples(self._rule.nodes / scale, stretches)
            tables, errors = self._rule.fit(samples.value, samples.error)
            by_term = errors.reshape(len(delays), -1), delays.reshape(len(delays), -1)
            self._fits[stretches] = _Terms(tables, *by_term, scale.ravel())
        return self._fits[stretches]

    def _samples(self, s: np.ndarray, stretches: int) -> tuple[np.ndarray, Inexact]:
        """By term: its delay, and s times the Laplace transform of its curve."""
        if self._tilt is None:
            # Beside a stretched scale the delays are short, and the terms would only cancel.
            return self._evaluator.terms(s, apart=stretches <= 0)
        delays, lst = self._evaluator.terms(s - self._tilt, apart=False)
        return delays, (1 - lst) * Inexact.rounded(s / (s - self._tilt), 2)
