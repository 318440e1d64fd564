"""Means and covariances of the lengths of the periods, from one Lyapunov equation.

A period is a visit or a switch-over, and a turn is the service of one queue at one stop of the
route. An arrival is a whole batch, where customers come in batches.

The arrivals that one turn will serve form a cohort. Given the lengths of the periods in which
they arrive, their number is Poisson, and nothing depends on it until their visit begins. So a
visit's length is linear in the lengths before it, plus uncorrelated noise. The state at the start
of a cycle is the Poisson mean of each cohort that has begun to form: one for most turns, and one
for each stage of a multi-stage queue. With the lengths X of a cycle,

    X = response @ state + transfer @ noise,        next state = shift @ state + feed @ X.

Every matrix is non-negative, and only sums and products of them are taken. So even the smallest
entry of a result has a small relative error, in any unit of time.

A search solves many models at once that differ only in their rates. These then have a first axis
over the models, and so has all that follows from them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model.batch import Work
from ..model.cycle import Cycle
from ..model.errors import ModelError
from ..model.route import Route

# The matrices have a row and a column for each cohort. At this size each takes 128 MB.
MAX_COHORTS = 4000

# An infinite second moment would give NaN where it meets a 0, so a huge number stands in for it.
# Times and rates lie within 1e±30. So no finite result reaches _BEYOND_FINITE, and no result in
# which the stand-in has a part falls below it.
_STAND_IN_FOR_INFINITY = 1e220
_BEYOND_FINITE = 1e135

# The doubling ends when a round adds at most this fraction. What is left is about its square, which
# is below round-off; a smaller fraction would only cost another round.
_LAST_INCREMENT = 1e-9
_MAX_DOUBLINGS = 100


@dataclass(frozen=True, eq=False)
class Cohorts:
    """Which arrivals each turn serves, and in which cycle.

    Attributes
    ----------
    rates
        By turn and period: the rate of the arrivals that the turn finds as its visit begins, or at
        a later gate. It leaves out those who join an exhaustive queue during its own visit.
    joining
        By turn: the rate of those who join during the visit, and so belong to its busy periods.
    delays
        By turn and period: how many cycles later an arrival is served; 0 is the same cycle.
    turn
        By entry of the state: the turn that will serve this cohort.
    due
        By entry of the state: in how many cycles this cohort is served.
    """

    rates: np.ndarray
    joining: np.ndarray
    delays: np.ndarray
    turn: np.ndarray
    due: np.ndarray

    @classmethod
    def of(cls, route: Route, rates: np.ndarray) -> "Cohorts":
        """The cohorts of a route, from its arrival `rates` by queue and period."""
        visits, periods = route.visits[:, None], np.arange(route.periods)
        # A turn serves those who arrived up to the period `visit - lag - 1`. Exhaustive service has
        # the lag -1, and gated service 0. Later arrivals wait for a whole number of cycles more.
        lags = route.lags[:, None]
        delays = -((visits - lags - 1 - periods) // len(periods))
        depths = delays[:, -1]  # by turn: how many of its cohorts are waiting as a cycle begins
        if depths.sum() > MAX_COHORTS:
            raise ModelError(
                f"mean values are limited to {MAX_COHORTS} stages over all queues, "
                f"and this model has {depths.sum()}"
            )
        served_at_once = (lags < 0) & (periods == visits)
        rates = route.by_turn(rates)
        turn = np.repeat(np.arange(len(depths)), depths)
        due = np.arange(len(turn)) - np.searchsorted(turn, turn)
        joining = (rates * served_at_once).sum(axis=-1)
        return cls(rates * ~served_at_once, joining, delays, turn, due)

    @cached_property
    def first(self) -> np.ndarray:
        """By turn: the entry of the state that is served in this cycle."""
        return np.flatnonzero(self.due == 0)

    @cached_property
    def early(self) -> np.ndarray:
        """The rates of the arrivals that are served in this cycle."""
        return np.asarray(self.rates * (self.delays == 0))

    @cached_property
    def late(self) -> np.ndarray:
        """The rates of the arrivals that are served in a later cycle."""
        return np.asarray(self.rates * (self.delays > 0))


class PeriodMoments:
    """The first two moments of the state and of the lengths of the periods, in steady state.

    Attributes
    ----------
    work, work_square
        By turn: the first and the second moment of the service time that one arrival brings.
    state, lengths
        The mean of the state, and the mean length of each period (Section 6.2 of the paper).
    found
        By turn: the mean number of arrivals that it finds waiting.
    served
        By turn: the mean number that it serves, which includes those who join during the visit.
    state_cov, length_cov
        The covariance matrices of the state and of the lengths.
    cross_cov
        The covariance of the state (row) with the lengths of the cycle that it begins (column).
    """

    def __init__(self, cycle: Cycle, rates: np.ndarray) -> None:
        self.cycle = cycle
        route = cycle.route
        self.cohorts = cohorts = Cohorts.of(route, rates)
        self.work = cycle.work_means[route.queues]
        self.work_square = second_moments(cycle.works)[route.queues]
        switchovers = np.array([form.mean for form in cycle.switchovers])

        # Each arrival that a visit finds lengthens it by a busy period, whose mean is the `gain`
        # E[B] / (1 - ρ). Here ρ is the load of those who join and are served in the same visit.
        slack = 1 - route.by_stop(cohorts.joining * self.work, -1)
        gain = self.work / slack[..., route.visits // 2]

        # The matrices of the two equations at the top of this file. Substituting the first into the
        # second gives: next state = step @ state + noise_feed @ noise.
        transfer = _transfer(route.by_stop(gain[..., None] * cohorts.early, -2))
        self._response = np.zeros((*transfer.shape[:-1], len(cohorts.turn)))
        self._response[..., cohorts.first] = transfer[..., route.visits] * gain[..., None, :]
        fed = cohorts.delays[cohorts.turn] == cohorts.due[:, None] + 1
        self._feed = cohorts.rates[..., cohorts.turn, :] * fed
        self._shift = np.diag(cohorts.due[1:] > 0, 1).astype(float)
        self._step = self._shift + self._feed @ self._response
        noise_feed = self._feed @ transfer

        # The means. A switch-over time is all noise, and the noise of a visit has the mean 0.
        state = _steady(self._step, noise_feed[..., 1::2] @ switchovers[:, None], both_sides=False)
        lengths = self._response @ state + transfer[..., 1::2] @ switchovers[:, None]
        self.state, self.lengths = state[..., 0], lengths[..., 0]
        self.found = (cohorts.rates @ lengths)[..., 0]
        self.served = self.found + cohorts.joining * self.lengths[..., route.visits]

        # The covariances. `noise` holds variances: for a visit, that of a compound Poisson sum of
        # busy periods.
        noise = np.empty_like(lengths.mT)
        noise[..., 0, ::2] = route.by_stop(self.served * self.work_square, -1) / slack**2
        noise[..., 0, 1::2] = np.maximum(second_moments(cycle.switchovers) - switchovers**2, 0.0)
        self.state_cov = _steady(self._step, (noise_feed * noise) @ noise_feed.mT, both_sides=True)
        self.cross_cov = self.state_cov @ self._response.mT
        self.length_cov = self._response @ self.cross_cov + (transfer * noise) @ transfer.mT

    @cached_property
    def ordered(self) -> np.ndarray:
        """E[P Q] if P (row) comes before Q (column) in a cycle, E[P²] / 2 if P is Q, else 0."""
        products = self.length_cov + _outer(self.lengths, self.lengths)
        size = products.shape[-1]
        above_diagonal = 1 - np.tri(size)
        return np.asarray(products * (above_diagonal + np.eye(size) / 2))

    @cached_property
    def state_products(self) -> np.ndarray:
        """E[state * P] for each entry of the state (row) and period of the cycle that follows."""
        return np.asarray(self.cross_cov + _outer(self.state, self.lengths))

    def later_products(self, cycles: int) -> np.ndarray:
        """E[P Q] for P (row) in one cycle and Q (column) so many `cycles` later, at least 1."""
        cov = self._response @ self._later_state(cycles)
        return np.asarray(cov.mT + _outer(self.lengths, self.lengths))

    def found_products(self, cycles: int) -> np.ndarray:
        """E[P N] for the number N that each turn (row) finds, so many `cycles` after P (column)."""
        state = self._later_state(cycles) if cycles else self.cross_cov
        lengths = self._response @ state if cycles else self.length_cov
        cov = state[..., self.cohorts.first, :] + self.cohorts.early @ lengths
        return np.asarray(cov + _outer(self.found, self.lengths))

    def _later_state(self, cycles: int) -> np.ndarray:
        """The covariance of the state (row) with each period of so many `cycles` earlier."""
        cov = self._shift @ self.cross_cov + self._feed @ self.length_cov
        for _ in range(cycles - 1):
            cov = self._step @ cov
        return np.asarray(cov)


def second_moments(times: Sequence[Work]) -> np.ndarray:
    """The second moment of each time, with a huge stand-in for one that is infinite.

    Results are linear in these moments, so `with_infinities` can restore the infinities at the end.
    """
    known = {time: float(np.fmin(time.moment(2), _STAND_IN_FOR_INFINITY)) for time in set(times)}
    return np.array([known[time] for time in times])


def with_infinities(values: np.ndarray) -> np.ndarray:
    """`values`, with infinity wherever an infinite second moment has a part in them."""
    return np.where(values > _BEYOND_FINITE, np.inf, values)


def _outer(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.asarray(rows[..., :, None] * columns[..., None, :])


def _transfer(work: np.ndarray) -> np.ndarray:
    """How much longer each period (row) gets if an earlier one (column) takes one unit more.

    `work` holds the direct effect of each period on each visit of the same cycle. The inverse of
    I - work adds the effects that pass through the visits in between.
    """
    system = np.tile(np.eye(work.shape[-1]), (*work.shape[:-2], 1, 1))
    system[..., ::2, :] -= work
    # An upper triangular matrix is inverted without pivoting, which keeps all terms positive.
    return np.ascontiguousarray(np.linalg.inv(system.mT).mT)


def _steady(step: np.ndarray, source: np.ndarray, *, both_sides: bool) -> np.ndarray:
    """Solve X = step @ X + source, or on `both_sides` X = step @ X @ step.T + source.

    Each round doubles the number of terms in the series (Smith's method). Once it adds at most a
    fraction d to every entry, all later rounds together add at most about d squared.
    """
    total = source
    for _ in range(_MAX_DOUBLINGS):
        added = step @ total @ step.mT if both_sides else step @ total
        total = total + added
        if (added <= _LAST_INCREMENT * total).all() and np.isfinite(total).all():
            return np.asarray(total)
        step = step @ step
    raise ModelError("the moments of this model are too large for double precision")
