"""What the driver of a sweep spends, storing included, beside the processor time of its workers.

    python benchmarks/driver_share.py [POINTS]

Each point has the waiting tails of the three queues of `mixed_three` at 50 times. The first fifth
of the sweep is left out, as the workers load their kernels then.
"""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import shown, table

import numpy as np
import psutil
from large_stores import size_of
from workloads import ROOT

import qinvert as qi


def main(points, store):
    model = qi.load_model(ROOT / "tests/reference/models/mixed_three.toml")
    grid = {
        "rate_factor": {"start": 0.5, "stop": 1.0, "num": points // 100},
        "Q1.service.mean": model.queues[0].service.form.mean * np.linspace(0.5, 1.0, 100),
    }
    plan = {"model": model, "grid": grid, "outputs": {"sf": np.linspace(1.0, 50.0, 50)}}
    clocks = []

    def note(tally):
        if tally.done >= points // 5 and (not clocks or tally.finished):
            workers = psutil.Process().children(recursive=True)
            clocks.append((time.process_time(), sum(sum(w.cpu_times()[:2]) for w in workers)))

    assert qi.sweep(plan, store=store, workers=2, progress=note).computed == points
    driver, workers = np.subtract(clocks[-1], clocks[0])
    _, size, records = size_of(store)
    row = shown(driver), shown(workers), f"{driver / workers:.1%}", f"{size / records:.1f}"
    table(["the driver", "the workers", "share", "bytes a record"], [row])


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(int(sys.argv[1]) if sys.argv[1:] else 20_000, Path(scratch))
