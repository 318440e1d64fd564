"""What Dask and the store cost and save, by the wall clock. It needs two idle cores."""

from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import WALL, compared, least_time, least_times, table

import h5py
import numpy as np
from workloads import sweep_plan

import qinvert as qi

TIMES = np.linspace(1.0, 50.0, 50)
PLAN = sweep_plan(100, 100, {"sf": TIMES})
LARGE = sweep_plan(500, 500, {"sf": TIMES})
MODEL, (MEANS, RATES) = PLAN["model"], PLAN["grid"].values()
FILTERS = {
    "1%": {"where": "Q2.arrival_rate=0.3"},
    "25%": {"where": "Q1.service.mean<1", "queue": "Q1"},
}
COLUMNS = ("model", "question", "value", "error", "converged", "status", "message")


def plain_loop():
    """The same numbers as the sweep, from one model after another, and thrown away."""
    first, second = MODEL.queues
    for mean, rate in product(MEANS, RATES):
        queues = [replace(first, service=qi.Exponential(mean)), replace(second, arrival_rate=rate)]
        model = qi.PollingModel(queues)
        for name in model.names:
            model.waiting_time(name).evaluate("sf", TIMES)


def bare_read(store):
    """The columns that a query returns, from the same files: no checks, filters or joins."""
    for path in store.glob("*.h5"):
        with h5py.File(path, "r") as file:
            for name in COLUMNS:
                file[f"records/{name}"][()]
            for name in ("models/key", "sweeps/0/key", "sweeps/0/0", "sweeps/0/1"):
                file[name][()]


def sweeps(folder):
    def sweep(plan, name, workers, repeats=1):
        work = partial(qi.sweep, plan, store=folder / name, workers=workers)
        return least_time(work, repeats=repeats, clock=WALL)

    sweep(sweep_plan(2, 2, PLAN["outputs"]), "first", 1)  # loads the kernels and the libraries
    loop = least_time(plain_loop, clock=WALL)
    yield compared("10,000 points: a plain loop / one worker", loop, sweep(PLAN, "small", 1))
    one, two = sweep(LARGE, "one", 1), sweep(LARGE, "two", 2)
    yield compared("250,000 points: one worker / two workers", one, two)
    yield compared("250,000 points: two workers / again", two, sweep(LARGE, "two", 2, repeats=3))
    assert qi.Store(folder / "small").info()["ok"] == 10**6
    yield from queries(folder / "small")


def queries(store):
    files = len(list(store.glob("*.h5")))
    for share, filters in FILTERS.items():
        works = partial(qi.query, store, **filters), partial(bare_read, store)
        what = f"a query for {share} of 10⁶ records in {files} file{'s' * (files > 1)} / bare h5py"
        yield compared(what, *least_times(*works, repeats=15, clock=WALL))


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        table(["what", "times", "ratio"], sweeps(Path(folder)))
