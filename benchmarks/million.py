"""A sweep of a million points on two workers, and what its batches cost the driver.

    python benchmarks/million.py [POINTS]

Each point has ten records. The driver is this process, and Dask's scheduler runs in it.
"""

import sys
import time
from functools import partial
from math import isqrt
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from timing import WALL, least_time, peak_megabytes, shown, table

import numpy as np
from workloads import sweep_plan

import qinvert as qi
from qinvert.workflows.sweeps import backlog

OUTPUTS = {"queues": "Q1", "sf": np.arange(1.0, 11.0)}


def drive(side, store):
    """Sweeps side × side points. For each batch: its points, the worker's and the driver's time."""
    learn, batches = backlog.Backlog.learn, []

    def note(self, values, seconds):
        batches.append((values / len(OUTPUTS["sf"]), seconds, time.process_time()))
        learn(self, values, seconds)

    with patch.object(backlog.Backlog, "learn", note):
        tally = qi.sweep(sweep_plan(side, side, OUTPUTS), store=store, workers=2)
    assert tally.computed == side**2
    points, worker, clock = np.array(batches[len(batches) // 10 :]).T  # once the workers are warm
    return tally, (points[1:].mean(), worker[1:].mean(), np.diff(clock).mean())


def main(side, folder):
    store = qi.Store(folder / "large")
    tally, large = drive(side, store)
    memory = peak_megabytes()

    def state(when):
        files = list(store.path.glob("*.h5"))
        size = sum(file.stat().st_size for file in files) / 1e6
        yield f"the store {when}", f"{size:,.0f} MB in {len(files):,} files"
        for where in (["Q1.service.mean=0.5", "Q2.arrival_rate=0.1"], ["Q2.arrival_rate=0.1"]):
            query = partial(qi.query, store.path, where)
            seconds = least_time(query, repeats=2, clock=WALL)
            yield f"a query for {len(query()):,} records {when}", shown(seconds)

    def rows():
        yield f"{side**2:,} points, {tally.flagged:,} of them flagged", shown(tally.seconds)
        yield "the driver's memory", f"{memory:,.0f} MB"
        again = qi.sweep(sweep_plan(side, side, OUTPUTS), store=store.path, workers=2)
        yield "the same sweep again", shown(again.seconds)
        yield from state("as written")
        yield "compaction", shown(least_time(store.compact, clock=WALL))
        yield from state("when compacted")

    table(["what", "measured"], rows())
    with patch.object(backlog, "MOST_POINTS", 1):
        _, single = drive(30, folder / "single")
    table(
        ["points in a batch", "the worker's time", "the driver's time"],
        ((f"{points:,.0f}", *map(shown, times)) for points, *times in (large, single)),
    )


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(isqrt(int(sys.argv[1]) if sys.argv[1:] else 10**6), Path(scratch))
