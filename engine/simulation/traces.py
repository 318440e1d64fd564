"""The logs of a simulated run, or of a stretch of one, and the observations that they contain.

The event loop records only customers and periods. An *observer* derives the values of one measure
from those logs; `OBSERVERS` has one for each measure. It takes a queue and a period as indices from
0, where None means no restriction. The visit at stop k is period 2k, and the switch-over after it
is period 2k + 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..model.route import Route
from .estimates import Observations
from .events import Customers, Periods

# An observed time is the difference of two readings of the clock, with several rounded additions
# between them. This many units in the clock's last place cover that round-off.
CLOCK_PLACES = 16


@dataclass(frozen=True, eq=False)
class Trace:
    """Every customer and every period from time 0 to `end`.

    If the stretch continues another, it begins with the customers who were waiting at time 0, and
    with some earlier periods. Their times are negative, and they were observed before.
    """

    customers: Customers
    periods: Periods
    route: Route
    end: float

    @property
    def clock_error(self) -> float:
        """The round-off in an observed time."""
        return CLOCK_PLACES * float(np.spacing(self.end))

    def waiting_time(
        self, queue: int | None, period: int | None, service: bool = False
    ) -> Observations:
        """The waits of those who arrived in `period`, observed as their service starts.

        With `service`, the sojourn times.
        """
        log = self.customers
        rows = log.start.argsort() if queue is None else self._rows_of(queue)
        rows = rows[(log.start[rows] <= self.end) & (log.service[rows] < np.inf)]
        if period is not None:
            rows = rows[self.periods.number[log.arrival_period[rows]] == period]
        starts = log.start[rows]
        waits = starts - log.arrival[rows]
        return Observations(waits + log.service[rows] if service else waits, starts)

    def queue_length(self, queue: int, period: int | None) -> Observations:
        """The queue length between each two changes, weighted by the time that it lasts."""
        arrivals, departures = self._arrivals_and_departures(queue)
        opening, closing = np.zeros(1), np.full(1, self.end)
        if period is not None:
            chosen = self.periods.number == period
            opening, closing = self.periods.start[chosen].clip(0), self._ends[chosen].clip(0)
        moments = np.sort(np.concatenate([arrivals, departures, opening, closing]), kind="stable")
        inside = _up_to(opening, moments[:-1]) > _up_to(closing, moments[:-1])
        epochs, spans = moments[:-1][inside], np.diff(moments)[inside]
        return Observations(_up_to(arrivals, epochs) - _up_to(departures, epochs), epochs, spans)

    def queue_length_at_arrival(self, queue: int, _: None) -> Observations:
        """The number of customers whom each arriving customer finds in its queue."""
        arrivals, departures = self._arrivals_and_departures(queue)
        return _after_time_zero(
            np.arange(len(arrivals)) - departures.searchsorted(arrivals), arrivals
        )

    def queue_length_at_departure(self, queue: int, period: int | None) -> Observations:
        """The number of customers whom each departure leaves behind in its queue.

        With a `period`, only the customers who arrived in that period are counted.
        """
        arrivals, departures = self._arrivals_and_departures(queue)
        counted = np.ones(len(arrivals), bool)
        if period is not None:
            arrival_periods = self.customers.arrival_period[self._rows_of(queue)]
            counted = self.periods.number[arrival_periods] == period
        so_far = np.append(0, counted.cumsum())
        counts = so_far[_up_to(arrivals, departures)] - so_far[1 : len(departures) + 1]
        return Observations(counts, departures)

    def queue_length_at_start(self, queue: int, period: int) -> Observations:
        """The length of the queue each time that `period` begins."""
        log, own = self.customers, self._rows_of(queue)
        rows = np.flatnonzero(self.periods.number == period)
        come, gone = (p[own].searchsorted(rows) for p in (log.arrival_period, log.start_period))
        return _after_time_zero(come - gone, self.periods.start[rows])

    def duration(
        self, queue: int | None, period: int | None, since: int, until: int, visits: int = 1
    ) -> Observations:
        """The time from a visit to the queue until this many `visits` later.

        `since` and `until` are 0 for the beginning of a visit, and 1 for its end. With a `period`,
        the time starts only from the visits in that period. Without a queue, it also ends at one of
        those. Each time is observed as it ends.
        """
        number, start = self.periods
        own = list(self.route.rounds(queue, period if queue is None else None))
        rows = np.flatnonzero(np.isin(number, own))
        earlier, later = rows[: len(rows) - visits], rows[visits:]
        chosen = later + until < len(number)
        if period is not None:
            chosen &= np.isin(number[earlier], list(self.route.rounds(queue, period)))
        ends = start[later[chosen] + until]
        return _after_time_zero(ends - start[earlier[chosen] + since], ends)

    @cached_property
    def _ends(self) -> np.ndarray:
        return np.append(self.periods.start[1:], self.end)

    @cached_property
    def _by_queue(self) -> tuple[np.ndarray, np.ndarray]:
        """The customers' rows in order of queue, and where those of each queue begin."""
        queues = self.customers.queue
        counts = np.bincount(queues, minlength=len(self.route.of_queue))
        return queues.argsort(kind="stable"), np.append(0, counts.cumsum())

    def _rows_of(self, queue: int) -> np.ndarray:
        rows, firsts = self._by_queue
        return rows[firsts[queue] : firsts[queue + 1]]

    def _arrivals_and_departures(self, queue: int) -> tuple[np.ndarray, np.ndarray]:
        log, own = self.customers, self._rows_of(queue)
        departures = log.start[own] + log.service[own]
        arrivals = log.arrival[own]
        return arrivals[arrivals <= self.end], departures[departures <= self.end + self.clock_error]


OBSERVERS: dict[str, Callable[..., Observations]] = {
    "waiting_time": Trace.waiting_time,
    "sojourn_time": partial(Trace.waiting_time, service=True),
    "queue_length": Trace.queue_length,
    "queue_length_at_arrival": Trace.queue_length_at_arrival,
    "queue_length_at_departure": Trace.queue_length_at_departure,
    "queue_length_at_start": Trace.queue_length_at_start,
    "cycle_time": partial(Trace.duration, since=0, until=0),
    "cycle_time_from_end": partial(Trace.duration, since=1, until=1),
    "intervisit_time": partial(Trace.duration, since=1, until=0),
    "visit_time": partial(Trace.duration, since=0, until=1, visits=0),
}


def _after_time_zero(values: np.ndarray, epochs: np.ndarray) -> Observations:
    """Without the observations up to time 0, which belong to the stretch before."""
    first = epochs.searchsorted(0.0, "right")
    return Observations(values[first:], epochs[first:])


def _up_to(moments: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Count the sorted `moments` that are at or before each of the `times`."""
    return np.asarray(moments.searchsorted(times, "right"))
