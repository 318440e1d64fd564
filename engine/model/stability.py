"""Whether a model has a steady state, and the mean visit times in it."""

from collections.abc import Callable, Sequence

import numpy as np

from .errors import ModelError, UnstableModelError
from .queue import Queue
from .route import Route

# A load this near to 1 cannot be told from 1 after the round-off in its parameters.
CRITICAL_LOAD = 1 - 1e-12

# A load above this is seldom a true overload, and often a rate per hour beside a time in minutes.
SUSPECT_LOAD = 3.0


def require_constant(queues: Sequence[Queue], rates: np.ndarray) -> None:
    varying = (rates != rates[:, :1]).any(axis=1)
    if varying.any():
        raise ModelError(
            f"all switch-over times are zero and the arrival_rate of "
            f"{queues[varying.argmax()].name!r} depends on the server's position, which an idle "
            "server does not have: give one rate, or some switch-over time above zero"
        )


def lasting_periods(
    means: np.ndarray, joined: Callable[[np.ndarray], np.ndarray], cases: tuple[int, ...] = ()
) -> np.ndarray:
    """Which periods take time: visits do once arrivals during switch-overs lead to them.

    `joined` tells which stops get work during the periods that it is given. Both have the
    leading shape `cases`, so that many sets of rates can be followed at once.
    """
    lasting, timed = np.zeros((*cases, len(means)), bool), means > 0
    lasting[..., 1::2] = timed[1::2]
    while np.count_nonzero((visits := joined(lasting) & timed[::2]) != lasting[..., ::2]):
        lasting[..., ::2] = visits
    return lasting


def mean_visits(work: np.ndarray, brought: np.ndarray) -> tuple[np.ndarray, float]:
    """Solve E[V] = brought + work @ E[V], and give about 1 / (1 - load) with it.

    `brought` is the work for each stop that comes during the switch-overs of a cycle, and `work`
    what comes in a unit of time during each visit (column).
    """
    try:
        visits, growth = _with_offspring(work, np.array([brought, np.ones(len(brought))]).T).T
    except np.linalg.LinAlgError:
        visits = growth = np.zeros_like(brought)
    # A positive solution proves that the load is below 1 - 1 / max(growth), without eigenvalues.
    if growth.min() > 0 and growth.max() < 1e6:
        return visits, float(growth.max())
    load = spectral_radius(work)
    if load > CRITICAL_LOAD:
        mend = "lower the arrival rates during visits, or the service times"
        if load > SUSPECT_LOAD:
            mend = (
                "are rates and times in the same unit of time? "
                'State their units, as in "4/h" and "90 s", or in the titles of a table'
            )
        raise UnstableModelError(
            f"the model is unstable: its load is {load:.6g} and must be below 1; {mend}"
        )
    return visits, 1 / (1 - load)


def _with_offspring(work: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Solve x = first + work @ x, in O(N^2) if all visits have the same arrival rates."""
    load = work[:, 0].sum()
    if load < 1 and (work == work[:, :1]).all():
        return np.asarray(first + work[:, :1] * first.sum(axis=0) / (1 - load))
    return np.linalg.solve(np.eye(len(work)) - work, first)


def spectral_radius(work: np.ndarray) -> float:
    served = work.sum(axis=0)
    if served.min() == served.max():
        return float(served[0])
    return float(np.abs(np.linalg.eigvals(work)).max())


def checked_rates(queues: Sequence[Queue], route: Route, rates: np.ndarray) -> np.ndarray:
    """The rates at which stability is checked.

    Limits on a queue with several stops shift its work among them, by amounts that no formula
    gives. Where that changes the arrivals, only a model that fails at its lowest rates is refused.
    """
    if route.plain or not any(q.limit and route.of_queue[i][1:] for i, q in enumerate(queues)):
        return rates
    lowest = rates.copy()
    lowest[:, ::2] = rates[:, ::2].min(axis=1, keepdims=True)
    return rates if (lowest == rates).all() else lowest


def check_limits(queues: Sequence[Queue], route: Route, customers: np.ndarray) -> None:
    """A cycle must be able to serve the mean number of `customers` that it brings to each queue.

    With constant rates that is enough for stability; with others it is only needed. A server that
    skips empty queues makes no such cycles, and only a simulation shows whether it keeps up.
    """
    if route.skip_empty:
        return
    for i, queue in enumerate(queues):
        if queue.limit and customers[i] > CRITICAL_LOAD * (
            most := queue.limit * len(route.of_queue[i])
        ):
            raise UnstableModelError(
                f"the model is unstable: a cycle brings {customers[i]:.6g} customers to "
                f"{queue.name!r} and serves at most {most}; raise its limit, or lower the arrival "
                "rates or the switch-over times"
            )
