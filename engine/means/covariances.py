"""Means and covariances of the lengths of the periods, from one Lyapunov equation.

The customers that one visit will serve form a cohort. Given the lengths of the periods in which
they arrive, their number is Poisson, and nothing depends on it until their visit begins. So a
visit's length is linear in the lengths before it, plus uncorrelated noise. The state at the start
of a cycle is the Poisson mean of each cohort that has begun to form: one for most queues, and one
for each stage of a multi-stage queue. With the lengths X of a cycle,

    X = response @ state + spread @ noise,        next state = shift @ state + feed @ X.

Every matrix is non-negative, and only sums and products of them are taken. So even the smallest
entry of a result has a small relative error, in any unit of time.

A search solves many models at once that differ only in their rates. These then have a first axis
over the models, and so has all that follows from them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model.cycle import Cycle
from ..model.errors import ModelError

MAX_COHORTS = 4000


@dataclass(frozen=True, eq=False)
class Cohorts:
    """Who is served when.

    Attributes:
        rates: by queue and period, without the arrivals at an exhaustive queue during its visit.
        joining: by queue: the rate of just those arrivals, who belong to busy periods.
        delays: by queue and period: in how many cycles from this one an arrival is served.
        queue: by entry of the state: whose cohort it is.
        due: by entry of the state: in how many cycles it is served.
    """

    rates: np.ndarray
    joining: np.ndarray
    delays: np.ndarray
    queue: np.ndarray
    due: np.ndarray

    @classmethod
    def of(cls, cycle: Cycle, rates: np.ndarray) -> "Cohorts":
        lags = np.array(cycle.lags)[:, None]
        visits = 2 * np.arange(cycle.size)[:, None]
        periods = np.arange(2 * cycle.size)
        delays = -((visits - lags - 1 - periods) // len(periods))
        depths = delays[:, -1]
        if depths.sum() > MAX_COHORTS:
            raise ModelError(
                f"mean values are limited to {MAX_COHORTS} stages over all queues, "
                f"and this model has {depths.sum()}"
            )
        own = (lags < 0) & (periods == visits)
        queue = np.repeat(np.arange(cycle.size), depths)
        due = np.arange(len(queue)) - np.searchsorted(queue, queue)
        return cls(rates * ~own, (rates * own).sum(axis=-1), delays, queue, due)

    @cached_property
    def first(self) -> np.ndarray:
        """By queue: the entry of the state that is served in this cycle."""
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
    """The first two moments of the state and of the lengths of the periods, in steady state."""

    def __init__(self, cycle: Cycle, rates: np.ndarray) -> None:
        self.cohorts = cohorts = Cohorts.of(cycle, rates)
        means = np.array([form.mean for form in cycle.forms])
        squares = np.array([form.moment(2) for form in cycle.forms])
        self.service, self.service_square = means[::2], squares[::2]
        # Each customer whom a visit finds lengthens it by a service, or by a busy period.
        self.slack = 1 - cohorts.joining * self.service
        gain = self.service / self.slack

        spread = _spread(gain[..., None] * cohorts.early)
        self._response = np.zeros((*spread.shape[:-1], len(cohorts.queue)))
        self._response[..., cohorts.first] = spread[..., ::2] * gain[..., None, :]
        fed = cohorts.delays[cohorts.queue] == cohorts.due[:, None] + 1
        self._feed = cohorts.rates[..., cohorts.queue, :] * fed
        self._shift = np.diag(cohorts.due[1:] > 0, 1).astype(float)
        self._step = self._shift + self._feed @ self._response
        kick = self._feed @ spread

        state = _steady(self._step, kick[..., 1::2] @ means[1::2, None], both_sides=False)
        lengths = self._response @ state + spread[..., 1::2] @ means[1::2, None]
        self.state, self.lengths = state[..., 0], lengths[..., 0]
        self.found = (cohorts.rates @ lengths)[..., 0]
        noise = np.zeros_like(lengths.mT) + np.maximum(squares - means**2, 0.0)
        noise[..., 0, ::2] = self.found * self.service_square / self.slack**3
        self.state_cov = _steady(self._step, (kick * noise) @ kick.mT, both_sides=True)
        self.cross_cov = self.state_cov @ self._response.mT
        self.length_cov = self._response @ self.cross_cov + (spread * noise) @ spread.mT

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
        cov = self._shift @ self.cross_cov + self._feed @ self.length_cov
        for _ in range(cycles - 1):
            cov = self._step @ cov
        return np.asarray((self._response @ cov).mT + _outer(self.lengths, self.lengths))


def _outer(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.asarray(rows[..., :, None] * columns[..., None, :])


def _spread(work: np.ndarray) -> np.ndarray:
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
