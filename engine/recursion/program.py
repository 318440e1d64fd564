"""From a cycle to the table of steps that every form of the recursion walks.

The state has an entry for each place where an arrival can be: one minus the factor that it
contributes to the expectation. Batches are whole between visits, so a batch counts as one arrival
with a long service. A queue whose gate closes before its visit begins has further entries for those
behind the gate. Entry 0 is a running sum.
"""

from itertools import accumulate

import numpy as np

from ..model.batch import Streams, Work
from ..model.cycle import Cycle
from .kernels.steps import EXHAUST, EXTEND, MOVE, SERVE, SHARE, SWITCH, TERM, Program
from .memory import remembered
from .table import Table

_FEW_QUEUES = 8  # up to here a plain sum over the queues is as quick as a running one


def program_of(cycle: Cycle, *, running_sum: bool = True) -> Program:
    """`running_sum` makes a step's cost independent of N where a queue's rate seldom changes."""
    turns, periods = cycle.route.turns, cycle.periods
    busy = (cycle.served * cycle.work_means[cycle.route.queues]).nonzero()[0].tolist()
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
    common = _common_rates(cycle, served) if running_sum else np.zeros(len(cycle.works))
    sources, common_rates = np.zeros(len(common), np.int64), np.zeros(size)
    sources[served], common_rates[places] = places, common[served]
    joining = tuple((turn.queue, turn.visit) for turn in turns if turn.lag < 0)
    terms, first_terms, shared = _terms(joining, cycle.rates, cycle.lengths > 0, sources, common)
    table = Table()
    for period in range(periods - 1, -1, -1):
        paired = period % 2 and period - 1 in stops and period not in moves
        summed = first_terms[period], first_terms[period + 1], shared[period // 2] if paired else 0
        if period % 2 and cycle.lengths[period]:
            table.add(SWITCH, cycle.switchovers[period // 2], (period, 0, 0), summed)
        elif period in stops:
            _add_stop(table, cycle, stops[period], summed)
        for place in moves.get(period, ()):
            table.add(MOVE, _work(cycle, place[1]), place)
    return table.program(periods, terms, _contents(cycle, busy, entry, size), common_rates)


def step_times(cycle: Cycle, program: Program) -> list[Work | Streams]:
    """By step: the work or switch-over whose LST it takes, or the streams of its busy period."""
    return [
        cycle.switchovers[period // 2]
        if action == SWITCH
        else cycle.streams(cycle.route.during(period))
        if action in (EXHAUST, EXTEND)
        else _work(cycle, turn)
        for action, period, turn in program.steps[["action", "period", "turn"]].tolist()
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
        for place in sorted(places[not streams :], key=lambda place: not cycle.joining(place[1])):
            table.add(SHARE, _work(cycle, place[1]), place, own_rate=cycle.joining(place[1]))


def _gates(lag: int, periods: int) -> int:
    """How many times a customer moves on before being served; a plain gate needs no move."""
    return lag // periods + 1 if lag > 0 else 0


def _common_rates(cycle: Cycle, served: np.ndarray) -> np.ndarray:
    """A rate that a queue has in many periods, or 0 where subtracting it would lose digits."""
    common = np.zeros(len(cycle.works))
    if len(served) > _FEW_QUEUES:
        lasting = np.flatnonzero(cycle.lengths)
        sample = np.sort(cycle.rates[:, lasting[:: len(lasting) // 16 + 1]], axis=1)
        middle = sample[:, sample.shape[1] // 2]
        usual = (sample == middle[:, None]).mean(axis=1) > 0.5
        harmless = middle * cycle.mean <= 4 * cycle.arrivals
        common[served] = (middle * usual * harmless)[served]
    return common


@remembered
def _terms(
    joining: tuple[tuple[int, int], ...],
    rates: np.ndarray,
    lasting: np.ndarray,
    entries: np.ndarray,
    common: np.ndarray,
) -> tuple[np.ndarray, list[int], list[int]]:
    """The sparse rows of x = rates @ state, and where each period's row begins.

    Last, by stop, how many sources its two rows begin with in common, if they are many. `entries`
    is 0 for a queue that has none. Busy periods cover the queues and periods in `joining`.
    """
    own, differs = np.zeros(rates.shape, bool), rates != common[:, None]
    for queue, visit in joining:
        own[queue, visit], differs[queue, visit] = True, common[queue] > 0
    differs[entries == 0] = False
    differs &= lasting
    queues, periods = np.divmod(np.flatnonzero(differs), len(lasting))
    sources, weights = entries[queues], rates[queues, periods] * ~own[queues, periods]
    order, shared = periods, [0] * (len(lasting) // 2)
    if common.any():
        everywhere = np.arange(len(lasting))
        order = periods = np.concatenate([everywhere, periods])
        sources = np.concatenate([np.zeros_like(everywhere), sources])
        weights = np.concatenate([np.ones(len(everywhere)), weights - common[queues]])
    elif len(entries) > _FEW_QUEUES:
        both = differs[:, ::2] & differs[:, 1::2]
        order, shared = 2 * periods + ~both[queues, periods // 2], both.sum(axis=0).tolist()
    order = order.argsort(kind="stable")
    terms = np.empty(len(order), TERM)
    terms["source"], terms["rate"] = sources[order], weights[order]
    return terms, periods[order].searchsorted(np.arange(len(lasting) + 1)).tolist(), shared


def _contents(cycle: Cycle, busy: list[int], entry: dict[int, int], size: int) -> np.ndarray:
    """As V1 begins a queue holds what its last turn has left, and what has come since."""
    contents = np.zeros(size)
    for queue, turn in {cycle.route.turns[t].queue: cycle.route.turns[t] for t in busy}.items():
        full_cycles, since = divmod(turn.visit - turn.lag, cycle.periods)
        contents[entry[queue]] = cycle.rates[queue, since:] @ cycle.lengths[since:]
        contents[entry[queue] + 1 : entry[queue] + 1 - full_cycles] = cycle.arrivals[queue]
    return contents
