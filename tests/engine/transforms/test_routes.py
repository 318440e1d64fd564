"""Routes: the reference values, symmetry, and the ways of inversion against each other."""

import json
from dataclasses import replace

import numpy as np
import pytest
from exactness import assert_exact
from random_routes import random_route
from reference import FOLDER, reference_model

import qinvert as qi

WIDER = json.loads((FOLDER / "wider.json").read_text())


@pytest.mark.parametrize(
    "name", ["star_route", "alternating", "rush_orders", "batches", "all_at_once"]
)
def test_every_reference_row_lies_within_the_reported_error(name):
    rows = [row for row in WIDER if row["model"] == name]
    assert len(rows) >= 12
    for row in rows:
        distribution = reference_model(name).distribution(row["measure"], row["queue"])
        assert_exact(distribution, row["stat"], row["at"], row["value"], row["accuracy"])


@pytest.mark.parametrize("times", [qi.Exponential, qi.Deterministic])
@pytest.mark.parametrize(
    "measure", ["sojourn_time", "queue_length", "cycle_time", "intervisit_time", "visit_time"]
)
def test_going_round_twice_changes_nothing(measure, times):
    first = qi.Queue(name="A", service=times(1), switchover=times(0.5), arrival_rate=0.3)
    queues = [first, replace(first, name="B", discipline="gated")]
    once, twice = qi.PollingModel(queues), qi.PollingModel(queues, route=["A", "B"] * 2)
    for name in "AB":
        known = once.distribution(measure, name).evaluate("sf", [0, 1, 2.5, 6])
        assert_exact(
            twice.distribution(measure, name), "sf", [0, 1, 2.5, 6], known.value, known.error
        )


def test_times_by_period():
    model = reference_model("star_route")  # A, B, A, C
    lengths = model.mean_values().time_fraction * model.mean_values().cycle_time
    assert_exact(model.visit_time("A", "V3"), "mean", None, lengths[4], 1e-13)
    assert_exact(model.cycle_time("A", "V3"), "mean", None, lengths[4:].sum(), 1e-13)
    assert_exact(model.intervisit_time("A", "V1"), "mean", None, lengths[1:4].sum(), 1e-13)
    assert model.cycle_time(period="V2").sf(9) == model.cycle_time("B").sf(9)
    assert model.visit_time("A").sf(1) == pytest.approx(
        np.mean([model.visit_time("A", period).sf(1) for period in ("V1", "V3")])
    )
    with pytest.raises(qi.UndefinedMeasureError, match="ask for one of its visits: V1, V3"):
        model.visit_time("A", "V2")
    with pytest.raises(qi.UndefinedMeasureError, match="rate differs among its visits"):
        random_route(17).busy_period("A")


def test_a_queue_that_fills_only_during_its_visit():
    """It is an M/M/1 queue there, whose server gives way to it at once."""
    high = qi.Queue(name="A", service=qi.Exponential(1), switchover=1, arrival_rate={"V1": 0.5})
    low = qi.Queue(name="B", service=1, arrival_rate=0.2)
    model = qi.PollingModel([high, low], route=[qi.Stop(["A", "B"], preemptive=True)])
    assert_exact(model.queue_length("A", "V1"), "sf", [0, 3], 0.5 ** np.array([1, 4]))
    assert_exact(model.queue_length("A", "V1"), "var", None, 2)


@pytest.mark.parametrize("seed", range(8))
def test_the_lattice_agrees_with_the_series(seed):
    model = random_route(seed, switching=seed % 4 > 0, dists=["deterministic"], whole=True)
    sojourn, t = model.sojourn_time(seed % len(model.names)), np.array([2.4, 5.5, 13.3])
    series = sojourn.evaluate("sf", t, method="euler", atol=1e-6)
    assert series.error.max() < 1e-5
    assert_exact(sojourn, "sf", t, series.value, series.error, atol=1e-11, rtol=0)


@pytest.mark.parametrize("seed", [1, 2, 17])
def test_far_tails_fall_at_the_decay_rate(seed):
    wait = random_route(seed).waiting_time(1)
    tails = wait.evaluate("sf", np.array([300, 301]) / wait.decay_rate(), atol=0, rtol=1e-6)
    assert tails.converged.all()
    assert np.log(tails.value[0] / tails.value[1]) == pytest.approx(1, abs=0.02)


def test_more_digits_agree_with_double_precision():
    length = random_route(23, dists=["exponential"], load=0.1).queue_length("B")
    precise = length.evaluate("pmf", 1, digits=16)
    assert precise.converged
    assert_exact(length, "pmf", 1, float(precise.value), atol=1e-12, rtol=0)
