"""Large requests, whole sweeps, and the summaries of models from practice.

    python benchmarks/bulk.py [WORD ...] [--beside PYTHON]

Words choose the rows whose names hold one of them. With `--beside`, each row is also timed under
the Python of another installation of qinvert. Times are processor times on one thread, at 1e-8.
"""

import argparse
import json
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from tempfile import TemporaryDirectory

from timing import least_time, ratio, shown, table

import dask.system
import numpy as np
from workloads import (
    BENCHMARK,
    MIXED_THREE,
    RANDOM_SERVICES,
    ROOT,
    SAMPLES,
    TIMES,
    TWO_QUEUES,
    constant_rates,
    grid_plan,
    varying_rates,
)

import qinvert as qi

TAILS = {"sf": np.linspace(1.0, 50.0, 50)}
SWEPT = {
    "`two_queues`": partial(qi.load_model, TWO_QUEUES),
    "`mixed_three`": partial(qi.load_model, MIXED_THREE),
    "four exponential queues": partial(constant_rates, 4),
}
MODEL_FILES = [
    TWO_QUEUES,
    MIXED_THREE,
    ROOT / "tests/reference/sheets/press_line.csv",
    RANDOM_SERVICES,
    *sorted((ROOT / "tests/reference/real").glob("*.toml")),
]
SECONDS = 1.0  # a row is repeated for this long
READING = "500,000 values of one model: read from the store"


def sweep(build, side, outputs):
    """A whole sweep into a new store."""
    dask.system.CPU_COUNT = 1  # so that the sweep stays in this process
    with TemporaryDirectory() as store:
        tally = qi.sweep(grid_plan(build(), side, outputs), store=store)
    assert tally.computed == side**2
    return tally.flagged


def capacity():
    with qi.use_threads(1):
        return int(not qi.capacity(RANDOM_SERVICES, quantile=0.95, at_most=480).converged)


def tails(build, queues):
    model = build()
    results = [model.waiting_time(queue).evaluate("sf", TIMES) for queue in queues]
    return sum(int((~result.converged).sum()) for result in results)


def summary(build, outputs=None):
    return sum(not record["converged"] for record in qi.solve(build(), outputs))


def many_values(store=None):
    outputs = {"sf": np.linspace(0.01, 50.0, 250_000)}
    records = qi.solve(ROOT / "examples/two_queues.toml", outputs, store=store)
    return sum(not record["converged"] for record in records)


@cache
def filled_store():
    folder = TemporaryDirectory()
    many_values(folder.name)
    return folder


def measured_services():
    """The benchmark model with 10,000 measured services at each queue, of the same means."""
    model = qi.PollingModel.from_dict(BENCHMARK)
    queues = [
        replace(queue, service=qi.Empirical((samples * queue.service.moment(1)).round(2)))
        for queue, samples in zip(model.queues, SAMPLES, strict=True)
    ]
    return qi.PollingModel(queues)


# Each work returns how many values, or points of a sweep, missed the tolerance.
WORKS = {
    **{
        f"a sweep of 1,600 points, {name}: {what}": partial(sweep, build, 40, outputs)
        for what, outputs in [("tails at 50 times", TAILS), ("means", {"stats": "mean"})]
        for name, build in SWEPT.items()
    },
    "a sweep of 400 points, `random_services`: summaries": partial(
        sweep, partial(qi.load_model, RANDOM_SERVICES), 20, None
    ),
    "a capacity search on `random_services`": capacity,
    "the five tails of `benchmark.toml`": partial(
        tails, partial(qi.PollingModel.from_dict, BENCHMARK), range(5)
    ),
    "the summary of five queues with 10,000 measured services each": partial(
        summary, measured_services
    ),
    "the summary of 200 queues at load 0.5": partial(
        summary, partial(constant_rates, 200, load=0.5)
    ),
    "one tail among 100 queues, all rates different": partial(
        tails, partial(varying_rates, 100), [0]
    ),
    "the tail of an arbitrary customer among 100 queues": partial(
        tails, partial(constant_rates, 100), [None]
    ),
    "500,000 values of one model: computed": many_values,
    READING: lambda: many_values(filled_store().name),
}
for path in MODEL_FILES:
    WORKS[f"the summary of `{path.name}`"] = partial(summary, partial(qi.load_model, path))


@contextmanager
def clocked_kernels():
    """A list that gets the processor time of each call of a kernel, but for its loading."""
    jit = next(module for name, module in sys.modules.items() if name.endswith(".kernels.jit"))
    call, calls = jit.Kernel.__call__, []

    def clocked(kernel, *arguments):
        start, loaded = time.process_time(), kernel.dispatcher is not None
        result = call(kernel, *arguments)
        calls.append(time.process_time() - start if loaded else None)
        return result

    jit.Kernel.__call__ = clocked
    yield calls
    jit.Kernel.__call__ = call


def measure(name):
    """The least time of a work, the share of kernels in it, and how much of it is flagged."""
    sweep(partial(constant_rates, 2), 2, None)  # so that no timed run imports anything
    if name == READING:
        filled_store()
    runs = []
    with clocked_kernels() as calls:
        while sum(run[0] for run in runs) < SECONDS:
            calls.clear()
            flagged = []
            seconds = least_time(lambda flagged=flagged: flagged.append(WORKS[name]()))
            if None not in calls:  # or this run has loaded a kernel
                runs.append((seconds, sum(calls) / seconds, *flagged))
    return min(runs)


def row(name, pythons):
    """Each installation gets a new process."""
    runs = [
        json.loads(subprocess.check_output([python, __file__, "--measure", name]))
        for python in pythons
    ]
    cells = [(shown(seconds), f"{share:.0%}", flagged) for seconds, share, flagged in runs]
    beside = [*cells[1], ratio(runs[1][0], runs[0][0])] if runs[1:] else []
    return name, *cells[0], *beside


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("words", nargs="*", default=[""])
    parser.add_argument("--beside", nargs=1, default=[])
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.measure:
        print(json.dumps(measure(given.measure)))
        return
    columns = ["time", "in kernels", "flagged"]
    beside = [*(f"beside: {column}" for column in columns), "ratio"] if given.beside else []
    names = [name for name in WORKS if any(word in name for word in given.words)]
    pythons = [sys.executable, *given.beside]
    table(["work", *columns, *beside], (row(name, pythons) for name in names))


if __name__ == "__main__":
    main()
