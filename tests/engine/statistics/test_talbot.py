"""Talbot's rule on polling transforms: right where it applies, and flagged elsewhere."""

import numpy as np
import pytest
from exactness import assert_exact, assert_matches
from random_models import random_model
from reference import ROWS, reference_model

import qinvert as qi


def reference_tail(name, queue="Q1"):
    wanted = (name, queue, "waiting_time", "sf")
    rows = [r for r in ROWS if (r["model"], r["queue"], r["measure"], r["stat"]) == wanted]
    return [np.array([row[key] for row in rows]) for key in ("at", "value", "accuracy")]


def test_tails_match_the_reference_by_the_method_and_by_the_inverter():
    wait, (t, tail, accuracy) = (
        reference_model("two_queues").waiting_time(0),
        reference_tail("two_queues"),
    )
    assert_exact(wait, "sf", t, tail, accuracy, method="talbot")
    found = qi.invert_laplace(lambda s: (1 - wait.transform(s)) / s, t, method="talbot")
    assert_matches(found, tail, accuracy)


def test_mm1_in_every_statistic():
    queue = qi.Queue(service=qi.Exponential(1), switchover=0, arrival_rate=0.5)
    stay, t = qi.PollingModel([queue]).sojourn_time(), np.array([0.01, 1.0, 9.0])
    assert_exact(stay, "pdf", t, np.exp(-t / 2) / 2, method="talbot")
    assert_exact(stay, "cdf", t, -np.expm1(-t / 2), method="talbot")
    assert_exact(stay, "isf", np.exp(-t / 2), t, method="talbot")
    assert_exact(stay, "sf", 100.0, np.exp(-50), method="talbot", atol=0, rtol=1e-6)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "kinds",
    [
        {"dists": ["exponential"]},
        {"dists": ["erlang", "hyperexponential"], "disciplines": ["gated"]},
    ],
)
def test_it_converges_on_rational_transforms(seed, kinds):
    model = random_model(seed, **kinds)
    for time in (model.waiting_time(0), model.cycle_time(0)):
        t = time.mean() * np.array([0.1, 1, 4])
        series = time.evaluate("sf", t, atol=1e-11, rtol=0, method="euler")
        assert_exact(time, "sf", t, series.value, series.error, method="talbot")


def test_it_is_flagged_and_honest_with_constant_switch_overs():
    t, tail, accuracy = reference_tail("constant_switchovers")
    found = (
        reference_model("constant_switchovers").waiting_time(0).evaluate("sf", t, method="talbot")
    )
    assert not found.converged.all()
    assert not (np.abs(found.value - tail) > found.error + accuracy).any()


def test_an_unknown_method_is_refused():
    with pytest.raises(ValueError, match="talbot"):
        reference_model("two_queues").waiting_time(0).evaluate("sf", 1.0, method="talbott")
