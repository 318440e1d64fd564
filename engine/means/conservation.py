"""The pseudo-conservation law (Section 7 of Boon, van Wijk, Adan and Boxma)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..model.cycle import Cycle
from ..model.errors import UndefinedMeasureError
from .covariances import Cohorts, second_moments, with_infinities
from .values import mean_values

# Sums of rates that differ by less than this, relatively, differ only by round-off.
ALIKE = 1e-14


@dataclass(frozen=True)
class ConservationLaw:
    """Both sides of the law, each computed without the other.

    Attributes:
        case: 1 if each queue has the same arrival rate in all visits; 2 if the customers go to
            other queues in other visits, but bring the same work.
        left: the sum over the queues of utilisation times mean waiting time.
        right: the closed form, which needs no waiting time and no variance of a visit.
        error: the round-off in either side.
    """

    case: int
    left: float
    right: float
    error: float


def conservation_law(cycle: Cycle, names: Sequence[str]) -> ConservationLaw:
    """Raises `UndefinedMeasureError` unless work arrives alike during all visits."""
    brought, squares = cycle.work_means, second_moments(cycle.works)
    visited = np.flatnonzero(cycle.lengths[::2] > 0)
    in_visits = cycle.rates[:, 2 * visited]
    work, work_square = brought @ in_visits, squares @ in_visits
    _require_alike(work, "mean amount of work", visited, in_visits, names)
    _require_alike(work_square, "second moment of the work", visited, in_visits, names)

    total, switching = cycle.mean, cycle.lengths[1::2]
    utilisation = cycle.lengths[::2].sum() / total
    # The integral of the work in the system over each switch-over.
    inflow = brought @ cycle.rates[:, 1::2]
    integrals = _work_at_start(cycle)[1::2] * switching
    integrals += inflow * second_moments(cycle.switchovers) / 2
    # A customer in service descends from one who arrived during a switch-over. The work is what
    # that ancestor met, plus that of an M/G/1 busy period which the ancestor began.
    in_service = 0.0
    if visited.size:
        ancestors = cycle.rates[:, 1::2] @ switching
        in_service = (inflow @ integrals + ancestors @ squares / 2) / (inflow @ switching)
        in_service += work_square[0] / 2 / (1 - work[0])
    present = integrals.sum() / total + utilisation * in_service

    means = mean_values(cycle, names)
    begun = means._integrals.in_service.sum(axis=1) / total
    residuals = begun @ (second_moments(cycle.services) / 2 / (cycle.service_means + (begun == 0)))
    left = sum(means.number_waiting[brought > 0] * cycle.service_means[brought > 0])
    right = float(with_infinities(np.asarray(present - residuals)))
    return ConservationLaw(
        case=1 if np.allclose(in_visits, in_visits[:, :1], rtol=ALIKE, atol=0) else 2,
        left=float(left),
        right=right,
        error=float(4 * means.relative_error * present) if right < np.inf else 0.0,
    )


def _require_alike(
    rates: np.ndarray, what: str, visited: np.ndarray, in_visits: np.ndarray, names: Sequence[str]
) -> None:
    if np.allclose(rates, rates[:1], rtol=ALIKE, atol=0):
        return
    low, high = rates.argmin(), rates.argmax()
    varying = names[np.abs(in_visits[:, low] - in_visits[:, high]).argmax()]
    raise UndefinedMeasureError(
        f"the pseudo-conservation law does not apply: the {what} that arrives in a unit of time "
        f"is {rates[low]:.15g} during V{visited[low] + 1} but {rates[high]:.15g} during "
        f"V{visited[high] + 1}. Case 1 needs each queue to have one arrival_rate in all visits, "
        f"which {varying!r} has not; case 2 needs one total rate in all visits and one service law"
    )


def _work_at_start(cycle: Cycle) -> np.ndarray:
    """By period: the mean work in the system as it begins, from the mean lengths alone."""
    cohorts = Cohorts.of(cycle.route, cycle.rates)
    visited = np.arange(cycle.periods) > cycle.route.visits[:, None]
    before = _waiting(cohorts.rates * cycle.lengths, cohorts.delays)
    after = _waiting(cohorts.late * cycle.lengths, cohorts.delays - 1)
    return np.asarray(cycle.work_means[cycle.route.queues] @ np.where(visited, after, before))


def _waiting(arrivals: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """The arrivals of so many earlier `cycles`, and those of this one before each period."""
    earlier = (arrivals * cycles).sum(axis=1)
    return np.asarray(np.c_[earlier, arrivals[:, :-1]].cumsum(axis=1))
