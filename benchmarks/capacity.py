"""A search for the capacity beside one summary of the same model: python benchmarks/capacity.py"""

import math
from functools import partial

from timing import compared, least_times, table

import dask.system
from workloads import ROOT

import qinvert as qi

LEVEL = 0.95
# Each model with a limit on that quantile of its sojourn times.
LIMITS = {
    "tests/reference/real/production_line.toml": 480,
    "examples/production_line.csv": 480,
    "examples/order_picking.toml": 30,
}


def summary(path):
    return qi.solve(qi.load_model(ROOT / path))


def capacity(path):
    found = qi.capacity(ROOT / path, quantile=LEVEL, at_most=LIMITS[path])
    assert found.converged, found


def rows():
    for path in LIMITS:
        times = least_times(partial(capacity, path), partial(summary, path), repeats=4)
        yield compared(f"`{path}`", *times)


def error_in_mm1(limit):
    """The sojourn time is exponential, at the rate of service less that of arrivals."""
    model = qi.PollingModel.mg1(0.5, qi.Exponential(1))
    found = qi.capacity(model, quantile=LEVEL, at_most=limit, vary="Q1.arrival_rate")
    return abs(found.value / (1 + math.log1p(-LEVEL) / limit) - 1)


if __name__ == "__main__":
    dask.system.CPU_COUNT = 1  # so that all work stays in this process
    table(["model", "capacity / summary", "ratio"], rows())
    print(f"M/M/1, largest relative error: {max(map(error_in_mm1, (4, 10, 100, 1e4))):.0e}")
