"""The quick ways to a time's distribution: the fit in rising sizes, and then a short series.

Each is an attempt for `estimate.refine`. What they all miss goes to the general methods in `parts`.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from ...inversion.laplace.fit import FIT_RULES
from ..recursion.product import Mode, Recursion
from ..transforms.base import Transform
from .estimate import Attempt, Estimate, unknown
from .fitted import MOST_PHASES, FittedDistribution
from .newton import smooth_quantiles
from .sampling import Evaluator
from .short_series import ShortSeries

# What the products may leave out for each size of the fit. It enters the error about tenfold.
_TRUNCATIONS = (1e-12, 1e-13, 1e-13)
_TIGHTEST_FIT = 1e-13  # a tolerance that the round-off in a fit leaves room for
_TIGHTEST_SERIES = 1e-12
_FAR = 1e-6  # a smaller tail, or cdf, has its quantile found by the general search
_GUESS_POWER = 0.7  # the first guess is the quantile of a Weibull law of shape 1 / 0.7
_QUANTILE_CARE = 0.8  # the share of a quantile's tolerance that a tail of that kind may take
_HOPEFUL = 10.0  # the factor by which a steeper tail may make up for a poor fit

_Tail = Callable[[np.ndarray], Estimate]


class Shortcuts:
    """Times are measured from the variable's offset."""

    def __init__(self, recursion: Recursion, transform: Transform) -> None:
        self._recursion, self._transform, self._traits = recursion, transform, transform.traits
        self._fits: list[FittedDistribution] = []
        if self._traits.continuous and self._traits.phases < MOST_PHASES:
            for rule, truncation in zip(FIT_RULES, _TRUNCATIONS, strict=True):
                mode = Mode(truncation=truncation)
                evaluator = Evaluator(recursion, transform, mode, careful=False)
                self._fits.append(FittedDistribution(evaluator, rule))

    def probabilities(
        self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float
    ) -> Iterator[Attempt]:
        """The attempts at the "sf", "cdf" or "pdf"."""
        density = stat == "pdf"

        def finished(found: Estimate) -> Estimate:
            values, errors = found
            values = np.maximum(1 - values if stat == "cdf" else values, 0)
            values = values if density else np.minimum(values, 1)
            return values, errors + self._recursion.bias_in(values)

        def by_fit(fit: FittedDistribution, mask: np.ndarray) -> Estimate:
            return finished(fit.density(x[mask]) if density else fit.tail(x[mask]))

        def by_series(mask: np.ndarray) -> Estimate:
            return finished(self._series.at(x[mask], atol[mask], density))

        if not ((x > 0) & (x < np.inf)).any():
            return
        if max(atol.max(), rtol) >= _TIGHTEST_FIT:
            yield from (partial(by_fit, fit) for fit in self._fits)
        if atol.max() >= _TIGHTEST_SERIES and self._is_rough:
            yield by_series

    def quantiles(self, levels: np.ndarray, rtol: float) -> Iterator[Attempt]:
        """The attempts at the times where the tail falls to `levels`, to a relative tolerance."""
        usual = (levels > _FAR) & (levels < 1 - self._traits.masses.get(0.0, 0.0) - _FAR)
        if not usual.any():
            return
        hazard = -np.log(np.where(usual, levels, 0.5))
        guess = self._traits.scale * hazard**_GUESS_POWER
        # An exponential tail falls by this much over the tolerance of its quantile.
        tolerance = _QUANTILE_CARE * rtol * levels * hazard

        def by_fit(fit: FittedDistribution, mask: np.ndarray) -> Estimate:
            hopeful = mask & usual & (fit.error < _HOPEFUL * tolerance)
            return solved(fit.tail, hopeful, mask)

        def by_series(mask: np.ndarray) -> Estimate:
            hopeful = mask & usual & self._series.serves(2 * guess, tolerance)
            needed = tolerance[hopeful].repeat(3)
            return solved(partial(self._series.anywhere, tolerance=needed), hopeful, mask)

        def solved(tail: _Tail, hopeful: np.ndarray, mask: np.ndarray) -> Estimate:
            def biased(x: np.ndarray) -> Estimate:
                values, errors = tail(x)
                return values, errors + self._recursion.bias_in(values)

            values, errors = unknown(levels.shape)
            if hopeful.any():
                found = smooth_quantiles(biased, levels[hopeful], guess[hopeful], rtol)
                values[hopeful], errors[hopeful] = found
            values[errors == np.inf] = np.nan
            return values[mask], errors[mask]

        if rtol >= 10 * _TIGHTEST_FIT:
            yield from (partial(by_fit, fit) for fit in self._fits)
        if rtol >= 10 * _TIGHTEST_SERIES and self._is_rough:
            yield by_series

    @property
    def _is_rough(self) -> bool:
        """Whether the general methods would take more than a series, and this one might not."""
        cycle = self._recursion.cycle
        regular = cycle.regular_work or any(form.regular for form in cycle.occurring)
        kinked = any(form.breakpoints for form in cycle.occurring)
        return self._traits.continuous and bool(regular or kinked)

    @cached_property
    def _series(self) -> ShortSeries:
        return ShortSeries(Evaluator(self._recursion, self._transform))
