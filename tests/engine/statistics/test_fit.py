"""The fit, against the matrix-exponential wait of the M/PH/1 queue (Neuts, 1981)."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import expm1, gammaincc, log1p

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


def gated_visit_tail(rate, phases, switchover, t):
    """P(V > t) for one gated queue with Erlang services of mean 1, by the number of services."""
    size = 4096
    u, pgf = 1 - np.exp(2j * np.pi * np.arange(size) / size), 1  # u is 1 - z
    for _ in range(1000):
        pgf = pgf * np.exp(-rate * switchover * u)
        u = -expm1(-phases * log1p(rate * u / phases))
    counts = np.fft.fft(pgf).real[1:] / size
    return gammaincc(phases * np.arange(1, size), phases * t[:, None]) @ counts


@pytest.mark.parametrize("in_family", [False, True])
@pytest.mark.parametrize(("rate", "phases", "switchover"), [(0.9, 100, 40 / 3), (0.95, 400, 8.0)])
def test_a_ripple_between_two_nodes_is_not_missed(rate, phases, switchover, in_family):
    service = qi.Gamma(phases, 1.0)
    queue = qi.Queue(arrival_rate=rate, service=service, switchover=switchover, discipline="gated")
    model, times = qi.PollingModel([queue]), np.linspace(30.2, 130.2, 7)
    models = model.vary({"Q1.service.shape": [2, phases]}) if in_family else model
    found = models.visit_time(0).evaluate("sf", times, atol=1e-6, rtol=0)
    value, error = (each.reshape(-1, len(times))[-1] for each in (found.value, found.error))
    assert found.converged.all()
    exact = gated_visit_tail(rate, phases, switchover, times)
    assert (np.abs(value - exact) <= error + 1e-12).all()
