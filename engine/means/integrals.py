"""Mean queue lengths and waits, integrated over each period (Section 6.3 of the paper).

The mean integral of a queue length over a period P is E[P] times the paper's conditional mean
queue length in P. By equations (6.4) and (6.5) it is a sum of arrival rates times products E[P Q]
of the lengths of periods, which `covariances` provides.

A turn is the service of one queue at one stop, and the turns of a stop are ranked by priority.
Within a visit, a customer waits for the work ahead in its own queue and for all work of the higher
turns. Those who join the higher turns meanwhile stretch that wait, as in Cobham's formula for the
priority queue. An arrival is a whole batch, where customers come in batches.

As in `covariances`, a *cohort* is the arrivals that one turn will serve, and the *state* holds the
Poisson mean of each cohort that waits as a cycle begins. A period is a visit or a switch-over.
"""

from functools import cached_property

import numpy as np

from .covariances import PeriodMoments, second_moments


class Integrals:
    """The integrals of a model, each computed when it is first needed.

    Attributes
    ----------
    stretch
        By turn: 1 / (1 - ρ), where ρ is the load of those who join the higher turns during the
        visit.
    customers
        By turn: the mean number of customers in a batch.
    wait_within_batch
        By turn: the mean wait of a customer for those ahead of it in its own batch.
    completion
        By turn: the mean time from the beginning of a service to its end, interruptions included.
    """

    def __init__(self, moments: PeriodMoments) -> None:
        self.moments = moments
        self.cycle = cycle = moments.cycle
        self.route = route = cycle.route
        self._own_visit = np.arange(route.periods) == route.visits[:, None]
        self._before_visit = np.arange(route.periods) < route.visits[:, None]
        self._load = moments.cohorts.joining * moments.work
        self._higher_load = self._sum_over_higher(self._load)
        self._preemptive = np.array(route.preemptive)[route.visits // 2]
        self.stretch = 1 / (1 - self._higher_load)
        self.customers = cycle.batch_means[route.queues]
        service = cycle.service_means[route.queues]
        self.wait_within_batch = cycle.batch_ahead[route.queues] * service * self.stretch
        self.completion = service * np.where(self._preemptive, self.stretch, 1.0)

    @cached_property
    def waiting(self) -> np.ndarray:
        """By queue and period: the mean integral of the number whose service has not begun."""
        moments, cohorts = self.moments, self.moments.cohorts
        # Three groups wait without being served: the cohort of this cycle until its visit, the
        # cohorts behind further gates, and those who arrive too late for this cycle.
        later = moments.state_products * (cohorts.due > 0)[:, None]
        stages = np.add.reduceat(later, cohorts.first, axis=-2)
        integrals = (
            self._due_this_cycle * self._before_visit + stages + cohorts.late @ moments.ordered
        )
        # During its own visit, the area under the number waiting is the sum of the waits there.
        in_visit = self._work_ahead * self.stretch + moments.served * self.wait_within_batch
        in_visit += cohorts.joining * self._wait_of_joiners
        integrals[..., np.arange(len(self.customers)), self.route.visits] += in_visit
        return self.route.by_queue(integrals * self.customers[:, None], -2)

    @cached_property
    def in_service(self) -> np.ndarray:
        """By queue and period: the mean integral of the number whose service has begun.

        A customer whose service is interrupted still counts.
        """
        times = self.moments.served * self.customers * self.completion
        return self.route.by_queue(times[..., None] * self._own_visit, -2)

    def by_arrival(self) -> np.ndarray:
        """By queue and period: the mean integral over that period of a new batch's wait.

        Divided by the mean length of the period, these are the terms in brackets in equation (6.1).
        """
        moments, cohorts, ordered = self.moments, self.moments.cohorts, self.moments.ordered
        # First the work of those who are ahead in the same cohort. The newest cohort starts empty
        # in this cycle, and the one before it starts with what the state carries over.
        depths = cohorts.delays[:, -1]
        newest = cohorts.delays == depths[:, None]
        carried = moments.state_products[cohorts.first + depths - 1]
        ahead = np.where(
            newest,
            (cohorts.rates * newest) @ ordered,
            carried + (cohorts.rates * ~newest) @ ordered,
        )
        waits = ahead * (moments.work * self.stretch)[:, None]

        # Then the time until the batch's turn begins: whole cycles, and a part of the last one.
        for delay in range(depths.max() + 1):
            products = moments.later_products(delay) if delay else ordered
            until_turn = self._before_visit @ products.T
            if self.route.priorities:
                higher = self._sum_over_higher(moments.found_products(delay).T * moments.work)
                until_turn += (higher * self.stretch).T
            waits += (cohorts.delays > delay) * products.sum(axis=1)
            waits += (cohorts.delays == delay) * until_turn

        joins_visit = self._own_visit & (cohorts.joining > 0)[:, None]
        waits = np.where(joins_visit, self._wait_of_joiners[:, None], waits)
        return self.route.by_queue(waits * (self.cycle.turn_rates > 0))

    @cached_property
    def _due_this_cycle(self) -> np.ndarray:
        """By turn and period: the mean integral of the size of the cohort that is due."""
        moments, cohorts = self.moments, self.moments.cohorts
        carried = moments.state_products[..., cohorts.first, :]
        return np.asarray(carried + cohorts.early @ moments.ordered)

    @cached_property
    def _work_ahead(self) -> np.ndarray:
        """By turn: the work ahead of an arrival as the visit begins, summed over those present.

        If the visit finds N arrivals, there are N (N - 1) / 2 pairs in which one waits for the
        other. With priorities, each of the N also waits for all work that the higher turns find.
        """
        moments = self.moments
        first, early = moments.cohorts.first, moments.cohorts.early
        pairs = (moments.state_cov[..., first, first] + moments.state[..., first] ** 2) / 2
        ahead = (pairs + np.vecdot(early, self._due_this_cycle)) * moments.work
        if self.route.priorities:
            # E[N M] for the numbers N and M that two turns find.
            state = moments.state_cov[..., first[:, None], first]
            state = state + moments.state[..., first, None] * moments.state[..., None, first]
            products = state + early @ moments.state_products[..., first, :].mT
            products += moments.found_products(0) @ early.mT
            ahead += np.diagonal(self._sum_over_higher(products * moments.work), 0, -2, -1)
        return np.asarray(ahead)

    @cached_property
    def _wait_of_joiners(self) -> np.ndarray:
        """By turn: the mean integral, over the visit, of the wait of a batch that joins it.

        That batch finds all work of its own turn and of the higher ones, and without preemption the
        residual service of a lower one. The integral of that work over the visit is found as in the
        proof of the Pollaczek–Khinchine formula: each arrival adds its service time times its wait,
        and half the square of its service time.
        """
        moments, route = self.moments, self.route
        squares = self._work_ahead * moments.work + moments.served * moments.work_square / 2
        met = squares + self._sum_over_higher(squares)
        if route.priorities:
            services = second_moments(self.cycle.services)[route.queues] / 2
            lower = (moments.served * self.customers * services) @ route.priority
            met += lower * ~self._preemptive
        met /= 1 - self._higher_load - self._load
        return np.asarray(met * self.stretch)

    def _sum_over_higher(self, values: np.ndarray) -> np.ndarray:
        """For each turn, the sum of `values` over the higher turns of its stop (last axis)."""
        return values @ self.route.priority.T if self.route.priorities else np.zeros_like(values)


def relative_error(rates: np.ndarray, moments: PeriodMoments) -> np.ndarray:
    """An estimate of the relative round-off in the means.

    The round-off of one step recurs in each generation of the branching process, where a customer's
    children are those who arrive during its service. So it is multiplied by the mean number of
    generations, which is about 1 / (1 - load).
    """
    route, visits = moments.cycle.route, moments.lengths[..., ::2]
    work = moments.cycle.work_by_stop(rates)[..., ::2]
    shares = work * visits[..., None, :] / np.where(visits > 0, visits, np.inf)[..., None]
    size = visits.shape[-1]
    generations = np.linalg.solve(np.eye(size) - shares, np.ones(size))
    # Rounding errors in a sum over the turns add up like a random walk. The factor 4 is a margin.
    roundings = 4 * (4 + len(route.turns) ** 0.5)
    return np.asarray(np.finfo(float).eps * roundings * generations.max(axis=-1))
