"""Large stores of made-up values, written file by file as sweeps and job arrays write theirs."""

import math

import h5py
import numpy as np
from workloads import TWO_QUEUES

import qinvert as qi
from qinvert.store.questions import Questions
from qinvert.store.tables import KEY, Contents, Points, Records, key_of
from qinvert.workflows.requests.caching import open_cache, this_run
from qinvert.workflows.sweeps.heading import sweep_of
from qinvert.workflows.sweeps.plan import Plan

MEAN, RATE = "Q1.service.mean", "Q2.arrival_rate"
OUTPUTS = {"queues": "Q1", "sf": np.arange(1.0, 11.0)}

# Two workers finish about so many points between two writes.
POINTS_IN_A_FILE = 1100


def plan_of(name, means, rates, first_mean=0.5):
    """A sweep of `examples/two_queues.toml`, with ten records at each point."""
    grid = {
        MEAN: {"start": first_mean, "stop": first_mean + 0.001 * (means - 1), "step": 0.001},
        RATE: {"start": 0.1, "stop": 0.1 + 0.0001 * (rates - 1), "step": 0.0001},
    }
    return {"name": name, "model": qi.load_model(TWO_QUEUES), "grid": grid, "outputs": OUTPUTS}


def pretend(plan, store, shard=(1, 1)):
    """Leave in `store` what a run of the sweep would, but with random values."""
    plan, cache, rng = Plan.parse(plan), open_cache(store), np.random.default_rng(shard)
    sweep = sweep_of(plan)
    questions, run = Questions.of(plan.questions), this_run(plan.tolerance)
    everything = np.arange(shard[0] - 1, plan.size, shard[1])
    for points in np.array_split(everything, math.ceil(len(everything) / POINTS_IN_A_FILE)):
        texts = plan.template.members(plan.grid.columns(points)).texts()
        keys = np.array(list(map(key_of, texts)), KEY)
        model, question = np.divmod(np.arange(len(keys) * len(questions)), len(questions))
        columns = dict.fromkeys(("run", "message", "status"), np.zeros(len(model), np.uint8))
        columns |= {"model": model, "question": question, "converged": np.ones(len(model), bool)}
        columns |= {"value": rng.random(len(model)), "error": 1e-9 * rng.random(len(model))}
        records = Records(np.sort(keys), questions, [run], [""], columns)
        listed = Points(sweep, questions, keys, plan.grid.labels(points))
        cache.add(Contents(records, dict(zip(keys.tolist(), texts, strict=True)), [listed]))
    cache.settle()


def size_of(store):
    """The numbers of data files, of bytes with the index, and of records."""
    files, records = list(store.glob("*.h5")), 0
    for path in files:
        with h5py.File(path) as file:
            records += len(file["records/value"])
    return len(files), sum(path.stat().st_size for path in store.rglob("*.*")), records
