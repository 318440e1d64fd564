"""A family of models beside a program that a specialist wrote for it alone.

    python benchmarks/families.py

Both give the tails of both waiting times of `examples/two_queues.toml` at 50 times, with errors,
for 100 × 100 values of two parameters. Times are processor times on one thread.
"""

from timing import compared, least_times, table

import numpy as np
import specialist
from workloads import TWO_QUEUES

import qinvert as qi

MEANS, RATES = np.linspace(0.2, 1.6, 100), np.linspace(0.1, 0.5, 100)
TIMES = np.arange(1.0, 51.0)
MODEL = qi.load_model(TWO_QUEUES)


def ours():
    family = MODEL.vary({"Q1.service.mean": MEANS[:, None], "Q2.arrival_rate": RATES})
    results = [family.waiting_time(queue).evaluate("sf", TIMES) for queue in MODEL.names]
    assert all(result.converged.all() for result in results)
    return np.reshape([result.value for result in results], (2, -1, len(TIMES)))


def theirs():
    grid = np.meshgrid(MEANS, RATES, indexing="ij")
    return specialist.waiting_sf(*specialist.two_queues(*(x.ravel() for x in grid)), TIMES)[0]


if __name__ == "__main__":
    with qi.use_threads(1):
        difference = np.abs(ours() - theirs()).max()
        times = least_times(ours, theirs, repeats=3)
    table(["work", "family / specialist", "ratio"], [compared("10,000 models", *times)])
    print(f"The largest difference is {difference:.0e}.")
