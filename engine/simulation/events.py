"""The event loop of the simulator. It follows the rules of the model, and knows no formula."""

from typing import NamedTuple

import numpy as np

from ..recursion.kernels.jit import kernel
from .draws import Draws, draw, pick

NO_GATE = -1


class Rules(NamedTuple):
    """A model as arrays.

    Attributes:
        rates: by period and queue: the arrival rates, summed up to that queue.
        draws: by period: the law of one service, or of the switch-over.
        gates: by queue: the period at whose start its gate closes.
        stages: by queue: how many gates a customer has to pass.
        idles: there are no switch-over times, so the server of an empty system waits.
    """

    rates: np.ndarray
    draws: Draws
    gates: np.ndarray
    stages: np.ndarray
    idles: bool


class Customers(NamedTuple):
    """By customer, in order of arrival. Periods are counted from the start of the run."""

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
    rates, draws, gates, stages, idles = rules
    size, budget = len(gates), len(starts)
    arrived, served = np.zeros(size, np.int64), np.zeros(size, np.int64)
    admitted = np.zeros((size, stages.max()), np.int64)  # `arrived` as the latest gates closed
    head, tail = np.zeros(size, np.int64), np.zeros(size, np.int64)
    behind = np.empty(budget, np.int32)
    clock, customers, present, serial = 0.0, 0, 0, 0
    hazard = rng.standard_exponential()  # what the arrival rate must add up to until the next one

    while customers + serial < budget:
        period = serial % (2 * size)
        queue, visit, rate = period // 2, period % 2 == 0, rates[period, -1]
        for i in range(queue, size if period == 0 else queue + 1):
            if gates[i] == period:
                for stage in range(stages[i] - 1, 0, -1):
                    admitted[i, stage] = admitted[i, stage - 1]
                admitted[i, 0] = arrived[i]
        starts[serial], lengths[serial] = clock, 0.0
        limit = budget if gates[queue] == NO_GATE else admitted[queue, stages[queue] - 1]

        while not visit or served[queue] < min(limit, arrived[queue]):
            time = draw(draws, period, rng)
            exposure = rate * time
            if visit:
                k = head[queue]
                log.start[k], log.start_period[k], log.service[k] = clock, serial, time
                head[queue] = behind[k]
                served[queue] += 1
                present -= 1
            elif idles and queue == size - 1 and present == 0 and rate > 0:
                time, exposure = hazard / rate, hazard

            while rate > 0 and hazard <= exposure:
                if customers + serial >= budget:
                    return customers, serial, clock
                k, i = customers, pick(rates[period], rng)
                log.queue[k], log.arrival_period[k] = i, serial
                log.arrival[k] = clock + min(hazard / rate, time)
                log.start[k], log.start_period[k], log.service[k] = np.inf, budget, 0.0
                if served[i] == arrived[i]:
                    head[i] = k
                else:
                    behind[tail[i]] = k
                tail[i] = k
                arrived[i] += 1
                customers += 1
                present += 1
                hazard += rng.standard_exponential()
            hazard -= exposure
            clock += time
            lengths[serial] += time
            if not visit:
                break
        serial += 1
    return customers, serial, clock
