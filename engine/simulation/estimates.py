"""Confidence intervals from correlated observations, by the method of batch means.

A run is cut into *slices* of equal time, and neighbouring slices form a *batch*. The batches give
Student's interval, widened for their skewness. The slices show whether a batch is long enough to be
nearly independent of the next. Where a run cannot support an interval, it is left unbounded.

`batch_means` is the common core. `Sample` applies it to a run whose observations are all kept, as
`simulate` does, and `intervals` applies it to the sums of a run of any length. A *level* is the
confidence level, such as 0.95. The *clock error* bounds the round-off in an observed time.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

WARM_UP = 0.1  # the share of a run's time that is dropped, as the run starts from an empty system
# More batches would estimate the variance better, but be shorter and so less independent.
BATCHES, SLICES = 32, 256
# A probability gets an interval only if its event happens in this many batches, and also fails to
# happen in this many. With fewer, the batch means are too far from normal.
MIN_BATCHES = 28
# The run is too short if neighbouring slices are more strongly correlated than this.
MAX_CORRELATION = 0.4
ROUND_OFF = 1e-11  # a sum of constant times may miss its atom by this fraction

TOO_RARE = "the run has seen this happen, or vary, too seldom"
TOO_HEAVY = "a time has so heavy a tail that this estimate has no variance, however long the run"
TOO_SHORT = "the run is too short for this load, as its parts still depend on each other"


@dataclass(frozen=True)
class Estimate:
    """Simulated values with their confidence intervals, as `Simulation.estimate` returns them.

    Attributes
    ----------
    value : float or ndarray
        The estimates.
    low, high : float or ndarray
        The ends of their confidence intervals.
    reliable : bool or ndarray
        False where the run supports no interval. The interval then holds every possible value.
    message : str
        Why some value is not reliable; empty if all are.

    Examples
    --------
    >>> import qinvert as qi
    >>> run = qi.simulate(qi.load_model("examples/two_queues.toml"), events=200_000)
    >>> run.estimate("waiting_time", "Q1", "sf", [5, 500]).reliable
    array([ True, False])
    """

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray
    reliable: np.ndarray
    message: str = ""

    @classmethod
    def around(cls, value: np.ndarray, half: np.ndarray, message: str) -> "Estimate":
        """Build the intervals `value` ± `half`. Where `half` is not finite, there is none."""
        reliable = np.isfinite(half)
        low, high = (np.where(reliable, value + side * half, side * np.inf) for side in (-1, 1))
        return cls(value, low, high, reliable, message)

    @property
    def error(self) -> np.ndarray:
        """The distance from each value to the farther end of its interval; infinite without one."""
        with np.errstate(invalid="ignore"):
            reach = np.maximum(self.high - self.value, self.value - self.low)
        return np.where(self.reliable, np.where(self.low == self.high, 0.0, reach), np.inf)

    def root(self) -> "Estimate":
        """Turn the estimate of a variance into that of the standard deviation."""
        value, low, high = np.sqrt(np.maximum([self.value, self.low, self.high], 0))
        return replace(self, value=value, low=low, high=high)

    def without_interval(self, where: np.ndarray, message: str) -> "Estimate":
        """Mark the values at `where` as unreliable, with the interval from 0 to infinity."""
        low, high = np.where(where, 0.0, self.low), np.where(where, np.inf, self.high)
        return Estimate(self.value, low, high, self.reliable & ~where, message)

    def within(self, least: float, most: float) -> "Estimate":
        """Clip the intervals to the range of possible values."""
        return replace(self, low=self.low.clip(least, most), high=self.high.clip(least, most))


def batch_means(
    sums: np.ndarray,
    totals: np.ndarray,
    seen: np.ndarray,
    settled: bool,
    level: float,
    clock_error: np.ndarray | float = 0.0,
) -> Estimate:
    """Estimate the ratios `sums.sum(axis=1) / totals.sum()`, with their intervals.

    Parameters
    ----------
    sums : ndarray
        By statistic and slice: the weighted sum of the observed terms.
    totals : ndarray
        By slice: the total weight.
    seen : ndarray
        By statistic: the number of batches in which its terms vary.
    settled : bool
        Whether the observations themselves are nearly uncorrelated from slice to slice.
    level : float
        The confidence level.
    clock_error : float or ndarray
        Is added to the half-width of each interval.
    """
    total = totals.sum() or np.nan
    value = sums.sum(axis=1) / total
    # The error of a ratio is, to first order, the sum of these residuals.
    residuals = (sums - value[:, None] * totals) / total
    batches = by_batch(residuals)
    spread = np.sqrt((batches**2).mean(axis=1))
    skewness = ((batches / np.where(spread > 0, spread, 1)[:, None]) ** 3).mean(axis=1)
    t = stdtrit(BATCHES - 1, (1 + level) / 2)
    t += np.abs(skewness) * (2 * t**2 + 1) / (6 * BATCHES**0.5)  # Cornish–Fisher
    sampling_error = t * spread * BATCHES / (BATCHES - 1) ** 0.5
    half = sampling_error + ROUND_OFF * np.abs(value) + clock_error

    rare = seen < MIN_BATCHES
    short = correlated(residuals, value) | (not settled)
    message = ""
    if (short & ~rare).any():
        message = TOO_SHORT
    elif rare.any():
        message = TOO_RARE
    return Estimate.around(value, np.where(rare | short, np.inf, half), message)


def heavy_tailed(tail_index: float, measure: str, orders: ArrayLike) -> np.ndarray:
    """Whether the estimate of a moment of these `orders` has infinite variance.

    Order 0 stands for a probability. One long time B adds about B^k to the sum for the k-th moment
    of a period. It adds B^(k + 1) to that of a customer's measure, as about B customers are
    affected. An interval needs the variance of that term, and of B itself. `tail_index` is the
    least order at which some time of the model has an infinite moment.
    """
    of_period = measure.endswith(("cycle_time", "from_end", "visit_time", "at_start", "period"))
    power = np.add(orders, 0 if of_period else 1)
    return np.asarray(2 * np.maximum(power, 1) >= tail_index)


class Observations(NamedTuple):
    """The `values` of a measure, observed at the rising times `epochs`.

    For a time average, `weights` says how long each value lasted. Without it, each counts once.
    """

    values: np.ndarray
    epochs: np.ndarray
    weights: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Sample:
    """All observations of one measure in a run, in order of time.

    Slice k holds the observations `cuts[k]:cuts[k + 1]`.
    """

    values: np.ndarray
    weights: np.ndarray
    cuts: np.ndarray
    clock_error: float = 0.0

    @classmethod
    def over(cls, observations: Observations, end: float, clock_error: float = 0.0) -> "Sample":
        """The observations made after the warm-up of a run that lasts until `end`."""
        values, epochs, weights = observations
        cuts = epochs.searchsorted(np.linspace(WARM_UP * end, end, SLICES + 1))
        kept = slice(cuts[0], cuts[-1])
        weights = np.broadcast_to(1.0, len(values)) if weights is None else weights
        return cls(values[kept].astype(float), weights[kept], cuts - cuts[0], clock_error)

    def average(self, terms: np.ndarray, level: float) -> Estimate:
        """The mean of some function of the observations, whose values are `terms`."""
        sums = self._sums(terms * self.weights)[None]
        return self._ratios(sums, np.array([self._seen(terms)]), level)

    def moments(self, orders: np.ndarray, level: float, central: bool = False) -> Estimate:
        """Estimate the moments of these `orders`, about the mean if `central`.

        The error of the estimated mean is ignored. For the variance, it has no first-order effect.
        """
        values = self.values - self._mean if central else self.values
        sums = np.array([self._sums(values**order * self.weights) for order in orders])
        seen = np.full(len(orders), self._seen(self.values))
        clock_error = orders * (self.clock_error + ROUND_OFF * self._mean) ** orders
        return self._ratios(sums.reshape(-1, SLICES), seen, level, clock_error)

    def probability(self, above: np.ndarray, up_to: np.ndarray, level: float) -> Estimate:
        """P(above < X <= up_to)."""
        hits = self._mass(up_to) - self._mass(above)
        misses = self._mass(np.full(1, np.inf)) - hits
        seen = np.minimum(*(np.count_nonzero(by_batch(m), axis=1) for m in (hits, misses)))
        return self._ratios(hits, seen, level).within(0, 1)

    def quantile(self, orders: np.ndarray, level: float) -> Estimate:
        """Estimate the quantiles at the probabilities `orders`, with Woodruff's interval.

        If the distribution function at the p-quantile is known to within h, the interval runs from
        the (p - h)-quantile to the (p + h)-quantile.
        """
        value = self._inverse(orders)
        # The quantile may be an atom, so h is taken both at the value and just under it.
        under = np.nextafter(value * (1 - 3 * ROUND_OFF) - 3 * self.clock_error, -1)
        sides = [self.probability(np.full(1, -np.inf), at, level) for at in (under, value)]
        half = np.fmax(*(np.where(s.reliable, (s.high - s.low) / 2, np.nan) for s in sides))
        # If neither side has an interval but every batch has its quantile on that atom, h is 0.
        target = orders[:, None] * by_batch(self._totals)
        on_atom = (by_batch(self._mass(under)) < target) & (target < by_batch(self._mass(value)))
        half = np.where(np.isnan(half) & on_atom.all(axis=1) & self._settled, 0.0, half)
        reliable = (orders - half > 0) & (orders + half < 1)
        low, high = (self._inverse(np.where(reliable, orders + s * half, 0)) for s in (-1, 1))
        return Estimate(
            value,
            np.where(reliable, low * (1 - ROUND_OFF) - self.clock_error, 0.0).clip(min=0),
            np.where(reliable, high * (1 + ROUND_OFF) + self.clock_error, np.inf),
            reliable,
            "" if reliable.all() else sides[1].message or TOO_RARE,
        )

    def _ratios(
        self,
        sums: np.ndarray,
        seen: np.ndarray,
        level: float,
        clock_error: np.ndarray | float = 0.0,
    ) -> Estimate:
        return batch_means(sums, self._totals, seen, self._settled, level, clock_error)

    @cached_property
    def _settled(self) -> bool:
        """Whether the observations are nearly uncorrelated from slice to slice."""
        residuals = self._sums((self.values - self._mean) * self.weights)
        total = self._totals.sum()
        return not correlated(residuals, self._mean * total, self.clock_error * total / SLICES)

    @cached_property
    def _mean(self) -> float:
        return float((self.values * self.weights).sum() / (self._totals.sum() or np.nan))

    def _seen(self, terms: np.ndarray) -> int:
        """Count the batches in which `terms` vary.

        Terms that never vary get no interval, because they may still do so in a longer run.
        """
        bounds = pairwise(self.cuts[:: SLICES // BATCHES])
        return sum(bool(np.ptp(terms[a:b])) for a, b in bounds if a < b)

    @cached_property
    def _totals(self) -> np.ndarray:
        return self._sums(self.weights)

    def _sums(self, terms: np.ndarray) -> np.ndarray:
        """Sum the `terms`, one for each observation, over each slice."""
        sums, filled = np.zeros(SLICES), np.diff(self.cuts) > 0
        sums[filled] = np.add.reduceat(terms, self.cuts[:-1][filled])
        return sums

    @cached_property
    def _ranked(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """By slice: its values in order, and the weight before each of them and after the last."""
        orders = (a + self.values[a:b].argsort() for a, b in pairwise(self.cuts))
        return [(self.values[k], np.append(0, self.weights[k].cumsum())) for k in orders]

    def _mass(self, up_to: np.ndarray) -> np.ndarray:
        """By point and slice: the weight of the values up to that point."""
        points = up_to * (1 + ROUND_OFF) + self.clock_error
        return np.array([below[x.searchsorted(points, "right")] for x, below in self._ranked]).T

    @cached_property
    def _cumulative(self) -> tuple[np.ndarray, np.ndarray]:
        """All values in rising order, and the weight up to and including each."""
        order = self.values.argsort()
        return self.values[order], self.weights[order].cumsum()

    def _inverse(self, orders: np.ndarray) -> np.ndarray:
        """Return the empirical quantiles at the probabilities `orders`."""
        values, below = self._cumulative
        if not len(values):
            return np.full(len(orders), np.nan)
        return np.asarray(values[below.searchsorted(orders * below[-1])])


def by_batch(by_slice: np.ndarray) -> np.ndarray:
    """Sums over the slices of each batch, along the last axis."""
    firsts = np.arange(BATCHES) * (by_slice.shape[-1] // BATCHES)
    return np.asarray(np.add.reduceat(by_slice, firsts, axis=-1))


def correlated(
    residuals: np.ndarray, value: np.ndarray | float, clock_error: float = 0.0
) -> np.ndarray:
    """Whether the lag-1 correlation of the residuals, along the last axis, is too high.

    Residuals that are no larger than the clock error, or the round-off in `value`, do not count.
    """
    squares = (residuals**2).sum(axis=-1)
    products = (residuals[..., 1:] * residuals[..., :-1]).sum(axis=-1)
    noise = (1e-14 * value) ** 2 + residuals.shape[-1] * clock_error**2
    return np.asarray((products > MAX_CORRELATION * squares) & (squares > noise))
