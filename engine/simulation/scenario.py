"""Running the simulator on a model: in one piece, or stretch by stretch in bounded memory.

An *event* is an arriving customer, a visit or a switch-over, and takes one row in the logs of the
event loop. A *stretch* is a part of a run with its own logs and a clock that starts at 0. Only the
rows that later observations need are carried over from one stretch to the next.
"""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model.queue import Queue
from ..model.route import Route, times_of
from .events import Customers, Gates, Periods, Position, run_events
from .rules import Rules, rules_of
from .traces import Trace

# The events in one stretch. With fewer, the overhead of Python would count for more; with more,
# the logs would not fit in the processor's caches.
STRETCH = 2**17
# The logs grow to so many rows at most, of 48 bytes each, to hold all the customers who wait.
MAX_ROWS = 2**22


@dataclass(frozen=True, eq=False)
class Scenario:
    """Queues on a route, with their arrival `rates` by queue and period."""

    queues: tuple[Queue, ...]
    route: Route
    rates: np.ndarray

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle without `_rules`, whose addresses of code are valid only in this process."""
        return Scenario, (self.queues, self.route, self.rates)

    @cached_property
    def tail_index(self) -> float:
        """The least order at which some time of the model has an infinite moment."""
        times, _ = times_of(self.queues, self.route)
        return min(law.form.tail_index for law in times)

    def history(self, events: int, seed: int) -> Trace:
        """Simulate this many `events`, starting from an empty system, and keep them all."""
        return _Run(self, seed).advance(room=events + 1, pause=events + 1)[1]

    def stretches(self, seed: int) -> Iterator[Trace]:
        """One run from an empty system on, in stretches of about `STRETCH` events.

        It ends only if more customers wait than `MAX_ROWS` allows.
        """
        run, headroom = _Run(self, seed), STRETCH // 8
        while True:
            pause = len(run.waiting.queue) + len(run.periods.number) + STRETCH
            if pause + headroom > MAX_ROWS:
                return
            before = deepcopy(run.loop_state)
            paused, trace = run.advance(pause + headroom, pause)
            if paused:
                run.carry_over(trace)
                yield trace
            else:  # the logs filled up before the run could pause: repeat it with more room
                run.loop_state, headroom = before, 2 * headroom

    @cached_property
    def _rules(self) -> Rules:
        return rules_of(self.queues, self.route, self.rates)


class _Run:
    """The state of a run between two stretches.

    Attributes
    ----------
    loop_state
        The two random generators and the gates, which the event loop changes in place.
    waiting, periods
        The rows with which the logs of the next stretch begin.
    """

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._scenario, size = scenario, len(scenario.queues)
        demand = np.random.default_rng(seed)
        [switching] = demand.spawn(1)
        arrived, served, allowed = np.zeros((3, size), np.int64)
        admitted = np.zeros((size, scenario._rules.stages.max()), np.int64)
        gates = Gates(arrived, served, admitted, allowed, np.full(size, -1))
        self.loop_state = demand, switching, gates
        kinds = (np.int16, float, np.int32, float, np.int32, float)
        self.waiting = Customers(*(np.empty(0, kind) for kind in kinds))
        self.periods = Periods(np.empty(0, np.int16), np.empty(0))
        self._hazard = self._next_hazard = demand.standard_exponential()

    def advance(self, room: int, pause: int) -> tuple[bool, Trace]:
        """Run the event loop with logs of `room` rows; return whether it paused, and the trace."""
        log = Customers(*(_with_room(column, room) for column in self.waiting))
        history = Periods(*(_with_room(column, room) for column in self.periods))
        start = Position(len(self.waiting.queue), len(self.periods.number), 0.0, self._hazard)
        rules = self._scenario._rules
        paused, end = run_events(rules, *self.loop_state, log, history, start, pause)
        self._next_hazard = end.hazard
        log = Customers(*(column[: end.customers] for column in log))
        history = Periods(*(column[: end.periods] for column in history))
        return paused, Trace(log, history, self._scenario.route, end.clock)

    def carry_over(self, trace: Trace) -> None:
        """Keep what later observations will refer to, and set the clock back to 0.

        That is the customers who wait, the periods in which they came, and each stop's last two
        visits with the switch-overs after them.
        """
        rows = np.flatnonzero(trace.customers.start == np.inf)
        waiting = Customers(*(column[rows] for column in trace.customers))
        number, start = trace.periods
        by_number = number.argsort(kind="stable")
        ends = np.bincount(number).cumsum()
        latest = by_number[np.concatenate([ends - 1, ends - 2]).clip(0)]
        kept = np.unique(np.concatenate([latest, waiting.arrival_period]))
        self.periods = Periods(number[kept], start[kept] - trace.end)
        self.waiting = waiting._replace(
            arrival=waiting.arrival - trace.end,
            arrival_period=kept.searchsorted(waiting.arrival_period).astype(np.int32),
            start_period=np.full(len(rows), MAX_ROWS, np.int32),
        )
        self._hazard = self._next_hazard


def _with_room(column: np.ndarray, rows: int) -> np.ndarray:
    longer = np.empty(rows, column.dtype)
    longer[: len(column)] = column
    return longer
