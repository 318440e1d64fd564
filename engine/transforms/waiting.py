"""Waiting and sojourn times (Section 4 of Boon, van Wijk, Adan and Boxma).

A customer waits for the rest of the window, and for the service of those who arrived earlier in
it. So time after the arrival is marked with s, and time before it with rate * (1 - beta(s)).
Whoever a higher queue of the stop offers is marked in the same way, and all work within the visit
is taken at the y of `rivals` instead of s.
"""

import math
from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np

from ..model.batch import service_of
from ..model.cycle import Cycle
from ..model.forms import atom_units
from ..model.laws import AtomsForm
from ..model.rows import ByRow, column, entry, first_row, total
from .algebras.base import Algebra, T
from .base import Traits, Transform, WaitingTerm
from .batches import with_mates
from .rivals import Rivals, marks_of, with_busy_periods
from .window import Sums, Window, evaluated


class Arrival:
    """E[exp(-marks on the time until service begins)], summed over the arrivals that a turn serves.

    `weights` are the arrival rates that count, by period. `after[k] @ basis` marks the k-th period
    of the window. Of a batch, this is the first customer.
    """

    def __init__(self, window: Window, weights: np.ndarray, after: np.ndarray) -> None:
        cycle, size = window.cycle, after.shape[-1]
        self.window, self.rivals = window, Rivals(cycle, window.turn)
        self.own_weight = entry(weights, window.visit) if window.exhaustive else 0.0
        self.joins_visit = bool(first_row(self.own_weight))
        self._offers = [window.own, *window.above]
        before = marks_of(window, self._offers, size)
        later = marks_of(window, window.above, size + 1)
        later[..., :size] = after
        sums = Sums(cycle, window.periods)
        self._found = []
        self._decomposes = size == 1 and self._is_vacation_queue(weights)
        if self._decomposes:
            sums.quotient(0 * later, later[..., 0], np.array([1.0, 0.0]))
        else:
            sums.integral(before, later, weights[..., window.periods] * window.served)
            if self.joins_visit:
                self._found = sums.one_by_one(0 * before, self._offers, size)
        self.quotients = sums.finish()
        of_visit = len(self._found) + self._decomposes
        self.gaps = self.quotients.gaps[..., : self.quotients.gaps.shape[-2] - of_visit, :]

    def _is_vacation_queue(self, weights: np.ndarray) -> bool:
        """Whether the queue is exhaustive, alone at its stop, and has one arrival rate.

        The wait is then that of the M/G/1 queue plus the rest of an intervisit time (Fuhrmann and
        Cooper, 1985), which takes one product instead of two.
        """
        window = self.window
        if not self.joins_visit or window.above or self.rivals.streams or self.rivals.lower:
            return False
        differs = window.rates != column(window.own_rate)
        differs |= weights[..., window.periods] != column(self.own_weight)
        return not (differs & window.cycle.lasting[window.periods]).any()

    def terms(self, algebra: Algebra[T], basis: Sequence[T], y: T, apart: bool = False) -> list[T]:
        """Those of the window, one for each of `gaps` if `apart`; then that of the visit itself."""
        works = [algebra.complement(work, y) for work, _ in self._offers]
        quotients = self.quotients.apart if apart else self.quotients
        terms = evaluated(algebra, quotients, [*basis, *works])
        if not self.joins_visit:
            return terms
        first = len(terms) - len(self._found) - self._decomposes
        openings = terms[first:]
        if not self._decomposes:
            openings = self.rivals.openings(algebra, y, zip(self._found, openings, strict=True))
        streams = self.rivals.streams + self.window.cycle.streams([self.window.turn])
        own = with_busy_periods(algebra, reduce(add, openings), streams, y)
        return [*terms[:first], algebra.times(self.own_weight, own)]


class Waiting(Transform):
    """The wait for one turn, of those who arrive at the rates in `weights`.

    With `service`, the sojourn time. Constant times that all of them wait for go into the offset:
    switch-overs if there is no other turn to be mixed with, and the service if no other queue.
    """

    def __init__(
        self,
        cycle: Cycle,
        turn: int,
        weights: np.ndarray,
        *,
        service: bool,
        one_turn: bool,
        one_queue: bool,
    ) -> None:
        window = Window(cycle, turn)
        arriving = cycle.pattern(weights)
        counted = np.flatnonzero(arriving[window.periods] & window.served)
        at_once = window.exhaustive and arriving[window.visit]
        awaited = [] if at_once or cycle.idles else range(counted[-1] + 1, len(window.periods))
        periods = window.periods.tolist()
        times = {k: cycle.switchovers[periods[k] // 2] for k in awaited if periods[k] % 2}
        left_out = {k: form.mean for k, form in times.items() if form.constant and one_turn}
        after = window.served[:, None] | (window.ages <= window.lag)[:, None]
        for k in left_out:
            after[k] = False
        self.arrival = arrival = Arrival(window, weights, after)
        self.form, self.batch = cycle.services[window.queue], cycle.batches[window.queue]
        self.sojourn, self.shifted = service, service and self.form.constant and one_queue

        # Those who are served on arrival: by an idle server, or in place of a lower queue.
        self._idle = cycle.idles * entry(weights, -1)
        self._preempting = arrival.own_weight * arrival.rivals.preemptive
        lower = total(map(arrival.rivals.time_of, arrival.rivals.lower))
        prompt = self._idle * entry(cycle.lengths, -1) + self._preempting * lower

        weight = cycle.mean_arrivals(weights) * (self.batch.mean if self.batch else 1.0)
        least = [*(time.bounds[0] for time in times.values()), service * self.form.bounds[0]]
        masses, units = self._atoms(prompt / weight)
        scattered = {}
        single = units and not (self.batch or arrival.rivals.interrupt)  # the atoms of one service
        if single and isinstance(self.form, AtomsForm) and self.form.unit == math.inf:
            scattered, units = {self.form: prompt / weight}, None
        waited = window.span / cycle.periods * cycle.mean / 2 + cycle.excess
        self.traits = Traits(
            scale=waited + service * self.form.mean,
            weight=weight,
            delays=(*left_out.values(), self.form.mean * self.shifted),
            support=(total(least), math.inf),
            masses=masses,
            scattered=scattered,
            units=units,
            phases=cycle.phases,
            products=max(1, arrival.quotients.products[0].shape[-3]),
        )

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        y, added = self.arrival.rivals.stretched(algebra, x)
        if algebra.atoms_only:
            terms = [algebra.times(0.0, x), *(term for _, term in self._prompt(algebra, x))]
        else:
            terms = self.arrival.terms(algebra, [x], y)
        return self._completed(algebra, reduce(add, terms), x, y, added)

    def fractions(self, algebra: Algebra[T], x: T) -> list[tuple[T, T]]:
        """y - x is periodic, and each denominator is x - rate * (1 - LST of the work at y)."""
        arrival, window = self.arrival, self.arrival.window
        y, added = arrival.rivals.stretched(algebra, x)
        rates = [*(gap[1] for gap in arrival.gaps.tolist()), window.own_rate]
        pairs = list(zip(rates, arrival.terms(algebra, [x], y, apart=True), strict=False))
        pairs += [(rate, algebra.times(-1.0, atom)) for rate, atom in self._prompt(algebra, x)]
        terms: dict[float, T] = {}
        for rate, term in pairs:
            terms[rate] = terms[rate] + term if rate in terms else term
        work = algebra.complement(window.own[0], y)
        return [
            (self._completed(algebra, term, x, y, added), algebra.times(rate, work))
            for rate, term in terms.items()
        ]

    def waiting_terms(self) -> list[WaitingTerm]:
        arrival, window = self.arrival, self.arrival.window
        if window.above or arrival.rivals.streams or arrival.rivals.lower:
            return []
        quotients = arrival.quotients
        marks, pairs = quotients.products
        weights = quotients.weights.sum(axis=0).tolist()
        terms = []
        for q, pair in enumerate(pairs):
            of_window = q < len(arrival.gaps)
            weight = weights[q] if of_window else arrival.own_weight
            rate = float(arrival.gaps[q, 1]) if of_window else window.own_rate
            terms += [
                WaitingTerm(window.queue, quotients.end, *marks[p].T, weight, rate, self._rest)
                for p in pair
            ]
        return terms

    def _rest(self, algebra: Algebra[T], x: T) -> T:
        """The factor for what follows the wait of a batch's first customer, without priorities."""
        zero = algebra.times(0.0, x)
        return self._completed(algebra, 1 - zero, x, x, zero)

    def _completed(self, algebra: Algebra[T], first: T, x: T, y: T, added: T) -> T:
        """From the wait of a batch's first customer to the time of each of its customers."""
        if self.batch:
            first = with_mates(algebra, self.batch, first, algebra.complement(self.form, y))
        if self.sojourn and self.arrival.rivals.interrupt:
            return first * (1 - algebra.complement(self.form, added if self.shifted else y))
        if self.sojourn and not self.shifted:
            return first * (1 - algebra.complement(self.form, x))
        return first

    def _prompt(self, algebra: Algebra[T], x: T) -> list[tuple[float, T]]:
        """The mean numbers of arrivals that need not wait, each with the queue's rate just then."""
        window, zero = self.arrival.window, algebra.times(0.0, x)
        lower = self.arrival.rivals.lower_terms(algebra, zero) if self._preempting else []
        prompt = [(window.own_rate, algebra.times(self._preempting, time)) for time in lower]
        if self._idle:
            number = algebra.times(self._idle * window.cycle.lengths[-1], 1 - zero)
            prompt.append((float(window.cycle.rates[window.queue, -1]), number))
        return prompt

    def _atoms(self, prompt: ByRow) -> tuple[dict[float, ByRow], tuple[float, ...] | None]:
        """`masses` and `units` of the traits, if this share begins its batch without a wait."""
        form, rivals = self.form, self.arrival.rivals
        if not first_row(prompt) or (self.sojourn and not form.atomic):
            return {}, None
        if form.instant:
            return {0.0: prompt * (self.batch.mean if self.batch else 1.0)}, None
        stretched = bool(self.batch) or (self.sojourn and rivals.interrupt)
        if form.atomic and (stretched or (self.sojourn and not form.constant)):
            forms = [form, *(service_of(work) for _, work in rivals.streams if stretched)]
            return {}, atom_units(forms)
        return {first_row(form.mean) * (self.sojourn and not self.shifted): prompt}, None
