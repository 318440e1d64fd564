"""From a cycle to the table of steps that every form of the recursion walks.

The state has an entry for each place where an arrival can be: one minus the factor that it
contributes to the expectation. Batches are whole between visits, so a batch counts as one arrival
with a long service. A queue whose gate closes before its visit begins has further entries for those
behind the gate. Entry 0 is a running sum.

The rows of a cycle agree in which numbers are 0, so they have the same steps and terms.
"""

from itertools import accumulate

import numpy as np

from ..model.batch import Streams, Work
from ..model.cycle import Cycle
from ..model.rows import column
from .kernels.steps import (
    BUSY_PERIOD,
    EXHAUST,
    EXTEND,
    MOVE,
    SERVE,
    SHARE,
    SWITCH,
    SWITCHOVER,
    TERM,
    Program,
)
from .table import Table

_FEW_QUEUES = 8  # up to here a plain sum over the queues is as quick as a running one


def program_of(cycle: Cycle, *, running_sum: bool = True) -> Program:
    """`running_sum` makes a step's cost independent of N where a queue's rate seldom changes."""
    turns, periods = cycle.route.turns, cycle.periods
    busy = (cycle.first.served * cycle.first.work_means[cycle.route.queues]).nonzero()[0].tolist()
    gates = {turns[t].queue: _gates(turns[t].lag, periods) for t in busy}
    *places, size = accumulate((1 + count for count in gates.values()), initial=1)
    entry = dict(zip(gates, places, strict=True))
    stops: dict[int, list[tuple[int, int, int]]] = {}  # by period: the places of its steps
    moves: dict[int, list[tuple[int, int, int]]] = {}
    for t in busy:
        queue, visit, _, _, lag, _ = turns[t]
        stops.setdefault(visit, []).append((visit, t, entry[queue] + gates[queue]))
        for stage in range(gates[queue]):
            closing = (visit - lag) % periods
            moves.setdefault(closing, []).append((closing, t, entry[queue] + stage))

    served = np.array(list(entry), np.int64)
    sources = np.zeros(len(cycle.works), np.int64)
    sources[served] = places
    common, common_rates = np.zeros(cycle.arrivals.shape), np.zeros((*cycle.shape, size))
    if running_sum and len(served) > _FEW_QUEUES:
        common[..., served] = common_rates[..., places] = _common_rates(cycle)[..., served]
    terms, first_terms, shared = _terms(cycle, sources, common)
    table = Table()
    for period in range(periods - 1, -1, -1):
        paired = period % 2 and period - 1 in stops and period not in moves
        summed = first_terms[period], first_terms[period + 1], shared[period // 2] if paired else 0
        if period % 2 and cycle.lasting[period]:
            table.add(SWITCH, cycle.switchovers[period // 2], (period, 0, 0), summed)
        elif period in stops:
            _add_stop(table, cycle, stops[period], summed)
        for place in moves.get(period, ()):
            table.add(MOVE, _work(cycle, place[1]), place)
    return table.program(periods, terms, _contents(cycle, busy, entry, size), common_rates)


def step_times(cycle: Cycle, program: Program) -> list[Work | Streams]:
    """By step: the work or switch-over whose LST it takes, or the streams of its busy period."""
    steps = program.steps[0] if cycle.shape else program.steps
    return [
        cycle.switchovers[period // 2]
        if takes == SWITCHOVER
        else cycle.streams(cycle.route.during(period))
        if takes == BUSY_PERIOD
        else _work(cycle, turn)
        for takes, period, turn in steps[["takes", "period", "turn"]].tolist()
    ]


def _work(cycle: Cycle, turn: int) -> Work:
    return cycle.works[cycle.route.turns[turn].queue]


def _add_stop(
    table: Table, cycle: Cycle, places: list[tuple[int, int, int]], terms: tuple[int, int, int]
) -> None:
    """The order of service makes no difference to a visit's length, nor to what it leaves."""
    streams = cycle.streams([turn for _, turn, _ in places])
    if streams:
        table.add_busy_period(EXTEND if places[1:] else EXHAUST, streams, places[0], terms)
    else:
        table.add(SERVE, _work(cycle, places[0][1]), places[0], terms)
    if places[1:]:
        later = places[not streams :]
        for place in sorted(later, key=lambda place: not cycle.first.joining(place[1])):
            table.add(SHARE, _work(cycle, place[1]), place, own_rate=cycle.joining(place[1]))


def _gates(lag: int, periods: int) -> int:
    """How many times a customer moves on before being served; a plain gate needs no move."""
    return lag // periods + 1 if lag > 0 else 0


def _common_rates(cycle: Cycle) -> np.ndarray:
    """By queue: a rate that it has in many periods, or 0 where subtracting it would lose digits."""
    lasting = np.flatnonzero(cycle.lasting)
    sample = np.sort(cycle.rates[..., lasting[:: len(lasting) // 16 + 1]])
    middle = sample[..., sample.shape[-1] // 2]
    usual = (sample == middle[..., None]).mean(axis=-1) > 0.5
    harmless = middle * column(cycle.mean) <= 4 * cycle.arrivals
    return np.asarray(middle * usual * harmless)


def _terms(
    cycle: Cycle, entries: np.ndarray, common: np.ndarray
) -> tuple[np.ndarray, list[int], list[int]]:
    """The terms of x = rates @ state for one period after another, and where each period's begin.

    Last, by stop, how many sources its two sums begin with in common, if they are many. `entries`
    is 0 for a queue that has none. The running sum covers the `common` rates.
    """
    rates, lasting = cycle.rates.copy(), cycle.lasting
    for turn in cycle.route.turns:
        if turn.lag < 0:  # the busy period covers those who join their own visit
            rates[..., turn.queue, turn.visit] = 0
    rates -= common[..., None]
    differs = rates.any(axis=0) if cycle.shape else rates != 0
    differs &= lasting & (entries > 0)[:, None]
    queues, periods = differs.nonzero()
    sources, weights = entries[queues], rates[..., queues, periods]
    order, shared = periods, [0] * (len(lasting) // 2)
    if common.any():
        everywhere = np.arange(len(lasting))
        order = periods = np.concatenate([everywhere, periods])
        sources = np.concatenate([np.zeros_like(everywhere), sources])
        weights = np.concatenate([np.ones(cycle.lengths.shape), weights], axis=-1)
    elif len(entries) > _FEW_QUEUES:
        both = differs[:, ::2] & differs[:, 1::2]
        order, shared = 2 * periods + ~both[queues, periods // 2], both.sum(axis=0).tolist()
    order = order.argsort(kind="stable")
    terms = np.empty(weights.shape, TERM)
    terms["source"], terms["rate"] = sources[order], weights[..., order]
    return terms, periods[order].searchsorted(np.arange(len(lasting) + 1)).tolist(), shared


def _contents(cycle: Cycle, busy: list[int], entry: dict[int, int], size: int) -> np.ndarray:
    """As V1 begins a queue holds what its last turn has left, and what has come since."""
    contents = np.zeros((*cycle.shape, size))
    for queue, turn in {cycle.route.turns[t].queue: cycle.route.turns[t] for t in busy}.items():
        full_cycles, since = divmod(turn.visit - turn.lag, cycle.periods)
        at = entry[queue]
        contents[..., at] = np.vecdot(cycle.rates[..., queue, since:], cycle.lengths[..., since:])
        if full_cycles:
            contents[..., at + 1 : at + 1 - full_cycles] = cycle.arrivals[..., queue, None]
    return contents
