"""Routes and batches in sweeps, searches and the store."""

import copy
import tomllib

import numpy as np
import pytest
from sweeps import EXAMPLES

import qinvert as qi
from qinvert.engine.families.canonical import model_text
from qinvert.workflows.sweeps.plan import Plan

MODEL = tomllib.loads((EXAMPLES / "route.toml").read_text())  # runner, light, runner, heavy
MEANS = {"stats": ["mean"]}


def changed(runner=(), third=()):
    data = copy.deepcopy(MODEL)
    data["queues"][0].update(runner)
    data["route"][2] = {"serve": "runner", **dict(third)}
    return qi.PollingModel.from_dict(data)


@pytest.mark.parametrize(
    ("grid", "runner", "third"),
    [
        ({"route[3].discipline": "Gated"}, {}, {"discipline": "gated"}),
        ({"route.3.preemptive": True}, {}, {"preemptive": True}),
        ({"route[3].preemptive": False}, {}, {}),
        ({"route[3].switchover": 2}, {}, {"switchover": 2}),
        ({"route[3].switchover.dist": "exponential"}, {}, {"switchover": qi.Exponential(1.5)}),
        ({"runner.switchover_to.heavy.mean": 2}, {"switchover_to": {"heavy": 2}}, {}),
        ({"runner.switchover_to.light": 2}, {"switchover_to": {"heavy": 1.5, "light": 2}}, {}),
        ({"runner.arrival_rate.S4": 0}, {"arrival_rate": {"default": 0.8, "S4": 0}}, {}),
        ({"runner.batch": 2, "runner.arrival_rate": 0.1}, {"batch": 2, "arrival_rate": 0.1}, {}),
        ({"runner.batch.mean": 1}, {}, {}),
        (
            {"runner.batch.mean": 1.25, "runner.batch.dist": "geometric"},
            {"batch": {"dist": "geometric", "mean": 1.25}},
            {},
        ),
    ],
)
def test_a_point_is_the_model_that_one_would_write(grid, runner, third):
    plan = Plan.parse({"model": MODEL, "grid": {path: [value] for path, value in grid.items()}})
    [values], expected = plan.grid.values(np.arange(1)), changed(runner, third)._system
    assert plan.template.system(values) == expected
    assert plan.template.text(values) == model_text(*expected)


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("route", "another order of stops needs a sweep of its own"),
        ("route[5].discipline", "count from 1 to 4"),
        ("route[1].service", "unknown key 'service'"),
        ("route[1].preemptive", "true or false"),
        ("runner.switchover_to", "name the next queue"),
        ("runner.switchover_to.hevy", "did you mean 'heavy'"),
        ("runner.batch.probs[1]", "deterministic and has no probs"),
    ],
)
def test_a_mistaken_path_names_its_cause(path, message):
    with pytest.raises(qi.ModelError, match=message):
        Plan.parse({"model": MODEL, "grid": {path: [1]}})


def test_a_sweep_of_limited_service_refuses_to_invert():
    with pytest.raises(qi.ModelError, match="qinvert simulate"):
        Plan.parse({"model": changed({"limit": 50}), "method": "euler"})


def test_the_store_tells_routes_apart_and_shares_them_with_sweeps(tmp_path):
    grid = {"route[3].discipline": ["exhaustive", "gated"], "route[3].switchover": [1, 2]}
    qi.sweep({"model": MODEL, "grid": grid, "outputs": MEANS}, store=tmp_path)
    counts = []
    for model in (changed(third={"discipline": "gated", "switchover": 2}), changed()):
        records = qi.solve(model, MEANS, store=tmp_path, progress=lambda _, n: counts.append(n))
        assert [r["value"] for r in records] == pytest.approx(model.mean_values().waiting_time)
    assert (counts[0], counts[-1]) == (0, 3)


def test_strategies_follow_the_route():
    queue = {"service": qi.Exponential(1), "switchover": 1, "arrival_rate": 0.2, "batch": 2}
    queues = [qi.Queue(name=name, **queue) for name in "AB"]
    model = qi.PollingModel(queues, route=[qi.Stop(["A", "B"], preemptive=True), "A", "B"])
    search = qi.search_strategies(model)
    for strategy in (search.best[0], search.worst[0]):
        assert len(strategy.queues) == 6
        assert strategy.model().sojourn_time().mean() == pytest.approx(strategy.value, rel=1e-9)
    assert search.best[0].value < model.sojourn_time().mean() < search.worst[0].value
