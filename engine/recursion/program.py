"""From a cycle to the table of steps that every form of the recursion walks.

The state has an entry for each place where a customer can be: one minus the factor that such a
customer contributes to the expectation. A queue whose gate closes before its visit begins has
further entries for the customers behind the gate. Entry 0 is a running sum.
"""

from dataclasses import dataclass, field

import numpy as np

from ..model.cycle import Cycle
from .kernels import steps as table
from .kernels.steps import STEP, TERM, Program
from .parameters import Parameters

_FEW_QUEUES = 8  # up to here a plain sum over the queues is as quick as a running one


def program_of(cycle: Cycle, *, running_sum: bool = True) -> Program:
    """`running_sum` makes a step's cost independent of N where a queue's rate seldom changes."""
    served = np.flatnonzero(cycle.lengths[::2])
    periods = 2 * cycle.size
    gates = {int(i): _gates(cycle.lags[i], periods) for i in served}
    places = np.cumsum([1, *(1 + count for count in gates.values())])
    entry = dict(zip(gates, places.tolist(), strict=False))
    common = _common_rates(cycle, served) if running_sum else np.zeros(cycle.size)
    closing: dict[int, list[int]] = {}
    for i, count in gates.items():
        if count:
            closing.setdefault((2 * i - cycle.lags[i]) % periods, []).append(i)

    terms, first_terms = _terms(cycle, served, places[:-1], common)
    builder = _Builder(cycle)
    for period in range(periods - 1, -1, -1):
        i, summed = period // 2, (first_terms[period], first_terms[period + 1])
        if cycle.lengths[period] and period % 2:
            builder.add(table.SWITCH, period, 0, summed)
        elif cycle.lengths[period]:
            weight = 0.0 if gates[i] else common[i]
            builder.add(visit_action(cycle, i), period, entry[i] + gates[i], summed, weight)
        for j in closing.get(period, []):
            for stage in range(gates[j]):
                builder.add(table.MOVE, period, entry[j] + stage, (0, 0), common[j] * (not stage))
    return builder.finish(terms, _contents(cycle, entry, int(places[-1])))


def single_step(cycle: Cycle, period: int, action: int) -> Program:
    """The program that evaluates one LST."""
    builder = _Builder(cycle)
    builder.add(action, period, 0, (0, 0))
    return builder.finish(np.empty(0, TERM), np.empty(0))


def visit_action(cycle: Cycle, queue: int) -> int:
    exhausts = cycle.lags[queue] < 0 and cycle.rates[queue, 2 * queue] > 0
    return table.EXHAUST if exhausts else table.SERVE


def _gates(lag: int, periods: int) -> int:
    """How many times a customer moves on before being served; a plain gate needs no move."""
    return lag // periods + 1 if lag > 0 else 0


def _common_rates(cycle: Cycle, served: np.ndarray) -> np.ndarray:
    """A rate that a queue has in many periods, or 0 where subtracting it would lose digits."""
    common = np.zeros(cycle.size)
    if len(served) > _FEW_QUEUES:
        lasting = np.flatnonzero(cycle.lengths)
        sample = np.sort(cycle.rates[:, lasting[:: len(lasting) // 16 + 1]], axis=1)
        middle = sample[:, sample.shape[1] // 2]
        usual = (sample == middle[:, None]).mean(axis=1) > 0.5
        harmless = middle * cycle.lengths.sum() <= 4 * cycle.arrivals
        common[served] = (middle * usual * harmless)[served]
    return common


def _terms(
    cycle: Cycle, served: np.ndarray, entries: np.ndarray, common: np.ndarray
) -> tuple[np.ndarray, list[int]]:
    """The sparse rows of x = rates @ state, and where each period's row begins."""
    differs = cycle.rates != common[:, None]
    exhaustive = np.flatnonzero(np.array(cycle.lags) < 0)
    differs[exhaustive, 2 * exhaustive] = common[exhaustive] > 0  # the busy period covers these
    source = np.zeros(cycle.size, np.int64)
    source[served] = entries
    differs[source == 0] = False
    differs &= cycle.lengths > 0
    queues, periods = np.divmod(np.flatnonzero(differs), 2 * cycle.size)
    own = (periods == 2 * queues) & (np.array(cycle.lags)[queues] < 0)
    sources, rates = source[queues], cycle.rates[queues, periods] * ~own - common[queues]
    if common.any():
        everywhere = np.arange(2 * cycle.size)
        periods = np.concatenate([everywhere, periods])
        sources = np.concatenate([np.zeros_like(everywhere), sources])
        rates = np.concatenate([np.ones(len(everywhere)), rates])
    order = np.argsort(periods, kind="stable")
    terms = np.empty(len(order), TERM)
    terms["source"], terms["rate"] = sources[order], rates[order]
    return terms, np.searchsorted(periods[order], np.arange(2 * cycle.size + 1)).tolist()


def _contents(cycle: Cycle, entry: dict[int, int], size: int) -> np.ndarray:
    contents, periods = np.zeros(size), 2 * cycle.size
    for i, place in entry.items():
        full_cycles, since = divmod(2 * i - cycle.lags[i], periods)
        contents[place] = cycle.rates[i, since:] @ cycle.lengths[since:]
        contents[place + 1 : place + 1 - full_cycles] = cycle.arrivals[i]
    return contents


@dataclass
class _Builder:
    cycle: Cycle
    rows: list[tuple[float, ...]] = field(default_factory=list)
    times: Parameters = field(default_factory=Parameters)

    def add(
        self, action: int, period: int, target: int, terms: tuple[int, int], common: float = 0.0
    ) -> None:
        time = self.times.fields(self.cycle.forms[period])
        own_rate = self.cycle.rates[period // 2, period] if action == table.EXHAUST else 0.0
        self.rows.append((action, period, target, *terms, common, own_rate, *time))

    def finish(self, terms: np.ndarray, contents: np.ndarray) -> Program:
        steps, phases = np.array(self.rows, STEP), self.times.phases
        return Program(2 * self.cycle.size, steps, terms, phases, contents)
