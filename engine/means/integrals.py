"""Mean waits and queue lengths, integrated over each period: sums of the products E[P Q]."""

import numpy as np

from .covariances import PeriodMoments


def waiting_integrals(moments: PeriodMoments) -> np.ndarray:
    """By queue and period: the mean integral of the number waiting over that period."""
    cohorts, carried = moments.cohorts, moments.state_products
    queues, first = np.arange(len(cohorts.first)), cohorts.first
    due_now = carried[..., first, :] + cohorts.early @ moments.ordered
    stages = np.add.reduceat(carried * (cohorts.due > 0)[:, None], first, axis=-2)
    integrals = due_now * _before_visits(len(queues)) + stages + cohorts.late @ moments.ordered
    # During the visit, the later one of each pair in the cohort waits for the earlier one, and
    # whoever joins an exhaustive visit waits for a residual service and for all who are waiting.
    pairs = (moments.state_cov[..., first, first] + moments.state[..., first] ** 2) / 2
    pairs += np.vecdot(cohorts.early, due_now)
    residuals = cohorts.joining * moments.found / moments.slack * moments.service_square / 2
    integrals[..., queues, 2 * queues] += (pairs * moments.service + residuals) / moments.slack
    return np.asarray(integrals)


def waits_by_arrival(moments: PeriodMoments) -> np.ndarray:
    """By queue and period: the mean integral of a new arrival's wait over that period."""
    cohorts, ordered = moments.cohorts, moments.ordered
    depths = cohorts.delays[:, -1]
    newest = cohorts.delays == depths[:, None]
    carried = moments.state_products[cohorts.first + depths - 1]
    ahead = np.where(
        newest, (cohorts.rates * newest) @ ordered, carried + (cohorts.rates * ~newest) @ ordered
    )
    waits = ahead * moments.service[:, None]
    own = own_visits(len(depths))
    before_visit = _before_visits(len(depths))
    for delay in range(depths.max() + 1):
        products = moments.later_products(delay) if delay else ordered
        waits += (cohorts.delays > delay) * products.sum(axis=1)
        waits += (cohorts.delays == delay) * (before_visit @ products.T)
    joined = waiting_integrals(moments)[own] * moments.service
    joined += moments.found / moments.slack * moments.service_square / 2
    return np.asarray(np.where(own & (cohorts.joining > 0)[:, None], joined[:, None], waits))


def relative_error(rates: np.ndarray, moments: PeriodMoments) -> np.ndarray:
    """Round-off is repeated in each generation of customers who arrive during a service."""
    visits = moments.lengths[..., ::2]
    work = moments.service[:, None] * rates[..., ::2] * visits[..., None, :]
    shares = work / np.where(visits > 0, visits, np.inf)[..., None]
    size = len(moments.service)
    generations = np.linalg.solve(np.eye(size) - shares, np.ones(size))
    return np.asarray(np.finfo(float).eps * 4 * (4 + size**0.5) * generations.max(axis=-1))


def own_visits(size: int) -> np.ndarray:
    """By queue and period: whether the period is the visit to that queue."""
    return np.asarray(np.arange(2 * size) == 2 * np.arange(size)[:, None])


def _before_visits(size: int) -> np.ndarray:
    return np.asarray(np.arange(2 * size) < 2 * np.arange(size)[:, None])
