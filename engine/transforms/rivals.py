"""What the other queues of a stop do to the customers of one turn.

While they wait, arrivals at higher exhaustive queues go first. So any time T becomes a delay cycle,
whose LST at x is that of T at the root y of y = x + Σ rate * (1 - LST of the work at y).
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import add

import numpy as np

from ..model.batch import Work
from ..model.cycle import Cycle
from ..model.rows import ByRow, entry, first_row
from .algebras.base import Algebra, T
from .batches import with_mates
from .window import Window


class Rivals:
    """Attributes:
    streams: those who join the visit and go first.
    lower: the turns after this one that take any time.
    preemptive: whether an arrival at a higher queue interrupts a service at this stop.
    """

    def __init__(self, cycle: Cycle, turn: int) -> None:
        route, visit = cycle.route, cycle.route.turns[turn].visit
        stop = range(turn, turn + 1) if route.plain else route.during(visit)
        self.cycle, self.preemptive = cycle, route.preemptive[visit // 2]
        self.streams = cycle.streams(range(stop.start, turn))
        self.lower = [t for t in range(turn + 1, stop.stop) if first_row(self.time_of(t))]

    @property
    def interrupt(self) -> bool:
        """Whether a service of this turn may be interrupted."""
        return self.preemptive and bool(self.streams)

    def time_of(self, turn: int) -> ByRow:
        """The mean time that a turn's services take in a visit."""
        cycle = self.cycle
        return entry(cycle.served, turn) * cycle.works[cycle.route.turns[turn].queue].mean

    def stretched(self, algebra: Algebra[T], x: T) -> tuple[T, T]:
        """y, and y - x to its own precision."""
        if not self.streams:
            return x, algebra.times(0.0, x)
        busy = algebra.complement(self.streams, x)
        added = reduce(add, (algebra.times(rate, busy) for rate, _ in self.streams))
        return x + added, added

    def openings(self, algebra: Algebra[T], y: T, found: Iterable[tuple[Work, T]]) -> list[T]:
        """Terms of Σ (1 - LST at y) / y, over the times after which the turn may get the server.

        The first is the work that the visit finds, whose quotients are in `found`. The others are
        the lower services; if those give way at once, they only count by their length.
        """
        terms = [quotient * algebra.residual(work, y) for work, quotient in found]
        return terms + self.lower_terms(algebra, algebra.times(0.0, y) if self.preemptive else y)

    def lower_terms(self, algebra: Algebra[T], y: T) -> list[T]:
        """For each lower turn: its mean number of services, times (1 - LST(y)) / y of one."""
        cycle, terms = self.cycle, []
        for turn in self.lower:
            queue = cycle.route.turns[turn].queue
            term = algebra.times_mean(
                cycle.turn_rates[..., turn, :], algebra.residual(cycle.services[queue], y)
            )
            terms.append(with_mates(algebra, cycle.batches[queue], term, algebra.times(0.0, y)))
        return terms


def with_busy_periods(
    algebra: Algebra[T], term: T, streams: Sequence[tuple[ByRow, Work]], y: T
) -> T:
    """`term` times y / (y - Σ rate * (1 - LST(y))): the Pollaczek–Khinchine factor."""
    if not streams:
        return term
    loads = (algebra.times(rate, algebra.residual(work, y)) for rate, work in streams)
    return term * algebra.geometric(reduce(add, loads))


def marks_of(window: Window, offers: Sequence[tuple[Work, np.ndarray]], first: int) -> np.ndarray:
    """The marks of these arrivals, for a basis that has one minus their LSTs from `first` on."""
    marks = np.zeros((*window.rates.shape, first + len(offers)))
    for element, (_, rates) in enumerate(offers, first):
        marks[..., element] = rates
    return marks
