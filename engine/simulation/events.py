"""The event loop of the simulator. It follows the rules of the model, and knows no formula."""

from typing import NamedTuple

import numpy as np

from ..compiled.variates import pick
from ..recursion.kernels.jit import inline, kernel, routine
from .draws import draw
from .rules import GLOBAL_GATE, NO_GATE, OWN_GATE, Batches, Rules

_NOBODY = -1
_EVERYBODY = 2**62


class Customers(NamedTuple):
    """By customer, in order of arrival. A period is given by its row in `Periods`.

    `start` is infinite for those who still wait. `service` lasts from `start` to the departure,
    and is infinite while it is interrupted.
    """

    queue: np.ndarray
    arrival: np.ndarray
    arrival_period: np.ndarray
    start: np.ndarray
    start_period: np.ndarray
    service: np.ndarray


class Periods(NamedTuple):
    """By visit or switch-over, in order of time.

    `number` is 2k for a visit at stop k, and 2k + 1 for the time from there to the next visit,
    in which a server that skips may also be idle.
    """

    number: np.ndarray
    start: np.ndarray


class Gates(NamedTuple):
    """By queue: what the server must remember. Customers are counted from the start of the run.

    Attributes:
        arrived, served: how many have come, and how many have begun their service.
        admitted: by stage as well: `arrived` as the latest gates closed.
        allowed: how far `served` may go in the queue's latest turn.
        turn: the number of that turn.
    """

    arrived: np.ndarray
    served: np.ndarray
    admitted: np.ndarray
    allowed: np.ndarray
    turn: np.ndarray


class Position(NamedTuple):
    """How far a run has come.

    Attributes:
        customers, periods: the rows of the two logs that are filled. The last period still lasts.
        clock: the time up to which the logs are complete.
        hazard: what the arrival rate must add up to until the next arrival.
    """

    customers: int
    periods: int
    clock: float
    hazard: float


class _Lines(NamedTuple):
    """Those who wait in a queue form a list from its `head` to its `tail`, linked by `behind`.

    A queue may also have an `interrupted` customer, with some `remaining` service time.
    """

    head: np.ndarray
    tail: np.ndarray
    behind: np.ndarray
    interrupted: np.ndarray
    remaining: np.ndarray


@kernel
def run_events(
    rules: Rules,
    demand: np.random.Generator,
    switching: np.random.Generator,
    state: Gates,
    log: Customers,
    history: Periods,
    position: Position,
    pause: int,
) -> tuple[bool, Position]:
    """Go on from `position`, at which `log` holds just the customers who wait.

    All that concerns a customer is drawn from `demand` on arrival, and switch-overs are drawn from
    `switching`. So two models that differ a little get the same customers from one seed.

    The run pauses once the two logs have `pause` rows together, as soon as no service is under
    way. It then returns True, and can be resumed. It returns False if the logs are full before.
    """
    size = len(state.arrived)
    head, interrupted = np.full(size, _NOBODY), np.full(size, _NOBODY)
    behind = np.empty(len(log.queue), np.int32)
    lines = _Lines(head, np.zeros(size, np.int64), behind, interrupted, np.zeros(size))
    return _loop(rules, demand, switching, state, log, history, position, pause, lines)


@routine
def _loop(
    rules: Rules,
    demand: np.random.Generator,
    switching: np.random.Generator,
    state: Gates,
    log: Customers,
    history: Periods,
    position: Position,
    pause: int,
    lines: _Lines,
) -> tuple[bool, Position]:
    """The work of `run_events`, apart from it so that no references to arrays are counted."""
    rates, firsts, queues = rules.rates, rules.firsts, rules.queues
    arrived, served, allowed = state.arrived, state.served, state.allowed
    customers, periods, clock, hazard = position
    size, stops, room = len(arrived), len(firsts) - 1, len(log.queue)
    head, tail, behind, interrupted, remaining = lines
    for k in range(customers):
        _join(head, tail, behind, log.queue[k], k)
    present, interruptions, was_idle = customers, 0, False
    if periods == 0:
        _begin_visit(rules, state, 0, True)
        history.number[0], history.start[0], periods = 0, clock, 1
    period = int(history.number[periods - 1])

    # Each round is one service, one switch-over or one idle time, with the arrivals during it.
    while customers + periods < room:
        stop, visit, rate = period // 2, period % 2 == 0, rates[period, -1]
        first, end = firsts[stop], firsts[stop + visit]
        turn, queue, current, following = first, _NOBODY, _NOBODY, _NOBODY
        while turn < end:
            queue = queues[turn]
            if interrupted[queue] >= 0 or served[queue] < min(allowed[queue], arrived[queue]):
                break
            turn += 1
        if visit and turn == end:
            period += 1
            history.number[periods], history.start[periods] = period, clock
            periods += 1
            continue
        if customers + periods >= pause and not interruptions and not was_idle:
            return True, Position(customers, periods, clock, hazard)

        time, idle = 0.0, False
        if visit and interrupted[queue] >= 0:
            current, time, interrupted[queue] = interrupted[queue], remaining[queue], _NOBODY
            log.service[current] = clock - log.start[current] + time
            interruptions -= 1
        elif visit:
            current = head[queue]
            time, head[queue] = log.service[current], behind[current]
            log.start[current], log.start_period[current] = clock, periods - 1
            served[queue] += 1
            present -= 1
        elif not rules.skip_empty:
            following = stop + 1 if stop + 1 < stops else 0
            time = draw(rules.draws, size + stop, switching)
            idle = rules.idles and following == 0 and present == 0 and rate > 0
        elif present:
            following = _next_with_customers(rules, state, stop if was_idle else stop + 1)
            if following != stop or (was_idle and rules.idle_resets):
                time = draw(rules.draws, rules.moves[stop, following], switching)
        elif rate > 0:
            idle = True
        else:  # nobody will ever come
            break
        exposure, was_idle = rate * time, idle and rules.skip_empty
        if idle:
            time, exposure = hazard / rate, hazard

        while rate > 0 and hazard <= exposure:
            i, elapsed = pick(rates[period], demand), min(hazard / rate, time)
            count = _batch_size(rules.batches, i, demand) if len(rules.batches.means) else 1
            if customers + count + periods >= room:
                return False, Position(customers, periods, clock, hazard)
            for k in range(customers, customers + count):
                log.queue[k], log.arrival[k], log.arrival_period[k] = (
                    i,
                    clock + elapsed,
                    periods - 1,
                )
                log.start[k], log.start_period[k] = np.inf, room
                log.service[k] = draw(rules.draws, i, demand)
                _join(head, tail, behind, i, k)
            arrived[i] += count
            customers += count
            present += count
            outranks = first <= state.turn[i] < turn and served[i] < allowed[i]
            if rules.preemptive[stop] and outranks and interrupted[queue] < 0:
                interrupted[queue], remaining[queue] = current, time - elapsed
                log.service[current], time, exposure = np.inf, elapsed, hazard
                interruptions += 1
            hazard += demand.standard_exponential()
        hazard -= exposure
        clock += time
        if following != _NOBODY:
            _begin_visit(rules, state, following, following <= stop)
            period = 2 * following
            history.number[periods], history.start[periods] = period, clock
            periods += 1
    return False, Position(customers, periods, clock, hazard)


@inline
def _join(head: np.ndarray, tail: np.ndarray, behind: np.ndarray, queue: int, row: int) -> None:
    if head[queue] == _NOBODY:
        head[queue] = row
    else:
        behind[tail[queue]] = row
    tail[queue], behind[row] = row, _NOBODY


@inline
def _begin_visit(rules: Rules, state: Gates, stop: int, new_cycle: bool) -> None:
    """Close the gates, and settle whom each turn of this stop may serve."""
    for turn in range(len(rules.queues) if new_cycle else 0):
        if rules.gates[turn] == GLOBAL_GATE:
            state.admitted[rules.queues[turn], 0] = state.arrived[rules.queues[turn]]
    for turn in range(rules.firsts[stop], rules.firsts[stop + 1]):
        i, last_stage = rules.queues[turn], rules.stages[turn] - 1
        if rules.gates[turn] == OWN_GATE:
            for stage in range(last_stage, 0, -1):
                state.admitted[i, stage] = state.admitted[i, stage - 1]
            state.admitted[i, 0] = state.arrived[i]
        gate = _EVERYBODY if rules.gates[turn] == NO_GATE else state.admitted[i, last_stage]
        state.allowed[i], state.turn[i] = min(gate, state.served[i] + rules.limits[i]), turn


@inline
def _next_with_customers(rules: Rules, state: Gates, first: int) -> int:
    """The first stop, going round the route from `first` on, at which somebody waits."""
    stops = len(rules.firsts) - 1
    for step in range(first, first + stops):
        stop = step if step < stops else step - stops
        for turn in range(rules.firsts[stop], rules.firsts[stop + 1]):
            if state.served[rules.queues[turn]] < state.arrived[rules.queues[turn]]:
                return stop
    return _NOBODY


@routine
def _batch_size(batches: Batches, queue: int, rng: np.random.Generator) -> int:
    first, end = batches.firsts[queue], batches.firsts[queue + 1]
    if first < end:
        return int(batches.sizes[first + pick(batches.sums[first:end], rng)])
    return int(rng.geometric(1 / batches.means[queue])) if batches.means[queue] else 1
