"""Sweep files: their grids, the model at each point, and mistakes."""

import copy

import numpy as np
import pytest
from random_models import random_model
from sweeps import EXAMPLES

import qinvert as qi
from qinvert.engine.families.canonical import model_text
from qinvert.workflows.sweeps.plan import Plan

MODEL = qi.load_model(EXAMPLES / "two_queues.toml").to_dict()


def plan_of(grid=None, model=MODEL, **more):
    return Plan.parse({"model": model, "grid": grid} | more)


def values_of(plan):
    return plan.grid.values(np.arange(plan.size))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"start": 0.1, "stop": 0.5, "num": 5}, [0.1, 0.2, 0.3, 0.4, 0.5]),
        ({"start": 0.1, "stop": 0.7, "step": 0.2}, [0.1, 0.3, 0.5, 0.7]),
        ({"start": 1, "stop": 0, "step": -0.4}, [1, 0.6, 0.2]),
        ({"Start": "1/2", "STOP": " 1 ", "num": "2"}, [0.5, 1]),
        ({"start": 0.001, "stop": 10, "num": 5, "scale": "Log"}, [0.001, 0.01, 0.1, 1, 10]),
        ({"start": 2, "stop": 2, "num": 1}, [2]),
        ([1, 1.0, "1", "3/5"], [1, 0.6]),
        (np.array([0.5, 0.25]), [0.5, 0.25]),
        (range(2), [0, 1]),
        (0.5, [0.5]),
    ],
)
def test_lists_and_ranges_have_the_values_as_typed(given, expected):
    assert values_of(plan_of({"rate_factor": given})) == [(value,) for value in expected]


def test_listed_points_are_crossed_with_the_grid():
    points = [{"Q1.service.mean": 1, "rate_factor": 2}, {"rate_factor": 4, "Q1.service.mean": 3}]
    plan = plan_of({"Q2": {"Discipline": ["Gated", "exhaustive"]}}, points=points)
    assert [parameter.path for parameter in plan.grid.parameters][-1] == "Q2.discipline"
    assert values_of(plan) == [
        (*point, discipline) for point in [(1, 2), (3, 4)] for discipline in ("gated", "exhaustive")
    ]


def changed(first=(), second=()):
    data = copy.deepcopy(MODEL)
    data["queues"][0].update(first)
    data["queues"][1].update(second)
    return data


def assert_gives(plan, expected):
    [values], queues = values_of(plan), qi.PollingModel.from_dict(expected).queues
    assert model_text(*plan.template.system(values)) == model_text(queues)
    assert plan.template.text(values) == model_text(queues)


@pytest.mark.parametrize(
    ("grid", "first", "second"),
    [
        ({"Q1.service.mean": 0.5}, {"service": qi.Exponential(0.5)}, {}),
        ({"Q1.Service.RATE": 4}, {"service": qi.Exponential(0.25)}, {}),
        ({"Q2.switchover": 3}, {}, {"switchover": 3}),
        ({"*.switchover": 3, "Q1.switchover": 2}, {"switchover": 2}, {"switchover": 3}),
        ({"Q1.service": qi.Uniform(0, 1)}, {"service": qi.Uniform(0, 1)}, {}),
        ({"Q1.service.dist": "deterministic"}, {"service": 1}, {}),
        ({"Q1.service.scv": 4, "Q1.service.dist": "gamma"}, {"service": qi.Gamma(0.25, 1)}, {}),
        ({"Q1.arrival_rate": 0.25}, {"arrival_rate": 0.25}, {}),
        ({"Q1.arrival_rate.default": 0.25}, {"arrival_rate": {"default": 0.25, "V2": 0}}, {}),
        ({"Q2.arrival_rate.s1": 2}, {}, {"arrival_rate": {"default": 0.5, "S1": 2}}),
        (
            {"rate_factor": 0.5, "Q2.arrival_rate": 0.25},
            {"arrival_rate": {"default": 0.25, "V2": 0}},
            {"arrival_rate": 0.125},
        ),
        ({"Q2.discipline": "globally gated"}, {}, {"discipline": "globally_gated"}),
        ({"Q2.discipline": "gated", "Q2.stages": 3}, {}, {"discipline": "gated"}),
        (
            {"Q2.discipline": "multi_stage_gated", "Q2.stages": 3},
            {},
            {"discipline": "multi_stage_gated", "stages": 3},
        ),
    ],
)
def test_a_point_is_the_model_that_one_would_write(grid, first, second):
    grid = {path: [value] for path, value in grid.items()}
    assert_gives(plan_of(grid), changed(first, second))


@pytest.mark.parametrize(
    ("law", "grid", "expected"),
    [
        (qi.Uniform(1, 3), {"mean": 0.5}, qi.Uniform(0.25, 0.75)),
        (qi.Erlang(2, 1), {"k": 5}, qi.Erlang(5, 1)),
        (1.0, {"mean": 0.5}, 0.5),
        (qi.PhaseType([1], [[-1]]), {"generator[1][1]": -4}, qi.PhaseType([1], [[-4]])),
        (qi.PhaseType([1], [[-1]]), {"mean": 0.5}, qi.PhaseType([1], [[-2]])),
        (
            qi.Hyperexponential([0.5, 0.5], [1, 2]),
            {"means[2]": 3},
            qi.Hyperexponential([0.5, 0.5], [1, 3]),
        ),
    ],
)
def test_the_keys_of_every_law_can_vary(law, grid, expected):
    grid = {f"Q1.switchover.{key}": value for key, value in grid.items()}
    assert_gives(plan_of(grid, changed({"switchover": law})), changed({"switchover": expected}))


@pytest.mark.parametrize("seed", range(20))
def test_the_key_of_a_point_is_that_of_its_model(seed):
    model = random_model(seed)
    grid = {"rate_factor": [0.5, 1], "*.switchover.mean": [0.3, 2], "Q1.arrival_rate.S1": [0, 0.1]}
    plan = plan_of(grid, model)
    texts = [plan.template.text(values) for values in values_of(plan)]
    assert len(set(texts)) == 8
    for values, text in zip(values_of(plan), texts, strict=True):
        queues = plan.template.system(values).queues
        assert model_text(queues) == text
        assert queues[-1].switchover.moment(1) == pytest.approx(values[1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gird": {}}, "'grid'"),
        ({"model": "model.toml"}, "no file is read here"),
        ({"grid": {"mean": [1]}}, "write QUEUE.KEY"),
        ({"grid": {"Q3.service.mean": [1]}}, "unknown queue 'Q3'"),
        ({"grid": {"Q1.servise.mean": [1]}}, "'service'"),
        ({"grid": {"Q1.service.shape": [1]}}, "exponential and has no shape"),
        ({"grid": {"Q1.arrival_rate.V3": [1]}}, "unknown period 'V3'"),
        ({"grid": {"Q1.discipline": ["gatd"]}}, "'gated'"),
        ({"grid": {"Q1.stages": [2, 3]}}, "multi_stage_gated"),
        ({"grid": {"Q1.service.dist": ["erlang"]}}, "erlang needs k"),
        ({"grid": {"rate_factor": [-1]}}, "negative"),
        ({"grid": {"Q1.service.mean": [1], "Q1.Service.Mean": [2]}}, "repeated"),
        ({"grid": {"Q1.service.mean": [1], "Q1.service.rate": [2]}}, "both"),
        ({"grid": {"rate_factor": []}}, "rate_factor: the list"),
        ({"grid": {"rate_factor": [float("nan")]}}, "rate_factor: a value"),
        ({"grid": {"rate_factor": [True]}}, "must be a number"),
        ({"grid": {"rate_factor": "0,5"}}, "no comma"),
        ({"grid": {"rate_factor": {"start": 0, "stop": 1}}}, "either num or step"),
        ({"grid": {"rate_factor": {"start": 0, "stop": 1, "step": -1}}}, "towards stop"),
        ({"grid": {"rate_factor": {"start": 0, "stop": 1, "num": 3, "scale": "log"}}}, "above 0"),
        ({"grid": {"rate_factor": {"start": 0, "stop": 1, "step": 1e-300}}}, "the limit is"),
        ({"points": [{"rate_factor": 1}, {"Q1.switchover": 1}]}, "in every point or in none"),
        ({"outputs": [{"queues": ["Q9"]}]}, "unknown queue 'Q9'"),
        ({"atol": -1}, "must not be negative"),
        ({"name": ""}, "name must be"),
        ({"name": "two\nlines"}, "name must be"),
    ],
)
def test_a_mistake_is_named_before_any_work(changes, message):
    with pytest.raises(qi.ModelError, match=message):
        Plan.parse({"model": MODEL} | changes)
