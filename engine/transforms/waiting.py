"""Waiting and sojourn times (Section 4 of Boon, van Wijk, Adan and Boxma).

A customer waits for the rest of the window, and for the service of those who arrived earlier in
it. So time after the arrival is marked with s, and time before it with rate * (1 - beta(s)).
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np

from ..model.cycle import Cycle
from .algebras.base import Algebra, Quotients, T
from .base import Traits, Transform
from .window import Window


class _Arrival:
    """E[exp(-marks on the time until service)], summed over the arrivals of a cycle.

    `weights` are the arrival rates that count, by period. `after[k] @ basis` marks the k-th period
    of the window, and x the queue's own visit.
    """

    def __init__(self, window: Window, weights: np.ndarray, after: np.ndarray) -> None:
        self.window = window
        self.own_weight = float(weights[window.visit]) if window.exhaustive else 0.0
        after = np.column_stack([after, np.zeros(len(after))])
        work = np.eye(after.shape[1])[-1]
        self.quotients = window.integrals(
            np.outer(window.rates, work),
            after,
            weights[window.periods] * window.served,
            (np.zeros_like(after), work) if self.own_weight else None,
        )

    def __call__(self, algebra: Algebra[T], basis: Sequence[T], x: T) -> T:
        work = algebra.complement(self.window.visit, x)
        return reduce(add, self._sums(algebra, self.quotients, [*basis, work], x))

    def fractions(self, algebra: Algebra[T], x: T, work: T) -> dict[float, T]:
        """The terms with the denominator x - rate * work, by rate."""
        rates = self.quotients.gaps[:, -1].tolist()
        if self.own_weight:
            rates[-1] = self.window.own_rate
        terms: dict[float, T] = {}
        sums = self._sums(algebra, self.quotients.apart, [x, work], x)
        for rate, term in zip(rates, sums, strict=True):
            terms[rate] = terms[rate] + term if rate in terms else term
        return terms

    def _sums(self, algebra: Algebra[T], quotients: Quotients, basis: Sequence[T], x: T) -> list[T]:
        sums = algebra.quotients(quotients, basis)
        if self.own_weight:  # the Pollaczek–Khinchine factor, for those served in the same visit
            residual = algebra.residual(self.window.visit, x)
            queued = algebra.geometric(algebra.times(self.window.own_rate, residual))
            sums[-1] = algebra.times(self.own_weight, sums[-1] * residual * queued)
        return sums


class Waiting(Transform):
    """The wait at one queue, of those who arrive at the rates in `weights`.

    With `service`, the sojourn time. With `shifted`, constant times that all of them wait for go
    into the offset.
    """

    def __init__(
        self, cycle: Cycle, queue: int, weights: np.ndarray, *, service: bool, shifted: bool
    ) -> None:
        window = Window(cycle, queue)
        counted = np.flatnonzero(weights[window.periods] * window.served)
        at_once = window.exhaustive and weights[window.visit] > 0
        awaited = [] if at_once or cycle.idles else range(counted[-1] + 1, len(window.periods))
        times = {k: cycle.forms[window.periods[k]] for k in awaited if window.periods[k] % 2}
        left_out = {k: form.mean for k, form in times.items() if form.constant and shifted}
        after = np.ones((len(window.periods), 1))
        after[list(left_out)] = 0.0
        self.arrival = _Arrival(window, weights, after)

        form, weight = cycle.forms[window.visit], float(weights @ cycle.lengths)
        self.served = service and not (form.constant and shifted)
        least = math.fsum([*(time.bounds[0] for time in times.values()), service * form.bounds[0]])
        idle = cycle.idles * weights[-1] * cycle.lengths[-1] / weight
        cycles = len(window.periods) / (2 * cycle.size)
        self.traits = Traits(
            scale=cycles * cycle.lengths.sum() / 2 + cycle.excess + service * form.mean,
            weight=weight,
            delays=(*left_out.values(), form.mean * (service and not self.served)),
            support=(least, math.inf),
            masses={self.served * form.mean: idle}
            if idle and (form.constant or not service)
            else {},
            products=len(self.arrival.quotients.products[0]),
        )

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        wait = self.arrival(algebra, [x], x)
        if self.served:
            return wait * (1 - algebra.complement(self.arrival.window.visit, x))
        return wait

    def fractions(self, algebra: Algebra[T], x: T) -> list[tuple[T, T]]:
        work = algebra.complement(self.arrival.window.visit, x)
        terms = self.arrival.fractions(algebra, x, work)
        if idle := sum(self.traits.masses.values()) * self.traits.weight:
            [rate] = terms  # without switch-over times, rates are constant
            terms[rate] = terms[rate] + algebra.times(-idle, 1 - algebra.times(0.0, x))
        return [
            (term * (1 - work) if self.served else term, algebra.times(rate, work))
            for rate, term in terms.items()
        ]


class Mixture(Transform):
    """The time of an arbitrary customer of several queues, whose transforms have no offset."""

    def __init__(self, parts: Sequence[Transform]) -> None:
        self.parts = parts
        all_traits = [part.traits for part in parts]
        weight = sum(traits.weight for traits in all_traits)
        masses: dict[float, float] = defaultdict(float)
        for traits in all_traits:
            for place, mass in traits.masses.items():
                masses[place] += mass * traits.weight / weight
        self.traits = Traits(
            scale=sum(traits.scale * traits.weight for traits in all_traits) / weight,
            weight=weight,
            support=(min(traits.support[0] for traits in all_traits), math.inf),
            masses=masses,
            products=sum(traits.products for traits in all_traits),
        )

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        return reduce(add, (part(algebra, x) for part in self.parts))

    def fractions(self, algebra: Algebra[T], x: T) -> list[tuple[T, T]]:
        return [term for part in self.parts for term in part.fractions(algebra, x)]


def left_behind(cycle: Cycle, queue: int, algebra: Algebra[T], w: Sequence[T]) -> T:
    """The joint PGF at 1 - w of those whom a departure leaves behind, by period of arrival.

    They are the arrivals during its sojourn time, so each period is marked with rate * w.
    """
    window = Window(cycle, queue)
    after = window.rates[:, None] * np.eye(len(w))[window.periods]
    x = algebra.times(window.own_rate, w[window.visit])
    wait = _Arrival(window, cycle.rates[queue], after)(algebra, w, x)
    sojourn = wait * (1 - algebra.complement(window.visit, x))
    return algebra.times(1 / cycle.arrivals[queue], sojourn)
