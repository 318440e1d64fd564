"""The mean integral of z^(length of a queue) over time, for one turn (Section 3.2 of the paper).

A *turn* is the service of one queue at one stop. The integral runs from the end of the queue's
previous visit to the end of this one. Summed over the turns and divided by E[C], it is equation
(3.3) of Boon, van Wijk, Adan and Boxma.

Until the visit, the queue only fills. Each period then gives a difference quotient of two products,
which is equation (3.4) or (3.5) times the period's mean length. Where the arrival rate is 0, the
quotient is the derivative of Remark 3.2, equation (3.11).

Within the visit, time is marked with x = rate * K(w), where w = 1 - z and K is that of `batches`.
For an exhaustive queue with a stop of its own, the result is equation (3.8) times E[V]. In general
the visit has three parts:

- the delays before the turn gets the server, which higher and lower turns cause;
- the turn's own services, each with the higher work that arrives during it;
- for a gated queue, the rest of the visit after its turn.

The work within the visit is taken at the root y of `priorities`.

A *product* is E[exp(-Σ mark * length of period)], and each mark is a combination of a few numbers,
the *basis* (see `algebras.base`). The turn's `Window` is the periods whose arrivals it finds.
"""

from collections.abc import Iterator
from functools import reduce
from itertools import islice
from operator import add

import numpy as np

from ..model.rows import entry, first_row
from .algebras.base import Algebra, T
from .batches import batch_slope, over_batch
from .priorities import Priorities, marks_of, with_busy_periods
from .window import QuotientBuilder, Window, evaluated

# The places in the basis of the marks. Element 0 is K(w). Element _OWN is 1 - LST at y of the
# turn's own work, and the same for the work of each higher turn follows from _ABOVE on.
_OWN, _ABOVE = 1, 2


class TurnCounts:
    """The integral for one turn, in which each moment counts with its period's entry of `weights`.

    The constructor lays out the sums of quotients, and a call reads their values in that order.
    """

    def __init__(self, window: Window, weights: np.ndarray) -> None:
        cycle, count = window.cycle, len(window.periods)
        self.window, self.priorities = window, Priorities(cycle, window.turn)
        self.batch, self.service = cycle.batches[window.queue], cycle.services[window.queue]
        self.own_weight = entry(weights, window.visit) if cycle.lasting[window.visit] else 0.0
        self._counts_visit = bool(first_row(self.own_weight))
        self.inflows = [window.own, *window.above] if self._counts_visit else []
        basis = np.eye(1 + len(self.inflows))
        sums = QuotientBuilder(cycle, window.periods)
        present = window.rates[..., None] * basis[0]  # these marks count the queue's customers

        # Equations (3.4) and (3.5): at a moment before the visit, only the earlier arrivals count.
        since_visit = window.ages <= _since_visit(window)
        self._filling = sums.integral(
            present, 0 * present, weights[..., window.periods] * since_visit
        )

        # The customers whom the visit finds and serves.
        self._finds = bool(self._counts_visit and window.own[1].any())
        if self._finds and window.exhaustive:
            # This is (1 - LB^(V)(z)) / (1 - z), from the second factor of equation (3.8).
            sums.quotient(0 * present, window.own[1], basis[0])
        elif self._finds:
            start = present + marks_of(window, window.above, _ABOVE)
            sums.quotient(start, window.own[1], basis[_OWN] - basis[0])

        # The work that the visit finds at higher turns.
        self._above = sums.one_by_one(present, self.inflows[1:], _ABOVE)

        # The rest of the visit after a gated turn, in which only those behind the gate are left.
        self._whole_visit = None
        if self._counts_visit and self.priorities.lower and not window.exhaustive:
            behind = present * ~window.served[:, None]
            self._cleared = sums.one_by_one(behind, self.inflows, _OWN)
            visit = QuotientBuilder(cycle, np.append(window.periods, window.visit))
            start = np.zeros((*cycle.shape, count + 1, 1))
            start[..., :count, 0] = behind[..., 0]
            gap = np.asarray(window.own_rate)[..., None]
            visit.quotient(start, np.arange(count + 1) == count, gap)
            self._whole_visit = visit.finish()
        self.quotients = sums.finish()

    def __call__(self, algebra: Algebra[T], w: T, arrival: T) -> list[T]:
        """List the terms that add up to the integral at z = 1 - w. `arrival` must be K(w)."""
        if not self._counts_visit:
            return evaluated(algebra, self.quotients, [arrival])
        x = algebra.times(self.window.own_rate, arrival)
        y, _ = self.priorities.stretched(algebra, x)
        works = [algebra.complement(work, y) for work, _ in self.inflows]
        sums = iter(evaluated(algebra, self.quotients, [arrival, *works]))
        filling = list(islice(sums, self._filling))
        found = list(islice(sums, self._finds))
        if self.window.exhaustive:
            terms = self._exhaustive(algebra, w, x, y, found, sums)
        else:
            terms = self._gated(algebra, w, x, y, found, sums)
        if self._whole_visit is not None:
            terms += evaluated(algebra, self._whole_visit, [arrival])
        return [*filling, algebra.times(self.own_weight, reduce(add, terms))]

    def _exhaustive(
        self, algebra: Algebra[T], w: T, x: T, y: T, found: list[T], sums: Iterator[T]
    ) -> list[T]:
        """List the terms for the visit to an exhaustive queue.

        A service begins whenever a delay or a service ends and leaves a customer in the queue.
        That balance gives `starts`, the mean sum of z^(others in the queue) over the beginnings of
        services. Without priorities and batches, the one term is equation (3.8) times E[V].
        """
        rate, streams = self.window.own_rate, self.priorities.streams
        openings = self.priorities.openings(algebra, y, zip(self._above, sums, strict=True))
        delays = [with_busy_periods(algebra, reduce(add, openings), streams, y)] if openings else []
        arrivals = [*found, *(algebra.times(rate, delay) for delay in delays)]
        if not arrivals:
            return delays
        turnaround = with_busy_periods(algebra, algebra.residual(self.service, y), streams, y)
        # For single arrivals without priorities this is (1 - z) / (β(x) - z), as in (3.8).
        queued = algebra.geometric(
            over_batch(algebra, self.batch, algebra.times(rate, turnaround), w)
        )
        starts = over_batch(algebra, self.batch, reduce(add, arrivals), w) * queued
        return [*delays, starts * self._in_service(algebra, w, x, turnaround)]

    def _gated(
        self, algebra: Algebra[T], w: T, x: T, y: T, found: list[T], sums: Iterator[T]
    ) -> list[T]:
        """List the terms for the visit to a gated queue.

        Each service replaces one customer's factor z by the PGF of the arrivals during it, which
        is the paper's h(z) for gated service. The sum over the services is the quotient in `found`.

        The rest of the visit is the whole visit less the time until the turn is done. Both of
        these integrals count only the customers behind the gate.
        """
        streams = self.priorities.streams
        delays = [algebra.residual(work, y) * next(sums) for work in self._above]
        if self._whole_visit is not None:
            done = zip(self._cleared, sums, strict=True)
            delays += [algebra.times(-1.0, algebra.residual(work, y) * each) for work, each in done]
        terms = [with_busy_periods(algebra, reduce(add, delays), streams, y)] if delays else []
        for starts in found:
            turnaround = with_busy_periods(algebra, algebra.residual(self.service, y), streams, y)
            term = starts * self._in_service(algebra, w, x, turnaround)
            if self.batch:
                term *= batch_slope(algebra, self.batch, algebra.complement(self.service, y), w)
            terms.append(term)
        return terms

    def _in_service(self, algebra: Algebra[T], w: T, x: T, turnaround: T) -> T:
        """Integrate over one service and the higher work that arrives during it.

        `turnaround` is that integral without the factor z of the customer in service. If higher
        work interrupts, the customer stays to the end of all of it, and otherwise only to the end
        of the service itself.
        """
        if self.priorities.interrupt or not self.priorities.streams:
            return turnaround * (1 - w)
        return turnaround + algebra.times(-1.0, w * algebra.residual(self.service, x))


def _since_visit(window: Window) -> int:
    """Count the periods between the end of the queue's previous visit and the start of this one."""
    route = window.cycle.route
    visits = (route.turns[turn].visit for turn in route.of_queue[window.queue])
    return min((window.visit - visit - 1) % route.periods for visit in visits)
