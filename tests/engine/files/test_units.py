"""Times and rates with units, in models and in sweeps."""

import numpy as np
import pytest

import qinvert as qi
from qinvert.workflows.sweeps.plan import Plan

QUEUE = {"service": "90 s", "switchover": "0.1 h", "arrival_rate": "4/h"}


def model(time_unit="min", **changes):
    return qi.PollingModel.from_dict({"time_unit": time_unit, "queues": [QUEUE | changes]})


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("90s", 1.5),
        ("1.1 h", 66),
        ("1/2 Hour", 30),
        ("6e4 ms", 1),
        ("6e7 µs", 1),
        ("6e10 ns", 1),
        ("1 d", 1440),
        ("2 weeks", 20160),
        ("3", 3),
    ],
)
def test_times(text, minutes):
    assert model(switchover=text).queues[0].switchover == qi.Deterministic(minutes)


@pytest.mark.parametrize("text", ["6/h", "6 / hr", "6 per hour", "6 1/h", "6 h^-1", "144 jobs/day"])
def test_rates(text):
    assert model(arrival_rate={"V1": text}).rates.tolist() == [[0.1, 0]]


@pytest.mark.parametrize(
    ("time", "law"),
    [
        ({"dist": "exponential", "rate": "30/h"}, qi.Exponential(2)),
        ({"dist": "erlang", "k": 2, "Mean": "30 s"}, qi.Erlang(2, 0.5)),
        ({"dist": "uniform", "low": "30 s", "high": 2}, qi.Uniform(0.5, 2)),
        (
            {"dist": "phase_type", "initial": [1], "generator": [["-2/s"]]},
            qi.PhaseType([1], [[-120]]),
        ),
    ],
)
def test_the_keys_of_laws(time, law):
    assert model(service=time).queues[0].service == law


def test_results_are_in_the_models_unit():
    # M/D/1 with a constant vacation of 6 min: 0.1 * 1.5 / (2 * 0.9) + 6 / 2 minutes
    for stated, unit, length in [("Minutes", "min", 1), ("h", "h", 60), (None, "s", 1 / 60)]:
        found = model(stated)
        assert found.waiting_time().mean() * length == pytest.approx(3 + 1 / 12, rel=1e-12)
        assert qi.PollingModel.from_dict(found.to_dict()).time_unit == unit
        assert f"times in {unit}" in repr(found)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time_unit": "month"}, "time_unit: unknown unit of time 'month'"),
        ({"service": "5 m"}, r"Q1.service: unknown unit of time 'm' \(choose"),
        ({"service": "1,5 min"}, "decimal point"),
        ({"service": "1 h 30 min"}, "unknown unit"),
        ({"service": "4/h"}, "must be a time"),
        ({"arrival_rate": "15 min"}, "must be a rate"),
        ({"service": {"dist": "erlang", "k": "2 s", "mean": 1}}, "k is a pure number"),
        ({"time_unit": None, "switchover": 5}, 'has no unit.*time_unit = "s"'),
        ({"time_unit": None, "service": 1}, "has a unit.*time_unit"),
    ],
)
def test_mistakes(changes, message):
    with pytest.raises(qi.ModelError, match=message):
        model(**changes)


def test_a_load_far_above_1_mentions_units():
    with pytest.raises(qi.UnstableModelError, match=r"load is 6 .*same unit of time"):
        model(arrival_rate=4)
    with pytest.raises(qi.UnstableModelError, match="lower the arrival rates"):
        model(arrival_rate=0.8)


@pytest.mark.parametrize(
    ("path", "values", "expected"),
    [
        ("Q1.service.mean", ["30 s", 2], [0.5, 2]),
        ("*.switchover", {"start": "30 s", "stop": "1.5 min", "step": "30 s"}, [0.5, 1, 1.5]),
        ("Q1.arrival_rate.V1", {"start": "6/h", "stop": "12/h", "num": 2}, [0.1, 0.2]),
    ],
)
def test_the_values_of_a_sweep(path, values, expected):
    plan = Plan.parse({"model": model(), "grid": {path: values}})
    assert plan.grid.values(np.arange(plan.size)) == [(value,) for value in expected]


def test_a_sweep_takes_no_unit_where_the_model_has_none():
    plain = qi.PollingModel.mg1(0.5, qi.Exponential(1))
    with pytest.raises(qi.ModelError, match="time_unit"):
        Plan.parse({"model": plain, "points": [{"Q1.service": "30 s"}]})
