"""The plain methods keep the digits of small values, and nothing else gives noise for a number."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import qinvert as qi

MM1 = qi.PollingModel.mg1(0.5, qi.Exponential(1))


def test_the_far_tail_of_two_queues():
    wait = qi.load_model(
        Path(__file__).parents[1] / "reference/models/two_queues.toml"
    ).waiting_time("Q2")
    assert wait.sf([400, 500]) == pytest.approx([6.68411e-18, 9.13832e-22], rel=1e-4, abs=0)


@pytest.mark.parametrize("stat", ["sf", "pdf", "cdf"])
def test_a_time_keeps_four_digits_at_both_ends(stat):
    times = np.array([[1e-5, 1e-3, 1], [30, 100, 1000]])
    exact = getattr(stats.expon(scale=2), stat)(times)
    assert getattr(MM1.sojourn_time(), stat)(times) == pytest.approx(exact, rel=1e-4, abs=0)


def test_a_count_keeps_four_digits():
    length, n = MM1.queue_length(), np.array([0, 30, 60, 400])
    assert length.pmf(n) == pytest.approx(0.5 ** (n + 1), rel=1e-4, abs=0)
    assert length.sf(60) == pytest.approx(0.5**61, rel=1e-4, abs=0)


def test_the_plain_methods_take_tolerances():
    sojourn = MM1.sojourn_time()
    assert sojourn.sf(100, atol=0, rtol=1e-9) == pytest.approx(np.exp(-50), rel=1e-9, abs=0)
    assert sojourn.sf(100, atol=1e-8) == 0
    with pytest.warns(qi.AccuracyWarning, match="missed the tolerance"):
        sojourn.cdf(1, atol=0, rtol=1e-17)


@pytest.mark.parametrize(("rtol", "within"), [(1e-9, 1e-9), (1e-2, 1e-4), (0, 1e-4)])
def test_rtol_alone_costs_a_small_value_no_digits(rtol, within):
    for model in (MM1, MM1.vary({"load": [0.5]})):
        found = [model.sojourn_time().sf(100, rtol=rtol), model.queue_length().pmf(99, rtol=rtol)]
        assert np.ravel(found) == pytest.approx([np.exp(-50), 0.5**100], rel=within, abs=0)


@pytest.mark.parametrize("method", ["auto", "euler", "talbot"])
def test_noise_is_given_as_zero_with_an_error_that_covers_the_truth(method):
    times = np.linspace(1, 200, 100)
    found = MM1.sojourn_time().evaluate("sf", times, method=method)
    assert found.converged.all()
    assert ((found.value == 0) | (found.value >= found.error)).all()
    assert (np.abs(found.value - np.exp(-times / 2)) <= found.error).all()


def test_records_hold_no_noise():
    records = qi.solve(MM1, {"measure": "queue_length", "pmf": list(range(100))})
    assert all(each["value"] == 0 or each["value"] >= each["error"] for each in records)
