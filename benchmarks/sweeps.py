"""What Dask and the store cost and save. Give "speed" or "memory" to run only that part.

It needs two idle cores and several minutes.
"""

import os
import resource
import subprocess
import sys
import time
from dataclasses import replace
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import h5py
import numpy as np

import qinvert as qi

MODEL = qi.load_model(Path(__file__).parent.parent / "examples/two_queues.toml")
MEANS, RATES = np.linspace(0.5, 1.49, 100), np.linspace(0.1, 0.595, 100)
TIMES = np.linspace(1.0, 50.0, 50)
PLAN = {
    "model": MODEL,
    "grid": {"Q1.service.mean": MEANS, "Q2.arrival_rate": RATES},
    "outputs": {"sf": TIMES},
}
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


def timed(function, *arguments, repeats=1, **options):
    """The least wall-clock time of some calls."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        function(*arguments, **options)
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def row(what, above, below, target, unit="s"):
    figures = f"{above:,.1f} {unit} / {below:,.{2 if below < 1 else 1}f} {unit}"
    print(f"| {what} | {figures} | {above / below:.2f} | {target} |", flush=True)


def speed(folder):
    plain_loop(MEANS[:1])  # compiles the kernels if need be
    plain = timed(plain_loops, 1)
    one = timed(qi.sweep, PLAN, store=folder / "one", workers=1)
    row("one worker and the store / a plain loop", one, plain, "at most 1.15")
    store = folder / "two"
    two = timed(qi.sweep, PLAN, store=store, workers=2)
    row("one worker / two workers", one, two, "at least 1.7")
    row("one plain loop / two with half each", plain, timed(plain_loops, 2), "none")
    again = timed(qi.sweep, PLAN, store=store, workers=2, repeats=3)
    row("two workers / the same sweep again", two, again, "at least 50")
    assert qi.Store(store).info()["ok"] == 10**6
    queries(store)
    qi.Store(store).compact()
    queries(store)


def queries(store):
    files = len(list(store.glob("*.h5")))
    bare = timed(bare_read, store, repeats=15)
    for share, filters in FILTERS.items():
        query = timed(qi.query, store, repeats=15, **filters)
        what = f"a query for {share} of 10⁶ records in {files} file{'s' * (files > 1)} / bare h5py"
        row(what, query * 1e3, bare * 1e3, "at most 5", "ms")


def memory(folder):
    def peak(size):
        command = [sys.executable, __file__, "drive", str(size), folder / str(size)]
        return float(subprocess.check_output(command))

    row("the driver's memory at 10⁵ / 10⁴ points", peak(10**5), peak(10**4), "at most 2", "MB")


def drive(size, store):
    """Runs in a process of its own, and prints the most memory that it held."""
    grid = PLAN["grid"] | {"Q1.service.mean": {"start": 0.5, "stop": 1.49, "num": int(size) // 100}}
    outputs = {"queues": "Q1", "sf": TIMES[:10]}
    assert qi.sweep(PLAN | {"grid": grid, "outputs": outputs}, store=store, workers=2).finished
    status = Path("/proc/self/status")  # on Linux, ru_maxrss starts at the parent's
    if status.exists():
        print(int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3)
    else:
        print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)


def main(parts):
    print("| what | figures | ratio | target |\n| --- | --- | --- | --- |")
    for part in (speed, memory):
        if part.__name__ in parts or not parts:
            with TemporaryDirectory() as folder:
                part(Path(folder))


if __name__ == "__main__":
    if sys.argv[1:2] == ["drive"]:
        drive(*sys.argv[2:])
    elif sys.argv[1:2] == ["loop"]:
        plain_loop(MEANS[int(sys.argv[3]) :: int(sys.argv[2])])
    else:
        main(sys.argv[1:])
