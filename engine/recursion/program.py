"""From a cycle to the table of steps that every form of the recursion walks.

The state has an entry for each place where an arrival can be: one minus the factor that it
contributes to the expectation. Batches are whole between visits, so a batch counts as one arrival
with a long service. A queue whose gate closes before its visit begins has further entries for those
behind the gate. Entry 0 is a running sum.

The rows of a cycle agree in which numbers are 0, so they have the same steps and terms.
"""

from itertools import accumulate

import numpy as np

from ..model.batch import Work
from ..model.cycle import Cycle
from ..model.rows import column, first_row, total
from .kernels.steps import EXHAUST, EXTEND, MOVE, SERVE, SHARE, SWITCH, TERM
from .table import Step, Table

_FEW_QUEUES = 8  # up to here a plain sum over the queues is as quick as a running one


def table_of(cycle: Cycle, *, running_sum: bool = True) -> Table:
    """Work out the steps of a cycle.

    Parameters
    ----------
    cycle : Cycle
        One model, or several of one structure.
    running_sum : bool, optional
        Make the cost of a step independent of N where a queue's rate seldom changes.

    Returns
    -------
    Table
    """
    turns, periods = cycle.route.turns, cycle.periods
    busy = (cycle.first.served * cycle.first.work_means[cycle.route.queues]).nonzero()[0].tolist()
    gates = {turns[t].queue: _gates(turns[t].lag, periods) for t in busy}
    *places, size = accumulate((1 + count for count in gates.values()), initial=1)
    entry = dict(zip(gates, places, strict=True))
    stops: dict[int, list[tuple[int, int]]] = {}  # by period: its turns, each with its entry
    moves: dict[int, list[Step]] = {}
    for t in busy:
        queue, visit, _, _, lag, _ = turns[t]
        stops.setdefault(visit, []).append((t, entry[queue] + gates[queue]))
        for stage in range(gates[queue]):
            closing = (visit - lag) % periods
            move = Step(MOVE, cycle.works[queue], closing, entry[queue] + stage)
            moves.setdefault(closing, []).append(move)

    served = np.array(list(entry), np.int64)
    sources = np.zeros(len(cycle.works), np.int64)
    sources[served] = places
    common, common_rates = np.zeros(cycle.arrivals.shape), np.zeros((*cycle.shape, size))
    if running_sum and len(served) > _FEW_QUEUES:
        common[..., served] = common_rates[..., places] = _common_rates(cycle)[..., served]
    terms, first_terms, shared = _terms(cycle, sources, common)
    steps = []
    for period in range(periods - 1, -1, -1):
        paired = period % 2 and period - 1 in stops and period not in moves
        summed = first_terms[period], first_terms[period + 1], shared[period // 2] if paired else 0
        if period % 2 and cycle.lasting[period]:
            steps.append(Step(SWITCH, cycle.switchovers[period // 2], period, 0, summed))
        elif period in stops:
            steps += _stop(cycle, period, stops[period], summed)
        steps += moves.get(period, ())
    return Table(periods, steps, terms, _contents(cycle, busy, entry, size), common_rates)


def _work(cycle: Cycle, turn: int) -> Work:
    return cycle.works[cycle.route.turns[turn].queue]


def _stop(
    cycle: Cycle, visit: int, turns: list[tuple[int, int]], terms: tuple[int, int, int]
) -> list[Step]:
    """The order of service makes no difference to a visit's length, nor to what it leaves."""
    (first, target), *others = turns
    streams = cycle.streams([turn for turn, _ in turns])
    if not streams:
        opening, sharing = Step(SERVE, _work(cycle, first), visit, target, terms), others
    else:
        kind, sharing = (EXTEND, turns) if others else (EXHAUST, [])
        opening = Step(kind, streams, visit, target, terms, total(rate for rate, _ in streams))
    shares = (
        Step(SHARE, _work(cycle, turn), visit, entry, own_rate=cycle.joining(turn))
        for turn, entry in sharing
    )
    # The steps of the streams come first, since the busy period reads its times from them.
    return [opening, *sorted(shares, key=lambda step: not first_row(step.own_rate))]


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
