"""A simulated history of a model, and what an observer of each measure sees in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..model import laws
from ..model.queue import Queue
from .draws import draws_of
from .estimates import Sample
from .events import NO_GATE, Customers, Rules, run_events


@dataclass(frozen=True, eq=False)
class Trace:
    """Every customer and every period of a run of `size` queues, up to the time `end`."""

    customers: Customers
    starts: np.ndarray
    lengths: np.ndarray
    size: int
    end: float

    @classmethod
    def of(cls, queues: Sequence[Queue], rates: np.ndarray, events: int, seed: int) -> "Trace":
        kinds = (np.int32, float, np.int32, float, np.int32, float)
        log = Customers(*(np.empty(events, kind) for kind in kinds))
        starts, lengths = np.empty(events), np.empty(events)
        rng = np.random.default_rng(seed)
        customers, periods, end = run_events(_rules(queues, rates), rng, log, starts, lengths)
        log = Customers(*(column[:customers] for column in log))
        return cls(log, starts[:periods], lengths[:periods], len(queues), end)

    def waiting_time(self, queue: int | None, period: int | None, service: bool = False) -> Sample:
        log = self.customers
        chosen = log.start < self.end
        if queue is not None:
            chosen &= log.queue == queue
        if period is not None:
            chosen &= log.arrival_period % (2 * self.size) == period
        rows = np.flatnonzero(chosen)
        if queue is None:
            rows = rows[log.start[rows].argsort()]
        times = log.start[rows] - log.arrival[rows] + service * log.service[rows]
        return Sample.over(times, log.start[rows], self.end, blur=float(np.spacing(self.end)))

    def queue_length(self, queue: int, period: int | None) -> Sample:
        arrivals, departures = self._comings_and_goings(queue)
        opening, closing = np.zeros(1), np.full(1, self.end)
        if period is not None:
            opening = self.starts[period :: 2 * self.size]
            closing = np.append(self.starts[1:], self.end)[period :: 2 * self.size]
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
            counted = periods % (2 * self.size) == period
        so_far = np.append(0, counted.cumsum())
        counts = so_far[_up_to(arrivals, departures)] - so_far[1 : len(departures) + 1]
        return Sample.over(counts, departures, self.end)

    def queue_length_at_start(self, queue: int, period: int) -> Sample:
        log, serials = self.customers, np.arange(period, len(self.starts), 2 * self.size)
        own = log.queue == queue
        come, gone = (p[own].searchsorted(serials) for p in (log.arrival_period, log.start_period))
        return Sample.over(come - gone, self.starts[serials], self.end)

    def duration(self, queue: int, _: None, first: int, count: Callable[[int], int]) -> Sample:
        """The length of `count(2N)` periods, from `first` periods after the visit begins."""
        width, begin = 2 * self.size, 2 * queue + first
        cycles = max(0, len(self.lengths) - begin) // width
        lengths = self.lengths[begin : begin + cycles * width].reshape(cycles, width)
        epochs = self.starts[begin::width][:cycles]
        return Sample.over(lengths[:, : count(width)].sum(axis=1), epochs, self.end)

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


def busy_periods(service: laws.Law, rate: float, events: int, seed: int) -> Sample:
    """The visits to an M/G/1 queue. How soon an idle time ends makes no difference to them."""
    queue = Queue(service=service, switchover=laws.Deterministic(0), arrival_rate=rate)
    rates = np.array([[rate, 1 / (service.moment(1) or 1)]])
    return OBSERVERS["visit_time"](Trace.of([queue], rates, events, seed), 0, None)


def _up_to(moments: np.ndarray, times: np.ndarray) -> np.ndarray:
    return np.asarray(moments.searchsorted(times, "right"))


def _rules(queues: Sequence[Queue], rates: np.ndarray) -> Rules:
    gates = [
        {"exhaustive": NO_GATE, "gated": 2 * i, "multi_stage_gated": 2 * i, "globally_gated": 0}[
            queue.discipline
        ]
        for i, queue in enumerate(queues)
    ]
    return Rules(
        rates=np.ascontiguousarray(rates.T.cumsum(axis=1)),
        draws=draws_of([law for q in queues for law in (q.service, q.switchover)]),
        gates=np.array(gates),
        stages=np.array([queue.stages or 1 for queue in queues]),
        idles=not any(queue.switchover.moment(1) for queue in queues),
    )
