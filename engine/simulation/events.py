"""The compiled event loop of the simulator. It follows the model's rules, and knows no formula.

The server goes round the *stops* of its route. A *turn* is the service of one queue at one stop,
and the turns of a stop are in order of priority. A *period* is a visit or a switch-over. The loop
writes two logs, `Customers` and `Periods`, from which `traces` later derives every measure.

There is no calendar of events. Arrival rates change with the period, so the loop draws a standard
exponential *hazard*, and the next arrival comes when the integral of the total rate reaches it.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.variates import pick
from ..recursion.kernels.jit import inline, kernel, routine
from .draws import draw
from .rules import GLOBAL_GATE, NO_GATE, OWN_GATE, BatchSizes, Rules

_NOBODY = -1
_EVERYBODY = 2**62


class Customers(NamedTuple):
    """The log of customers: arrays with a row for each, in order of arrival.

    `arrival` and `start` are the times of the arrival and of the start of service. `arrival_period`
    and `start_period` are the rows in `Periods` during which those happen. `start` is infinite for
    a customer who still waits. `service` is the time from `start` to the departure, and is infinite
    while the service is interrupted.
    """

    queue: np.ndarray
    arrival: np.ndarray
    arrival_period: np.ndarray
    start: np.ndarray
    start_period: np.ndarray
    service: np.ndarray


class Periods(NamedTuple):
    """The log of periods: arrays with a row for each visit or switch-over, in order of time.

    `number` is 2k for a visit at stop k, and 2k + 1 for the time from there to the next visit,
    in which a server that skips may also be idle.
    """

    number: np.ndarray
    start: np.ndarray


class Gates(NamedTuple):
    """What the server must remember of each queue, as arrays by queue.

    Service within a queue is in order of arrival. So a gate is just a count of customers from the
    start of the run: those up to that count have passed it.

    Attributes
    ----------
    arrived, served
        How many customers have come, and how many have begun their service.
    admitted
        By queue and stage: the value of `arrived` when the latest gate closed (stage 0), when the
        gate before it closed (stage 1), and so on.
    allowed
        How far `served` may go in the queue's latest turn.
    turn
        The number of that turn.
    """

    arrived: np.ndarray
    served: np.ndarray
    admitted: np.ndarray
    allowed: np.ndarray
    turn: np.ndarray


class Position(NamedTuple):
    """How far a run has come.

    Attributes
    ----------
    customers, periods
        The numbers of filled rows in the two logs. The last period has not ended yet.
    clock
        The time up to which the logs are complete.
    hazard
        The integral of the total arrival rate from now until the next arrival.
    """

    customers: int
    periods: int
    clock: float
    hazard: float


class _Lines(NamedTuple):
    """The waiting lines, as linked lists of rows of the customers' log.

    Each queue's line runs from its `head` to its `tail`, and `behind` gives each customer's
    successor. A queue may also have an `interrupted` customer, with some `remaining` service time.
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
    """Continue a run from `position`, at which `log` holds just the customers who wait.

    The logs and `state` are changed in place. Returns whether the run paused, and its new position.

    All that concerns a customer is drawn from `demand` on arrival, and switch-overs are drawn from
    `switching`. So two models that differ a little get the same customers from one seed.

    The run pauses once the two logs have `pause` rows together, as soon as no service is under
    way, and can then be resumed. It stops without pausing if the logs are full before that.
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
    """Do the work of `run_events`.

    This function allocates no arrays, so it can be compiled without reference counting.
    """
    rates, firsts, queues = rules.rates, rules.firsts, rules.queues
    arrived, served, allowed = state.arrived, state.served, state.allowed
    customers, periods, clock, hazard = position
    size, stops, room = len(arrived), len(firsts) - 1, len(log.queue)
    head, tail, behind, interrupted, remaining = lines
    for k in range(customers):
        _join(head, tail, behind, log.queue[k], k)
    present, interruptions, was_idle = customers, 0, False  # `present` counts those who wait
    if periods == 0:
        _begin_visit(rules, state, 0, True)
        history.number[0], history.start[0], periods = 0, clock, 1
    period = int(history.number[periods - 1])

    # Each round is one service, one switch-over or one idle time, with the arrivals during it.
    while customers + periods < room:
        stop, visit, rate = period // 2, period % 2 == 0, rates[period, -1]
        # Find the first turn of this stop that has somebody to serve. A switch-over has no turns.
        first, end = firsts[stop], firsts[stop + visit]
        turn, queue = first, _NOBODY
        current, following = _NOBODY, _NOBODY  # the customer in service, and the next stop
        while turn < end:
            queue = queues[turn]
            if interrupted[queue] >= 0 or served[queue] < min(allowed[queue], arrived[queue]):
                break
            turn += 1
        if visit and turn == end:  # the visit is over
            period += 1
            history.number[periods], history.start[periods] = period, clock
            periods += 1
            continue
        if customers + periods >= pause and not interruptions and not was_idle:
            return True, Position(customers, periods, clock, hazard)

        # Decide what the server does next, and for how much `time`.
        time, idle = 0.0, False
        if visit and interrupted[queue] >= 0:  # resume an interrupted service
            current, time, interrupted[queue] = interrupted[queue], remaining[queue], _NOBODY
            log.service[current] = clock - log.start[current] + time
            interruptions -= 1
        elif visit:  # begin a service
            current = head[queue]
            time, head[queue] = log.service[current], behind[current]
            log.start[current], log.start_period[current] = clock, periods - 1
            served[queue] += 1
            present -= 1
        elif not rules.skip_empty:  # switch to the next stop
            following = stop + 1 if stop + 1 < stops else 0
            time = draw(rules.draws, size + stop, switching)
            idle = rules.idles and following == 0 and present == 0 and rate > 0
        elif present:  # skip to the next stop that has customers
            following = _next_with_customers(rules, state, stop if was_idle else stop + 1)
            if following != stop or (was_idle and rules.idle_resets):
                time = draw(rules.draws, rules.moves[stop, following], switching)
        elif rate > 0:  # wait for an arrival
            idle = True
        else:  # nobody will ever come
            break
        exposure = rate * time  # the hazard that this round uses up
        was_idle = idle and rules.skip_empty
        if idle:  # an idle time lasts until the next arrival
            time, exposure = hazard / rate, hazard

        # Let the customers of this round arrive. Here `hazard` counts from the start of the round.
        while rate > 0 and hazard <= exposure:
            i, elapsed = pick(rates[period], demand), min(hazard / rate, time)
            count = _batch_size(rules.batches, i, demand) if len(rules.batches.means) else 1
            if customers + count + periods >= room:
                return False, Position(customers, periods, clock, hazard)
            for k in range(customers, customers + count):
                log.queue[k] = i
                log.arrival[k], log.arrival_period[k] = clock + elapsed, periods - 1
                log.start[k], log.start_period[k] = np.inf, room
                log.service[k] = draw(rules.draws, i, demand)
                _join(head, tail, behind, i, k)
            arrived[i] += count
            customers += count
            present += count
            # An arrival of a higher priority at this stop may pre-empt, which ends the round.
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
    """Append the customer in this `row` of the log to the line of `queue`."""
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
def _batch_size(batches: BatchSizes, queue: int, rng: np.random.Generator) -> int:
    first, end = batches.firsts[queue], batches.firsts[queue + 1]
    if first < end:
        return int(batches.sizes[first + pick(batches.sums[first:end], rng)])
    return int(rng.geometric(1 / batches.means[queue])) if batches.means[queue] else 1
