"""The PGFs of queue lengths (Section 3 of Boon, van Wijk, Adan and Boxma), in terms of w = 1 - z.

The customers in a queue are the Poisson arrivals of the latest periods. Given the length P of such
a period, its arrivals have the PGF exp(-rate * w * P). So the PGF of the queue length is the
*product* E[exp(-Σ mark * length of period)] in which those periods have the mark rate * w. With
batches, the K(w) of `batches` takes the place of w.

A *period* is a visit or a switch-over. A *turn* is the service of one queue at one stop of the
route, and its `Window` is the periods whose arrivals it finds.
"""

from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np

from ..model.cycle import Cycle
from ..model.rows import ByRow, first_row, greatest
from .algebras.base import Algebra, T
from .base import Traits, Transform
from .batches import batch_complement, over_batch
from .turn_counts import TurnCounts
from .window import Window


class QueueLength(Transform):
    """The length of a queue at a random moment, with the customer in service.

    The moment falls into each period in proportion to its length times its entry of `weights`:

    - Weights of 1 give an arbitrary moment, as in equation (3.3).
    - A single weight of 1 gives a moment within that period, as in (3.4), (3.5) and (3.8).
    - The queue's arrival rates give the moment of an arrival, as in (3.9).

    With `arriving`, the count includes those who are ahead of the customer in its own batch.
    """

    def __init__(
        self, cycle: Cycle, queue: int, weights: np.ndarray, *, arriving: bool = False
    ) -> None:
        windows = [Window(cycle, turn) for turn in cycle.route.of_queue[queue]]
        self.parts = [TurnCounts(window, weights) for window in windows]
        self.batch, self.arriving = cycle.batches[queue], arriving
        mean = greatest(map(_rough_length_at_turn, windows))
        customers = self.batch.mean if self.batch and arriving else 1.0
        self.traits = Traits.of_count(mean, cycle.mean_arrivals(weights) * customers)

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        arrival = batch_complement(algebra, self.batch, x)
        total = reduce(add, (term for part in self.parts for term in part(algebra, x, arrival)))
        return over_batch(algebra, self.batch, total, x) if self.arriving else total


class QueueLengthAtStart(Transform):
    """The length of a queue as a period P begins: a marginal of the paper's LB^(P), Section 3.1."""

    def __init__(self, cycle: Cycle, queue: int, period: int) -> None:
        self.period, self.marks = period, held(cycle, [queue], period)
        self.batch, periods = cycle.batches[queue], cycle.before(period, self.marks.shape[-2])
        self.traits = Traits.of_count(_rough_count(cycle, queue, self.marks[..., 0], periods))

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        arrival = batch_complement(algebra, self.batch, x)
        return 1 - algebra.product(self.period, self.marks, [arrival])


class Empty(Transform):
    """The length of a queue that nobody joins, or of any queue while the server is idle."""

    traits = Traits.of_count(0.0)

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        return 1 - algebra.times(0.0, x)


def held(cycle: Cycle, queues: Sequence[int], period: int) -> np.ndarray:
    """Give the arrival rates of the customers who are still in these queues as `period` begins.

    The result is by preceding period, oldest first, and by queue. It is 0 where the arrivals of
    a period have been served. As marks, these rates give the joint PGF LB^(P) of Section 3.1.
    """
    ages = np.array([_age(cycle, queue, period) for queue in queues])
    periods = cycle.before(period, max(1, ages.max()))
    recent = np.arange(len(periods), 0, -1)[:, None] <= ages
    return np.asarray(cycle.rates[..., np.array(queues), periods[:, None]] * recent)


def _age(cycle: Cycle, queue: int, period: int) -> int:
    """Count the periods whose arrivals are in the queue as `period` begins.

    The queue's next turn will find the arrivals of `span` periods, of which `to_go` lie ahead.
    """
    turns = (cycle.route.turns[turn] for turn in cycle.route.of_queue[queue])
    to_go, span = min(((turn.visit - period) % cycle.periods, turn.span) for turn in turns)
    return span - to_go


def _rough_length_at_turn(window: Window) -> ByRow:
    """Estimate how many customers a turn finds, or how many join its visit if it finds none."""
    cycle, queue = window.cycle, window.queue
    periods = window.periods if window.rates.any() else np.array([window.visit])
    rates = window.rates if window.rates.any() else cycle.rates[..., queue, periods]
    return _rough_count(cycle, queue, rates, periods)


def _rough_count(cycle: Cycle, queue: int, rates: np.ndarray, periods: np.ndarray) -> ByRow:
    """Estimate how many customers arrive at these rates in these periods; it sets the scale."""
    arrivals = np.vecdot(rates, cycle.lengths[..., periods]) + rates.max(axis=-1) * cycle.excess
    batch = cycle.batches[queue]
    return (arrivals + 1) * batch.mean if batch and first_row(arrivals) else arrivals
