"""What Dask and the store cost and save, by the wall clock. It needs two idle cores."""

import subprocess
import sys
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
MODEL, (MEANS, RATES) = PLAN["model"], PLAN["grid"].values()
FILTERS = {
    "1%": {"where": "Q2.arrival_rate=0.3"},
    "25%": {"where": "Q1.service.mean<1", "queue": "Q1"},
}
COLUMNS = ("model", "question", "value", "error", "converged", "status", "message")


def plain_loop(means):
    """The same numbers as the sweep, from the engine alone, and thrown away."""
    first, second = MODEL.queues
    for mean, rate in product(means, RATES):
        queues = [replace(first, service=qi.Exponential(mean)), replace(second, arrival_rate=rate)]
        model = qi.PollingModel(queues)
        for name in model.names:
            model.waiting_time(name).evaluate("sf", TIMES)


def plain_loops(count):
    """The plain loop shared among so many new processes, which load the kernels as workers do."""
    command = [sys.executable, __file__, "loop", str(count)]
    processes = [subprocess.Popen([*command, str(share)]) for share in range(count)]
    assert not any(process.wait() for process in processes)


def bare_read(store):
    """The columns that a query returns, from the same files: no checks, filters or joins."""
    for path in store.glob("*.h5"):
        with h5py.File(path, "r") as file:
            for name in COLUMNS:
                file[f"records/{name}"][()]
            for name in ("models/key", "sweeps/0/key", "sweeps/0/0", "sweeps/0/1"):
                file[name][()]


def sweeps(folder):
    def sweep(workers, repeats=1):
        work = partial(qi.sweep, PLAN, store=folder / str(workers), workers=workers)
        return least_time(work, repeats=repeats, clock=WALL)

    plain_loop(MEANS[:1])  # compiles the kernels if need be
    loop, loops = least_times(partial(plain_loops, 1), partial(plain_loops, 2), clock=WALL)
    one, two = sweep(1), sweep(2)
    yield compared("one worker and the store / a plain loop", one, loop)
    yield compared("one worker / two workers", one, two)
    yield compared("one plain loop / two with half each", loop, loops)
    yield compared("two workers / the same sweep again", two, sweep(2, repeats=3))
    store = qi.Store(folder / "2")
    assert store.info()["ok"] == 10**6
    yield from queries(store.path)
    store.compact()
    yield from queries(store.path)


def queries(store):
    files = len(list(store.glob("*.h5")))
    for share, filters in FILTERS.items():
        works = partial(qi.query, store, **filters), partial(bare_read, store)
        what = f"a query for {share} of 10⁶ records in {files} file{'s' * (files > 1)} / bare h5py"
        yield compared(what, *least_times(*works, repeats=15, clock=WALL))


if __name__ == "__main__":
    if sys.argv[1:2] == ["loop"]:
        plain_loop(MEANS[int(sys.argv[3]) :: int(sys.argv[2])])
    else:
        with TemporaryDirectory() as folder:
            table(["what", "times", "ratio"], sweeps(Path(folder)))
