"""A simulated history of a model, and what an observer of each measure sees in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..model.laws import Deterministic
from ..model.queue import Queue
from ..model.route import Route
from .estimates import Sample
from .events import Customers, run_events
from .rules import rules_of


@dataclass(frozen=True, eq=False)
class Trace:
    """Every customer and every period of a run, up to the time `end`."""

    customers: Customers
    starts: np.ndarray
    lengths: np.ndarray
    route: Route
    end: float

    @classmethod
    def of(
        cls, queues: Sequence[Queue], route: Route, rates: np.ndarray, events: int, seed: int
    ) -> "Trace":
        kinds = (np.int32, float, np.int32, float, np.int32, float)
        log = Customers(*(np.empty(events, kind) for kind in kinds))
        starts, lengths = np.empty(events), np.empty(events)
        rng = np.random.default_rng(seed)
        customers, periods, end = run_events(
            rules_of(queues, route, rates), rng, log, starts, lengths
        )
        log = Customers(*(column[:customers] for column in log))
        return cls(log, starts[:periods], lengths[:periods], route, end)

    def waiting_time(self, queue: int | None, period: int | None, service: bool = False) -> Sample:
        log = self.customers
        chosen = (log.start < self.end) & (log.service < np.inf)
        if queue is not None:
            chosen &= log.queue == queue
        if period is not None:
            chosen &= log.arrival_period % self.route.periods == period
        rows = np.flatnonzero(chosen)
        if queue is None:
            rows = rows[log.start[rows].argsort()]
        times = log.start[rows] - log.arrival[rows] + service * log.service[rows]
        return Sample.over(times, log.start[rows], self.end, blur=float(np.spacing(self.end)))

    def queue_length(self, queue: int, period: int | None) -> Sample:
        arrivals, departures = self._comings_and_goings(queue)
        opening, closing = np.zeros(1), np.full(1, self.end)
        if period is not None:
            opening = self.starts[period :: self.route.periods]
            closing = np.append(self.starts[1:], self.end)[period :: self.route.periods]
        moments = np.sort(np.concatenate([arrivals, departures, opening, closing]), kind="stable")
        inside = _up_to(opening, moments[:-1]) > _up_to(closing, moments[:-1])
        epochs, spans = moments[:-1][inside], np.diff(moments)[inside]
        counts = _up_to(arrivals, epochs) - _up_to(departures, epochs)
        return Sample.over(counts, epochs, self.end, spans)

    def queue_length_at_arrival(self, queue: int, _: None) -> Sample:
        arrivals, departures = self._comings_and_goings(queue)
        counts = np.arange(len(arrivals)) - departures.searchsorted(arrivals)
        return Sample.over(counts, arrivals, self.end)

    def queue_length_at_departure(self, queue: int, period: int | None) -> Sample:
        """With a `period`, only those who arrived in it are counted."""
        arrivals, departures = self._comings_and_goings(queue)
        counted = np.ones(len(arrivals), bool)
        if period is not None:
            periods = self.customers.arrival_period[self.customers.queue == queue]
            counted = periods % self.route.periods == period
        so_far = np.append(0, counted.cumsum())
        counts = so_far[_up_to(arrivals, departures)] - so_far[1 : len(departures) + 1]
        return Sample.over(counts, departures, self.end)

    def queue_length_at_start(self, queue: int, period: int) -> Sample:
        log, serials = self.customers, np.arange(period, len(self.starts), self.route.periods)
        own = log.queue == queue
        come, gone = (p[own].searchsorted(serials) for p in (log.arrival_period, log.start_period))
        return Sample.over(come - gone, self.starts[serials], self.end)

    def duration(
        self, queue: int | None, period: int | None, first: int, count: Callable[[int], int]
    ) -> Sample:
        """The length of `count(n)` periods, from `first` periods after a visit begins.

        The queue's next visit begins n periods after that one.
        """
        width, rounds = self.route.periods, self.route.rounds(queue, period)
        cycles = max(0, len(self.lengths) - max(rounds) - first) // width
        times, epochs = np.empty((2, cycles, len(rounds)))
        for k, (visit, periods) in enumerate(rounds.items()):
            kept = slice(visit + first, visit + first + cycles * width)
            times[:, k] = self.lengths[kept].reshape(cycles, width)[:, : count(periods)].sum(axis=1)
            epochs[:, k] = self.starts[kept][::width]
        return Sample.over(times.ravel(), epochs.ravel(), self.end)

    def _comings_and_goings(self, queue: int) -> tuple[np.ndarray, np.ndarray]:
        log = self.customers
        own = log.queue == queue
        departures = log.start[own] + log.service[own]
        return log.arrival[own], departures[departures <= self.end]


OBSERVERS: dict[str, Callable[..., Sample]] = {
    "waiting_time": Trace.waiting_time,
    "sojourn_time": partial(Trace.waiting_time, service=True),
    "queue_length": Trace.queue_length,
    "queue_length_at_arrival": Trace.queue_length_at_arrival,
    "queue_length_at_departure": Trace.queue_length_at_departure,
    "queue_length_at_start": Trace.queue_length_at_start,
    "cycle_time": partial(Trace.duration, first=0, count=lambda periods: periods),
    "cycle_time_from_end": partial(Trace.duration, first=1, count=lambda periods: periods),
    "intervisit_time": partial(Trace.duration, first=1, count=lambda periods: periods - 1),
    "visit_time": partial(Trace.duration, first=0, count=lambda periods: 1),
}


def busy_periods(queue: Queue, rate: float, events: int, seed: int) -> Sample:
    """The visits to an M/G/1 queue. How soon an idle time ends makes no difference to them."""
    alone = [
        Queue(
            service=queue.service, switchover=Deterministic(0), batch=queue.batch, arrival_rate=rate
        )
    ]
    route = Route.of(alone, None)
    rates = np.array([[rate, 1 / (queue.service.moment(1) or 1)]])
    return OBSERVERS["visit_time"](Trace.of(alone, route, rates, events, seed), 0, None)


def _up_to(moments: np.ndarray, times: np.ndarray) -> np.ndarray:
    return np.asarray(moments.searchsorted(times, "right"))
