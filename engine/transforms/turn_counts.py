"""The integral of z^(length of a queue) from the end of one of its turns to that of the next.

Until the visit, the queue only fills. Within it, time is marked with x = rate * K(w), and falls
into three kinds: the delays before the turn gets the server, the turn's own services with the
higher work that each of them lets in, and under a gate the rest of the visit.
"""

from collections.abc import Iterator
from functools import reduce
from itertools import islice
from operator import add

import numpy as np

from ..model.rows import entry, first_row
from .algebras.base import Algebra, T
from .batches import batch_slope, with_mates
from .rivals import Rivals, marks_of, with_busy_periods
from .window import Sums, Window, evaluated

# The basis is K(w), then one minus the LST at y of the turn's own work and of that above it.
_OWN, _ABOVE = 1, 2


class TurnCounts:
    """Each moment counts with its period's entry of `weights`."""

    def __init__(self, window: Window, weights: np.ndarray) -> None:
        cycle, count = window.cycle, len(window.periods)
        self.window, self.rivals = window, Rivals(cycle, window.turn)
        self.batch, self.service = cycle.batches[window.queue], cycle.services[window.queue]
        self.own_weight = entry(weights, window.visit) if cycle.lasting[window.visit] else 0.0
        self._counts_visit = bool(first_row(self.own_weight))
        self.offers = [window.own, *window.above] if self._counts_visit else []
        basis = np.eye(1 + len(self.offers))
        present, sums = window.rates[..., None] * basis[0], Sums(cycle, window.periods)
        since_visit = window.ages <= _since_visit(window)
        self._filling = sums.integral(
            present, 0 * present, weights[..., window.periods] * since_visit
        )
        self._finds, self._whole_visit = bool(self._counts_visit and window.own[1].any()), None
        if self._finds and window.exhaustive:
            sums.quotient(0 * present, window.own[1], basis[0])
        elif self._finds:
            start = present + marks_of(window, window.above, _ABOVE)
            sums.quotient(start, window.own[1], basis[_OWN] - basis[0])
        self._above = sums.one_by_one(present, self.offers[1:], _ABOVE)
        if self._counts_visit and self.rivals.lower and not window.exhaustive:
            behind = present * ~window.served[:, None]
            self._cleared = sums.one_by_one(behind, self.offers, _OWN)
            visit = Sums(cycle, np.append(window.periods, window.visit))
            start = np.zeros((*cycle.shape, count + 1, 1))
            start[..., :count, 0] = behind[..., 0]
            gap = np.asarray(window.own_rate)[..., None]
            visit.quotient(start, np.arange(count + 1) == count, gap)
            self._whole_visit = visit.finish()
        self.quotients = sums.finish()

    def __call__(self, algebra: Algebra[T], w: T, arrival: T) -> list[T]:
        """The terms of the integral, given `arrival` = K(w)."""
        if not self._counts_visit:
            return evaluated(algebra, self.quotients, [arrival])
        x = algebra.times(self.window.own_rate, arrival)
        y, _ = self.rivals.stretched(algebra, x)
        works = [algebra.complement(work, y) for work, _ in self.offers]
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
        """A service begins whenever a delay or a service ends and leaves a customer in the queue.

        That balance gives the sum of z^(others in the queue) over the beginnings of services.
        """
        rate, streams = self.window.own_rate, self.rivals.streams
        openings = self.rivals.openings(algebra, y, zip(self._above, sums, strict=True))
        delays = [with_busy_periods(algebra, reduce(add, openings), streams, y)] if openings else []
        if not (arrivals := [*found, *(algebra.times(rate, delay) for delay in delays)]):
            return delays
        turnaround = with_busy_periods(algebra, algebra.residual(self.service, y), streams, y)
        queued = algebra.geometric(
            with_mates(algebra, self.batch, algebra.times(rate, turnaround), w)
        )
        starts = with_mates(algebra, self.batch, reduce(add, arrivals), w) * queued
        return [*delays, starts * self._in_service(algebra, w, x, turnaround)]

    def _gated(
        self, algebra: Algebra[T], w: T, x: T, y: T, found: list[T], sums: Iterator[T]
    ) -> list[T]:
        """Each service turns one customer's factor z into that of the arrivals during it.

        The rest of the visit is the whole of it less the time until the turn is done, both
        counting only those behind the gate.
        """
        streams = self.rivals.streams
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
        """The integral over a service and the higher work after it, which `turnaround` is at z = 1.

        The customer counts to the end of that if the higher work interrupts, else while served.
        """
        if self.rivals.interrupt or not self.rivals.streams:
            return turnaround * (1 - w)
        return turnaround + algebra.times(-1.0, w * algebra.residual(self.service, x))


def _since_visit(window: Window) -> int:
    """The number of periods since the queue's previous visit ended."""
    route = window.cycle.route
    visits = (route.turns[turn].visit for turn in route.of_queue[window.queue])
    return min((window.visit - visit - 1) % route.periods for visit in visits)
