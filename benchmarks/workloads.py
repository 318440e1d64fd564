"""The models that the speed benchmarks time."""

import copy
import tomllib
from pathlib import Path

import numpy as np

import qinvert as qi

ROOT = Path(__file__).parent.parent
BENCHMARK = tomllib.loads((ROOT / "tests/reference/models/benchmark.toml").read_text())
TWO_QUEUES = ROOT / "examples/two_queues.toml"
MIXED_THREE = ROOT / "tests/reference/models/mixed_three.toml"
RANDOM_SERVICES = ROOT / "tests/reference/real/random_services.csv"
TIMES = np.linspace(0.5, 100.0, 200)
# Measured times with a mean of 1, for five queues.
SAMPLES = np.random.default_rng(0).lognormal(-0.32, 0.8, (5, 10_000))
SAMPLES /= SAMPLES.mean(axis=1, keepdims=True)


def at_load(load):
    """The benchmark model with its service times scaled to `load`, and times that fit it."""
    data = copy.deepcopy(BENCHMARK)
    usual = qi.PollingModel.from_dict(data).load
    for queue in data["queues"]:
        queue["service"]["mean"] *= load / usual
    return data, TIMES * (1 - usual) / (1 - load)


def constant_rates(size, service=None, discipline=None, load=0.8):
    """The load is spread evenly; exhaustive and gated queues take turns unless one is given."""
    return qi.PollingModel(
        [
            qi.Queue(
                arrival_rate=load / size,
                service=service or qi.Exponential(1.0),
                switchover=qi.Exponential(1.0 / size),
                discipline=discipline or ("exhaustive", "gated")[i % 2],
            )
            for i in range(size)
        ]
    )


def varying_rates(size):
    """Load near 0.8, with a rate of its own for every queue and period."""
    rng = np.random.default_rng(size)
    periods = [f"{kind}{j + 1}" for j in range(size) for kind in "VS"]
    return qi.PollingModel(
        [
            qi.Queue(
                arrival_rate=dict(
                    zip(periods, rng.uniform(0.4, 1.2, 2 * size) / size, strict=True)
                ),
                service=qi.Exponential(1.0),
                switchover=qi.Exponential(1.0 / size),
                discipline=("exhaustive", "gated")[i % 2],
            )
            for i in range(size)
        ]
    )


def sweep_plan(means, rates, outputs):
    """`examples/two_queues.toml` at so many mean services of Q1 and arrival rates of Q2."""
    grid = {
        "Q1.service.mean": np.linspace(0.5, 1.49, means),
        "Q2.arrival_rate": np.linspace(0.1, 0.595, rates),
    }
    return {"model": qi.load_model(TWO_QUEUES), "grid": grid, "outputs": outputs}


def grid_plan(model, side, outputs):
    """A model at side × side points: its first mean service time, and a factor on all rates."""
    first = model.queues[0]
    grid = {
        f"{first.name}.service.mean": first.service.moment(1) * np.linspace(0.5, 1.0, side),
        "rate_factor": np.linspace(0.4, 1.0, side),
    }
    return {"model": model, "grid": grid, "outputs": outputs}
