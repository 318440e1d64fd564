"""Errors are honest: on closed forms of every kind, over decades of t, at three tolerances."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from transform_pairs import LAPLACE, PGFS

import qinvert as qi

PAIRS = LAPLACE | PGFS
TOLERANCES = [1e-4, 1e-8, 1e-11]


class Outcome(NamedTuple):
    result: qi.Result
    true_error: np.ndarray
    tolerance: np.ndarray


@cache
def outcome(name, tolerance):
    pair, options = PAIRS[name], {"atol": tolerance, "rtol": tolerance}
    if name in PGFS:
        at = np.unique(np.geomspace(1, 1e4, 30).astype(int)) - 1
        result = qi.invert_pgf(pair.transform, at, **options)
    else:
        at = 1.0123 * np.geomspace(pair.first, pair.last, 30)  # off the jumps at whole numbers
        result = qi.invert_laplace(pair.transform, at, max_nodes=50_000, **options)
    exact = pair.inverse(at)
    return Outcome(result, np.abs(result.value - exact), tolerance * np.maximum(1, np.abs(exact)))


def test_there_are_forty_pairs_of_seven_kinds():
    assert len(PAIRS) >= 40
    assert len({pair.kind for pair in PAIRS.values()}) == 7


@pytest.mark.parametrize("name", PAIRS)
def test_a_converged_value_is_within_its_tolerance(name):
    for result, true_error, tolerance in (outcome(name, each) for each in TOLERANCES):
        assert (true_error <= tolerance)[result.converged].all()


@pytest.mark.parametrize("tolerance", TOLERANCES)
def test_reported_errors_cover_the_true_ones(tolerance):
    outcomes = [outcome(name, tolerance) for name in PAIRS]
    missed = np.concatenate([each.true_error > each.result.error for each in outcomes])
    assert missed.mean() <= 0.01


@pytest.mark.parametrize(("tolerance", "share"), [(1e-4, 0.99), (1e-8, 0.98), (1e-11, 0.8)])
def test_honesty_is_not_bought_by_giving_up(tolerance, share):
    converged = np.concatenate([outcome(name, tolerance).result.converged for name in PAIRS])
    assert converged.mean() >= share
