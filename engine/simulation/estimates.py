"""Confidence intervals from correlated observations, by the method of batch means.

A run is cut into slices of equal time, and neighbouring slices form a batch. The batches give
Student's interval, widened for their skewness. The slices show whether a batch is long enough to
be nearly independent of the next. Where a run cannot support an interval, it is left unbounded.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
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
    """Simulated values, with their confidence intervals from `low` to `high`.

    Where the run supports no interval, `reliable` is False, the interval holds every possible
    value, and `message` says why.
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

    def within(self, least: float, most: float) -> "Estimate":
        return replace(self, low=self.low.clip(least, most), high=self.high.clip(least, most))


@dataclass(frozen=True, eq=False)
class Sample:
    """Observations in order of time. Slice k is `cuts[k]:cuts[k + 1]`; `blur` is clock error."""

    values: np.ndarray
    weights: np.ndarray
    cuts: np.ndarray
    blur: float = 0.0

    @classmethod
    def over(
        cls,
        values: np.ndarray,
        epochs: np.ndarray,
        end: float,
        weights: np.ndarray | None = None,
        blur: float = 0.0,
    ) -> "Sample":
        """The observations made at `epochs` after the warm-up of a run that lasts until `end`."""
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
        seen = np.minimum(*(np.count_nonzero(_by_batch(m), axis=1) for m in (hits, misses)))
        return self._ratios(hits, seen, level).within(0, 1)

    def quantile(self, orders: np.ndarray, level: float) -> Estimate:
        """Woodruff's interval: that of the distribution function, read backwards."""
        value = self._inverse(orders)
        under = np.nextafter(value * (1 - 3 * ROUND_OFF), -1)
        sides = [self.probability(np.full(1, -np.inf), at, level) for at in (under, value)]
        half = np.fmax(*(np.where(s.reliable, (s.high - s.low) / 2, np.nan) for s in sides))
        target = orders[:, None] * _by_batch(self._totals)
        on_atom = (_by_batch(self._mass(under)) < target) & (target < _by_batch(self._mass(value)))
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
        """Each row of `sums`, by slice, over the weight of all; `seen` counts its batches."""
        total = self._totals.sum() or np.nan
        value = sums.sum(axis=1) / total
        residuals = (sums - value[:, None] * self._totals) / total
        batches = _by_batch(residuals)
        spread = np.sqrt((batches**2).mean(axis=1))
        skewness = ((batches / np.where(spread > 0, spread, 1)[:, None]) ** 3).mean(axis=1)
        t = stdtrit(BATCHES - 1, (1 + level) / 2)
        t += np.abs(skewness) * (2 * t**2 + 1) / (6 * BATCHES**0.5)  # Cornish–Fisher
        half = t * spread * BATCHES / (BATCHES - 1) ** 0.5 + ROUND_OFF * np.abs(value) + blur
        rare, short = seen < MIN_BATCHES, _correlated(residuals, value) | (not self._settled)
        message = TOO_SHORT if (short & ~rare).any() else TOO_RARE if rare.any() else ""
        return Estimate.around(value, np.where(rare | short, np.inf, half), message)

    @cached_property
    def _settled(self) -> bool:
        """Whether the observations themselves have forgotten their past from slice to slice."""
        residuals = self._sums((self.values - self._mean) * self.weights)
        return not _correlated(residuals, self._mean * self._totals.sum())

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
        points = up_to * (1 + ROUND_OFF)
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


def _by_batch(by_slice: np.ndarray) -> np.ndarray:
    return np.asarray(np.add.reduceat(by_slice, np.arange(0, SLICES, SLICES // BATCHES), axis=-1))


def _correlated(residuals: np.ndarray, value: np.ndarray | float) -> np.ndarray:
    """Whether neighbouring residuals go together, unless they are mere round-off of `value`."""
    squares = (residuals**2).sum(axis=-1)
    products = (residuals[..., 1:] * residuals[..., :-1]).sum(axis=-1)
    return np.asarray((products > MAX_CORRELATION * squares) & (squares > (1e-14 * value) ** 2))
