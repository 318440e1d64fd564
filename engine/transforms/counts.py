"""Queue lengths (Section 3 of Boon, van Wijk, Adan and Boxma), as functions of w = 1 - z.

The customers in a queue are the arrivals of the latest periods, so their PGF is the recursion with
those periods marked by rate * w.
"""

from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np

from ..model.cycle import Cycle
from .algebras.base import Algebra, T
from .base import Traits, Transform
from .window import Window


class QueueLength(Transform):
    """The length of a queue at a moment that is picked with density `weights`, by period."""

    def __init__(self, cycle: Cycle, queue: int, weights: np.ndarray) -> None:
        self.window = window = Window(cycle, queue)
        self.own_weight = float(weights[window.visit]) if cycle.lengths[window.visit] else 0.0
        present = np.outer(window.rates, [1.0, 0.0])
        nobody = np.zeros_like(present)
        since_visit = np.arange(len(present))[::-1] < 2 * cycle.size - 1
        # During its own visit, a customer's factor z turns into that of one service's arrivals.
        own = (nobody, np.array([1.0, 0.0])) if window.exhaustive else (present, np.array([-1, 1]))
        self.quotients = window.integrals(
            present, nobody, weights[window.periods] * since_visit, own if self.own_weight else None
        )
        mean = window.rates @ cycle.lengths[window.periods] + window.rates.max() * cycle.excess
        self.traits = Traits.of_count(mean, float(weights @ cycle.lengths))

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        visit, rate = self.window.visit, self.window.own_rate
        arriving = algebra.times(rate, x)
        sums = algebra.quotients(self.quotients, [x, algebra.complement(visit, arriving)])
        if self.own_weight:
            residual = algebra.residual(visit, arriving)
            own = sums[-1] * (1 - x) * residual
            if self.window.exhaustive:
                own = own * algebra.geometric(algebra.times(rate, residual))
            sums[-1] = algebra.times(self.own_weight, own)
        return reduce(add, sums)


class QueueLengthAtStart(Transform):
    """The length of a queue as a period begins."""

    def __init__(self, cycle: Cycle, queue: int, period: int) -> None:
        self.period, self.marks = period, held(cycle, [queue], period)
        rates = self.marks[:, 0]
        mean = rates @ cycle.lengths[cycle.before(period, len(rates))]
        self.traits = Traits.of_count(mean + rates.max() * cycle.excess)

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        return 1 - algebra.product(self.period, self.marks, [x])


class Empty(Transform):
    """The length of a queue that nobody joins, or of any queue while the server is idle."""

    traits = Traits.of_count(0.0)

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        return 1 - algebra.times(0.0, x)


def held(cycle: Cycle, queues: Sequence[int], period: int) -> np.ndarray:
    """By preceding period and queue: the rate of the arrivals still there as `period` begins."""
    size = 2 * cycle.size
    ages = np.array([size + cycle.lags[i] - (2 * i - period) % size for i in queues])
    periods = cycle.before(period, max(1, ages.max()))
    recent = np.arange(len(periods), 0, -1)[:, None] <= ages
    return np.asarray(cycle.rates[np.ix_(np.array(queues), periods)].T * recent)
