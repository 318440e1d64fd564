"""Those whom a departure leaves behind (Section 4.1 of Boon, van Wijk, Adan and Boxma)."""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import add

import numpy as np

from ..model.cycle import Cycle
from .algebras.base import Algebra, T
from .batches import batch_complement, batch_slope
from .waiting import Arrival
from .window import Window


def left_behind(cycle: Cycle, queue: int, algebra: Algebra[T], w: Sequence[T]) -> T:
    """Their joint PGF at 1 - w, by period of arrival.

    They are the rest of its batch and the arrivals during its sojourn time, so each period is
    marked with rate * w.
    """
    turns = [turn for turn in cycle.route.of_queue[queue] if cycle.served[turn]]
    total = reduce(
        add, (term for turn in turns for term in _terms(Window(cycle, turn), algebra, w))
    )
    return algebra.times(1 / (cycle.arrivals[queue] * cycle.batch_means[queue]), total)


def _terms(window: Window, algebra: Algebra[T], w: Sequence[T]) -> Iterator[T]:
    """One for each period of arrival."""
    cycle = window.cycle
    batch, service = cycle.batches[window.queue], cycle.services[window.queue]
    basis = [batch_complement(algebra, batch, each) for each in w]
    after = window.rates[:, None] * np.eye(len(w))[window.periods]
    arrival = Arrival(window, cycle.turn_rates[window.turn], after)
    x = algebra.times(window.own_rate, basis[window.visit])
    y, _ = arrival.rivals.stretched(algebra, x)
    served = 1 - algebra.complement(service, y if arrival.rivals.interrupt else x)
    periods = [*(int(gap.argmin()) for gap in arrival.gaps), window.visit]
    ahead = algebra.complement(service, y)
    for period, term in zip(periods, arrival.terms(algebra, basis, y, apart=True), strict=False):
        yield served * (term * batch_slope(algebra, batch, ahead, w[period]) if batch else term)
