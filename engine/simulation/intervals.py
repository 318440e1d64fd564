"""The statistics of a measure with their 99% intervals, from its tally so far.

`tally` sums the observations by *slice* of the run, and `estimates.batch_means` makes an interval
from such sums. This module writes each statistic as a ratio of two sums. `sequential` calls it from
time to time, to see whether the run may stop.

A *slice* is a span of the run's time, and neighbouring slices form a *batch*. The tally has a
histogram for each slice, in *coarse* bins. The *clock error* bounds the round-off in an observed
time.
"""

from dataclasses import replace
from functools import cached_property
from math import comb

import numpy as np

from .estimates import (
    BATCHES,
    MIN_BATCHES,
    ROUND_OFF,
    TOO_RARE,
    TOO_SHORT,
    Estimate,
    batch_means,
    by_batch,
    correlated,
)
from .tally import EmpiricalCdf, MeasureTally, SliceSums

# A run tends to stop just when its estimated spread happens to be low, which makes intervals of a
# nominal 99% hold only 98.6% of the time. This level makes up for it, for a fifth more work.
LEVEL = 0.995


class Intervals:
    """The estimates from the first `slices` of a tally. That number is a multiple of `BATCHES`.

    The tally's tables are transposed here, so that their last axis runs over the slices.
    """

    def __init__(self, tally: MeasureTally, slices: int) -> None:
        self._tally = tally
        self._powers, self._coarse, self._between, self._terms = SliceSums(
            *(table[:slices].T for table in tally.sums)
        )
        self._totals = self._powers[0]
        self._moments = self._powers.sum(axis=1) / (self._totals.sum() or np.nan)

    def moments(self, orders: np.ndarray) -> Estimate:
        """E[X^k] for each of `orders`."""
        unit = self._tally.unit
        clock_error = orders * self._tally.clock_error / unit * self._moments[(orders - 1).clip(0)]
        found = _scaled(
            self._average(self._powers[orders], clock_error), unit ** orders.astype(float)
        )
        return _certain(found, orders == 0, 1.0).within(0, np.inf)

    def variance(self) -> Estimate:
        """Estimate the variance."""
        _, sums = self._central(2)
        return _scaled(self._average(sums[None]), self._tally.unit**2).within(0, np.inf)

    def shape(self, order: int) -> Estimate:
        """The skewness for order 3, and the excess kurtosis for order 4, by the delta method."""
        (variance, squares), (moment, sums) = self._central(2), self._central(order)
        through_variance = order / 2 * moment / variance * (squares - variance * self._totals)
        standardised = (sums - through_variance) / variance ** (order / 2)
        of_normal_law = 3 if order == 4 else 0
        return self._average((standardised - of_normal_law * self._totals)[None])

    def expectation(self, function: int, condition: int | None) -> Estimate:
        """The mean of one of the tally's functions, divided by that of `condition` if given."""
        sums = self._terms[function]
        totals = self._totals if condition is None else self._terms[condition]
        seen = min(self._varying, np.count_nonzero(by_batch(sums)))
        return batch_means(sums[None], totals, np.array([seen]), self._settled, LEVEL)

    def probability(self, above: np.ndarray, up_to: np.ndarray) -> Estimate:
        """P(above < X <= up_to), where each bound is infinite or among the tally's points."""
        points = np.append(self._tally.points, np.inf)
        below = self._between.cumsum(axis=0)
        upper, lower = (below[points.searchsorted(bound)] for bound in (up_to, above))
        found = self._share(upper - np.where(above[:, None] == -np.inf, 0.0, lower), below[-1])
        found = _certain(found, (above < 0) & (up_to == np.inf), 1.0)
        return _certain(found, (up_to < 0) | (above >= up_to), 0.0)

    def quantile(self, levels: np.ndarray) -> Estimate:
        """Estimate the quantiles at the probabilities `levels`, with Woodruff's interval.

        If the distribution function at the p-quantile is known to within h, the interval runs from
        the (p - h)-quantile to the (p + h)-quantile. The tally has that function by slice only at
        the edges of the coarse bins, so h is the larger error at the two edges around the quantile.
        """
        cdf = EmpiricalCdf(self._tally)
        value, bins, _, _ = cdf.inverse(levels)
        coarse = self._tally.coarse_of[bins]
        edges, places = np.unique([coarse, coarse + 1], return_inverse=True)
        pieces = np.split(self._coarse, edges)
        below = np.cumsum([piece.sum(axis=0) for piece in pieces], axis=0)
        ends = self._share(below[:-1], below[-1])
        half = ends.error[places.reshape(2, -1)].max(axis=0)
        reliable = (levels - half > 0) & (levels + half < 1)
        _, _, low, _ = cdf.inverse(np.where(reliable, levels - half, 0))
        _, _, _, high = cdf.inverse(np.where(reliable, levels + half, 0))
        is_time = self._tally.clock_error > 0  # a count has no round-off, and nor has a time of 0
        clock_error = (self._tally.clock_error + ROUND_OFF * high) * (high > 0) * is_time
        return Estimate(
            value,
            np.where(reliable, low - clock_error, 0.0).clip(min=0),
            np.where(reliable, high + clock_error, np.inf),
            reliable,
            "" if reliable.all() else ends.message or TOO_RARE,
        )

    def _share(self, hits: np.ndarray, totals: np.ndarray) -> Estimate:
        """Estimate the probabilities of events whose weights are `hits`, by event and slice.

        An event that is too rare for batch means still gets an upper bound. Its weight is added to
        that of a tail which is common enough, and the upper end for the sum also bounds the event.
        A nearly certain event gets a lower bound in the same way, through its complement.
        """
        misses = totals - hits
        seen_hits, seen_misses = (np.count_nonzero(by_batch(m), axis=1) for m in (hits, misses))
        seen = np.minimum(seen_hits, seen_misses)
        found = batch_means(hits, totals, seen, self._settled, LEVEL)
        rare = seen < MIN_BATCHES
        if not rare.any() or self._far_tail is None:
            return found.within(0, 1)
        seldom = seen_hits <= seen_misses
        together = np.where(seldom[:, None], hits, misses) + self._far_tail
        bound = self._average(together)
        low = np.where(rare, np.where(seldom, 0.0, 1 - bound.high), found.low)
        high = np.where(rare, np.where(seldom, bound.high, 1.0), found.high)
        reliable = np.where(rare, bound.reliable, found.reliable)
        message = "" if reliable.all() else TOO_SHORT
        return Estimate(found.value, low, high, reliable, message).within(0, 1)

    def _average(self, sums: np.ndarray, clock_error: np.ndarray | float = 0.0) -> Estimate:
        """Estimate the mean of each row of `sums`, which are by statistic and slice."""
        seen = np.full(len(sums), self._varying)
        return batch_means(sums, self._totals, seen, self._settled, LEVEL, clock_error)

    def _central(self, order: int) -> tuple[float, np.ndarray]:
        """Return a central moment, and its sums by slice for `batch_means`.

        The sums include the first-order effect of the error in the estimated mean.
        """
        mean = self._moments[1]

        def about_mean(k: int) -> np.ndarray:
            factors = [comb(k, j) * (-mean) ** (k - j) for j in range(k + 1)]
            return np.asarray(factors @ self._powers[: k + 1])

        total = self._totals.sum() or np.nan
        sums = about_mean(order) - order * about_mean(order - 1).sum() / total * about_mean(1)
        return float(sums.sum() / total), sums

    @cached_property
    def _settled(self) -> bool:
        """Whether the observations are nearly uncorrelated from slice to slice."""
        residuals = self._powers[1] - self._moments[1] * self._totals
        clock_error = self._tally.clock_error / self._tally.unit * self._totals.mean()
        return not correlated(residuals, self._powers[1].sum(), clock_error)

    @cached_property
    def _coarse_batches(self) -> np.ndarray:
        """The weights by coarse bin and batch."""
        by_slice = self._coarse.T
        return np.asarray(by_slice.reshape(BATCHES, -1, by_slice.shape[1]).sum(axis=1).T)

    @cached_property
    def _varying(self) -> int:
        """The number of batches whose values fall in more than one coarse bin.

        Values that never vary get no interval, because they may still do so in a longer run.
        """
        return int(np.count_nonzero(np.count_nonzero(self._coarse_batches, axis=0) > 1))

    @cached_property
    def _far_tail(self) -> np.ndarray | None:
        """By slice: the weight of the farthest tail that enough batches have seen, if any has."""
        seen = np.count_nonzero(self._coarse_batches[::-1].cumsum(axis=0), axis=1)[::-1]
        [common] = np.nonzero(seen >= MIN_BATCHES)
        if not len(common) or self._varying < MIN_BATCHES:
            return None
        return np.asarray(self._coarse[common[-1] :].sum(axis=0))


def _scaled(found: Estimate, factor: np.ndarray | float) -> Estimate:
    return replace(
        found, value=found.value * factor, low=found.low * factor, high=found.high * factor
    )


def _certain(found: Estimate, where: np.ndarray, value: float) -> Estimate:
    """Replace the estimates at `where` by a `value` that is known without simulation."""
    values, low, high = (np.where(where, value, x) for x in (found.value, found.low, found.high))
    reliable = found.reliable | where
    return Estimate(values, low, high, reliable, "" if reliable.all() else found.message)
