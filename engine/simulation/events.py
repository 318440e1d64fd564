"""The event loop of the simulator. It follows the rules of the model, and knows no formula."""

from typing import NamedTuple

import numpy as np

from ..recursion.kernels.jit import inline, kernel, routine
from .draws import draw, pick
from .rules import NO_GATE, Batches, Rules

_NOBODY = -1


class Customers(NamedTuple):
    """By customer, in order of arrival. Periods are counted from the start of the run.

    `service` lasts from `start` to the departure, and is infinite while it is interrupted.
    """

    queue: np.ndarray
    arrival: np.ndarray
    arrival_period: np.ndarray
    start: np.ndarray
    start_period: np.ndarray
    service: np.ndarray


@kernel
def run_events(
    rules: Rules, rng: np.random.Generator, log: Customers, starts: np.ndarray, lengths: np.ndarray
) -> tuple[int, int, float]:
    """Fill `log` and the periods' `starts` and `lengths`, from an empty system on.

    Stops when arrivals and periods together would fill one of these arrays, and returns the number
    of arrivals, the number of finished periods, and the time up to which the log is complete.
    """
    rates, draws, batches, firsts, queues, gates, stages, limits, preemptive, idles = rules
    size, periods, budget = len(limits), len(rates), len(starts)
    arrived, served = np.zeros(size, np.int64), np.zeros(size, np.int64)
    admitted = np.zeros((size, stages.max()), np.int64)  # `arrived` as the latest gates closed
    allowed = np.zeros(size, np.int64)  # how far `served` may go in the queue's latest turn
    turn_of = np.full(size, _NOBODY)
    interrupted, remaining = np.full(size, _NOBODY), np.zeros(size)
    head, tail = np.zeros(size, np.int64), np.zeros(size, np.int64)
    behind = np.empty(budget, np.int32)
    clock, customers, present, serial = 0.0, 0, 0, 0
    hazard = rng.standard_exponential()  # what the arrival rate must add up to until the next one

    while customers + serial < budget:
        period = serial % periods
        stop, visit, rate = period // 2, period % 2 == 0, rates[period, -1]
        first, end = firsts[stop], firsts[stop + visit]
        for turn in range(first, len(queues) if period == 0 else end):
            if gates[turn] == period:
                _close_gate(admitted, queues[turn], stages[turn], arrived[queues[turn]])
        for turn in range(first, end):
            i = queues[turn]
            gate = budget if gates[turn] == NO_GATE else admitted[i, stages[turn] - 1]
            allowed[i], turn_of[i] = min(gate, served[i] + limits[i]), turn
        starts[serial], lengths[serial] = clock, 0.0

        while True:
            turn, queue, current = first, _NOBODY, _NOBODY
            while turn < end:
                queue = queues[turn]
                if interrupted[queue] >= 0 or served[queue] < min(allowed[queue], arrived[queue]):
                    break
                turn += 1
            if not visit:
                time = draw(draws, size + stop, rng)
            elif turn == end:
                break
            elif interrupted[queue] >= 0:
                current, time, interrupted[queue] = interrupted[queue], remaining[queue], _NOBODY
                log.service[current] = clock - log.start[current] + time
            else:
                current, time = head[queue], draw(draws, queue, rng)
                log.start[current], log.start_period[current] = clock, serial
                log.service[current], head[queue] = time, behind[current]
                served[queue] += 1
                present -= 1
            exposure = rate * time
            if idles and period == periods - 1 and present == 0 and rate > 0:
                time, exposure = hazard / rate, hazard

            while rate > 0 and hazard <= exposure:
                i, elapsed = pick(rates[period], rng), min(hazard / rate, time)
                count = _batch_size(batches, i, rng) if len(batches.means) else 1
                if customers + count + serial > budget:
                    return customers, serial, clock
                for k in range(customers, customers + count):
                    log.queue[k], log.arrival[k], log.arrival_period[k] = i, clock + elapsed, serial
                    log.start[k], log.start_period[k], log.service[k] = np.inf, budget, 0.0
                    if served[i] == arrived[i]:
                        head[i] = k
                    else:
                        behind[tail[i]] = k
                    tail[i] = k
                    arrived[i] += 1
                customers += count
                present += count
                if preemptive[stop] and first <= turn_of[i] < turn and served[i] < allowed[i]:
                    interrupted[queue], remaining[queue] = current, time - elapsed
                    log.service[current], time, exposure = np.inf, elapsed, hazard
                hazard += rng.standard_exponential()
            hazard -= exposure
            clock += time
            lengths[serial] += time
            if not visit:
                break
        serial += 1
    return customers, serial, clock


@inline
def _close_gate(admitted: np.ndarray, queue: int, stages: int, arrived: int) -> None:
    for stage in range(stages - 1, 0, -1):
        admitted[queue, stage] = admitted[queue, stage - 1]
    admitted[queue, 0] = arrived


@routine
def _batch_size(batches: Batches, queue: int, rng: np.random.Generator) -> int:
    first, end = batches.firsts[queue], batches.firsts[queue + 1]
    if first < end:
        return int(batches.sizes[first + pick(batches.sums[first:end], rng)])
    return int(rng.geometric(1 / batches.means[queue])) if batches.means[queue] else 1
