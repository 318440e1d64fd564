"""What the other queues of a stop do to the customers of one turn. The paper has no priorities.

A *turn* is the service of one queue at one stop, and the turns of a stop are ranked. While a
customer waits within the visit, new arrivals at higher exhaustive queues go first. So any time T
grows into a delay cycle: T plus the busy periods that those arrivals begin. The LST of the delay
cycle at x is the LST of T at the root y of

    y = x + Σ rate * (1 - LST of the work of one arrival at y),

where the sum is over the higher exhaustive queues. Without such queues, y = x.

A *stop* is a place on the route. `window` defines a turn's window and its inflows, and
`algebras.base` the marks and their basis.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import add

import numpy as np

from ..model.batch import Work
from ..model.cycle import Cycle
from ..model.rows import ByRow, entry, first_row
from .algebras.base import Algebra, T
from .batches import over_batch
from .window import Window


class Priorities:
    """The higher and the lower turns at the stop of one turn.

    Attributes
    ----------
    streams
        The arrivals who join higher turns during the visit, and so go first.
    lower
        The numbers of the lower turns that take any time.
    preemptive
        Whether an arrival at a higher queue interrupts a service at this stop.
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
        """Return the mean time that a turn's services take in a visit."""
        cycle = self.cycle
        return entry(cycle.served, turn) * cycle.works[cycle.route.turns[turn].queue].mean

    def stretched(self, algebra: Algebra[T], x: T) -> tuple[T, T]:
        """Return the root y for this x, and y - x, which is computed without a subtraction."""
        if not self.streams:
            return x, algebra.times(0.0, x)
        busy = algebra.complement(self.streams, x)
        added = reduce(add, (algebra.times(rate, busy) for rate, _ in self.streams))
        return x + added, added

    def openings(self, algebra: Algebra[T], y: T, found: Iterable[tuple[Work, T]]) -> list[T]:
        """List the terms of E[Σ (1 - exp(-yT)) / y] over the times T that open a delay cycle.

        The turn can get the server only when such a delay cycle ends. One T is the work that the
        visit finds. For that, `found` pairs each kind of work with its quotient from
        `QuotientBuilder.one_by_one`. The other T are the services of lower turns. Under preemption
        a lower service delays nobody, so only its mean length counts, which is the term at y = 0.
        """
        terms = [quotient * algebra.residual(work, y) for work, quotient in found]
        return terms + self.lower_terms(algebra, algebra.times(0.0, y) if self.preemptive else y)

    def lower_terms(self, algebra: Algebra[T], y: T) -> list[T]:
        """List for each lower turn its mean number of services, times (1 - LST(y)) / y of one."""
        cycle, terms = self.cycle, []
        for turn in self.lower:
            queue = cycle.route.turns[turn].queue
            term = algebra.times_mean(
                cycle.turn_rates[..., turn, :], algebra.residual(cycle.services[queue], y)
            )
            terms.append(over_batch(algebra, cycle.batches[queue], term, algebra.times(0.0, y)))
        return terms


def with_busy_periods(
    algebra: Algebra[T], term: T, streams: Sequence[tuple[ByRow, Work]], y: T
) -> T:
    """Multiply `term` by the Pollaczek–Khinchine factor y / (y - Σ rate * (1 - LST(y))).

    The sum is over `streams`, each of which is an arrival rate and the work of one arrival.
    """
    if not streams:
        return term
    loads = (algebra.times(rate, algebra.residual(work, y)) for rate, work in streams)
    return term * algebra.geometric(reduce(add, loads))


def marks_of(window: Window, inflows: Sequence[tuple[Work, np.ndarray]], first: int) -> np.ndarray:
    """Mark the arrivals of some inflows, each with its rate times 1 - LST of its work.

    An inflow is as in `Window`. The result is by period of the window and by basis element. The
    basis must hold 1 - LST of each inflow's work, in order, from element `first` on.
    """
    marks = np.zeros((*window.rates.shape, first + len(inflows)))
    for element, (_, rates) in enumerate(inflows, first):
        marks[..., element] = rates
    return marks
