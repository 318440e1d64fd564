"""A bound, from the model, on the ripple and the fine kinks in the distribution of a wait.

The ripple is the oscillation that constant and nearly constant ("regular") times leave in a
distribution. A short Fourier series cannot see what lies at frequencies beyond its own, so
`short_series` adds this bound to its error. Nothing is hidden below the first harmonic of the
longest regular time. The frequencies from there on are divided into bands of an octave each.

The LST of a wait is a sum of terms (see `WaitingTerm`)

    weight * G(s) / (s - rate * (1 - β(s))),

where β is the LST of the work of one arrival, and G is an infinite product of the recursion. In
each band, a term is bounded on lines Re s = -γ, for several tilts γ. That bounds its part in the
distribution by a multiple of exp(-γt). G is small for one of two reasons.

- G holds visits. Their customers are the Poisson arrivals of earlier switch-overs, so
  |G| <= Π σ(Σ rate * incoherence) * Π σ(-γ), where σ is the LST of a switch-over. The first
  product runs over the switch-overs, and the second over those that the customer waits for.
  `envelopes` defines the incoherence of a service.
- G holds only the work ahead in the customer's own queue. Chernoff's bound on that work says from
  which t on the term has settled.

A *stop* is a place on the route, and a *turn* is the service of one queue there. `cycle.periods`
counts the visits and switch-overs, whereas the period of a ripple is the time from one of its peaks
to the next.
"""

import math

import numpy as np

from ..model.batch import service_of
from ..model.cycle import Cycle
from ..recursion.product import Recursion
from ..transforms.base import Transform, WaitingTerm
from .envelopes import Envelopes
from .sampling import Evaluator

_BELOW_HARMONIC = 0.75  # the bound begins at this share of the first harmonic
_FEW_TERMS = 4  # each term has a kink, and more than a few can make a ripple of their own
_MOST_MARKS = 4000  # terms times periods; beyond, the bound costs more than it is likely to save
_STEEP = 0.7  # a tilt counts as steep from this value, over the mean work of an arrival
_OCTAVES_TO_INFINITY = 40  # a density counts the last band, which has no end, as so many octaves
_STEPS_PER_OCTAVE = 256  # the bound falls with time, so times are rounded down to a shared grid


class RippleBound:
    """The bound for one variable of one model. It is infinite where the model gives none."""

    def __init__(self, recursion: Recursion, transform: Transform) -> None:
        self._recursion = recursion
        # By term, band and tilt: the logarithm of a bound on |s * term|.
        self._logs, self._delays = np.full((1, 1, 1), np.inf), np.zeros(1)
        self._bands, self._tilts = np.ones(1), np.zeros(1)
        terms = transform.waiting_terms()
        # Without switch-over times the server idles, and the terms are huge and cancel.
        if not terms or recursion.cycle.idles or len(terms) * recursion.cycle.periods > _MOST_MARKS:
            return
        cycle = recursion.cycle
        period = _longest_period(cycle, len(terms) > _FEW_TERMS)
        terms = [term for term in terms if term.waited.any() or _rings(cycle, term.queue)]
        if not (period and terms):
            self._logs = -self._logs  # nothing can ripple, so the bound is 0
            return
        lowest = _BELOW_HARMONIC * 2 * math.pi / period
        with np.errstate(all="ignore"):
            envelopes = recursion.remembered(lowest, lambda: Envelopes(recursion, lowest))
            evaluator = Evaluator(recursion, transform)
            logs = np.array([self._log_size(envelopes, term, evaluator) for term in terms])
        self._logs = np.where(np.isnan(logs), np.inf, logs) - math.log(transform.traits.weight)
        self._delays = np.array([_delay(cycle, term) for term in terms])
        self._bands, self._tilts = envelopes.bands, envelopes.tilts

    @property
    def frequencies(self) -> np.ndarray:
        """By band: how far a series must reach to miss only this band and the higher ones."""
        return np.append(0.0, self._bands[1:])

    def at(self, x: np.ndarray, density: bool = False) -> np.ndarray:
        """By time and band: the most that this band and the higher ones add to the tail or density.

        The times x are measured from the variable's offset, its constant part.
        """
        with np.errstate(all="ignore"):
            on_grid = np.floor(_STEPS_PER_OCTAVE * np.log2(x))
            steps, step_of_time = np.unique(on_grid, return_inverse=True)
            t = 2 ** (steps[:, None] / _STEPS_PER_OCTAVE)
            sizes = np.zeros((len(t), len(self._bands)))
            for logs, delay in zip(self._logs, self._delays, strict=True):
                least = (logs - t[:, :, None] * self._tilts).min(axis=2)  # over the tilts
                # A term is 0 until its delay has passed. A band at the frequency ω resolves that
                # moment to about 1 / ω, so its part falls by e for each 1 / ω before it.
                early = np.maximum(delay - t * 2 ** (1 / _STEPS_PER_OCTAVE), 0)
                sizes += np.exp(least - early * self._bands)
        # The octave from ω on adds at most size / π to a density, and size / 2πω to a probability.
        sizes /= math.pi if density else 2 * math.pi * self._bands
        sizes[:, -1] *= _OCTAVES_TO_INFINITY if density else 2
        from_the_top = sizes[:, ::-1].cumsum(axis=1)
        return np.asarray(from_the_top[step_of_time, ::-1])

    def _log_size(
        self, envelopes: Envelopes, term: WaitingTerm, evaluator: Evaluator
    ) -> np.ndarray:
        """By band and tilt: the logarithm of a bound on |s * term|."""
        work, tilts = self._recursion.cycle.works[term.queue], envelopes.tilts
        # `slack` is the better of two lower bounds on |s - rate (1 - β(s))| / |s|. One comes from
        # (1 - β(s)) / s on the real axis, and the other from |β(s)| <= E[exp(γB)].
        growth = envelopes.growth(work)
        residual = np.append(work.mean, (growth[1:] - 1) / tilts[1:])
        slack = 1 - term.rate * np.fmin(residual, growth / envelopes.bands[:, None])
        factor = evaluator.of(term.factor, -tilts).value.real * term.weight / slack
        return np.where(slack > 0, np.log(factor) + self._log_product(envelopes, term), np.inf)

    def _log_product(self, envelopes: Envelopes, term: WaitingTerm) -> np.ndarray:
        """By band and tilt: a bound on log |G|."""
        cycle, incoherence = self._recursion.cycle, envelopes.incoherence
        periods = cycle.before(term.end, len(term.waited))
        # By period of the cycle: how often the customer waits for it. Odd periods are switch-overs.
        waited = np.bincount(periods, term.waited, cycle.periods)
        rates, earlier = _arrivals_in_wait(cycle, term)
        counted = rates.any(axis=1) & (cycle.work_means > 0)
        # The bound holds in the bands and at the tilts where no incoherence is negative.
        usable = (incoherence[counted] >= 0).all(axis=0)
        own = np.where(usable, incoherence[counted], 0).reshape(-1, usable.size)
        # A customer served in an earlier visit adds incoherence too, through those who arrive
        # during that service. `parents` holds this amount for each turn.
        during_visits = earlier[counted][:, cycle.route.visits].T @ own
        parents = np.zeros(during_visits.shape)
        for work, turns in cycle.turns_by_work.items():
            parents[turns] = -np.expm1(envelopes.log_lst(work, during_visits[turns]))
        # By stop: the sum of rate * incoherence, at which the switch-over's LST is taken.
        arguments = rates[counted, 1::2].T @ own + cycle.turn_rates[:, 1::2].T @ parents
        logs = np.zeros(usable.shape)
        for form, stops in cycle.stops_by_switchover.items():
            logs += envelopes.log_lst(form, arguments[stops]).sum(axis=0).reshape(usable.shape)
        awaited = waited[1::2] > 0
        logs += waited[1::2][awaited] @ envelopes.switchover_growth[awaited]
        logs[~usable] = np.inf
        # Chernoff's bound is for a term that holds only the work ahead. It costs an infinite
        # product, and gains little if the bound above already holds at a steep tilt.
        largest_tilt = envelopes.tilts[usable.all(axis=0)].max(initial=0.0)
        steep = largest_tilt * cycle.work_means[term.queue] > _STEEP
        if term.waited.any() or usable.all() or steep:
            return logs
        marks = 1 - envelopes.growth(cycle.works[term.queue])
        [complement], _ = self._recursion.products(term.end, term.ahead[None, :, None], marks[None])
        return np.asarray(np.fmin(logs, np.log(1 - complement.real)))


def _arrivals_in_wait(cycle: Cycle, term: WaitingTerm) -> tuple[np.ndarray, np.ndarray]:
    """By queue and period: the rate of the arrivals whose service is part of the wait.

    The second array holds only those who come before the first period that is waited for.
    """
    count, visits = len(term.waited), cycle.route.visits
    periods = cycle.before(term.end, count)
    # Ages count periods back from the end of the product, and are 0 for a period not waited for.
    ages = np.zeros(cycle.periods, int)
    np.maximum.at(ages, periods, np.arange(count, 0, -1) * (term.waited > 0))
    awaited = cycle.turn_rates * (ages[visits, None] > 0)
    arrival_ages = ages[visits, None] + (visits[:, None] - np.arange(cycle.periods)) % cycle.periods
    rates = cycle.route.by_queue(awaited)
    earlier = cycle.route.by_queue(awaited * (arrival_ages > ages.max()))
    rates[term.queue] += np.bincount(periods, term.ahead, cycle.periods)
    return rates, earlier


def _delay(cycle: Cycle, term: WaitingTerm) -> float:
    """The sum of the constant times in the periods that the customer waits for."""
    return float(term.waited @ cycle.delays[cycle.before(term.end, len(term.waited))])


def _rings(cycle: Cycle, queue: int) -> bool:
    """Whether the work of one queue can make a ripple on its own."""
    work = cycle.works[queue]
    return work.mean > 0 and bool(service_of(work).regular or work.phases > _FEW_TERMS)


def _longest_period(cycle: Cycle, with_switchovers: bool) -> float:
    """The longest time around whose multiples the distribution may cluster, or 0."""
    periods = [period for work in cycle.regular_work for period in work.ripple_periods]
    periods += [form.bounds[1] for form in map(service_of, cycle.serving) if form.atomic]
    if with_switchovers:
        periods += [form.mean for form in map(service_of, cycle.switching) if form.regular]
    return max(periods, default=0.0)
