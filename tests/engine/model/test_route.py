"""Routes, batches and limits as they are written, and what is refused."""

import copy
import json

import pytest
from random_routes import random_route

import qinvert as qi
from qinvert.engine.families.canonical import model_text


def described(route=None, **changes):
    """Three queues A, B and C; `changes` go to A."""
    queues = [{"name": name, "service": 1, "switchover": 1, "arrival_rate": 0.1} for name in "ABC"]
    queues[0] |= changes
    return {"route": route, "queues": queues}


def model_of(route=None, **changes):
    return qi.PollingModel.from_dict(described(route, **changes))


def test_the_switchover_is_the_stops_then_that_to_the_next_queue_then_the_queues():
    route = [{"serve": "A", "switchover": 5}, "C", "A", ["C", "B"], "A", "B"]
    means = model_of(route, switchover=2, switchover_to={"C": 3}).mean_values()
    assert means.time_fraction[1::2] * means.cycle_time == pytest.approx([5, 1, 3, 1, 2, 1])


def test_the_plain_route_is_the_model_without_one():
    assert model_of(["A", ["B"], {"serve": "C"}], batch=1) == model_of()
    assert model_of(["A", "C", "B"]) != model_of()


def test_spelling_and_units_are_forgiven():
    data = described([{"Serve": ["A", " B"], "Pre-emptive": "True", "switch over": "30 s"}, "C"])
    data["queues"][0]["Batch"] = {"Dist": "Geometric", "mean": "5/2"}
    model = qi.PollingModel.from_dict(data | {"time_unit": "min"})
    assert model.route[0] == qi.Stop(["A", "B"], preemptive=True, switchover=0.5)
    assert model.load == pytest.approx(0.45)
    assert "A > B (preemptive" in repr(model)


@pytest.mark.parametrize("seed", range(6))
def test_a_model_survives_files_keys_and_copies(seed):
    model = random_route(seed)
    assert qi.PollingModel.from_dict(model.to_dict()) == model == copy.deepcopy(model)
    again = qi.PollingModel.from_dict(json.loads(model_text(*model._system)))
    assert (again.route, again.rates.tolist()) == (model.route, model.rates.tolist())
    assert [queue.batch for queue in again.queues] == [queue.batch for queue in model.queues]


@pytest.mark.parametrize(
    ("route", "changes", "message"),
    [
        ("ABC", {}, "route must be a list of stops"),
        ([], {}, "route must have from 1 to 2000 entries"),
        (["A", "B"], {}, "route never serves 'C'"),
        (["A", "B", "C", "D"], {}, r"route\[4\]: unknown queue 'D'"),
        ([["A", "A"], "B", "C"], {}, "repeated within the stop"),
        ([[["A"]], "B", "C"], {}, "expected the name of a queue"),
        ([{"discipline": "gated"}], {}, "the key 'serve' is missing"),
        ([{"serve": "A", "preemptive": 2}, "B", "C"], {}, "true or false"),
        ([{"serve": "A", "switchover": -1}, "B", "C"], {}, r"route\[1\].switchover"),
        (["A", "B", "A", "C"], {"discipline": "globally_gated"}, "cannot be globally_gated"),
        (["A", "B", "A", "C"], {"discipline": "multi_stage_gated"}, "cannot be multi_stage_gated"),
        ([["A", "B"], "C"], {"arrival_rate": {"V3": 1}}, "unknown period 'V3'"),
        (None, {"switchover": None}, "A: the key 'switchover' is missing, for the way to 'B'"),
        (None, {"switchover_to": {"D": 1}}, "A.switchover_to: unknown queue 'D'"),
        (None, {"switchover_to": 1}, "a time for each next queue"),
        (None, {"batch": 2.5}, "whole number from 1"),
        (None, {"batch": {"dist": "geometric", "mean": 0.5}}, "must be from 1"),
        (None, {"batch": {"mean": 2}}, "batch needs value, but has mean"),
        (None, {"batch": {"dist": "discrete", "values": [1, 2], "probs": [1]}}, "probs has 1"),
        (None, {"batch": 8}, "unstable: its load is 1"),
        (None, {"limit": 0}, "limit must be a whole number"),
    ],
)
def test_a_mistake_names_its_cause(route, changes, message):
    with pytest.raises(qi.ModelError, match=message):
        model_of(route, **changes)


def test_a_route_below_the_queues_of_a_file_is_explained():
    data = described()
    data["queues"][-1]["route"] = ["A", "B", "C"]
    with pytest.raises(qi.ModelError, match="put it above the first"):
        qi.PollingModel.from_dict(data)


def test_a_limit_must_clear_what_a_cycle_brings():
    with pytest.raises(qi.UnstableModelError, match=r"brings 1\.8 customers to 'A'.*at most 1;"):
        model_of(arrival_rate=0.15, batch=2, limit=1)
    assert model_of(arrival_rate=0.15, batch=2, limit=2).load == pytest.approx(0.5)
    twice = model_of(["A", "B", "A", "C"], arrival_rate=0.2, limit=1)
    assert twice.utilisation == pytest.approx([0.2, 0.1, 0.1])


@pytest.mark.parametrize(
    "ask",
    [
        lambda model: qi.solve(model, method="euler"),
        qi.search_strategies,
        qi.PollingModel.mean_values,
        qi.PollingModel.conservation_law,
        lambda model: model.joint_queue_length("V1"),
        lambda model: qi.capacity(model, at_most=9, method="talbot"),
    ],
)
def test_limited_service_points_to_the_simulator(ask):
    with pytest.raises(qi.ModelError, match=r"'A' has limit = 3.*qinvert simulate"):
        ask(model_of(limit=3))
