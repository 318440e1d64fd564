"""Simulation as a method, its cost and its honesty: python benchmarks/simulation.py [RUNS]

It times the summary of the tutorial's line with skipping. Then it makes RUNS seeded runs (300 by
default) on models with exact answers, and counts the 99% intervals that hold the truth. It fails
if the summary takes over 2 seconds, or if fewer than 97% of the intervals hold.
"""

import sys
from collections import defaultdict
from functools import partial

from timing import least_times, peak_megabytes, shown, table

import numpy as np
from workloads import ROOT

import qinvert as qi
from qinvert.engine.simulation.distribution import simulated
from qinvert.engine.simulation.sequential import run_until_good

MOST_SECONDS, LEAST_COVERAGE = 2.0, 0.97
EXAMPLES = ROOT / "examples"
LINE = EXAMPLES / "production_skipping.csv"


def cost():
    exact, skipping = (qi.load_model(LINE, skip_empty=skips) for skips in (False, True))
    assert all(record["converged"] for record in qi.solve(skipping))
    with qi.use_threads(1):
        times = least_times(
            partial(qi.solve, skipping), lambda: qi.solve(exact.to_dict()), repeats=3
        )
    row = *map(shown, times), f"{peak_megabytes():.0f} MB"
    table(["summary with skipping, to 1%", "exact summary without", "peak memory"], [row])
    return times[0]


def at_load(model, load):
    data = model.to_dict()
    for queue in data["queues"]:
        queue["arrival_rate"] *= load / model.load
    return qi.PollingModel.from_dict(data)


def cases():
    """Each model with its tolerance, which is wider at high loads so that 300 runs take minutes."""
    mm1, line = qi.PollingModel.mg1(0.5, qi.Exponential(1)), qi.load_model(LINE)
    return {
        "M/M/1, load 0.5": (mm1, 0.02),
        "M/M/1, load 0.9": (at_load(mm1, 0.9), 0.1),
        "M/G/1, lognormal, load 0.7": (qi.PollingModel.mg1(0.7, qi.Lognormal(1, 2)), 0.1),
        "production line, load 0.68": (line, 0.02),
        "production line, load 0.9": (at_load(line, 0.9), 0.05),
        "two queues with smart customers": (qi.load_model(EXAMPLES / "two_queues.toml"), 0.05),
    }


def facts(model):
    """Distributions of the first queue, each with a statistic, a point and the exact value."""
    wait, length = model.waiting_time(0), model.queue_length(0)
    calls = [(wait, "mean", None), (wait, "std", None), (wait, "quantile", 0.95)]
    calls += [(wait, "sf", 2 * wait.mean()), (length, "mean", None)]
    return [(one, stat, at, float(one.evaluate(stat, at).value)) for one, stat, at in calls]


def coverage(runs):
    known = [(name, facts(model), rtol) for name, (model, rtol) in cases().items()]
    hits = defaultdict(list)
    for seed in range(runs):
        name, truths, rtol = known[seed % len(known)]
        allowed = partial(np.multiply, rtol)
        queries = [simulated(one).query(stat, at, allowed) for one, stat, at, _ in truths]
        for found, (_, stat, _, exact) in zip(
            run_until_good(queries, seed=seed), truths, strict=True
        ):
            holds = found.reliable[0] and abs(found.value[0] - exact) <= found.error[0]
            for group in (name, f"every {stat}", "all"):
                hits[group].append(holds)
    groups = sorted(hits, key=lambda group: (group == "all", group.startswith("every")))
    rows = ((group, len(hits[group]), f"{np.mean(hits[group]):.1%}") for group in groups)
    table(["", "intervals", "hold the truth"], rows)
    return np.mean(hits["all"])


if __name__ == "__main__":
    seconds, share = cost(), coverage(int(sys.argv[1]) if sys.argv[1:] else 300)
    sys.exit(int(seconds > MOST_SECONDS or share < LEAST_COVERAGE))
