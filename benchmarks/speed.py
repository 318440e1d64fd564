"""The speed of distributions, as ratios from this one run. It takes about two minutes.

Times are the least of several runs on one thread. They count building the model, and leave out
compilation. No result is cached.
"""

import subprocess
import sys
from pathlib import Path

from timing import WALL, compared, least_time, least_times, shown, table

import baseline
import kernels
import numpy as np
from workloads import BENCHMARK, ROOT, TIMES, at_load, constant_rates, varying_rates

import qinvert as qi


def tails(data=BENCHMARK, times=TIMES, queues=range(5), tolerance=1e-8):
    model = data() if callable(data) else qi.PollingModel.from_dict(data)
    results = [
        model.waiting_time(i).evaluate("sf", times, atol=tolerance, rtol=tolerance) for i in queues
    ]
    assert all(result.converged.all() for result in results)
    return np.array([result.value for result in results])


def numpy_tails():
    return np.array([baseline.waiting_sf(BENCHMARK["queues"], i, TIMES) for i in range(5)])


def percentiles():
    waiting = qi.PollingModel.from_dict(BENCHMARK).waiting_time(0)
    assert waiting.evaluate("ppf", [0.5, 0.95, 0.99]).converged.all()


def one_of_many(size):
    return tails(lambda: constant_rates(size), queues=[0])


def on_threads(count):
    with qi.use_threads(count):
        tails(lambda: varying_rates(40), queues=[0])


def process(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True, cwd=ROOT).stdout


def megabytes_for_many():
    script = (
        "import sys; sys.path.insert(0, 'benchmarks'); import speed, timing; "
        "speed.one_of_many(1000); print(timing.peak_megabytes())"
    )
    return float(process(sys.executable, "-c", script))


def ratios():
    def row(what, first, second, **options):
        return compared(what, *least_times(first, second, **options))

    assert np.abs(tails() - numpy_tails()).max() < 1e-7  # the baseline has about 8 digits
    heavy, usual = at_load(0.999), at_load(0.9)
    command = Path(sys.executable).with_name("qinvert")
    name = "NumPy baseline / tails of 5 queues at 200 points"
    yield row(name, numpy_tails, tails, repeats=3, seconds=0.2)
    yield row("load 0.999 / load 0.9", lambda: tails(*heavy), lambda: tails(*usual), repeats=20)
    yield row(
        "3 percentiles / a tail at 200 points", percentiles, lambda: tails(queues=[0]), repeats=50
    )
    yield row(
        "1,000 queues / 100 queues", lambda: one_of_many(1000), lambda: one_of_many(100), repeats=5
    )
    yield "memory for 1,000 queues", f"{megabytes_for_many():.0f} MB", ""
    yield row(
        "1 thread / 2 threads, 40 queues",
        lambda: on_threads(1),
        lambda: on_threads(2),
        repeats=7,
        clock=WALL,
    )
    yield row(
        "`qinvert solve` / `import numba`, whole process",
        lambda: process(command, "solve", "examples/two_queues.toml"),
        lambda: process(sys.executable, "-c", "import numba"),
        repeats=7,
        clock=WALL,
    )


def growth():
    def row(what, values, work):
        times = (least_time(lambda value=value: work(value), repeats=3) for value in values)
        return what, *(f"{v:,}: {shown(t)}" for v, t in zip(values, times, strict=True))

    yield row("queues, constant rates", [2, 10, 100, 1000], one_of_many)
    yield row(
        "queues, all rates different",
        [2, 10, 30, 100],
        lambda size: tails(lambda: varying_rates(size), queues=[0]),
    )
    yield row("load", [0.5, 0.9, 0.999, 0.99999], lambda load: tails(*at_load(load), [0]))
    yield row(
        "points", [1, 200, 2000, 20000], lambda n: tails(times=np.linspace(100, 0.5, n), queues=[0])
    )
    yield row(
        "tolerance", [1e-4, 1e-8, 1e-10, 1e-11], lambda each: tails(queues=[0], tolerance=each)
    )


def simulation():
    """The time until the 95% interval of one tail is ±0.05%, by the square-root law."""
    model, runs = qi.PollingModel.from_dict(BENCHMARK), []
    qi.simulate(model, events=1000, seed=0)
    seconds = least_time(lambda: runs.append(qi.simulate(model, events=5_000_000, seed=0)))
    for t in (10, 25, 50):
        found = runs[0].estimate("waiting_time", "Q1", "sf", t)
        assert found.reliable
        needed = seconds * ((found.high - found.value) / (5e-4 * found.value)) ** 2
        yield t, f"{float(found.value):.2g}", f"{float(needed):,.0f} s"


if __name__ == "__main__":
    table(["work", "times", "ratio"], ratios())
    kernels.main()
    table(["one queue's tail, by", "", "", "", ""], growth())
    table(["t", "P(W1 > t)", "simulation to three digits"], simulation())
