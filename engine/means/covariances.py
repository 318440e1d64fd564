"""Means and covariances of the lengths of the periods, from one Lyapunov equation.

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

MAX_COHORTS = 4000

# Times and rates lie within 1e±30, so no finite result comes near the one or falls from the other.
_BEYOND_FINITE, _ENDLESS = 1e135, 1e220


@dataclass(frozen=True, eq=False)
class Cohorts:
    """Who is served when.

    Attributes:
        rates: by turn and period, without the arrivals at an exhaustive queue during the visit.
        joining: by turn: the rate of just those arrivals, who belong to busy periods.
        delays: by turn and period: in how many cycles from this one an arrival is served.
        turn: by entry of the state: whose cohort it is.
        due: by entry of the state: in how many cycles it is served.
    """

    rates: np.ndarray
    joining: np.ndarray
    delays: np.ndarray
    turn: np.ndarray
    due: np.ndarray

    @classmethod
    def of(cls, route: Route, rates: np.ndarray) -> "Cohorts":
        """`rates` are by queue and period."""
        lags, visits, periods = route.lags[:, None], route.visits[:, None], np.arange(route.periods)
        delays = -((visits - lags - 1 - periods) // len(periods))
        depths = delays[:, -1]
        if depths.sum() > MAX_COHORTS:
            raise ModelError(
                f"mean values are limited to {MAX_COHORTS} stages over all queues, "
                f"and this model has {depths.sum()}"
            )
        own, rates = (lags < 0) & (periods == visits), route.by_turn(rates)
        turn = np.repeat(np.arange(len(depths)), depths)
        due = np.arange(len(turn)) - np.searchsorted(turn, turn)
        return cls(rates * ~own, (rates * own).sum(axis=-1), delays, turn, due)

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

    Attributes:
        work: by turn: the mean service time of an arrival; `work_square` is its second moment.
        found: by turn: the mean number of arrivals that it finds; `served` adds those who join.
    """

    def __init__(self, cycle: Cycle, rates: np.ndarray) -> None:
        self.cycle, route = cycle, cycle.route
        self.cohorts = cohorts = Cohorts.of(route, rates)
        self.work = cycle.work_means[route.queues]
        self.work_square = second_moments(cycle.works)[route.queues]
        switchovers = np.array([form.mean for form in cycle.switchovers])
        # Each arrival that a visit finds lengthens it by its work, and by the busy period of that.
        slack = 1 - route.by_stop(cohorts.joining * self.work, -1)
        gain = self.work / slack[..., route.visits // 2]

        transfer = _transfer(route.by_stop(gain[..., None] * cohorts.early, -2))
        self._response = np.zeros((*transfer.shape[:-1], len(cohorts.turn)))
        self._response[..., cohorts.first] = transfer[..., route.visits] * gain[..., None, :]
        fed = cohorts.delays[cohorts.turn] == cohorts.due[:, None] + 1
        self._feed = cohorts.rates[..., cohorts.turn, :] * fed
        self._shift = np.diag(cohorts.due[1:] > 0, 1).astype(float)
        self._step = self._shift + self._feed @ self._response
        noise_feed = self._feed @ transfer

        state = _steady(self._step, noise_feed[..., 1::2] @ switchovers[:, None], both_sides=False)
        lengths = self._response @ state + transfer[..., 1::2] @ switchovers[:, None]
        self.state, self.lengths = state[..., 0], lengths[..., 0]
        self.found = (cohorts.rates @ lengths)[..., 0]
        self.served = self.found + cohorts.joining * self.lengths[..., route.visits]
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
        return np.asarray(
            products * (1 - np.tri(products.shape[-1]) + np.eye(products.shape[-1]) / 2)
        )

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
    """An infinite one is `_ENDLESS`. Results are linear in these, and `with_infinities` ends it."""
    known = {time: float(np.fmin(time.moment(2), _ENDLESS)) for time in set(times)}
    return np.array([known[time] for time in times])


def with_infinities(values: np.ndarray) -> np.ndarray:
    """Infinite where an infinite second moment has a part in them."""
    return np.where(values > _BEYOND_FINITE, np.inf, values)


def _outer(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.asarray(rows[..., :, None] * columns[..., None, :])


def _transfer(work: np.ndarray) -> np.ndarray:
    """What a unit more of each period (column) adds to each period of the same cycle (row)."""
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
    for _ in range(100):
        added = step @ total @ step.mT if both_sides else step @ total
        total = total + added
        if (added <= 1e-9 * total).all() and np.isfinite(total).all():
            return np.asarray(total)
        step = step @ step
    raise ModelError("the moments of this model are too large for double precision")
