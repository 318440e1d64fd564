"""Whether a model has a steady state, and the mean visit times in it.

By Section 3.1 of the paper, a model is stable if and only if the spectral radius of the matrix R
is below 1. Entry (i, j) of R is λ_i^(V_j) E[B_i]: the work that arrives for stop i in a unit of
time during visit j. That spectral radius is called the *load*. Visits that never take any time must
be left out of R (Section 8.1), so this module also finds the periods that do: the *lasting* ones.

A *stop* is a place on the route, and has one visit in each cycle. Periods are numbered from 0, with
the visits at the even numbers and the switch-overs at the odd ones.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .errors import ModelError, UnstableModelError
from .queue import Queue
from .route import Route
from .rows import ByRow

# A load this near to 1 cannot be told from 1 after the round-off in its parameters.
CRITICAL_LOAD = 1 - 1e-12

# A load above this is seldom a true overload, and often a rate per hour beside a time in minutes.
SUSPECT_LOAD = 3.0


def position_error(name: str | None) -> ModelError:
    """Make the error for a model without switch-over times in which this queue's rate varies."""
    return ModelError(
        f"all switch-over times are zero and the arrival_rate of {name!r} depends on the server's "
        "position, which an idle server does not have: give one rate, or some switch-over time "
        "above zero"
    )


def unstable_error(load: float) -> UnstableModelError:
    """Make the error for a model whose load is 1 or more."""
    advice = "lower the arrival rates during visits, or the service times"
    if load > SUSPECT_LOAD:
        advice = (
            "are rates and times in the same unit of time? "
            'State their units, as in "4/h" and "90 s", or in the titles of a table'
        )
    return UnstableModelError(
        f"the model is unstable: its load is {load:.6g} and must be below 1; {advice}"
    )


def lasting_in(
    route: Route, rates: np.ndarray, work_means: np.ndarray, switching: np.ndarray
) -> np.ndarray:
    """Tell by period whether it takes any time, for a single model.

    `rates` are by queue and period, `work_means` by queue, and the mean switch-overs `switching` by
    stop. If all of the last are 0, the last period lasts anyway, as the time of an idle server.
    """
    means, work = np.empty(route.periods), work_means[route.queues]
    means[::2], means[1::2] = route.by_stop(work), switching
    means[-1] += not switching.any()
    served = route.by_turn(rates)
    return lasting_periods(means, lambda known: route.by_stop(work * (served @ known)) > 0)


def lasting_periods(
    means: np.ndarray, joined: Callable[[np.ndarray], np.ndarray], cases: tuple[int, ...] = ()
) -> np.ndarray:
    """Tell by period whether it takes any time.

    `means` has by period the mean switch-over, or the mean work of an arrival for the stop. A
    switch-over lasts if its mean is positive. A visit lasts if work arrives for it during some
    lasting period, so the set of lasting visits grows until nothing changes.

    ``joined(lasting)`` tells by stop whether it gets work during the periods in that mask. Its
    argument and its result have the leading shape `cases`, so that many sets of rates can be
    followed at once.
    """
    lasting, timed = np.zeros((*cases, len(means)), bool), means > 0
    lasting[..., 1::2] = timed[1::2]
    while True:
        visits = joined(lasting) & timed[::2]
        if not np.count_nonzero(visits != lasting[..., ::2]):
            return lasting
        lasting[..., ::2] = visits


def mean_visits(work: np.ndarray, brought: np.ndarray) -> tuple[np.ndarray, ByRow]:
    """Solve E[V] = brought + work @ E[V] (Section 6.2). Return E[V], and about 1 / (1 - load).

    `brought` is by stop the work that arrives during the switch-overs of a cycle, and `work` is the
    matrix R. Both may have an axis of models. Where the load is 1 or more, the second result is
    infinite and the first means nothing.
    """
    # The second right side is all ones. The greatest entry of its solution is about 1 / (1 - load),
    # and is called the growth.
    first = np.ones((*brought.shape, 2))
    first[..., 0] = brought
    try:
        found = _with_offspring(work, first)
    except np.linalg.LinAlgError:  # some row has a load of exactly 1; it must not spoil the others
        stable = spectral_radius(work) <= CRITICAL_LOAD
        kept = np.asarray(stable)[..., None, None]
        found = _with_offspring(work * kept, first) * kept
    visits, growth = found[..., 0], np.asarray(found[..., 1].max(axis=-1))
    # A positive solution proves that the load is below 1 - 1 / max(growth), without eigenvalues.
    unproved = ~((found[..., 1].min(axis=-1) > 0) & (growth < 1e6))
    if unproved.any():
        load = spectral_radius(work[unproved])
        stable = load <= CRITICAL_LOAD
        growth[unproved] = np.where(stable, 1 / (1 - load * stable), np.inf)
    return visits, growth if growth.ndim else float(growth)


def _with_offspring(work: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Solve x = first + work @ x, in O(N^2) if all visits have the same arrival rates."""
    shares = work[..., :1]
    load = shares.sum(axis=-2, keepdims=True)
    if (load < 1).all() and (work == shares).all():
        return np.asarray(first + shares * first.sum(axis=-2, keepdims=True) / (1 - load))
    return np.linalg.solve(np.eye(work.shape[-1]) - work, first)


def spectral_radius(work: np.ndarray) -> ByRow:
    """Return the spectral radius of a matrix without negative entries, or of each in a stack.

    If all columns have the same sum, as with constant rates, that sum is the spectral radius.
    """
    served = work.sum(axis=-2)
    # Each matrix chooses its own way, so that no digit depends on the others in its stack.
    radius, uneven = served[..., 0].copy(), (served != served[..., :1]).any(axis=-1)
    if uneven.any():
        radius[uneven] = np.abs(np.linalg.eigvals(work[uneven])).max(axis=-1)
    return radius[()]


def checked_rates(queues: Sequence[Queue], route: Route, rates: np.ndarray) -> np.ndarray:
    """Return the arrival rates at which the stability of a model is checked.

    These are the model's own rates, unless a queue with a limit has several stops. The limit then
    shifts work among those stops, by amounts that no formula gives. So each queue gets its lowest
    rate in all visits, and a model is refused only if it is unstable even then.
    """
    shifts_work = (queue.limit and len(route.of_queue[i]) > 1 for i, queue in enumerate(queues))
    if route.plain or not any(shifts_work):
        return rates
    lowest = rates.copy()
    lowest[:, ::2] = rates[:, ::2].min(axis=1, keepdims=True)
    return rates if (lowest == rates).all() else lowest


def check_limits(queues: Sequence[Queue], route: Route, customers: np.ndarray) -> None:
    """Raise `UnstableModelError` if a cycle brings a queue more customers than its limit serves.

    `customers` is by queue the mean number in a cycle. With constant rates, passing this check is
    sufficient for stability; with other rates it is only necessary. A server that skips empty
    queues has no fixed cycle, and only a simulation shows whether it keeps up.
    """
    if route.skip_empty:
        return
    for i, queue in enumerate(queues):
        if not queue.limit:
            continue
        most = queue.limit * len(route.of_queue[i])
        if customers[i] > CRITICAL_LOAD * most:
            raise UnstableModelError(
                f"the model is unstable: a cycle brings {customers[i]:.6g} customers to "
                f"{queue.name!r} and serves at most {most}; raise its limit, or lower the arrival "
                "rates or the switch-over times"
            )
