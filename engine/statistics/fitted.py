"""The distribution of a time, from a sum of exponentials that is fitted to its LST.

This is the first method that `shortcuts` tries. `inversion.laplace.fit` does the least squares;
this file chooses what is sampled, and puts the fitted curves together.

One fit covers the times from `EARLIEST` to `LATEST` times its scale. Fit number 0 has the scale of
the variable, which is roughly its mean. Fit number k has that scale times `_STRETCH` ** k, and is
made only when a time needs it.

Constant switch-overs make the LST a sum of terms exp(-s d) F(s), each with its own delay d. Every F
is fitted on its own and shifted by d, so the kinks at the delays are exact.

A row is one model of a family. A single model has no axis of rows.
"""

import math
from typing import NamedTuple

import numpy as np

from ...inversion.laplace.fit import EARLIEST, HIGHEST_NODE, LATEST, FitRule
from ..compiled.elementary import EPSILON
from ..model.rows import ByRow, column
from ..transforms.algebras.inexact import Inexact
from .kernels.curves import add_terms
from .sampling import Evaluator

_STRETCH = 1024.0  # from the scale of one fit to that of the next; their ranges overlap
_MOST_STRETCHES = 3  # a heavy tail is followed up to 3e10 scales
_LATEST_BY_FIT = LATEST * _STRETCH ** np.arange(_MOST_STRETCHES)

# The fit does not see beyond its highest node ω. If the times ring no more than Erlang times of k
# phases, a singularity out there lies at least ω sin(π / k) to the left of the imaginary axis.
# From the time 8k / ω on, what it adds has fallen by exp(-8π), and it is about 1 / ω to begin with.
_RADIANS_PER_PHASE = 8.0
MOST_PHASES = HIGHEST_NODE / _RADIANS_PER_PHASE  # beyond, the range would begin above the scale


class _FittedTerms(NamedTuple):
    """One fit, in the order in which the kernel `add_terms` takes its arguments.

    Attributes:
        tables: the polynomials that tabulate each curve, with a line for each term and row.
        errors: by term and row, the error of the samples and of the fit together.
        delays: by term and row, the time at which the term begins.
        scales: by row, the unit of time of the tables.
        early: by row, for how long after its delay a term is left to fit -1.
        earliest: by row, from how long after its delay this fit is valid.
    """

    tables: np.ndarray
    errors: np.ndarray
    delays: np.ndarray
    scales: np.ndarray
    early: np.ndarray
    earliest: np.ndarray


class FittedDistribution:
    """The fitted cdf of a time X. Both X and the points x are measured from the variable's offset.

    With a `tilt` γ, given as a column by row, the fitted curve is exp(γx) P(X > x) instead of the
    cdf. A point that no fit covers gets an infinite error.

    Attributes:
        scale: the scale of the variable, as a column by row.
    """

    def __init__(self, evaluator: Evaluator, rule: FitRule, tilt: np.ndarray | None = None) -> None:
        self._evaluator, self._rule, self._tilt = evaluator, rule, tilt
        self._traits = evaluator.transform.traits
        self.scale = np.zeros((*evaluator.algebra.recursion.cycle.shape, 1))
        self.scale += column(self._traits.scale)
        ringing = _RADIANS_PER_PHASE * self._traits.phases / HIGHEST_NODE
        # By row: a term of fit 0 is valid from this long after its delay.
        self._earliest = np.maximum(EARLIEST, ringing) * self.scale.ravel()
        self._hidden_until = self._life_of_hidden_ripple()
        # By fit from number 0 on, and by row: the last time that it covers.
        self._latest = np.multiply.outer(_LATEST_BY_FIT, self.scale.reshape(-1, 1))
        self._fits: dict[int, _FittedTerms] = {}
        self._covered: dict[int, np.ndarray] = {}  # by stretched fit: the mask of its models

    @property
    def error(self) -> np.ndarray:
        """The error of fit 0, as a column by row. A probability has about 3 times this error."""
        return np.asarray(self._fit(0).errors.sum(axis=0).reshape(self.scale.shape))

    def tail(self, x: np.ndarray) -> Inexact:
        """P(X > x)."""
        cdf, errors = self.curve(x, slope=False)
        return Inexact(1 - cdf, errors + EPSILON)

    def density(self, x: np.ndarray) -> Inexact:
        """The density of X at x."""
        return self.curve(x, slope=True)

    def curve(self, x: np.ndarray, slope: bool) -> Inexact:
        """The fitted curve at x, by row and point; with `slope`, its derivative."""
        times = np.ascontiguousarray(x).reshape(len(self._earliest), -1)
        found = np.zeros((2, *times.shape))  # the values, and their errors
        some_too_early = self._add(0, times, slope, found)
        if some_too_early:
            self._add(-1, times, slope, found)
        # A time beyond the range of one fit takes its whole value from the next.
        for stretches, latest in enumerate(self._latest, 1):
            later = times > latest
            if not np.count_nonzero(later):
                break
            self._cover_rows(stretches, later.any(axis=1).reshape(self.scale.shape))
            stretched = np.zeros(found.shape)
            self._add(stretches, times, slope, stretched)
            found = np.where(later, stretched, found)
        return Inexact(found[0].reshape(x.shape), found[1].reshape(x.shape))

    def _cover_rows(self, stretches: int, rows: np.ndarray) -> None:
        """Make sure that fit number `stretches` covers the models that the mask `rows` selects.

        A stretched fit is computed only for the models that have needed it so far. If `rows` adds
        one, the fit is discarded, and its next use computes it for all of them.
        """
        covered = self._covered.get(stretches, np.zeros_like(rows))
        if (rows & ~covered).any():
            self._covered[stretches] = covered | rows
            self._fits.pop(stretches, None)

    def _life_of_hidden_ripple(self) -> ByRow:
        """For how long after its delay a term may have a ripple that falls between the nodes.

        Services like Erlang times of k phases put a peak into the LST at their harmonic ω. Its
        width is at least ω π / k, and where many services add up, it has almost no flanks. So the
        residual shows it only if a node is sure to lie within that width. Otherwise the ripple must
        have died out, which takes 8k / ω as for one beyond the highest node.
        """
        phases, most = self._traits.phases, math.pi / self._rule.half_spacing
        if not np.count_nonzero(phases > most):
            return 0.0
        period = self._evaluator.algebra.recursion.cycle.ripple_period(most)
        hidden = np.where((phases > most) & (period > 0), phases, 0.0)
        return _RADIANS_PER_PHASE * hidden * period / (2 * math.pi)

    def _add(self, stretches: int, x: np.ndarray, slope: bool, found: np.ndarray) -> bool:
        """Add the terms of fit number `stretches` to the values and errors in `found`.

        Fit 0 leaves out a term at the times just after its delay, and fit -1 adds the term at
        exactly those times. Returns whether any term was left out.
        """
        linear_map, terms = self._rule.linear_map, self._fit(stretches)
        gains = linear_map.slope_gain if slope else linear_map.gain
        return add_terms(*terms, gains, slope, stretches < 0, x, found[0], found[1])

    def _fit(self, stretches: int) -> _FittedTerms:
        """Fit number `stretches`, which is made at its first use."""
        if stretches not in self._fits:
            scale = self.scale * _STRETCH**stretches
            # A row that is left out gets the nodes 0, at which a product ends at once.
            nodes = self._rule.nodes / scale * self._covered.get(stretches, True)
            delays, samples = self._samples(nodes, stretches)
            tables, errors = self._rule.fit(samples.value, samples.error)
            by_term = (len(delays), -1)
            self._fits[stretches] = _FittedTerms(
                tables,
                errors.reshape(by_term),
                delays.reshape(by_term),
                scale.ravel(),
                early=self._earliest * (stretches <= 0),
                earliest=np.maximum(self._earliest * _STRETCH**stretches, self._hidden_until),
            )
        return self._fits[stretches]

    def _samples(self, s: np.ndarray, stretches: int) -> tuple[np.ndarray, Inexact]:
        """The delay of each term, and s times the Laplace transform of its curve at the nodes s."""
        if self._tilt is None:
            # Beside a stretched scale the delays are short, and the terms would only cancel.
            return self._evaluator.terms(s, apart=stretches <= 0)
        # The Laplace transform of exp(γx) P(X > x) is (1 - LST(s - γ)) / (s - γ).
        delays, lst = self._evaluator.terms(s - self._tilt, apart=False)
        return delays, (1 - lst) * Inexact.rounded(s / (s - self._tilt), 2)
