"""Mean Value Analysis of a polling model, without any transform.

This is Section 6 of Boon, van Wijk, Adan and Boxma, "A Polling Model with Smart Customers". A
*period* is the visit Vk at stop k of the route, or the switch-over Sk after it. A *turn* is the
service of one queue at one stop. An *arrival* is a whole batch, where customers come in batches.

The paper's unknowns are the mean lengths of a period Q as seen from a random moment in a period P.
Each is the product E[P Q] divided by E[P]. Here the products come from `covariances` in O(N³)
operations for N queues, and every mean is a sum of them.

A model without switch-over times *idles*. It is solved with a vanishing switch-over as its last
period, which then holds all the time in which the system is empty.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model.cycle import Cycle
from ..model.periods import period_index, period_names
from ..model.printout import Printout
from .covariances import PeriodMoments, with_infinities
from .integrals import Integrals, relative_error

_PRINTED = ("arrival_rate", "utilisation", "waiting_time", "sojourn_time", "queue_length")


@dataclass(frozen=True, eq=False, repr=False)
class MeanValues:
    """The means of a model, as `PollingModel.mean_values` returns them.

    Arrays run over the queues in `names`, and over the `periods` V1, S1, V2, ..., which are the
    visits and switch-overs along the route. They are read-only.

    A mean that does not exist is NaN: a wait at a queue that nobody joins, anything seen from a
    period that takes no time, and the lengths of cycles and visits without switch-over times.
    A mean is infinite if it needs the second moment of a time that has none.

    Attributes
    ----------
    names : tuple of str
        The names of the queues.
    arrival_rate : ndarray
        The arrival rate of customers, averaged over time.
    utilisation : ndarray
        The fraction of time in which the queue is being served.
    waiting_time, sojourn_time : ndarray
        The mean time from an arrival until its service begins, and until it ends.
    queue_length : ndarray
        The mean number of customers at an arbitrary time, counting the one in service.
    number_waiting : ndarray
        The same without the customer whose service has begun, even if it is preempted.
    queue_length_at_arrival : ndarray
        The mean number that an arriving customer finds in its own queue.
    visit_time, intervisit_time : ndarray
        The mean length of an arbitrary visit to the queue, and of the time between two visits.
    cycle_time : float
        The mean time that the server takes for its whole route.
    overall_waiting_time, overall_sojourn_time : float
        The means for an arbitrary customer of any queue.
    relative_error : float
        An estimate of the relative error of every value. It is round-off, magnified by about
        1 / (1 - load).
    time_unit : str or None
        The model's unit of time, if it has one.

    Examples
    --------
    >>> import qinvert as qi
    >>> means = qi.load_model("examples/two_queues.toml").mean_values()
    >>> means.waiting_time
    array([3.75, 5.75])
    >>> round(means.cycle_time, 9)
    8.0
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
        """The names of the periods along the route: V1, S1, V2, ..."""
        return period_names(self._cycle.periods // 2)

    @cached_property
    def time_fraction(self) -> np.ndarray:
        """The fraction of time spent in each period. Idle time counts as the last period."""
        return _frozen(self._moments.lengths / self._moments.lengths.sum())

    @cached_property
    def number_waiting_during(self) -> np.ndarray:
        """By queue and period: the mean number waiting at an arbitrary time in that period."""
        return self._during(self._integrals.waiting)

    @cached_property
    def queue_length_during(self) -> np.ndarray:
        """By queue and period: the mean number present, counting the customer in service."""
        return self._during(self._integrals.waiting + self._integrals.in_service)

    @cached_property
    def waiting_time_by_arrival(self) -> np.ndarray:
        """By queue and period: the mean wait of a customer who arrives in that period."""
        cycle, integrals = self._cycle, self._integrals
        within_batch = integrals.wait_within_batch[:, None] * (cycle.turn_rates > 0)
        waits = self._during(integrals.by_arrival()) + cycle.route.by_queue(within_batch)
        return _frozen(np.where(self._cycle.rates > 0, waits, np.nan))

    @cached_property
    def residual(self) -> np.ndarray:
        """The mean time left in each period P, E[P²] / (2 E[P]). Its mean age is the same."""
        return _ratio(np.diag(self._moments.ordered), self._lengths)  # that diagonal is E[P²] / 2

    @cached_property
    def forward(self) -> np.ndarray:
        """The mean length of the next period Q (column), seen from a time in P (row).

        The diagonal holds the mean residual lengths.
        """
        return _ratio(self._successive * (self._lengths > 0), self._lengths[:, None])

    @cached_property
    def backward(self) -> np.ndarray:
        """The mean length of the previous period Q (column), seen from a time in P (row).

        The diagonal holds the mean ages.
        """
        return _ratio(self._successive.T * (self._lengths > 0), self._lengths[:, None])

    def interval_residual(self, first: str, last: str) -> float:
        """The mean time left in an interval of periods, seen from an arbitrary time in it.

        Parameters
        ----------
        first : str
            The period with which the interval begins, such as "S1".
        last : str
            The period with which it ends: the first of this name from `first` on.

        Returns
        -------
        float
            E[T²] / (2 E[T]), where T is the length of the interval.
        """
        start, end = (period_index(period, self.periods) for period in (first, last))
        count = len(self._lengths)
        periods = (start + np.arange((end - start) % count + 1)) % count
        pairs = np.triu(self._successive[np.ix_(periods, periods)]).sum()
        return float(_ratio(pairs, self._lengths[periods].sum()))

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()

    def _table(self) -> Printout:
        columns = [map("{:.6g}".format, getattr(self, name)) for name in _PRINTED]
        title = f"MeanValues, to a relative error of {self.relative_error:.0e}"
        title += f", times in {self.time_unit}" if self.time_unit else ""
        return Printout(title, ("queue", *_PRINTED), zip(self.names, *columns, strict=True))

    def _during(self, integrals: np.ndarray) -> np.ndarray:
        """Turn integrals over each period into averages over the time in that period.

        The average is 0 over idle time, and NaN over a period that takes no time.
        """
        return _ratio(integrals * (self._lengths > 0), self._moments.lengths)

    @cached_property
    def _lengths(self) -> np.ndarray:
        """The mean length of each period, with 0 for the one that stands in for idle time."""
        lengths = self._moments.lengths.copy()
        if self._cycle.idles:
            lengths[-1] = 0.0
        return np.asarray(lengths)

    @cached_property
    def _successive(self) -> np.ndarray:
        """E[P Q] for the first Q after P, and E[P²] / 2 if they are the same."""
        return np.asarray(self._moments.ordered + np.tril(self._moments.later_products(1), -1))


def mean_values(cycle: Cycle, names: Sequence[str], time_unit: str | None = None) -> MeanValues:
    """Compute the means of a model.

    The area under the number waiting, over one cycle, is the sum of the waits of that cycle's
    customers. Divided by the cycle time it gives the mean number waiting, equation (6.3). Divided
    by the number of customers it gives the mean wait, which is Little's law, equation (6.2).
    """
    route = cycle.route
    moments = PeriodMoments(cycle, cycle.rates)
    integrals = Integrals(moments)
    lengths = moments.lengths
    total = lengths.sum()

    # Each of these is a mean total over one cycle, by queue.
    arrivals = cycle.rates @ lengths
    customers = arrivals * cycle.batch_means
    waited = integrals.waiting.sum(axis=1)
    served = integrals.in_service.sum(axis=1)
    # Within one period, Poisson arrivals see time averages.
    seen_by_arrivals = (cycle.rates * (integrals.waiting + integrals.in_service)).sum(axis=1)

    visited = route.by_queue(np.arange(cycle.periods) == route.visits[:, None]) > 0
    if_cycling = np.nan if cycle.idles else 1.0  # without switch-over times there is no cycle time
    per_visit = if_cycling / visited.sum(axis=1)
    return MeanValues(
        names=tuple(names),
        arrival_rate=_frozen(customers / total),
        utilisation=_frozen(arrivals * cycle.work_means / total),
        waiting_time=_ratio(waited, customers),
        sojourn_time=_ratio(waited + served, customers),
        queue_length=_frozen((waited + served) / total),
        number_waiting=_frozen(waited / total),
        queue_length_at_arrival=_frozen(_ratio(seen_by_arrivals, arrivals) + cycle.batch_ahead),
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
    """The mean wait of an arbitrary customer and its absolute error, for many models at once.

    With `service`, the mean sojourn time takes the place of the wait. `rates` holds one matrix of
    arrival rates for each model, and all share the times and disciplines of `cycle`. Each model
    must be stable, and its rates must be 0 in the periods that take no time. An infinite mean is
    exact, and has the error 0.
    """
    moments = PeriodMoments(cycle, rates)
    integrals = Integrals(moments)
    spent = integrals.waiting + integrals.in_service if service else integrals.waiting
    means = _ratio(spent.sum(axis=(1, 2)), np.vecdot(cycle.batch_means @ rates, moments.lengths))
    return means, np.where(means < np.inf, means, 0) * relative_error(rates, moments)


def queue_length_covariance(cycle: Cycle, period: int) -> tuple[np.ndarray, np.ndarray]:
    """The means and the covariance matrix of the queue lengths as a period begins.

    A *cohort* is the arrivals that one turn will serve, and the *state* holds the Poisson mean of
    each cohort that waits as a cycle begins (see `covariances`). Given the state and the lengths of
    the periods, each queue holds a Poisson number of batches, whose mean is linear in them. The
    covariance is that of these conditional means, plus the variance of the compound Poisson count
    on the diagonal.
    """
    moments = PeriodMoments(cycle, cycle.rates)
    cohorts, route = moments.cohorts, cycle.route
    turns = np.arange(len(route.turns))[:, None]
    unserved = period <= route.visits[:, None]  # the turn is still to come in this cycle
    # A cohort of the state still waits if its turn is to come, or if it is due in a later cycle.
    carried = (cohorts.turn == turns) & (unserved | (cohorts.due > 0))
    # Of this cycle's arrivals, `early` are the rates of those served in it, and `late` the others.
    arrived = (cohorts.late + cohorts.early * unserved) * (np.arange(cycle.periods) < period)
    weights = route.by_queue(np.hstack([carried, arrived])) * cycle.batch_means[:, None]
    cov = np.block(
        [[moments.state_cov, moments.cross_cov], [moments.cross_cov.T, moments.length_cov]]
    )
    means = weights @ np.concatenate([moments.state, moments.lengths])
    count_variance = np.diag(means * (1 + 2 * cycle.batch_ahead))  # E[K²] / E[K], for batches of K
    return means, with_infinities(weights @ cov @ weights.T + count_variance)


def _ratio(total: np.ndarray, count: np.ndarray) -> np.ndarray:
    """`total / count`, read-only, and NaN where the count is 0."""
    return _frozen(total / np.where(count > 0, count, np.nan))


def _frozen(values: np.ndarray) -> np.ndarray:
    """`values` as users get them: read-only, and infinite where a second moment is.

    Until here an infinite second moment is carried as a huge finite number.
    """
    array: np.ndarray = with_infinities(values)
    array.flags.writeable = False
    return array
