"""Products that stop early: their errors hold, and they take no more work than they must."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from laws_of_motion import MODELS, pgf_of
from random_models import CLASSIC, FROM_DATA, random_model
from random_routes import random_route

import qinvert as qi
from qinvert.engine.compiled.lanes import LANES
from qinvert.engine.recursion.kernels.closing import TRUNCATION
from qinvert.engine.recursion.product import Mode, Recursion, _KernelCall

LOOSE = (1e-3, 1e-7, 1e-11)


def cycle_products(recursion, s, truncation=TRUNCATION):
    """One minus the LST of the cycle time, and its error. Each node has a block to itself."""
    marks = np.ones((1, recursion.cycle.periods, 1))
    found = recursion.products(0, marks, np.repeat(s, LANES)[None], Mode(truncation=truncation))
    return (each[0, ::LANES] for each in found)


def plain_walk(model):
    """A recursion that goes on until all of the rest is lost in round-off."""
    recursion = Recursion(model._recursion.cycle)
    recursion._fitted[:], recursion._dispersion = True, np.inf
    return recursion


def cycles_walked(recursion, truncation):
    s = 1j * np.geomspace(1e-3, 1e3, LANES) / recursion.cycle.mean
    marks = np.ones((1, recursion.cycle.periods, 1))
    call = _KernelCall(
        recursion,
        recursion._manifolds_for(truncation, 1),
        marks,
        s,
        mode=Mode(truncation=truncation),
    )
    return call.run(np.arange(1))


def stiff_model(seed):
    """Scales lie decades apart, and one time has a rare slow part or a power tail."""
    rng = np.random.default_rng(seed)
    queues = []
    for queue in random_model(seed, smart=False, load=rng.uniform(0.05, 0.9)).queues:
        scale = 10 ** rng.uniform(-3, 3)
        service = qi.Gamma(10 ** rng.uniform(-1, 1), scale * queue.service.moment(1))
        queues.append(replace(queue, service=service, arrival_rate=queue.arrival_rate / scale))
    key = str(rng.choice(["service", "switchover"]))
    mean, rare = getattr(queues[0], key).moment(1) or 1.0, 10 ** rng.uniform(-9, -1)
    laws = [
        qi.Hyperexponential([1 - rare, rare], [0.9 * mean, 0.1 * mean / rare]),
        qi.Lomax.of_mean(rng.choice([1.3, 1.9, 2.0, 2.001, 2.5]), mean),
        qi.Lognormal(mean, 30.0),
    ]
    return qi.PollingModel([replace(queues[0], **{key: laws[seed % 3]}), *queues[1:]])


KINDS = {
    "every law": lambda seed: random_model(seed, dists=CLASSIC + FROM_DATA),
    "light load": lambda seed: random_model(seed, load=0.02),
    "heavy load": lambda seed: random_model(seed, load=0.97),
    "no switch-overs": lambda seed: random_model(seed, switching=False, disciplines=["gated"]),
    "routes": lambda seed: random_route(seed, sparse=seed % 2),
    "stiff": stiff_model,
}


@pytest.mark.parametrize("name", MODELS)
def test_a_loose_product_lies_within_its_error_of_the_laws_of_motion(name):
    model, s = MODELS[name], np.array([1e-3j, 0.03j, 0.2 + 1j, 0.01, 9j])
    right = 1 - pgf_of(model, 0, {}, [s] * len(model.periods))
    for truncation in LOOSE:
        values, errors = cycle_products(model._recursion, s, truncation)
        assert (np.abs(values - right) <= errors + 1e-14).all()  # the reference's own round-off
        assert (errors <= 2 * truncation * np.abs(values)).all()


@pytest.mark.parametrize("kind", KINDS)
def test_the_error_of_a_loose_product_covers_what_it_leaves_out(kind):
    for seed in range(12):
        model = KINDS[kind](seed)
        recursion = model._recursion
        sizes = np.geomspace(1e-9, 1e2, 7) / (recursion.cycle.mean + recursion.cycle.excess)
        s = np.append(1j * sizes, sizes[::2])
        right, own_errors = cycle_products(plain_walk(model), s)
        for truncation in (*LOOSE, TRUNCATION):
            values, errors = cycle_products(recursion, s, truncation)
            allowed = errors + own_errors + recursion.bias * np.abs(right)
            assert (np.abs(values - right) <= allowed).all(), (seed, truncation)


@pytest.mark.parametrize("shape", [1.5, 2.0])
def test_a_time_without_a_second_moment_allows_no_second_order(shape):
    for times in ({"service": 0.5, "switchover": 1}, {"switchover": 0.5, "service": 1}):
        times[list(times)[1]] = qi.Lomax.of_mean(shape, 1.0)
        model = qi.PollingModel([qi.Queue(**times, arrival_rate=0.3, discipline="gated")])
        assert model._recursion._dispersion == np.inf


def test_the_second_order_and_a_loose_truncation_each_save_cycles():
    model = random_model(3, size=3, load=0.45, disciplines=["gated"])
    tight, loose = (cycles_walked(model._recursion, each) for each in (TRUNCATION, 1e-11))
    assert loose < 0.85 * tight < 0.85 * 0.65 * cycles_walked(plain_walk(model), TRUNCATION)


@pytest.mark.parametrize(
    ("load", "nodes", "fitted"), [(0.7, 100, False), (0.7, 20_000, True), (0.999, 100, True)]
)
def test_the_manifold_is_fitted_only_when_it_pays(load, nodes, fitted):
    model = random_model(3, size=2, load=load, disciplines=["gated"], dists=["exponential"])
    recursion, s = model._recursion, 1j * np.geomspace(1e-3, 1e3, nodes)
    recursion.products(0, np.ones((1, 4, 1)), s[None], Mode(truncation=1e-11))
    assert recursion.bias > 0
    assert recursion._manifolds.any() == fitted


def gated_cycle_cumulants(rate, order):
    """Of one gated queue whose times are exponential with mean 1, as Taylor coefficients.

    With K(t) = log E[exp(tC)], K(t) = -log(1 - t) + K(rate * t / (1 - t)).
    """
    found = {}
    for n in range(1, order + 1):
        lower = sum(found[k] * rate**k * math.comb(n - 1, k - 1) for k in range(1, n))
        found[n] = (Fraction(1, n) + lower) / (1 - rate**n)
    return found


@pytest.mark.parametrize("load", [0.5, 0.99, 1 - 2.0**-22])
def test_moments_are_extrapolated_to_within_their_errors(load):
    """At the last load, a walk that went on to its end would take a hundred million cycles."""
    times = {"service": qi.Exponential(1), "switchover": qi.Exponential(1)}
    model = qi.PollingModel([qi.Queue(**times, arrival_rate=load, discipline="gated")])
    order = 2 if load > 0.99 else 5
    cumulants, moments = gated_cycle_cumulants(Fraction(load), order), [Fraction(1)]
    for n in range(1, order + 1):
        moments.append(sum(k * cumulants[k] * moments[n - k] for k in range(1, n + 1)) / n)
    right = np.array([float(moment * math.factorial(n)) for n, moment in enumerate(moments)])
    found = model.cycle_time(0).evaluate("moment", range(order + 1))
    assert (np.abs(found.value - right) <= found.error).all()
    assert (found.error <= 1e-13 / (1 - load) * right).all()


def test_earlier_calls_change_no_digit():
    given = {"size": 2, "load": 0.7, "disciplines": ["gated"], "dists": ["exponential"]}
    fresh, used = (random_model(3, **given) for _ in range(2))
    s = np.array([0.01j, 0.1 + 0.3j])
    used.cycle_time(0).transform(1j * np.geomspace(1e-3, 1e3, 20_000))
    assert used._recursion._manifolds.any()
    assert np.array_equal(*(model.cycle_time(0).transform(s) for model in (fresh, used)))
