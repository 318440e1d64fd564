"""The pseudo-conservation law (Section 7 of Boon, van Wijk, Adan and Boxma).

The law equates two expressions for the mean work in the system, E[Y]. Equation (7.5) conditions on
whether the server is visiting or switching. Equation (7.6) adds up the work of the customers, and
so holds the mean waiting times.

Vk is the visit at stop k of the route, and a *turn* is the service of one queue at one stop. In
arrays by period, the visits have the even places and the switch-overs the odd ones. An arrival is a
whole batch, where customers come in batches.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..model.cycle import Cycle
from ..model.errors import UndefinedMeasureError
from .covariances import Cohorts, second_moments, with_infinities
from .values import mean_values

# Sums of rates that differ by less than this, relatively, differ only by round-off.
ROUND_OFF = 1e-14


@dataclass(frozen=True)
class ConservationLaw:
    """Both sides of the pseudo-conservation law, each computed without the other.

    `PollingModel.conservation_law` returns it. The law is equation (7.14) of the paper.

    Attributes
    ----------
    case : int
        Why the law holds. In case 1, each queue has the same arrival rate in all visits. In case 2,
        customers join other queues in other visits, but bring the same work.
    left : float
        The sum over the queues of utilisation times mean waiting time.
    right : float
        The closed form, which needs no waiting time and no variance of a visit.
    error : float
        An estimate of the round-off in either side.

    Examples
    --------
    >>> import qinvert as qi
    >>> law = qi.load_model("examples/smart_customers.toml").conservation_law()
    >>> law.case, round(law.left, 9), round(law.right, 9)
    (2, 1.5, 1.5)
    """

    case: int
    left: float
    right: float
    error: float


def conservation_law(cycle: Cycle, names: Sequence[str]) -> ConservationLaw:
    """Compute both sides of the law.

    Raises `UndefinedMeasureError` unless work arrives in the same way during all visits, as it does
    under condition (7.2) or (7.3).
    """
    work_squares = second_moments(cycle.works)
    visited = np.flatnonzero(cycle.lengths[::2] > 0)
    visit_rates = cycle.rates[:, 2 * visited]
    visit_load = cycle.work_means @ visit_rates
    square_rate = work_squares @ visit_rates
    _require_alike(visit_load, "mean amount of work", visited, visit_rates, names)
    _require_alike(square_rate, "second moment of the work", visited, visit_rates, names)

    # Equation (7.8), times E[S_i]: the mean integral of the work over each switch-over.
    switchovers = cycle.lengths[1::2]
    switching_load = cycle.work_means @ cycle.rates[:, 1::2]
    work_integrals = _work_at_start(cycle)[1::2] * switchovers
    work_integrals += switching_load * second_moments(cycle.switchovers) / 2

    # Equations (7.9) to (7.13): the mean work during visits. The customer in service descends from
    # an ancestor who arrived during a switch-over. The work is what that ancestor found, plus the
    # work in an M/G/1 busy period that the ancestor began.
    work_in_visits = 0.0
    if visited.size:
        ancestors = cycle.rates[:, 1::2] @ switchovers
        found_or_brought = switching_load @ work_integrals + ancestors @ work_squares / 2
        work_in_visits = found_or_brought / (switching_load @ switchovers)
        work_in_visits += square_rate[0] / 2 / (1 - visit_load[0])

    # Equation (7.5).
    utilisation = cycle.lengths[::2].sum() / cycle.mean
    mean_work = work_integrals.sum() / cycle.mean + utilisation * work_in_visits

    # Equation (7.6) splits that work into the residual services and the work of those who wait.
    means = mean_values(cycle, names)
    in_service = means._integrals.in_service.sum(axis=1) / cycle.mean
    divisors = cycle.service_means + (in_service == 0)  # a service of length 0 would give 0 / 0
    residual_work = in_service @ (second_moments(cycle.services) / 2 / divisors)
    brings_work = cycle.work_means > 0
    left = sum(means.number_waiting[brings_work] * cycle.service_means[brings_work])
    right = float(with_infinities(np.asarray(mean_work - residual_work)))

    same_rates = np.allclose(visit_rates, visit_rates[:, :1], rtol=ROUND_OFF, atol=0)
    return ConservationLaw(
        case=1 if same_rates else 2,
        left=float(left),
        right=right,
        error=float(4 * means.relative_error * mean_work) if right < np.inf else 0.0,
    )


def _require_alike(
    rates: np.ndarray, what: str, visited: np.ndarray, visit_rates: np.ndarray, names: Sequence[str]
) -> None:
    """Raise unless `rates`, which has one entry for each of the `visited` stops, is constant."""
    if np.allclose(rates, rates[:1], rtol=ROUND_OFF, atol=0):
        return
    low, high = rates.argmin(), rates.argmax()
    varying = names[np.abs(visit_rates[:, low] - visit_rates[:, high]).argmax()]
    raise UndefinedMeasureError(
        f"the pseudo-conservation law does not apply: the {what} that arrives in a unit of time "
        f"is {rates[low]:.15g} during V{visited[low] + 1} but {rates[high]:.15g} during "
        f"V{visited[high] + 1}. Case 1 needs each queue to have one arrival_rate in all visits, "
        f"which {varying!r} has not; case 2 needs one total rate in all visits and one service law"
    )


def _work_at_start(cycle: Cycle) -> np.ndarray:
    """The mean work in the system as each period begins. It needs only the mean lengths."""
    cohorts = Cohorts.of(cycle.route, cycle.rates)
    after_visit = np.arange(cycle.periods) > cycle.route.visits[:, None]
    # `delays` counts the cycles until an arrival is served. Once a turn's visit is over, only its
    # `late` arrivals are left, and each has one cycle less to wait.
    before = _waiting(cohorts.rates * cycle.lengths, cohorts.delays)
    after = _waiting(cohorts.late * cycle.lengths, cohorts.delays - 1)
    waiting = np.where(after_visit, after, before)
    return np.asarray(cycle.work_means[cycle.route.queues] @ waiting)


def _waiting(arrivals: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """The mean number of arrivals that wait as each period begins, by turn and period.

    `arrivals` is the mean number that arrive in each period. Those of so many earlier `cycles` are
    still waiting, and so are those of the periods of this cycle that have passed.
    """
    earlier = (arrivals * cycles).sum(axis=1)
    return np.asarray(np.c_[earlier, arrivals[:, :-1]].cumsum(axis=1))
