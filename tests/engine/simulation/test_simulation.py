"""The simulator against closed forms: its values, and above all its intervals."""

from dataclasses import replace

import numpy as np
import pytest
from random_models import random_law

import qinvert as qi
from qinvert.engine.model.laws import LAWS
from qinvert.engine.transforms.measures import MEASURES


def mm1(load):
    return qi.PollingModel.mg1(load, qi.Exponential(1))


def covers(found, exact):
    return (found.low <= exact) & (exact <= found.high)


@pytest.fixture(scope="module")
def run():
    queue = qi.Queue(arrival_rate=0.3, service=0.1, switchover=0.2)
    model = qi.PollingModel([queue, replace(queue, arrival_rate=0)])
    return qi.simulate(model, events=200_000)


def test_intervals_cover_as_often_as_they_say():
    load, t, n = 0.6, np.array([1.0, 8.0]), np.array([0, 3])
    facts = [
        ("sojourn_time", "mean", None, 1 / (1 - load)),
        ("sojourn_time", "std", None, 1 / (1 - load)),
        ("waiting_time", "sf", t, load * np.exp(-(1 - load) * t)),
        ("sojourn_time", "isf", 0.05, -np.log(0.05) / (1 - load)),
        ("queue_length", "pmf", n, (1 - load) * load**n),
    ]
    runs = [qi.simulate(mm1(load), events=40_000, seed=seed) for seed in range(150)]
    for measure, stat, at, exact in facts:
        found = [run.estimate(measure, "Q1", stat, at) for run in runs]
        assert np.mean([one.reliable for one in found]) > 0.95
        assert 0.91 < np.mean([covers(one, exact) for one in found]) < 0.995


@pytest.mark.parametrize("load", [0.9, 0.97, 0.9999])
def test_a_run_that_is_too_short_admits_it(load):
    runs = (qi.simulate(mm1(load), events=30_000, seed=seed) for seed in range(40))
    found = [run.estimate("sojourn_time") for run in runs]
    assert np.mean([covers(one, 1 / (1 - load)) for one in found]) >= 0.9
    assert "too short" in found[0].message


def test_rare_events_get_no_false_interval():
    t = np.arange(10.0, 40.0)
    runs = (qi.simulate(mm1(0.5), events=100_000, seed=seed) for seed in range(40))
    found = [run.estimate("sojourn_time", stat="sf", at=t) for run in runs]
    assert np.mean([covers(one, np.exp(-t / 2)) for one in found], axis=0).min() >= 0.9
    assert (found[0].low[-1], found[0].high[-1], found[0].reliable[-1]) == (0, 1, False)
    assert "too seldom" in found[0].message


@pytest.mark.parametrize("dist", LAWS)
def test_every_law_is_drawn_with_its_moments(dist):
    rng = np.random.default_rng(4)
    law = random_law(rng, 2.0, [dist])
    queue = qi.Queue(
        arrival_rate=0, service=qi.Hyperexponential([0.2] * 5, [1] * 5), switchover=law
    )
    run = qi.simulate(qi.PollingModel([queue]), events=400_000)
    found = run.estimate("cycle_time", 0, "moment", [1, 2, 3])
    assert found.value == pytest.approx([law.moment(k) for k in (1, 2, 3)], rel=0.04)


def test_busy_period_of_mm1():
    run = qi.simulate(mm1(0.5), events=300_000, confidence=0.9999)
    found = run.estimate("busy_period", 0, "moment", [1, 2])
    assert covers(found, [2, 16]).all()
    assert (found.high < [2.1, 20]).all()


def test_atoms_survive_round_off(run):
    at_most = run.estimate("visit_time", "Q1", "cdf", [0.25, 0.3]).value
    assert at_most[1] > at_most[0]  # 0.1 + 0.1 + 0.1 > 0.3
    median = run.estimate("intervisit_time", "Q1", "median")
    assert (median.low, median.high) == pytest.approx((0.4, 0.4))


def test_a_seed_repeats_its_run():
    values = [
        qi.simulate(mm1(0.5), events=9999, seed=s).estimate("waiting_time") for s in (1, 1, 2)
    ]
    assert values[0] == values[1] != values[2]


def test_points_keep_their_shape(run):
    found = run.estimate("waiting_time", "Q1", "sf", [[-1, 0.2], [np.inf, 0.2]])
    assert found.value[:, 0].tolist() == [1, 0]
    assert found.value[0, 1] == found.value[1, 1]
    assert run.estimate("queue_length", "Q1", "pmf", [0.5, -1]).value.tolist() == [0, 0]
    assert run.estimate("waiting_time", "Q1", "quantile", []).value.shape == (0,)


@pytest.mark.parametrize("stat", ["mean", "std", "median"])
def test_what_is_never_seen_is_nan(run, stat):
    found = run.estimate("waiting_time", "Q2", stat)
    assert np.isnan(found.value)
    assert (found.low, found.high, found.reliable) == (0, np.inf, False)


@pytest.mark.parametrize("events", [1, 2, 7])
def test_a_tiny_run_knows_nothing(run, events):
    tiny = qi.simulate(run.model, events=events)
    for name, measure in MEASURES.items():
        assert not tiny.estimate(name + "@S1" * (measure.period == "required"), 0).reliable


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (("waiting_time", "Q9"), "unknown queue"),
        (("waiting_time@V3", "Q1"), "unknown period"),
        (("visit_time",), "needs a queue"),
        (("waiting_time", 0, "pdf", 1), "cannot estimate 'pdf'"),
        (("waiting_time", 0, "pmf", 1), "has no pmf"),
        (("waiting_time", 0, "sf"), "needs points"),
        (("waiting_time", 0, "sf", np.nan), "no NaN"),
        (("waiting_time", 0, "quantile", 95), "from 0 to 1"),
        (("waiting_time", 0, "moment", 0.5), "whole number"),
    ],
)
def test_bad_questions(run, question, message):
    with pytest.raises(ValueError, match=message):
        run.estimate(*question)


@pytest.mark.parametrize(
    "option", [{"events": 0}, {"events": 1e9}, {"seed": -1}, {"confidence": 95}]
)
def test_bad_options(option):
    with pytest.raises(qi.ModelError, match=next(iter(option))):
        qi.simulate(mm1(0.5), **option)


def test_an_idle_server_makes_no_cycles():
    with pytest.raises(qi.UndefinedMeasureError, match="without switch-over times"):
        qi.simulate(mm1(0.5), events=10).estimate("cycle_time")
