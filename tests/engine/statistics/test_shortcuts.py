"""The fit and the bound on the ripple, on hard models: no converged value lies outside its error.

They are held against the general methods, the series with its harmonics and the lattice, which
share only the transform with them, and against closed forms.
"""

import os
from dataclasses import replace
from functools import partial

import mpmath
import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss
from random_models import CLASSIC, FROM_DATA, random_law, random_model
from scipy import integrate, special

import qinvert as qi
from qinvert.engine.statistics.shortcuts import SERIES, Shortcut

SEEDS = range(int(os.environ.get("QINVERT_SEEDS", "6")))
SMOOTH = ("exponential", "erlang", "gamma", "hyperexponential", "phase_type", "lognormal", "lomax")
MEASURES = ("waiting_time", "sojourn_time", "cycle_time", "intervisit_time", "visit_time")


def with_first(model, **changes):
    return qi.PollingModel([replace(model.queues[0], **changes), *model.queues[1:]])


def smooth(rng, seed):
    return random_model(seed, dists=SMOOTH, load=rng.uniform(0.1, 0.95))


def stiff(rng, seed):
    """One queue is served some decades faster than the others, and as often."""
    model, factor = random_model(seed, dists=SMOOTH, smart=False), 10 ** rng.uniform(1, 5)
    first = model.queues[0]
    service = qi.Gamma(rng.choice([1, 4, 12, 40]), first.service.moment(1) / factor)
    return with_first(model, service=service, arrival_rate=first.arrival_rate * factor)


def rare_slow_part(rng, seed):
    weight, model = 10 ** rng.uniform(-11, -4), random_model(seed, dists=SMOOTH[:5])
    slow = qi.Hyperexponential([1 - weight, weight], [0.5, 10 ** rng.uniform(2, 5)])
    return with_first(model, switchover=slow)


def constant_switchovers(rng, seed):
    model = random_model(seed, dists=SMOOTH, smart=seed % 2 == 0)
    times = rng.choice([0.5, 1, 2, 10, 40], len(model.queues)).tolist()
    laws = [qi.Gamma(2, 1, shift=time) if rng.random() < 0.2 else time for time in times]
    pairs = zip(model.queues, laws, strict=True)
    return qi.PollingModel([replace(queue, switchover=law) for queue, law in pairs])


def production_line(rng, seed):
    """Long set-ups, and services of every law, of which the first is a fast constant."""
    size, load = rng.integers(2, 5), rng.uniform(0.3, 0.85)
    means, shares = rng.choice([1, 2, 4, 5], size), rng.dirichlet(np.full(size, 3))
    laws = [random_law(rng, mean, CLASSIC + FROM_DATA) for mean in means.tolist()]
    laws[0], means = qi.Deterministic(0.5), np.array([0.5, *means[1:]])
    queues = [
        qi.Queue(
            service=law,
            switchover=int(rng.choice([10, 30, 60])),
            arrival_rate=load * share / mean,
            discipline=str(rng.choice(["exhaustive", "gated", "globally_gated"])),
        )
        for law, share, mean in zip(laws, shares, means, strict=True)
    ]
    return qi.PollingModel(queues)


KINDS = (smooth, stiff, rare_slow_part, constant_switchovers, production_line)


def compared(variable, stat, times):
    """By value that a shortcut has to 1e-6: its miss, over what the two errors allow."""
    shortcuts, tolerance = variable._shortcuts, np.full(len(times), 1e-8)
    with np.errstate(all="ignore"):
        found = [
            shortcuts.probabilities(shortcut, stat, times, tolerance)
            for shortcut in shortcuts.applicable(1e-8)
        ]
    values = np.reshape([each.value for each in found], (-1, len(times)))
    errors = np.reshape([each.error for each in found], (-1, len(times)))
    served = (errors < 1e-6).any(axis=0)
    if not served.any():
        return np.empty(0)
    general, its_errors = variable.inverter().evaluate(stat, times[served], 2e-11, 0.0)
    misses = np.abs(values[:, served] - general) / (errors[:, served] + its_errors)
    return misses[errors[:, served] < 1e-6]


@pytest.mark.parametrize("kind", KINDS)
def test_shortcuts_agree_with_the_general_methods(kind):
    misses = []
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        model = kind(rng, seed)
        measure = MEASURES[seed % (2 if kind is production_line else len(MEASURES))]
        variable = model.distribution(measure, int(rng.integers(len(model.queues))))._variable
        traits = variable.traits
        times = traits.offset + traits.scale * 10 ** rng.uniform(
            [-4, -2, -1, -0.3, 0], [-2, -1, 0, 0, 0.7]
        )
        for stat in ("sf", "pdf")[: 1 + (seed % 3 == 0)]:
            misses += [(miss, seed, stat) for miss in compared(variable, stat, times).tolist()]
    assert len(misses) >= 2 * len(SEEDS)
    assert max(misses)[0] <= 1


def md1_tail(load, t):
    """Erlang's formula, for a service of length 1."""
    with mpmath.workdps(40 + int(t)):
        arguments = (load * (k - mpmath.mpf(t)) for k in range(int(t) + 1))
        terms = (x**k / mpmath.factorial(k) * mpmath.exp(-x) for k, x in enumerate(arguments))
        return float(1 - (1 - mpmath.mpf(load)) * mpmath.fsum(terms))


@pytest.mark.parametrize("load", [0.8, 0.95, 0.99])
def test_the_bound_covers_the_ripple_of_a_constant_service(load):
    """With vacations of length 1 the wait is that of M/D/1 plus a uniform time."""
    queue = qi.Queue(arrival_rate=load, service=1, switchover=1)
    variable = qi.PollingModel([queue]).waiting_time()._variable
    times, (points, weights) = np.array([3.0, 6, 9, 14, 21, 33, 60]), leggauss(10)
    exact = np.array(
        [weights @ [md1_tail(load, x) for x in t - (points + 1) / 2] / 2 for t in times]
    )
    assert variable._shortcuts.applicable(1e-8) == [SERIES]
    for tolerance in (1e-3, 1e-6, 1e-9):
        values, errors = variable._shortcuts.probabilities(
            SERIES, "sf", times, np.full(7, tolerance)
        )
        served = errors < np.inf
        assert served[-2:].all()
        assert (np.abs(values - exact) <= errors)[served].all()


def test_the_fit_is_exact_at_the_kink_of_a_constant_vacation():
    """The wait is that of M/M/1 plus a uniform rest of the vacation."""
    load, vacation = 0.6, 5.0
    queue = qi.Queue(arrival_rate=load, service=qi.Exponential(1), switchover=vacation)
    variable = qi.PollingModel([queue]).waiting_time()._variable
    t = np.array([0.01, 1, 4.999, 5, 5.001, 6, 30])
    waited = np.exp(-(1 - load) * np.maximum(t - vacation, 0)) - np.exp(-(1 - load) * t)
    exact = (np.maximum(vacation - t, 0) + load / (1 - load) * waited) / vacation
    values, errors = variable._shortcuts.probabilities(Shortcut(0), "sf", t, np.zeros(7))
    assert (errors < 1e-9).all()
    assert (np.abs(values - exact) <= errors).all()


def test_a_period_that_brings_more_work_than_it_lasts_is_not_split():
    """Each term then has a pole at a positive s, here far beyond the highest node."""
    rates = {"default": 0.2, "S1": 3000.0}
    first = qi.Queue(arrival_rate=rates, service=qi.Exponential(0.1), switchover=0.001)
    second = qi.Queue(arrival_rate=0.2, service=qi.Exponential(1), switchover=20)
    variable = qi.PollingModel([first, second]).waiting_time(0)._variable
    with np.errstate(all="ignore"):
        _, errors = variable._shortcuts.probabilities(
            Shortcut(0), "sf", np.array([20.0005, 25]), np.zeros(2)
        )
    assert (errors == np.inf).all()


@pytest.mark.parametrize("stat", ["sf", "pdf"])
def test_a_tilted_fit_keeps_the_digits_of_far_tails(stat):
    served = 0
    for seed in SEEDS:
        model = random_model(seed, dists=SMOOTH[:5])
        variable = model.distribution(MEASURES[seed % len(MEASURES)], 0)._variable
        times = np.array([10, 25, 45]) / variable.inverter().decay.rate(1e-3)[0]
        with np.errstate(all="ignore"):
            values, errors = variable._shortcuts.probabilities(
                Shortcut(1, True), stat, times, 0 * times
            )
        general, its_errors = variable.inverter().evaluate(stat, times, 0.0, 1e-9)
        assert not (np.abs(values - general) > errors + its_errors).any()
        served += np.count_nonzero(errors < 1e-5 * general)
    assert served >= 2 * len(SEEDS)


@pytest.mark.parametrize("phases", [100, 400])
def test_a_nearly_constant_sum_of_switchovers(phases):
    """Only the first queue has customers: an M/M/1 queue with Erlang vacations of mean 1."""
    busy = qi.Queue(
        arrival_rate=0.5, service=qi.Exponential(1), switchover=qi.Erlang(2, 2 / phases)
    )
    others = [replace(busy, arrival_rate=0)] * (phases // 2 - 1)
    levels = np.array([0.5, 0.05, 0.01])
    found = qi.PollingModel([busy, *others]).waiting_time(0).evaluate("isf", levels)

    def tail(t):
        """The rest of the vacation has the density P(V > u), and the wait of M/M/1 follows."""
        rest = partial(special.gammaincc, phases)
        before = integrate.quad(lambda u: rest(phases * u) * np.exp((u - t) / 2) / 2, 0, min(t, 2))
        return before[0] + integrate.quad(lambda u: rest(phases * u), min(t, 2), 2)[0]

    assert found.converged.all()
    for t, error, level in zip(found.value, found.error + 1e-11, levels, strict=True):
        assert tail(t - error) >= level >= tail(t + error)
