"""Mean waits and queue lengths, integrated over each period: sums of the products E[P Q].

Within a visit a customer waits for the work ahead in its own queue and for all that the higher
turns of the stop offer. Those who join the higher turns meanwhile stretch that, as in Cobham's
formula for the priority queue.
"""

from functools import cached_property

import numpy as np

from .covariances import PeriodMoments, second_moments


class Integrals:
    """Attributes, all by turn:
    stretch: 1 / (1 - the load of those who join the higher turns).
    mates: the mean wait of a customer for those ahead in its batch.
    completion: the mean time from the beginning of a service to its end.
    """

    def __init__(self, moments: PeriodMoments) -> None:
        self.moments, self.cycle, self.route = moments, moments.cycle, moments.cycle.route
        cycle, route = self.cycle, self.route
        self._own = np.arange(route.periods) == route.visits[:, None]
        self._before = np.arange(route.periods) < route.visits[:, None]
        self._load = moments.cohorts.joining * moments.work
        self._higher_load = self._above(self._load)
        self._preemptive = np.array(route.preemptive)[route.visits // 2]
        self.stretch = 1 / (1 - self._higher_load)
        self.customers = cycle.batch_means[route.queues]
        service = cycle.service_means[route.queues]
        self.mates = cycle.batch_ahead[route.queues] * service * self.stretch
        self.completion = service * np.where(self._preemptive, self.stretch, 1.0)

    @cached_property
    def waiting(self) -> np.ndarray:
        """By queue and period: the mean integral of the number whose service has not begun."""
        moments, cohorts = self.moments, self.moments.cohorts
        later = moments.state_products * (cohorts.due > 0)[:, None]
        stages = np.add.reduceat(later, cohorts.first, axis=-2)
        integrals = self._due_now * self._before + stages + cohorts.late @ moments.ordered
        in_visit = self._ahead * self.stretch + moments.served * self.mates
        in_visit += cohorts.joining * self._joined
        integrals[..., np.arange(len(self.customers)), self.route.visits] += in_visit
        return self.route.by_queue(integrals * self.customers[:, None], -2)

    @cached_property
    def in_service(self) -> np.ndarray:
        """The same for the customer whose service has begun, even while it is interrupted."""
        times = self.moments.served * self.customers * self.completion
        return self.route.by_queue(times[..., None] * self._own, -2)

    def by_arrival(self) -> np.ndarray:
        """By queue and period: the mean integral of a new batch's wait over that period."""
        moments, cohorts, ordered = self.moments, self.moments.cohorts, self.moments.ordered
        depths = cohorts.delays[:, -1]
        newest = cohorts.delays == depths[:, None]
        carried = moments.state_products[cohorts.first + depths - 1]
        ahead = np.where(
            newest,
            (cohorts.rates * newest) @ ordered,
            carried + (cohorts.rates * ~newest) @ ordered,
        )
        waits = ahead * (moments.work * self.stretch)[:, None]
        for delay in range(depths.max() + 1):
            products = moments.later_products(delay) if delay else ordered
            until_turn = self._before @ products.T
            if self.route.priorities:
                higher = self._above(moments.found_products(delay).T * moments.work)
                until_turn += (higher * self.stretch).T
            waits += (cohorts.delays > delay) * products.sum(axis=1)
            waits += (cohorts.delays == delay) * until_turn
        waits = np.where(self._own & (cohorts.joining > 0)[:, None], self._joined[:, None], waits)
        return self.route.by_queue(waits * (self.cycle.turn_rates > 0))

    @cached_property
    def _due_now(self) -> np.ndarray:
        """By turn and period: the mean integral of the cohort that this cycle serves."""
        moments, cohorts = self.moments, self.moments.cohorts
        carried = moments.state_products[..., cohorts.first, :]
        return np.asarray(carried + cohorts.early @ moments.ordered)

    @cached_property
    def _ahead(self) -> np.ndarray:
        """By turn: the work that is found ahead of an arrival, summed over all that are found."""
        moments, first, early = self.moments, self.moments.cohorts.first, self.moments.cohorts.early
        pairs = (moments.state_cov[..., first, first] + moments.state[..., first] ** 2) / 2
        ahead = (pairs + np.vecdot(early, self._due_now)) * moments.work
        if self.route.priorities:
            state = moments.state_cov[..., first[:, None], first]
            state = state + moments.state[..., first, None] * moments.state[..., None, first]
            products = state + early @ moments.state_products[..., first, :].mT
            products += moments.found_products(0) @ early.mT
            ahead += np.diagonal(self._above(products * moments.work), 0, -2, -1)
        return np.asarray(ahead)

    @cached_property
    def _joined(self) -> np.ndarray:
        """By turn: the mean integral, over the visit, of the wait of a batch that joins it.

        That batch meets all work of the turn and of those above it, and the rest of a lower
        service. The integral of that work follows from the balance of its square.
        """
        moments, route = self.moments, self.route
        squares = self._ahead * moments.work + moments.served * moments.work_square / 2
        met = squares + self._above(squares)
        if route.priorities:
            services = second_moments(self.cycle.services)[route.queues] / 2
            lower = (moments.served * self.customers * services) @ route.priority
            met += lower * ~self._preemptive
        met /= 1 - self._higher_load - self._load
        return np.asarray(met * self.stretch)

    def _above(self, values: np.ndarray) -> np.ndarray:
        """Sums over the higher turns of the same stop, along the last axis."""
        return values @ self.route.priority.T if self.route.priorities else np.zeros_like(values)


def relative_error(rates: np.ndarray, moments: PeriodMoments) -> np.ndarray:
    """Round-off is repeated in each generation of customers who arrive during a service."""
    route, visits = moments.cycle.route, moments.lengths[..., ::2]
    work = moments.cycle.work_by_stop(rates)[..., ::2]
    shares = work * visits[..., None, :] / np.where(visits > 0, visits, np.inf)[..., None]
    size = visits.shape[-1]
    generations = np.linalg.solve(np.eye(size) - shares, np.ones(size))
    roundings = 4 * (4 + len(route.turns) ** 0.5)
    return np.asarray(np.finfo(float).eps * roundings * generations.max(axis=-1))
