"""Values that differ by round-off are one point."""

import tracemalloc

import numpy as np
import pytest
from sweeps import MM1, RATE, counts, mm1, stored_rates

import qinvert as qi
from qinvert.workflows.sweeps.plan import Plan

MEAN = "Q1.service.mean"


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("as_laws", [False, True])
def test_a_grown_linspace_meets_the_stored_points(tmp_path, order, as_laws):
    coarse, fine = np.linspace(0.2, 1.4, 4), np.linspace(0.2, 1.8, 9)
    assert not set(coarse) <= set(fine)
    for means in (coarse, fine)[::order]:
        laws = [{"dist": "exponential", "mean": mean} for mean in means]
        grid = {"Q1.service": laws} if as_laws else {MEAN: means}
        plan = {"model": MM1, "grid": grid, "outputs": {"stats": "mean"}}
        tally = qi.sweep(plan, store=tmp_path)
    assert counts(tally) == (len(means) - 4, 4, 0, 0)
    assert sorted(qi.query(tmp_path)["value"]) == pytest.approx(fine**2 / (2 - fine))


def test_one_list_has_each_value_once_and_keeps_those_that_really_differ(tmp_path):
    qi.sweep(mm1([0.1 + 0.2, 0.5, 0.3, 0.3 + 1e-12, 1e-20, 2e-20]), store=tmp_path)
    assert stored_rates(tmp_path) == [1e-20, 2e-20, 0.1 + 0.2, 0.3 + 1e-12, 0.5]


def test_listed_points_share_their_coordinates():
    rows = [(0.3, 1.0), (0.1 + 0.2, 2.0), (0.1 + 0.2, 1.0)]
    plan = Plan.parse({"model": MM1, "points": [{RATE: a, MEAN: b} for a, b in rows]})
    assert plan.grid.values(np.arange(plan.size)) == [(0.3, 1.0), (0.3, 2.0)]


def test_a_chain_of_tiny_steps_is_not_taken_for_one_value():
    rates = 0.5 + 3e-14 * np.arange(100)
    assert Plan.parse(mm1(rates)).size > 90


def test_the_longest_axis_meets_its_stored_values_in_two_copies_of_memory():
    grid = Plan.parse(mm1({"start": 0.1, "stop": 0.9, "num": 10**7})).grid
    [values] = grid.axes[0].labels
    stored = np.nextafter(values, 1)
    tracemalloc.start()
    try:
        snapped = grid.snapped_to({RATE: stored})
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert np.array_equal(snapped.axes[0].labels[0], stored)
    assert peak < 2.2 * values.nbytes
