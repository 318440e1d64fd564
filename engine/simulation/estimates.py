"""Confidence intervals from correlated observations, by the method of batch means.

A run is cut into slices of equal time, and neighbouring slices form a batch. The batches give
Student's interval, widened for their skewness. The slices show whether a batch is long enough to
be nearly independent of the next. Where a run cannot support an interval, it is left unbounded.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

WARM_UP = 0.1  # of the run's time
BATCHES, SLICES = 32, 256
MIN_BATCHES = 28  # in which an event must happen, and in which it must fail to happen
MAX_CORRELATION = 0.4  # of neighbouring slices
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
        """From a variance to a standard deviation."""
        value, low, high = np.sqrt(np.maximum([self.value, self.low, self.high], 0))
        return replace(self, value=value, low=low, high=high)

    def without_interval(self, where: np.ndarray, message: str) -> "Estimate":
        """Gives up the intervals in these places, of a quantity that is not negative."""
        low, high = np.where(where, 0.0, self.low), np.where(where, np.inf, self.high)
        return Estimate(self.value, low, high, self.reliable & ~where, message)

    def within(self, least: float, most: float) -> "Estimate":
        return replace(self, low=self.low.clip(least, most), high=self.high.clip(least, most))


def batch_means(
    sums: np.ndarray,
    totals: np.ndarray,
    seen: np.ndarray,
    settled: bool,
    level: float,
    blur: np.ndarray | float = 0.0,
) -> Estimate:
    """Estimate the ratio of each row of `sums` to `totals`, both of which run over the slices.

    `seen` counts, for each row, the batches in which its terms vary. `settled` tells whether the
    observations themselves forget their past within a slice, and `blur` is added to the error.
    """
    total = totals.sum() or np.nan
    value = sums.sum(axis=1) / total
    residuals = (sums - value[:, None] * totals) / total
    batches = by_batch(residuals)
    spread = np.sqrt((batches**2).mean(axis=1))
    skewness = ((batches / np.where(spread > 0, spread, 1)[:, None]) ** 3).mean(axis=1)
    t = stdtrit(BATCHES - 1, (1 + level) / 2)
    t += np.abs(skewness) * (2 * t**2 + 1) / (6 * BATCHES**0.5)  # Cornish–Fisher
    half = t * spread * BATCHES / (BATCHES - 1) ** 0.5 + ROUND_OFF * np.abs(value) + blur
    rare, short = seen < MIN_BATCHES, correlated(residuals, value) | (not settled)
    message = TOO_SHORT if (short & ~rare).any() else TOO_RARE if rare.any() else ""
    return Estimate.around(value, np.where(rare | short, np.inf, half), message)


def heavy_tailed(tail_index: float, measure: str, orders: ArrayLike) -> np.ndarray:
    """Whether the estimate of a moment of these `orders` has no variance; 0 is a probability.

    A time B adds about B^k to the k-th moment of a period, and B^(k + 1) to the customers'. An
    interval needs the variance of that, and of B itself. `tail_index` is the least order of a
    moment that some time of the model lacks.
    """
    of_period = measure.endswith(("cycle_time", "from_end", "visit_time", "at_start", "period"))
    return np.asarray(2 * np.maximum(np.add(orders, not of_period), 1) >= tail_index)


class Observations(NamedTuple):
    """What an observer saw at the rising times `epochs`. Without `weights`, each counts once."""

    values: np.ndarray
    epochs: np.ndarray
    weights: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Sample:
    """Observations in order of time. Slice k is `cuts[k]:cuts[k + 1]`; `blur` is clock error."""

    values: np.ndarray
    weights: np.ndarray
    cuts: np.ndarray
    blur: float = 0.0

    @classmethod
    def over(cls, observations: Observations, end: float, blur: float = 0.0) -> "Sample":
        """The observations made after the warm-up of a run that lasts until `end`."""
        values, epochs, weights = observations
        cuts = epochs.searchsorted(np.linspace(WARM_UP * end, end, SLICES + 1))
        kept = slice(cuts[0], cuts[-1])
        weights = np.broadcast_to(1.0, len(values)) if weights is None else weights
        return cls(values[kept].astype(float), weights[kept], cuts - cuts[0], blur)

    def average(self, terms: np.ndarray, level: float) -> Estimate:
        """The mean of some function of the observations, whose values are `terms`."""
        sums = self._sums(terms * self.weights)[None]
        return self._ratios(sums, np.array([self._seen(terms)]), level)

    def moments(self, orders: np.ndarray, level: float, central: bool = False) -> Estimate:
        """The error of the mean in a central moment of order 2 is too small to count."""
        values = self.values - self._mean if central else self.values
        sums = np.array([self._sums(values**order * self.weights) for order in orders])
        seen = np.full(len(orders), self._seen(self.values))
        blur = orders * (self.blur + ROUND_OFF * self._mean) ** orders
        return self._ratios(sums.reshape(-1, SLICES), seen, level, blur)

    def probability(self, above: np.ndarray, up_to: np.ndarray, level: float) -> Estimate:
        """P(above < X <= up_to)."""
        hits = self._mass(up_to) - self._mass(above)
        misses = self._mass(np.full(1, np.inf)) - hits
        seen = np.minimum(*(np.count_nonzero(by_batch(m), axis=1) for m in (hits, misses)))
        return self._ratios(hits, seen, level).within(0, 1)

    def quantile(self, orders: np.ndarray, level: float) -> Estimate:
        """Woodruff's interval: that of the distribution function, read backwards."""
        value = self._inverse(orders)
        under = np.nextafter(value * (1 - 3 * ROUND_OFF) - 3 * self.blur, -1)
        sides = [self.probability(np.full(1, -np.inf), at, level) for at in (under, value)]
        half = np.fmax(*(np.where(s.reliable, (s.high - s.low) / 2, np.nan) for s in sides))
        target = orders[:, None] * by_batch(self._totals)
        on_atom = (by_batch(self._mass(under)) < target) & (target < by_batch(self._mass(value)))
        half = np.where(np.isnan(half) & on_atom.all(axis=1) & self._settled, 0.0, half)
        reliable = (orders - half > 0) & (orders + half < 1)
        low, high = (self._inverse(np.where(reliable, orders + s * half, 0)) for s in (-1, 1))
        return Estimate(
            value,
            np.where(reliable, low * (1 - ROUND_OFF) - self.blur, 0.0).clip(min=0),
            np.where(reliable, high * (1 + ROUND_OFF) + self.blur, np.inf),
            reliable,
            "" if reliable.all() else sides[1].message or TOO_RARE,
        )

    def _ratios(
        self, sums: np.ndarray, seen: np.ndarray, level: float, blur: np.ndarray | float = 0.0
    ) -> Estimate:
        return batch_means(sums, self._totals, seen, self._settled, level, blur)

    @cached_property
    def _settled(self) -> bool:
        """Whether the observations themselves have forgotten their past from slice to slice."""
        residuals = self._sums((self.values - self._mean) * self.weights)
        total = self._totals.sum()
        return not correlated(residuals, self._mean * total, self.blur * total / SLICES)

    @cached_property
    def _mean(self) -> float:
        return float((self.values * self.weights).sum() / (self._totals.sum() or np.nan))

    def _seen(self, terms: np.ndarray) -> int:
        """In how many batches `terms` vary. What never varies may yet do so in a longer run."""
        bounds = pairwise(self.cuts[:: SLICES // BATCHES])
        return sum(bool(np.ptp(terms[a:b])) for a, b in bounds if a < b)

    @cached_property
    def _totals(self) -> np.ndarray:
        return self._sums(self.weights)

    def _sums(self, terms: np.ndarray) -> np.ndarray:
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
        points = up_to * (1 + ROUND_OFF) + self.blur
        return np.array([below[x.searchsorted(points, "right")] for x, below in self._ranked]).T

    @cached_property
    def _staircase(self) -> tuple[np.ndarray, np.ndarray]:
        order = self.values.argsort()
        return self.values[order], self.weights[order].cumsum()

    def _inverse(self, orders: np.ndarray) -> np.ndarray:
        values, below = self._staircase
        if not len(values):
            return np.full(len(orders), np.nan)
        return np.asarray(values[below.searchsorted(orders * below[-1])])


def by_batch(by_slice: np.ndarray) -> np.ndarray:
    """Sums over the slices of each batch, along the last axis."""
    firsts = np.arange(BATCHES) * (by_slice.shape[-1] // BATCHES)
    return np.asarray(np.add.reduceat(by_slice, firsts, axis=-1))


def correlated(residuals: np.ndarray, value: np.ndarray | float, blur: float = 0.0) -> np.ndarray:
    """Whether neighbouring residuals go together, unless they are only `blur` or round-off."""
    squares = (residuals**2).sum(axis=-1)
    products = (residuals[..., 1:] * residuals[..., :-1]).sum(axis=-1)
    noise = (1e-14 * value) ** 2 + residuals.shape[-1] * blur**2
    return np.asarray((products > MAX_CORRELATION * squares) & (squares > noise))
