"""The fit, against the matrix-exponential wait of the M/PH/1 queue (Neuts, 1981)."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

import qinvert as qi


def random_queue(seed):
    """A wait with Coxian services in a random unit of time, its exact tail, and its scale."""
    rng = np.random.default_rng(seed)
    size, load = rng.integers(1, 7), rng.uniform(0.2, 0.98)
    rates = 10 ** (rng.uniform(-1, 1, size) + rng.uniform(-6, 6))
    moves = np.diag(-rates) + np.diag(rates[:-1] * rng.uniform(0.3, 1, size - 1), 1)
    first = np.eye(size)[0]
    in_phases = np.linalg.solve(-moves.T, first)
    ladder = load * in_phases / in_phases.sum()
    generator = moves - np.outer(moves.sum(axis=1), ladder)
    model = qi.PollingModel.mg1(load / in_phases.sum(), qi.PhaseType(first, moves))
    scale = in_phases.sum() / (1 - load)
    return model.waiting_time(), lambda t: (ladder @ expm(generator * t)).sum(), scale


@pytest.mark.parametrize("tolerance", [1e-4, 1e-8])
@pytest.mark.parametrize("seed", range(12))
def test_errors_cover_the_truth(seed, tolerance):
    wait, tail, scale = random_queue(seed)
    times = scale * np.geomspace(1e-6, 12, 25)
    found = wait.evaluate("sf", times, atol=tolerance, rtol=tolerance)
    assert found.converged.all()
    assert (np.abs(found.value - [tail(t) for t in times]) <= found.error + 1e-13).all()

    levels = tail(0) * np.array([0.99, 0.5, 0.05, 1e-3])
    found = wait.evaluate("isf", levels, atol=0, rtol=tolerance)
    exact = [brentq(lambda t, p=p: tail(t * scale) - p, 0, 1e3, xtol=1e-15) for p in levels]
    assert found.converged.all()
    assert (np.abs(found.value - scale * np.array(exact)) <= found.error).all()


def test_a_value_does_not_depend_on_what_else_was_asked():
    queue = qi.Queue(arrival_rate=0.008, service=qi.Exponential(1), switchover=qi.Exponential(0.02))
    model, times = qi.PollingModel([queue] * 50), np.geomspace(0.3, 30, 9)
    together = model.waiting_time(0).evaluate("sf", times)
    alone = [model.waiting_time(0).evaluate("sf", t).value for t in times]
    assert np.abs(together.value - alone).max() < 1e-11
