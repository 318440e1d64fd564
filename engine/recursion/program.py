"""From a cycle to the table of steps that the recursion walks, in every kind of number.

The laws of motion (Section 3.1 of the paper) express the PGF of the queue lengths at the end of a
period by the PGF at its beginning. So the recursion walks backwards in time. Its *state* is
u = 1 - z, which starts at 0. Its result is the *product* E[exp(-Σ mark * length of period)]. In a
period P with the mark m, let x = m + Σ_j λ_j^(P) u_j. Then:

| period | step | what it does | equation |
| --- | --- | --- | --- |
| switch-over S_i | SWITCH | multiply the product by σ_i(x) | (3.2) |
| gated visit V_i | SERVE | u_i = 1 - β_i(x) | (3.1) |
| exhaustive visit V_i | EXHAUST | u_i = 1 - π_i(x), with j = i left out of x | (3.1) |

Here σ, β and π are the LSTs of a switch-over, a service and a busy period. Beyond the paper:

- A batch is whole between visits, so it counts as one arrival with a long service.
- A queue whose gate closes before its visit begins has a further entry of the state for each gate.
  A MOVE step takes the customers through a gate.
- The queues of one stop share their x, by the steps EXTEND and SHARE.

Entry 0 of the state is no queue, but a running sum of the other entries at their usual rates. With
it, x needs a term only for each queue whose rate in the period is not its usual one.

A *stop* is a place on the route, and a *turn* is the service of one queue there. A turn's gate
closes `lag` periods before its visit; exhaustive service has the lag -1. A cycle may hold several
models, as its *rows*. They agree in which numbers are 0, so they have the same steps and terms.
"""

from itertools import accumulate

import numpy as np

from ..model.batch import Work
from ..model.cycle import Cycle
from ..model.rows import column, first_row, total
from .kernels.steps import EXHAUST, EXTEND, MOVE, SERVE, SHARE, SWITCH, TERM
from .table import StepTable, WalkStep

_FEW_QUEUES = 8  # up to here a plain sum over the queues is as quick as a running one


def table_of(cycle: Cycle, *, running_sum: bool = True) -> StepTable:
    """Work out the steps of a cycle.

    Parameters
    ----------
    cycle : Cycle
        One model, or several of one structure.
    running_sum : bool, optional
        Use the running sum. It makes the cost of a step independent of the number of queues, as
        long as their rates seldom change.

    Returns
    -------
    StepTable
    """
    turns, periods = cycle.route.turns, cycle.periods

    # Lay out the state. Only the turns that take any time matter. Their queue has one entry for new
    # arrivals, and after it one more for each gate. A visit serves the last of these entries.
    turn_times = cycle.first.served * cycle.first.work_means[cycle.route.queues]
    busy = turn_times.nonzero()[0].tolist()
    gates = {turns[t].queue: _gates(turns[t].lag, periods) for t in busy}
    *places, size = accumulate((1 + count for count in gates.values()), initial=1)
    entry = dict(zip(gates, places, strict=True))
    stops: dict[int, list[tuple[int, int]]] = {}  # by period: its turns, each with its entry
    moves: dict[int, list[WalkStep]] = {}  # by period: the gates that close as it begins
    for t in busy:
        queue, visit, _, _, lag, _ = turns[t]
        stops.setdefault(visit, []).append((t, entry[queue] + gates[queue]))
        for stage in range(gates[queue]):
            closing = (visit - lag) % periods
            move = WalkStep(MOVE, cycle.works[queue], closing, entry[queue] + stage)
            moves.setdefault(closing, []).append(move)

    # Find the terms of each period's x.
    served = np.array(list(entry), np.int64)
    sources = np.zeros(len(cycle.works), np.int64)
    sources[served] = places
    common, common_rates = np.zeros(cycle.arrivals.shape), np.zeros((*cycle.shape, size))
    if running_sum and len(served) > _FEW_QUEUES:
        common[..., served] = common_rates[..., places] = _common_rates(cycle)[..., served]
    terms, first_terms, shared = _terms(cycle, sources, common)

    steps = []
    for period in range(periods - 1, -1, -1):
        # A switch-over can sum some terms for the visit before it, if no step comes between them.
        paired = period % 2 and period - 1 in stops and period not in moves
        summed = first_terms[period], first_terms[period + 1], shared[period // 2] if paired else 0
        if period % 2 and cycle.lasting[period]:
            steps.append(WalkStep(SWITCH, cycle.switchovers[period // 2], period, 0, summed))
        elif period in stops:
            steps += _stop(cycle, period, stops[period], summed)
        steps += moves.get(period, ())
    return StepTable(periods, steps, terms, _contents(cycle, busy, entry, size), common_rates)


def _work(cycle: Cycle, turn: int) -> Work:
    return cycle.works[cycle.route.turns[turn].queue]


def _stop(
    cycle: Cycle, visit: int, turns: list[tuple[int, int]], terms: tuple[int, int, int]
) -> list[WalkStep]:
    """List the steps of one visit. `turns` holds the number and the entry of each of its turns.

    This is equation (3.1), with the paper's h_i(z). Priorities do not appear, since the order of
    service makes no difference to a visit's length, nor to the customers that it leaves behind.
    """
    (first, target), *others = turns
    streams = cycle.streams([turn for turn, _ in turns])
    if not streams:
        opening, sharing = WalkStep(SERVE, _work(cycle, first), visit, target, terms), others
    else:
        kind, sharing = (EXTEND, turns) if others else (EXHAUST, [])
        opening = WalkStep(kind, streams, visit, target, terms, total(rate for rate, _ in streams))
    shares = (
        WalkStep(SHARE, _work(cycle, turn), visit, entry, own_rate=cycle.joining(turn))
        for turn, entry in sharing
    )
    # The steps of the streams come first, since the busy period reads its times from them.
    return [opening, *sorted(shares, key=lambda step: not first_row(step.own_rate))]


def _gates(lag: int, periods: int) -> int:
    """Count the MOVE steps of a queue. A gate that closes as the visit begins needs none."""
    return lag // periods + 1 if lag > 0 else 0


def _common_rates(cycle: Cycle) -> np.ndarray:
    """Return each queue's usual rate: the one that it has in most of a sample of periods.

    The result is 0 if there is no such rate, or if it is so far above the queue's mean rate that
    subtracting it would lose digits.
    """
    lasting = np.flatnonzero(cycle.lasting)
    sample = np.sort(cycle.rates[..., lasting[:: len(lasting) // 16 + 1]])
    middle = sample[..., sample.shape[-1] // 2]
    usual = (sample == middle[..., None]).mean(axis=-1) > 0.5
    harmless = middle * column(cycle.mean) <= 4 * cycle.arrivals
    return np.asarray(middle * usual * harmless)


def _terms(
    cycle: Cycle, entries: np.ndarray, common: np.ndarray
) -> tuple[np.ndarray, list[int], list[int]]:
    """List the terms of x = rates @ state, for one period after another.

    `entries` is by queue its entry of the state, or 0 if it has none. `common` is by queue the rate
    that the running sum covers, so a term holds only the difference from that rate.

    There are three results. The first holds the terms, each a source and a rate. The second tells
    where each period's terms begin, and ends with their number. The third is by stop: the sums of
    its visit and of its switch-over begin with so many sources in common. That count is 0 with few
    queues or with a running sum.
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
    if common.any():  # every sum begins with entry 0, at the rate 1
        everywhere = np.arange(len(lasting))
        order = periods = np.concatenate([everywhere, periods])
        sources = np.concatenate([np.zeros_like(everywhere), sources])
        weights = np.concatenate([np.ones(cycle.lengths.shape), weights], axis=-1)
    elif len(entries) > _FEW_QUEUES:  # the sources that a stop's two sums share go first
        both = differs[:, ::2] & differs[:, 1::2]
        order, shared = 2 * periods + ~both[queues, periods // 2], both.sum(axis=0).tolist()
    order = order.argsort(kind="stable")
    terms = np.empty(weights.shape, TERM)
    terms["source"], terms["rate"] = sources[order], weights[..., order]
    return terms, periods[order].searchsorted(np.arange(len(lasting) + 1)).tolist(), shared


def _contents(cycle: Cycle, busy: list[int], entry: dict[int, int], size: int) -> np.ndarray:
    """Return by entry of the state the mean number of arrivals in it as V1 begins.

    The first entry of a queue holds the arrivals since its gate last closed, or since its last
    exhaustive visit. An entry behind a gate holds a whole cycle's arrivals, or else none.
    """
    contents = np.zeros((*cycle.shape, size))
    for queue, turn in {cycle.route.turns[t].queue: cycle.route.turns[t] for t in busy}.items():
        full_cycles, since = divmod(turn.visit - turn.lag, cycle.periods)
        at = entry[queue]
        contents[..., at] = np.vecdot(cycle.rates[..., queue, since:], cycle.lengths[..., since:])
        if full_cycles:
            contents[..., at + 1 : at + 1 - full_cycles] = cycle.arrivals[..., queue, None]
    return contents
