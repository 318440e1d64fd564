"""Mean waiting times, model set-up counted, beside line-solver (optional, from PyPI)."""

from functools import partial

from timing import least_time, ratio, shown, table

import numpy as np

import qinvert as qi

try:
    from line_solver.api.polling import polling_qsys_exhaustive
except ImportError:
    polling_qsys_exhaustive = None


def parameters(size, load):
    """Arrival rates, mean service times and mean switch-over times, no two queues alike."""
    rates, service, switchover = np.random.default_rng(1).uniform(0.5, 1.5, (3, size))
    return rates * load / (rates @ service), service, switchover


def ours(rates, service, switchover):
    queues = [
        qi.Queue(arrival_rate=rate, service=qi.Exponential(b), switchover=qi.Exponential(s))
        for rate, b, s in zip(rates, service, switchover, strict=True)
    ]
    return qi.PollingModel(queues).mean_values().waiting_time


def line_solver(rates, service, switchover):
    def poisson(rates):
        return [(np.array([[-rate]]), np.array([[rate]])) for rate in rates]

    return polling_qsys_exhaustive(poisson(rates), poisson(1 / service), poisson(1 / switchover))


def row(size, load):
    case = parameters(size, load)
    seconds = least_time(partial(ours, *case), repeats=5 if size < 1000 else 1)
    if not polling_qsys_exhaustive or size > 50:
        return size, load, shown(seconds), "", "", ""
    theirs = least_time(partial(line_solver, *case), repeats=2)
    difference = np.abs(ours(*case) / np.ravel(line_solver(*case)) - 1).max()
    return size, load, shown(seconds), shown(theirs), ratio(theirs, seconds), f"{difference:.0e}"


if __name__ == "__main__":
    header = ["queues", "load", "qinvert", "line-solver", "ratio", "largest relative difference"]
    cases = [(5, 0.9), (50, 0.9), (50, 0.999), (200, 0.9), (1000, 0.9)]
    table(header, (row(*case) for case in cases))
