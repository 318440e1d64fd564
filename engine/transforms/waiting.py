"""The LSTs of waiting and sojourn times (Section 4 of Boon, van Wijk, Adan and Boxma).

The result equals Theorem 4.3, equation (4.3). It needs neither the 2N² subtypes of Section 4.1 nor,
where a rate is 0, the extra queue of Remark 4.4.

The *window* is the run of periods P_1, ..., P_m whose arrivals wait as the visit V begins. A
customer who arrives in it waits for the rest of the window, and for the services of those who
arrived earlier in it. So time after the arrival has the mark s, and time before it has the mark
a_k = rate(P_k) * (1 - β(s)), where β is the LST of a service. Let G_k be the product with the marks
a_1, ..., a_k on the first k periods and s on the others. Integrating over the moment of arrival,

    E[exp(-sW)] * (mean number of arrivals in a cycle)
        = Σ_k rate(P_k) * (G_k - G_(k-1)) / (s - a_k)
          + rate(V) * (1 - G_m) / (s - rate(V) * (1 - β(s))).

The sum is Case 1 in the theorem's proof. The last term is Case 2, of those who are served in the
visit in which they arrive, and only an exhaustive queue has it.

Three things go beyond the paper. A queue with several stops has one such formula for each *turn*,
which is its service at one stop. The work that waits at higher turns of the stop is marked like the
work ahead in the own queue, and all work within the visit is taken at the root y of `priorities`
instead of s. A batch counts as one arrival, and the wait within it is added at the end.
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
from .batches import over_batch
from .priorities import Priorities, marks_of, with_busy_periods
from .window import QuotientBuilder, Window, evaluated


class Arrival:
    """The mean sum of E[exp(-marks on the wait)] over the arrivals that a turn serves in a cycle.

    This is the formula above with a general mark in place of s, which `departures` needs. For a
    batch, the wait is that of its first customer.

    Parameters
    ----------
    window
        That of the turn.
    weights
        By period: the rate of the arrivals whose waits count.
    after
        ``after[k] @ basis`` marks the time after the arrival in the k-th period of the window.

    Attributes
    ----------
    joins_visit
        Whether some of those arrivals are served in the visit in which they come (Case 2).
    gaps
        By quotient of the window and by basis element: its a_k - s.
    """

    def __init__(self, window: Window, weights: np.ndarray, after: np.ndarray) -> None:
        cycle, size = window.cycle, after.shape[-1]
        self.window, self.priorities = window, Priorities(cycle, window.turn)
        self.own_weight = entry(weights, window.visit) if window.exhaustive else 0.0
        self.joins_visit = bool(first_row(self.own_weight))
        self._inflows = [window.own, *window.above]
        before = marks_of(window, self._inflows, size)
        later = marks_of(window, window.above, size + 1)
        later[..., :size] = after
        sums = QuotientBuilder(cycle, window.periods)
        self._found = []
        self._decomposes = size == 1 and self._is_vacation_queue(weights)
        if self._decomposes:
            # This is (1 - LST of the intervisit time) / s.
            sums.quotient(0 * later, later[..., 0], np.array([1.0, 0.0]))
        else:
            # Case 1: the sum over k of rate(P_k) * (G_k - G_(k-1)) / (s - a_k).
            sums.integral(before, later, weights[..., window.periods] * window.served)
            if self.joins_visit:
                # Case 2: these quotients make up 1 - G_m, for the work that the visit finds.
                self._found = sums.one_by_one(0 * before, self._inflows, size)
        self.quotients = sums.finish()
        of_visit = len(self._found) + self._decomposes
        self.gaps = self.quotients.gaps[..., : self.quotients.gaps.shape[-2] - of_visit, :]

    def _is_vacation_queue(self, weights: np.ndarray) -> bool:
        """Tell whether the queue is exhaustive, alone at its stop, and has one arrival rate.

        The wait is then that of the M/G/1 queue plus the rest of an intervisit time. This is the
        decomposition of Fuhrmann and Cooper, equation (3.6), and takes one product instead of two.
        """
        window = self.window
        if not self.joins_visit or window.above or self.priorities.streams or self.priorities.lower:
            return False
        differs = window.rates != column(window.own_rate)
        differs |= weights[..., window.periods] != column(self.own_weight)
        return not (differs & window.cycle.lasting[window.periods]).any()

    def terms(self, algebra: Algebra[T], basis: Sequence[T], y: T, apart: bool = False) -> list[T]:
        """List the terms of the sum: first those of the window, and then that of the visit itself.

        The window gives one term in all, or with `apart` one for each row of `gaps`.
        """
        works = [algebra.complement(work, y) for work, _ in self._inflows]
        quotients = self.quotients.apart if apart else self.quotients
        terms = evaluated(algebra, quotients, [*basis, *works])
        if not self.joins_visit:
            return terms
        first = len(terms) - len(self._found) - self._decomposes
        openings = terms[first:]
        if not self._decomposes:
            openings = self.priorities.openings(algebra, y, zip(self._found, openings, strict=True))
        # Without priorities, the factor of the busy periods is s / (s - rate(V) * (1 - β(s))).
        streams = self.priorities.streams + self.window.cycle.streams([self.window.turn])
        own = with_busy_periods(algebra, reduce(add, openings), streams, y)
        return [*terms[:first], algebra.times(self.own_weight, own)]


class Waiting(Transform):
    """The waiting time of the customers whom one turn serves.

    Parameters
    ----------
    cycle, turn
        The model, and the number of the turn.
    weights
        By period: the rate of the arrivals whose waits count.
    service
        Whether to add the customer's own service, which gives the sojourn time.
    one_turn, one_queue
        Whether the measure has no other turn, and whether its turns all belong to one queue. The
        parts of a mixture must share their `traits.delays`. So constant switch-overs that every
        customer waits for go there only with `one_turn`, and a constant service only with
        `one_queue`.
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

        # Every customer waits through the periods after the last one in which any of them arrives.
        arriving = cycle.pattern(weights)
        counted = np.flatnonzero(arriving[window.periods] & window.served)
        at_once = window.exhaustive and arriving[window.visit]
        awaited = [] if at_once or cycle.idles else range(counted[-1] + 1, len(window.periods))
        periods = window.periods.tolist()
        times = {k: cycle.switchovers[periods[k] // 2] for k in awaited if periods[k] % 2}
        left_out = {k: form.mean for k, form in times.items() if form.constant and one_turn}

        # The mark s goes on the periods in which a customer may wait, but for those left out.
        after = window.served[:, None] | (window.ages <= window.lag)[:, None]
        for k in left_out:
            after[k] = False
        self.arrival = arrival = Arrival(window, weights, after)
        self.form, self.batch = cycle.services[window.queue], cycle.batches[window.queue]
        self.sojourn = service
        self.shifted = service and self.form.constant and one_queue  # the service is a delay

        # `prompt` is the mean number of arrivals in a cycle that are served at once, because they
        # find the server idle or interrupt a lower queue. They give the wait an atom at 0.
        self._idle = cycle.idles * entry(weights, -1)
        self._preempting = arrival.own_weight * arrival.priorities.preemptive
        lower = total(map(arrival.priorities.time_of, arrival.priorities.lower))
        prompt = self._idle * entry(cycle.lengths, -1) + self._preempting * lower

        weight = cycle.mean_arrivals(weights) * (self.batch.mean if self.batch else 1.0)
        least = [*(time.bounds[0] for time in times.values()), service * self.form.bounds[0]]
        masses, units = self._atoms(prompt / weight)
        scattered = {}
        # Without batches and interruptions, the atoms are the values of a single service.
        single = units and not (self.batch or arrival.priorities.interrupt)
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
        y, added = self.arrival.priorities.stretched(algebra, x)
        if algebra.atoms_only:
            terms = [algebra.times(0.0, x), *(term for _, term in self._prompt(algebra, x))]
        else:
            terms = self.arrival.terms(algebra, [x], y)
        return self._completed(algebra, reduce(add, terms), x, y, added)

    def fractions(self, algebra: Algebra[T], x: T) -> list[tuple[T, T]]:
        """Split the LST by its denominators x - rate * (1 - LST of the work at y).

        There is one for each arrival rate. On a lattice y - x is periodic, and so is that LST.
        """
        arrival, window = self.arrival, self.arrival.window
        y, added = arrival.priorities.stretched(algebra, x)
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
        """List one term for each of the two products of each quotient; none under priorities."""
        arrival, window = self.arrival, self.arrival.window
        if window.above or arrival.priorities.streams or arrival.priorities.lower:
            return []
        quotients = arrival.quotients
        marks, pairs = quotients.products
        weights = quotients.weights.sum(axis=0).tolist()
        terms = []
        for q, pair in enumerate(pairs):
            of_window = q < len(arrival.gaps)
            weight = weights[q] if of_window else arrival.own_weight
            rate = float(arrival.gaps[q, 1]) if of_window else window.own_rate
            for product in pair:
                waited, ahead = marks[product].T
                terms.append(
                    WaitingTerm(
                        window.queue, quotients.end, waited, ahead, weight, rate, self._rest
                    )
                )
        return terms

    def _rest(self, algebra: Algebra[T], x: T) -> T:
        """Return the factor for all that follows the wait of a batch's first customer.

        It holds without priorities only.
        """
        zero = algebra.times(0.0, x)
        return self._completed(algebra, 1 - zero, x, x, zero)

    def _completed(self, algebra: Algebra[T], first: T, x: T, y: T, added: T) -> T:
        """Convert `first`, the transform for a batch's first customer, into that for all of them.

        For a sojourn time, this also adds the customer's own service. `added` is y - x.
        """
        if self.batch:
            first = over_batch(algebra, self.batch, first, algebra.complement(self.form, y))
        if self.sojourn and self.arrival.priorities.interrupt:
            return first * (1 - algebra.complement(self.form, added if self.shifted else y))
        if self.sojourn and not self.shifted:
            return first * (1 - algebra.complement(self.form, x))
        return first

    def _prompt(self, algebra: Algebra[T], x: T) -> list[tuple[float, T]]:
        """List the arrivals that need not wait: the queue's rate then, and their mean number."""
        window, zero = self.arrival.window, algebra.times(0.0, x)
        lower = self.arrival.priorities.lower_terms(algebra, zero) if self._preempting else []
        prompt = [(window.own_rate, algebra.times(self._preempting, time)) for time in lower]
        if self._idle:
            number = algebra.times(self._idle * window.cycle.lengths[-1], 1 - zero)
            prompt.append((float(window.cycle.rates[window.queue, -1]), number))
        return prompt

    def _atoms(self, prompt: ByRow) -> tuple[dict[float, ByRow], tuple[float, ...] | None]:
        """Return the `masses` and the `units` of the traits.

        `prompt` is the share of the customers who are first in their batch and need not wait.
        """
        form, priorities = self.form, self.arrival.priorities
        if not first_row(prompt) or (self.sojourn and not form.atomic):
            return {}, None
        if form.instant:
            return {0.0: prompt * (self.batch.mean if self.batch else 1.0)}, None
        stretched = bool(self.batch) or (self.sojourn and priorities.interrupt)
        if form.atomic and (stretched or (self.sojourn and not form.constant)):
            forms = [form, *(service_of(work) for _, work in priorities.streams if stretched)]
            return {}, atom_units(forms)
        return {first_row(form.mean) * (self.sojourn and not self.shifted): prompt}, None
