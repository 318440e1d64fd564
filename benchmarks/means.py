"""Mean waiting times, model set-up counted, beside line-solver (optional, from PyPI)."""

import os
import time

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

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


def timed(solver, case, repeats):
    """The least processor time of some runs, and the waits."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        waits = solver(*case)
        seconds.append(time.process_time() - start)
    return min(seconds), np.ravel(waits)


def main():
    print("| queues | load | qinvert | line-solver | ratio | largest relative difference |")
    print("| --- | --- | --- | --- | --- | --- |")
    for size, load in [(5, 0.9), (50, 0.9), (50, 0.999), (200, 0.9), (1000, 0.9)]:
        case = parameters(size, load)
        seconds, waits = timed(ours, case, 5 if size < 1000 else 1)
        peer = "| | |"
        if polling_qsys_exhaustive and size <= 50:
            theirs, expected = timed(line_solver, case, 2)
            difference = np.abs(waits / expected - 1).max()
            peer = f"{theirs * 1e3:,.1f} ms | {theirs / seconds:,.1f} | {difference:.0e} |"
        print(f"| {size} | {load} | {seconds * 1e3:,.1f} ms | {peer}")


if __name__ == "__main__":
    main()
