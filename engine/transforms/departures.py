"""The customers whom a departure leaves behind (Section 4.1 of Boon, van Wijk, Adan and Boxma).

The paper gives them subtypes by their period of arrival, and equation (4.2) is their joint PGF.
Here that PGF is computed from the right side of equation (4.4). Those left behind arrived during
the sojourn time of the departing customer, so the PGF is the sojourn time's transform of `waiting`,
with the mark rate * (1 - z) of each period in place of s.

A *mark* m on a period puts exp(-m * its length) into the expectation. A *turn* is the service of
one queue at one stop of the route, and its `Window` is the periods whose arrivals it finds.
"""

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
    """Return the joint PGF (4.2) of the queue, where the subtype of period p has z = 1 - w[p].

    With batches, those behind the departing customer in its own batch are left behind too.
    """
    turns = [turn for turn in cycle.route.of_queue[queue] if cycle.served[turn]]
    total = reduce(
        add, (term for turn in turns for term in _terms(Window(cycle, turn), algebra, w))
    )
    return algebra.times(1 / (cycle.arrivals[queue] * cycle.batch_means[queue]), total)


def _terms(window: Window, algebra: Algebra[T], w: Sequence[T]) -> Iterator[T]:
    """Yield the terms of one turn, one for each period in which the departing customer arrived."""
    cycle = window.cycle
    batch, service = cycle.batches[window.queue], cycle.services[window.queue]
    basis = [batch_complement(algebra, batch, each) for each in w]
    after = window.rates[:, None] * np.eye(len(w))[window.periods]
    arrival = Arrival(window, cycle.turn_rates[window.turn], after)
    x = algebra.times(window.own_rate, basis[window.visit])  # the mark on time within the visit
    y, _ = arrival.priorities.stretched(algebra, x)
    # This is the factor for the customer's own service, with its interruptions.
    served = 1 - algebra.complement(service, y if arrival.priorities.interrupt else x)
    # A gap is the mark before the arrival less that after it, so its negative entry is the period.
    periods = [*(int(gap.argmin()) for gap in arrival.gaps), window.visit]
    ahead = algebra.complement(service, y)
    for period, term in zip(periods, arrival.terms(algebra, basis, y, apart=True), strict=False):
        yield served * (term * batch_slope(algebra, batch, ahead, w[period]) if batch else term)
