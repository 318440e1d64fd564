"""Simulation as a method: its intervals against exact values, its budget and its honesty."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from skipping import TWO
from sweeps import EXAMPLES

import qinvert as qi
from qinvert.engine.simulation import scenario, sequential
from qinvert.engine.simulation.distribution import simulate_together, simulated
from qinvert.engine.transforms.measures import MEASURES


def mm1(load):
    return qi.PollingModel.mg1(load, qi.Exponential(1))


def holds(result, exact):
    return (abs(result.value - exact) <= result.error).all()


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr(sequential, "BUDGET", 4)


@pytest.mark.parametrize("name", ["route", "priorities", "batches"])
def test_every_measure_is_right_across_very_short_stretches(name, monkeypatch):
    """With stretches of 500 events, whatever is lost or counted twice between them would show."""
    monkeypatch.setattr(scenario, "STRETCH", 500)
    monkeypatch.setattr(sequential, "BUDGET", 128)
    model = qi.load_model(EXAMPLES / f"{name}.toml")
    names = [key + "@V1" * (kind.period == "required") for key, kind in MEASURES.items()]
    exact = [model.distribution(key, len(model.names) - 1) for key in [*names, "queue_length@S1"]]
    found = simulate_together([(simulated(one), "mean", None) for one in exact], rtol=1e-9)
    for one, result in zip(exact, found, strict=True):
        assert abs(result.value - one.mean()) <= 1.3 * result.error < 0.4 * one.mean(), one.label


def test_every_statistic_holds_the_exact_value():
    wait = qi.load_model(EXAMPLES / "two_queues.toml").waiting_time("Q1")
    calls = [(stat, None) for stat in ("mean", "var", "std", "skew", "kurtosis", "median")]
    calls += [("cdf", [[1, 5]]), ("sf", [-1, 10]), ("logsf", 5), ("isf", 0.01), ("moment", [0, 2])]
    found = simulate_together([(simulated(wait), *call) for call in calls], rtol=0.2)
    for call, result in zip(calls, found, strict=True):
        assert result.converged.all()
        assert result.value.shape == np.shape(call[1])
        assert holds(result, wait.evaluate(*call).value), call


def test_counts_expectations_and_variates():
    length = simulated(mm1(0.5).queue_length())
    assert holds(length.evaluate("pmf", [0, 0.5, 2]), [0.5, 0, 0.125])
    assert length.ppf([0.4, 0.9]).tolist() == [0, 3]
    assert length.expect(lambda n: max(2 - n, 0)) == pytest.approx(1.25, rel=0.01)
    assert length.expect(lb=1, conditional=True) == pytest.approx(2, rel=0.01)
    with pytest.warns(qi.AccuracyWarning, match="may be off"):
        assert length.rvs(20_000, random_state=1).mean() == pytest.approx(1, rel=0.05)


def test_intervals_cover_in_seeded_runs():
    """The small version of benchmarks/coverage.py."""
    hits = []
    for seed in range(24):
        load = (0.3, 0.5, 0.7)[seed % 3]
        stay = simulated(mm1(load).sojourn_time())
        facts = {("mean", None): 1, ("std", None): 1, ("isf", 0.05): -np.log(0.05)}
        queries = [stay.query(*call, lambda value: 0.05 * value) for call in facts]
        found = sequential.run_until_good(queries, seed=seed)
        assert all(one.reliable for one in found)
        exact = np.array(list(facts.values())) / (1 - load)
        hits += [one.low <= x <= one.high for one, x in zip(found, exact, strict=True)]
    assert np.mean(hits) >= 0.96


def test_a_call_gives_the_same_numbers_whatever_is_asked_beside_it():
    wait = TWO.waiting_time("A")
    alone = deepcopy(wait).evaluate("mean", rtol=0.02)
    calls = [(TWO.queue_length("B"), "sf", 3), (wait, "ppf", 0.9), (wait, "mean", None)]
    beside = simulate_together(calls, rtol=0.02)[-1]
    assert (alone.value, alone.error) == (beside.value, beside.error)
    assert "simulated" in alone.message
    assert "Simulated" in repr(alone)


def test_models_that_differ_a_little_share_their_random_numbers():
    slower = replace(TWO.queues[0], service=qi.Exponential(1.002))
    models = TWO, replace(TWO, queues=[slower, TWO.queues[1]])
    one, other = (qi.simulate(model, events=50_000)._trace.customers for model in models)
    assert one.arrival[:10_000] == pytest.approx(other.arrival[:10_000])
    assert one.service[:10_000] == pytest.approx(other.service[:10_000], rel=0.003)


def test_a_tolerance_beyond_the_budget_is_flagged(small_budget):
    result = mm1(0.5).waiting_time().evaluate("mean", rtol=1e-8, method="simulation")
    assert not result.converged
    assert holds(result, 1)
    assert "budget" in result.message


def test_an_event_that_was_never_seen_gets_a_bound_and_no_digits(small_budget):
    stay = simulated(mm1(0.5).sojourn_time())
    result = stay.evaluate("sf", 40)
    assert (result.value, result.converged) == (0, False)
    assert np.exp(-20) < result.error < 0.01
    assert stay.evaluate("sf", 40, atol=0.01).converged
    with pytest.warns(qi.AccuracyWarning, match="simulated"):
        stay.cdf([40, 1e-4])


def test_a_limit_that_cannot_keep_up_gets_no_interval(monkeypatch):
    monkeypatch.setattr(scenario, "MAX_ROWS", 2**18)
    queue = qi.Queue(arrival_rate=0.4, service=1, setup=5, limit=1)
    result = qi.PollingModel([queue, queue], skip_empty=True).waiting_time(0).evaluate("mean")
    assert result.error == np.inf
    assert "unstable" in result.message


def test_a_tail_without_variance_gets_no_interval(monkeypatch):
    monkeypatch.setattr(sequential, "HOPELESS_AFTER", 2)
    wait = qi.PollingModel.mg1(0.3, qi.Lomax(3, 2)).waiting_time()
    result = wait.evaluate("mean", method="simulation")
    assert result.error == np.inf
    assert "heavy" in result.message


def test_a_queue_that_nobody_joins():
    model = replace(TWO, queues=[TWO.queues[0], replace(TWO.queues[1], arrival_rate=0)])
    assert model.queue_length("B").mean() == 0
    for measure in ("waiting_time", "cycle_time"):
        with pytest.raises(qi.UndefinedMeasureError, match="nobody arrives"):
            model.distribution(measure, "B")


def test_times_below_the_resolution_of_the_clock_get_no_interval(monkeypatch):
    monkeypatch.setattr(sequential, "HOPELESS_AFTER", 2)
    rare = replace(TWO, queues=[replace(queue, arrival_rate=1e-11) for queue in TWO.queues])
    result = rare.sojourn_time("A").evaluate("sf", 3)
    assert result.error == np.inf
    assert "clock" in result.message
