"""Queue lengths (Section 3 of Boon, van Wijk, Adan and Boxma), as functions of w = 1 - z.

The customers in a queue are the arrivals of the latest periods, so their PGF is the recursion with
those periods marked by rate * K(w), where K is that of `batches`.
"""

from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np

from ..model.cycle import Cycle
from ..model.rows import ByRow, first_row, greatest
from .algebras.base import Algebra, T
from .base import Traits, Transform
from .batches import batch_complement, with_mates
from .turn_counts import TurnCounts
from .window import Window


class QueueLength(Transform):
    """The length of a queue at a moment that is picked with density `weights`, by period.

    With `arriving`, as a customer finds it who comes then: with those ahead in the same batch.
    """

    def __init__(
        self, cycle: Cycle, queue: int, weights: np.ndarray, *, arriving: bool = False
    ) -> None:
        windows = [Window(cycle, turn) for turn in cycle.route.of_queue[queue]]
        self.parts = [TurnCounts(window, weights) for window in windows]
        self.batch, self.arriving = cycle.batches[queue], arriving
        mean = greatest(map(_crowd_of_turn, windows))
        customers = self.batch.mean if self.batch and arriving else 1.0
        self.traits = Traits.of_count(mean, cycle.mean_arrivals(weights) * customers)

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        arrival = batch_complement(algebra, self.batch, x)
        total = reduce(add, (term for part in self.parts for term in part(algebra, x, arrival)))
        return with_mates(algebra, self.batch, total, x) if self.arriving else total


class QueueLengthAtStart(Transform):
    """The length of a queue as a period begins."""

    def __init__(self, cycle: Cycle, queue: int, period: int) -> None:
        self.period, self.marks = period, held(cycle, [queue], period)
        self.batch, periods = cycle.batches[queue], cycle.before(period, self.marks.shape[-2])
        self.traits = Traits.of_count(_crowd(cycle, queue, self.marks[..., 0], periods))

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        arrival = batch_complement(algebra, self.batch, x)
        return 1 - algebra.product(self.period, self.marks, [arrival])


class Empty(Transform):
    """The length of a queue that nobody joins, or of any queue while the server is idle."""

    traits = Traits.of_count(0.0)

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        return 1 - algebra.times(0.0, x)


def held(cycle: Cycle, queues: Sequence[int], period: int) -> np.ndarray:
    """By preceding period and queue: the rate of the arrivals still there as `period` begins."""
    ages = np.array([_age(cycle, queue, period) for queue in queues])
    periods = cycle.before(period, max(1, ages.max()))
    recent = np.arange(len(periods), 0, -1)[:, None] <= ages
    return np.asarray(cycle.rates[..., np.array(queues), periods[:, None]] * recent)


def _age(cycle: Cycle, queue: int, period: int) -> int:
    """The queue holds the arrivals of so many periods: those of its next turn, so far."""
    turns = (cycle.route.turns[turn] for turn in cycle.route.of_queue[queue])
    to_go, span = min(((turn.visit - period) % cycle.periods, turn.span) for turn in turns)
    return span - to_go


def _crowd_of_turn(window: Window) -> ByRow:
    """Roughly how many customers a turn finds, or else how many join its visit."""
    cycle, queue = window.cycle, window.queue
    periods = window.periods if window.rates.any() else np.array([window.visit])
    rates = window.rates if window.rates.any() else cycle.rates[..., queue, periods]
    return _crowd(cycle, queue, rates, periods)


def _crowd(cycle: Cycle, queue: int, rates: np.ndarray, periods: np.ndarray) -> ByRow:
    """Roughly how many customers the arrivals of these periods are, if there are any."""
    arrivals = np.vecdot(rates, cycle.lengths[..., periods]) + rates.max(axis=-1) * cycle.excess
    batch = cycle.batches[queue]
    return (arrivals + 1) * batch.mean if batch and first_row(arrivals) else arrivals
