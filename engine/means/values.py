"""Mean Value Analysis (Section 6 of Boon, van Wijk, Adan and Boxma), without any transform.

The paper's unknowns are the products E[P Q] of period lengths, each divided by a mean. Here they
come from `covariances` in O(N³), and every mean is a sum of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model.cycle import Cycle, period_index, period_names
from ..model.printout import Table
from .covariances import PeriodMoments, with_infinities
from .integrals import Integrals, relative_error

_PRINTED = ("arrival_rate", "utilisation", "waiting_time", "sojourn_time", "queue_length")


@dataclass(frozen=True, eq=False, repr=False)
class MeanValues:
    """The means of a model. Arrays run over the queues, and over the periods V1, S1, V2, ...

    A mean that does not exist is NaN: a wait at a queue that nobody joins, anything seen from a
    period that takes no time, and the lengths of cycles and visits without switch-over times.
    A mean is infinite if it needs the second moment of a time that has none.

    Attributes:
        arrival_rate: of customers, averaged over time.
        utilisation: the fraction of time in which the queue is being served.
        queue_length: at an arbitrary time, counting the customer in service.
        number_waiting: the same without that customer, even if its service is interrupted.
        visit_time: of an arbitrary visit to the queue; so `intervisit_time`.
        cycle_time: of the whole route.
        overall_waiting_time: of an arbitrary customer of any queue; so `overall_sojourn_time`.
        relative_error: of every value here. It is round-off, magnified by the load.
        time_unit: that of the model, if it has one.
    """

    names: tuple[str, ...]
    arrival_rate: np.ndarray
    utilisation: np.ndarray
    waiting_time: np.ndarray
    sojourn_time: np.ndarray
    queue_length: np.ndarray
    number_waiting: np.ndarray
    queue_length_at_arrival: np.ndarray
    visit_time: np.ndarray
    intervisit_time: np.ndarray
    cycle_time: float
    overall_waiting_time: float
    overall_sojourn_time: float
    relative_error: float
    _cycle: Cycle
    _moments: PeriodMoments
    _integrals: Integrals
    time_unit: str | None = None

    @property
    def periods(self) -> tuple[str, ...]:
        return period_names(self._cycle.periods // 2)

    @cached_property
    def time_fraction(self) -> np.ndarray:
        """By period: the fraction of time spent in it. Idle time counts as the last period."""
        return _frozen(self._moments.lengths / self._moments.lengths.sum())

    @cached_property
    def number_waiting_during(self) -> np.ndarray:
        """By queue and period: the number waiting at an arbitrary time in that period."""
        return self._during(self._integrals.waiting)

    @cached_property
    def queue_length_during(self) -> np.ndarray:
        """The same, counting the customer in service."""
        return self._during(self._integrals.waiting + self._integrals.in_service)

    @cached_property
    def waiting_time_by_arrival(self) -> np.ndarray:
        """By queue and period: the wait of a customer who arrives in that period."""
        cycle, integrals = self._cycle, self._integrals
        mates = cycle.route.by_queue(integrals.mates[:, None] * (cycle.turn_rates > 0))
        waits = self._during(integrals.by_arrival()) + mates
        return _frozen(np.where(self._cycle.rates > 0, waits, np.nan))

    @cached_property
    def residual(self) -> np.ndarray:
        """By period: the time left in it, which has the same mean as its age."""
        return _ratio(np.diag(self._moments.ordered), self._lengths)

    @cached_property
    def forward(self) -> np.ndarray:
        """[P, Q]: the length of the next Q, seen from a time in P; the residual if Q is P."""
        return _ratio(self._successive * (self._lengths > 0), self._lengths[:, None])

    @cached_property
    def backward(self) -> np.ndarray:
        """[P, Q]: the length of the previous Q, seen from a time in P; the age if Q is P."""
        return _ratio(self._successive.T * (self._lengths > 0), self._lengths[:, None])

    def interval_residual(self, first: str, last: str) -> float:
        """The time left in the interval from the start of `first` to the end of the next `last`."""
        start, end = (period_index(period, self.periods) for period in (first, last))
        count = len(self._lengths)
        periods = (start + np.arange((end - start) % count + 1)) % count
        pairs = np.triu(self._successive[np.ix_(periods, periods)]).sum()
        return float(_ratio(pairs, self._lengths[periods].sum()))

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()

    def _table(self) -> Table:
        columns = [map("{:.6g}".format, getattr(self, name)) for name in _PRINTED]
        title = f"MeanValues, to a relative error of {self.relative_error:.0e}"
        title += f", times in {self.time_unit}" if self.time_unit else ""
        return Table(title, ("queue", *_PRINTED), zip(self.names, *columns, strict=True))

    def _during(self, integrals: np.ndarray) -> np.ndarray:
        return _ratio(integrals * (self._lengths > 0), self._moments.lengths)

    @cached_property
    def _lengths(self) -> np.ndarray:
        """Without the vanishing period that stands in for idle time."""
        lengths = self._moments.lengths.copy()
        if self._cycle.idles:
            lengths[-1] = 0.0
        return np.asarray(lengths)

    @cached_property
    def _successive(self) -> np.ndarray:
        """E[P Q] for the first Q after P, and E[P²] / 2 if they are the same."""
        return np.asarray(self._moments.ordered + np.tril(self._moments.later_products(1), -1))


def mean_values(cycle: Cycle, names: Sequence[str], time_unit: str | None = None) -> MeanValues:
    """By Little's law, a cycle's waits add up to the area under the number waiting."""
    moments = PeriodMoments(cycle, cycle.rates)
    integrals, lengths, route = Integrals(moments), moments.lengths, cycle.route
    total, arrivals = lengths.sum(), cycle.rates @ lengths
    customers = arrivals * cycle.batch_means
    waited, served = integrals.waiting.sum(axis=1), integrals.in_service.sum(axis=1)
    met = (cycle.rates * (integrals.waiting + integrals.in_service)).sum(axis=1)
    visited = route.by_queue(np.arange(cycle.periods) == route.visits[:, None]) > 0
    if_cycling = np.nan if cycle.idles else 1.0
    per_visit = if_cycling / visited.sum(axis=1)
    return MeanValues(
        names=tuple(names),
        arrival_rate=_frozen(customers / total),
        utilisation=_frozen(arrivals * cycle.work_means / total),
        waiting_time=_ratio(waited, customers),
        sojourn_time=_ratio(waited + served, customers),
        queue_length=_frozen((waited + served) / total),
        number_waiting=_frozen(waited / total),
        queue_length_at_arrival=_frozen(_ratio(met, arrivals) + cycle.batch_ahead),
        visit_time=_frozen(visited @ lengths * per_visit),
        intervisit_time=_frozen(~visited @ lengths * per_visit),
        cycle_time=float(total * if_cycling),
        overall_waiting_time=float(_ratio(waited.sum(), customers.sum())),
        overall_sojourn_time=float(_ratio(waited.sum() + served.sum(), customers.sum())),
        relative_error=float(relative_error(cycle.rates, moments)),
        _cycle=cycle,
        _moments=moments,
        _integrals=integrals,
        time_unit=time_unit,
    )


def overall_means(
    cycle: Cycle, rates: np.ndarray, *, service: bool
) -> tuple[np.ndarray, np.ndarray]:
    """An arbitrary customer's wait, or with `service` sojourn time, and the error in it.

    `rates` holds many stable rate matrices for the times and disciplines of `cycle`. Like those
    of a cycle, they are 0 in the periods that take no time.
    """
    moments = PeriodMoments(cycle, rates)
    integrals = Integrals(moments)
    spent = integrals.waiting + integrals.in_service if service else integrals.waiting
    means = _ratio(spent.sum(axis=(1, 2)), np.vecdot(cycle.batch_means @ rates, moments.lengths))
    return means, np.where(means < np.inf, means, 0) * relative_error(rates, moments)


def queue_length_covariance(cycle: Cycle, period: int) -> tuple[np.ndarray, np.ndarray]:
    """The means and the covariance matrix of the queue lengths as a period begins."""
    moments = PeriodMoments(cycle, cycle.rates)
    cohorts, route = moments.cohorts, cycle.route
    unserved, turns = period <= route.visits[:, None], np.arange(len(route.turns))[:, None]
    carried = (cohorts.turn == turns) & (unserved | (cohorts.due > 0))
    arrived = (cohorts.late + cohorts.early * unserved) * (np.arange(cycle.periods) < period)
    weights = route.by_queue(np.hstack([carried, arrived])) * cycle.batch_means[:, None]
    cov = np.block(
        [[moments.state_cov, moments.cross_cov], [moments.cross_cov.T, moments.length_cov]]
    )
    means = weights @ np.concatenate([moments.state, moments.lengths])
    own = np.diag(means * (1 + 2 * cycle.batch_ahead))
    return means, with_infinities(weights @ cov @ weights.T + own)


def _ratio(total: np.ndarray, count: np.ndarray) -> np.ndarray:
    return _frozen(total / np.where(count > 0, count, np.nan))


def _frozen(values: np.ndarray) -> np.ndarray:
    array: np.ndarray = with_infinities(values)
    array.flags.writeable = False
    return array
