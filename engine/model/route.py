"""A route as the mathematics sees it: which queue is served at which stop, and which arrivals.

A *stop* is a place on the route, and a *turn* is the service of one queue at one stop. Period 2k is
the visit at stop k, and period 2k + 1 the switch-over after it. The cyclic order of the paper
(Section 2) is the *plain* route, on which every queue has one stop of its own.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .errors import ModelError, UndefinedMeasureError
from .laws import Deterministic, Law
from .queue import DEFAULT_STAGES, DISCIPLINES, Queue
from .rows import ByRow, entry
from .stop import Stop

# The gates of these disciplines belong to one visit a cycle, so such a queue has only one stop.
_ONE_STOP_ONLY = ("globally_gated", "multi_stage_gated")
_MOST_NAMED = 8  # visits in a message


class Turn(NamedTuple):
    """The service of one queue at one stop.

    Attributes
    ----------
    visit
        The number of the stop's visit among the periods.
    stages
        The number of gates of a multi-stage gated queue, and else 1.
    lag
        The turn does not serve the arrivals of the last `lag` periods before its visit. It is -1
        for exhaustive service, which serves those of the visit itself too.
    span
        As the visit begins, the queue holds the arrivals of the last `span` periods.
    """

    queue: int
    visit: int
    discipline: str
    stages: int
    lag: int
    span: int


@dataclass(frozen=True, eq=False)
class Route:
    """The turns and the switch-overs of one cycle.

    Attributes
    ----------
    turns
        In the order of the stops, and within a stop from the highest priority down.
    switchovers
        By stop: the time from that stop to the next.
    preemptive
        By stop: whether an arrival at a higher queue interrupts a service.
    plain
        Whether turn i is that of queue i at stop i, and there are no other turns.
    skip_empty, idle_resets
        As in `PollingModel`. Only the simulator follows them.
    """

    turns: tuple[Turn, ...]
    switchovers: tuple[Law, ...]
    preemptive: tuple[bool, ...]
    plain: bool
    skip_empty: bool = False
    idle_resets: bool = False

    @classmethod
    def of(
        cls,
        queues: Sequence[Queue],
        stops: Sequence[Stop] | None,
        skip_empty: bool = False,
        idle_resets: bool = False,
    ) -> "Route":
        """Make the route of these `stops`, which are as `stop.checked_route` returns them."""
        places = {queue.name: i for i, queue in enumerate(queues)}
        if stops:
            served = [[places[name] for name in stop.serve] for stop in stops]
        else:
            served = [[i] for i in range(len(queues))]
        firsts = [queues[stop[0]] for stop in served]
        own = [stop.switchover for stop in stops] if stops else [None] * len(served)
        lone = len(served) == 1 < len(queues)
        switchovers = [
            law or _switchover(queue, following, lone)
            for law, queue, following in zip(own, firsts, firsts[1:] + firsts[:1], strict=True)
        ]
        return cls(
            _turns(queues, stops, served),
            tuple(switchovers),
            tuple(stop.preemptive for stop in stops) if stops else (False,) * len(served),
            not stops or served == [[i] for i in range(len(queues))],
            skip_empty,
            idle_resets,
        )

    @property
    def periods(self) -> int:
        return 2 * len(self.switchovers)

    @cached_property
    def queues(self) -> np.ndarray:
        """By turn: the number of its queue."""
        return np.array([turn.queue for turn in self.turns])

    @cached_property
    def visits(self) -> np.ndarray:
        """By turn: the period of its visit."""
        return np.array([turn.visit for turn in self.turns])

    @cached_property
    def lags(self) -> np.ndarray:
        """By turn: its `Turn.lag`."""
        return np.array([turn.lag for turn in self.turns])

    @cached_property
    def of_queue(self) -> dict[int, list[int]]:
        """The numbers of each queue's turns."""
        turns: dict[int, list[int]] = {}
        for number, turn in enumerate(self.turns):
            turns.setdefault(turn.queue, []).append(number)
        return turns

    @cached_property
    def firsts(self) -> list[int]:
        """The number of each stop's first turn, and then the number of turns."""
        return list(self.visits.searchsorted(range(0, self.periods + 1, 2)).tolist())

    @property
    def idles(self) -> bool:
        """Whether all switch-over times are zero."""
        return not any(law.form.mean for law in self.switchovers)

    @property
    def priorities(self) -> bool:
        """Whether some stop has several queues."""
        return len(self.turns) > len(self.switchovers)

    @cached_property
    def priority(self) -> np.ndarray:
        """A matrix by turn and turn: 1 where the column ranks above the row at the same stop."""
        return np.asarray(np.tril(self.visits[:, None] == self.visits, -1), float)

    def during(self, visit: int) -> range:
        """Return the numbers of the turns in the period `visit`."""
        return range(self.firsts[visit // 2], self.firsts[visit // 2 + 1])

    def rounds(self, queue: int | None, period: int | None) -> dict[int, int]:
        """Map each visit to the queue to the number of periods until its next visit begins.

        With a `period`, the result has that visit alone. Without a queue it has every stop's visit,
        and the next visit is the one at the same stop, a whole cycle later.
        """
        if queue is None:
            rounds = dict.fromkeys(range(0, self.periods, 2), self.periods)
        else:
            visits = [self.turns[turn].visit for turn in self.of_queue[queue]]
            pairs = pairwise([*visits, visits[0] + self.periods])
            rounds = {visit: following - visit for visit, following in pairs}
        if period is not None and period not in rounds:
            raise UndefinedMeasureError(f"ask for one of its visits: {_named(rounds)}")
        return rounds if period is None else {period: rounds[period]}

    def own_rate(
        self, rates: np.ndarray, lengths: np.ndarray, queue: int, period: int | None
    ) -> ByRow:
        """Return the queue's arrival rate during its own visits, or during the one in `period`.

        Visits whose entry of `lengths` is 0 do not count. Raises `UndefinedMeasureError` if the
        rate differs among the others.
        """
        rounds = self.rounds(queue, period)
        visits = {visit: count for visit, count in rounds.items() if lengths[visit]}
        if not visits:
            return 0.0
        own = rates[..., queue, list(visits)]
        if (own != own[..., :1]).any():
            raise UndefinedMeasureError(
                f"its arrival rate differs among its visits, so ask for one: {_named(visits)}"
            )
        return entry(own, 0)

    def by_turn(self, rates: np.ndarray) -> np.ndarray:
        """From rates by queue and period, find by turn and period those that the turn serves."""
        return rates if self.plain else np.asarray(rates[..., self.queues, :] * self._serves)

    def by_stop(self, values: np.ndarray, axis: int = 0) -> np.ndarray:
        """Sum `values`, which run over the turns along `axis`, over the turns of each stop."""
        if self.plain:
            return values
        return np.asarray(np.add.reduceat(values, self.firsts[:-1], axis))

    def work_by_stop(self, rates: np.ndarray, work_means: np.ndarray) -> np.ndarray:
        """Convert arrival rates by queue and period into rates of work by stop and period."""
        return self.by_stop(work_means[..., self.queues, None] * self.by_turn(rates), -2)

    def by_queue(self, values: np.ndarray, axis: int = 0) -> np.ndarray:
        """Sum `values`, which run over the turns along `axis`, over the turns of each queue."""
        if self.plain:
            return values
        order = self.queues.argsort(kind="stable")
        firsts = self.queues[order].searchsorted(range(len(self.of_queue)))
        return np.asarray(np.add.reduceat(values.take(order, axis), firsts, axis))

    @cached_property
    def _serves(self) -> np.ndarray:
        """By turn and period: whether the turn serves the arrivals of that period."""
        spans = np.array([turn.span for turn in self.turns])
        before_gate = (self.visits - self.lags - 1)[:, None] - np.arange(self.periods)
        return np.asarray(before_gate % self.periods < (spans - self.lags)[:, None])


def times_of(queues: Sequence[Queue], route: Route) -> tuple[list[Law], np.ndarray]:
    """List the services, the switch-overs by stop, and then the other times that a move may take.

    The second result is by the stop that is left and the one that is reached: the index of that
    move's time in the list. It is empty unless the server skips.

    A move to the next stop takes the route's own switch-over. Any other takes the `switchover_to`
    for its pair, or else the new stop's `setup`, or else the switch-over that leads into that stop.
    These keys are taken from the first queue of each stop.
    """
    times = [*(queue.service for queue in queues), *route.switchovers]
    if not route.skip_empty:
        return times, np.empty((0, 0), np.int32)
    leaders = [queues[i] for i in route.queues[route.firsts[:-1]]]
    stops = np.arange(len(leaders))
    leading_in = len(queues) + np.roll(stops, 1)
    moves = np.tile(leading_in, (len(stops), 1)).astype(np.int32)
    stops_of: dict[str | None, list[int]] = {}
    for stop, queue in enumerate(leaders):
        stops_of.setdefault(queue.name, []).append(stop)
        if queue.setup is not None:
            moves[:, stop] = len(times)
            times.append(queue.setup)
    for stop, queue in enumerate(leaders):
        for name, time in (queue.switchover_to or {}).items():
            moves[stop, stops_of.get(name, [])] = len(times)
            times.append(time)
    moves[np.roll(stops, 1), stops] = leading_in
    return times, moves


def _named(visits: dict[int, int]) -> str:
    names = [f"V{visit // 2 + 1}" for visit in visits]
    return ", ".join(names[:_MOST_NAMED] + ["..."] * (len(names) > _MOST_NAMED))


def _switchover(queue: Queue, following: Queue, lone: bool) -> Law:
    """Find the switch-over from `queue` to `following`, where the stop gives none of its own.

    `switchover_to` goes first, then the next queue's `setup`, and then the `switchover`. A `lone`
    stop, the only one for several queues, needs no switch-over: it is the M/G/1 priority queue.
    """
    usual = following.setup or queue.switchover
    law = (queue.switchover_to or {}).get(str(following.name), usual)
    if law is None and not lone:
        raise ModelError(
            f"{queue.name}: the key 'switchover' is missing, for the way to {following.name!r}: "
            f"add it, with 0 if there is none, or give {following.name!r} a 'setup'"
        )
    return law or Deterministic(0)


def _turns(
    queues: Sequence[Queue], stops: Sequence[Stop] | None, served: list[list[int]]
) -> tuple[Turn, ...]:
    """Make the turns of a route. `served` lists the numbers of the queues at each stop."""
    size, rows = len(served), []
    # By queue: the period before which its latest turn has served all arrivals. The first loop
    # leaves that of the last turn of the previous cycle, from which the second loop starts.
    emptied = {}
    for k, stop in enumerate(served):
        for i in stop:
            discipline = (stops and stops[k].discipline) or queues[i].discipline
            has_stages = discipline == "multi_stage_gated"
            stages = (queues[i].stages or DEFAULT_STAGES) if has_stages else 1
            lag = DISCIPLINES[discipline](k, size, stages)
            rows.append((i, 2 * k, discipline, stages, lag))
            emptied[i] = 2 * k - lag - 2 * size
    turns, counts = [], Counter(row[0] for row in rows)
    for i, visit, discipline, stages, lag in rows:
        if discipline in _ONE_STOP_ONLY and counts[i] > 1:
            raise ModelError(
                f"{queues[i].name!r} has several stops, so it cannot be {discipline}: "
                "serve it once in the route, or make it gated or exhaustive"
            )
        turns.append(Turn(i, visit, discipline, stages, lag, visit - emptied[i]))
        emptied[i] = visit - lag
    return tuple(turns)
