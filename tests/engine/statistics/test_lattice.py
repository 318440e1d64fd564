"""Constant times: exact at kinks and atoms, in any unit, and never smoothed in silence."""

from pathlib import Path

import numpy as np
import pytest
from constant_times import GatedQueue, erlang_cdf, period_masses
from exactness import assert_exact, assert_matches
from scipy import special, stats

import qinvert as qi
from qinvert.engine.model.lattice import common_unit

REAL = Path(__file__).parents[2] / "reference" / "real"


def model_of(discipline, *rows):
    return qi.PollingModel(
        [
            qi.Queue(service=b, switchover=s, arrival_rate=r, discipline=discipline)
            for b, s, r in rows
        ]
    )


@pytest.mark.parametrize(
    ("times", "unit"),
    [
        ([12e-6, 1e-6], 1e-6),
        ([0.1, 1 / 3], 1 / 30),
        ([1.37, 2.41, 1.83], 0.01),
        ([90 / 3600, 7 / 60, 0], 1 / 120),
        ([1, 2**0.5], np.inf),
    ],
)
def test_the_unit_is_found_from_the_numbers_as_typed(times, unit):
    assert common_unit(times) == pytest.approx(unit, rel=1e-14)


@pytest.mark.parametrize(("rate", "service"), [(0.8, 1), (3.0, 0.1), (79000, 12e-6)])
def test_md1_at_and_between_its_kinks(rate, service):
    t = np.array([float(f"{k * service:.12g}") for k in (0, 0.4, 1, 2, 2.5, 3, 7, 20)])
    tail = np.array([float(1 - erlang_cdf(rate, service, each)) for each in t])
    wait = model_of("exhaustive", (service, 0, rate)).waiting_time()
    assert_exact(wait, "sf", t, tail, atol=1e-10, rtol=0)
    assert_exact(wait, "sf", t, tail, atol=0, rtol=1e-8)


def test_a_far_tail_of_md1_keeps_its_digits():
    t = np.array([30.0, 31.5])
    tail = np.array([float(1 - erlang_cdf(0.5, 1, each)) for each in t])
    assert tail.max() < 1e-16
    assert_exact(model_of("gated", (1, 0, 0.5)).waiting_time(), "sf", t, tail, atol=0, rtol=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_the_wait_at_a_gated_queue_follows_its_markov_chain(seed):
    rng = np.random.default_rng(seed)
    service, switchover = rng.choice([0.1, 0.25, 1, 1.2, 3]), rng.choice([0.5, 2, 8])
    rate = rng.choice([0.1, 0.4, 0.6]) / service
    chain, model = (
        GatedQueue(service, switchover, rate),
        model_of("gated", (service, switchover, rate)),
    )
    kinks = np.array([service, switchover, switchover + service, 2 * switchover + 3 * service])
    t = np.concatenate([kinks, kinks * (1 - 1e-7), kinks + 0.37 * service])
    tails, densities = (
        [stat(each) for each in t] for stat in (chain.waiting_sf, chain.waiting_pdf)
    )
    assert_exact(model.waiting_time(), "sf", t, tails, 1e-13, atol=1e-10, rtol=0)
    assert_exact(model.waiting_time(), "pdf", t, densities, 1e-13)
    assert_exact(model.sojourn_time(), "cdf", t + service, 1 - np.array(tails), 1e-13)
    found = model.waiting_time().evaluate("isf", [0.5, 0.01])
    assert found.converged.all()
    for p, value, error in zip([0.5, 0.01], found.value, found.error, strict=True):
        assert chain.waiting_sf(value + error) <= p <= chain.waiting_sf(value - error)


@pytest.mark.parametrize("seed", range(16))
def test_durations_of_round_number_models_at_below_and_between_atoms(seed):
    rng = np.random.default_rng(seed)
    size, per_unit = int(rng.integers(1, 4)), rng.choice([1, 3, 10, 100, 10**6])
    services = rng.choice([1, 2, 3, 5, 12], size)
    switchovers = rng.choice([1, 7, 80, 300], size)
    exhaustive = rng.random(size) < 0.5
    rates = rng.choice([0, 0.1, 0.3, 0.6], (size, 2 * size)) / size / services[:, None]
    rates[:, 1] = 0.05 / services
    periods = [f"{kind}{j + 1}" for j in range(size) for kind in "VS"]
    model = qi.PollingModel(
        [
            qi.Queue(
                service=services[i] / per_unit,
                switchover=switchovers[i] / per_unit,
                arrival_rate=dict(zip(periods, rates[i] * per_unit, strict=True)),
                discipline="exhaustive" if exhaustive[i] else "gated",
            )
            for i in range(size)
        ]
    )
    measure = ("cycle_time", "visit_time", "intervisit_time")[seed % 3]
    marked = {"cycle_time": range(2 * size), "visit_time": [0]}.get(measure, range(1, 2 * size))
    masses = period_masses(services, switchovers, rates, exhaustive, marked, 4096)
    assert np.abs(masses[-200:]).max() < 1e-13
    duration, cdf = model.distribution(measure, 0), np.cumsum(masses)

    atoms = np.flatnonzero(masses > 1e-6)
    for shift, expected in ((0, cdf), (-1e-9, cdf - masses), (0.5, cdf)):
        assert_exact(duration, "cdf", (atoms + shift) / per_unit, expected[atoms], 1e-11)
    assert not duration.pdf((atoms + 0.5) / per_unit).any()
    levels = np.concatenate([cdf[atoms] - masses[atoms] * share for share in (0.02, 0.98)])
    assert_exact(duration, "ppf", levels, np.tile(atoms, 2) / per_unit)


def test_an_atom_counts_after_a_long_offset():
    cycle = model_of("gated", (0.1, 8, 0.1)).cycle_time(0)
    assert_exact(cycle, "cdf", [8.1, 8.2], [0.8058811096, 0.9513998164], 1e-10)


def test_a_fine_lattice_is_a_step_function():
    cycle = model_of("gated", (1.37, 90, 0.2), (2.41, 90, 0.11), (1.83, 90, 0.15)).cycle_time(0)
    assert cycle.median() == 1446.19
    assert_exact(cycle, "cdf", [1448.001, 1448.009], 0.5075524372, 1e-10)


def test_quantiles_after_long_set_ups_are_atoms():
    cycle = model_of("exhaustive", (0.5, 1800, 0.8), (0.8, 3600, 0.5)).cycle_time(0)
    found = cycle.evaluate("ppf", [0.5, 0.99])
    assert found.converged.all()
    assert (found.value == found.value.round(1)).all()


def test_a_percentile_of_the_wait_after_a_long_set_up():
    assert_exact(model_of("gated", (1, 1000, 0.5)).waiting_time(), "ppf", 0.99, 2010.8682085, 1e-7)


@pytest.mark.parametrize("second", [2**0.5, 1.0000001, 1.23457, np.pi / 7])
def test_steps_too_fine_for_a_table_are_in_the_error(second):
    """The visits last a Poisson number of each service."""
    model = model_of("gated", (1, 0, {"S2": 4.0}), (second, 100, {"S2": 3.0}))
    first, other = np.arange(200, 620), np.arange(130, 490)
    atoms = (100 + first[:, None] + second * other).ravel()
    masses = np.outer(stats.poisson.pmf(first, 400), stats.poisson.pmf(other, 300)).ravel()
    largest = atoms[masses.argmax()]
    t = largest + np.array([-1e-9, 1e-9, 0.3, -25.01, 60.2])
    result = model.cycle_time(0).evaluate("cdf", t)
    assert (
        np.abs(result.value - [masses[atoms <= each].sum() for each in t]) <= result.error
    ).all()
    assert result.error.max() < 0.1


@pytest.mark.parametrize(
    ("service", "sum_cdf"),
    [
        (qi.Exponential(1.0), lambda n, t: special.gammainc(n, t)),
        (qi.Gamma(0.6, 0.6), lambda n, t: special.gammainc(0.6 * n, t)),
        (qi.Uniform(0.5, 1.5), lambda n, t: stats.irwinhall.cdf(t - n / 2, n)),
    ],
)
def test_random_services_between_constant_ones(service, sum_cdf):
    """The cycle is 2, a Poisson number of halves, and a Poisson number of random services."""
    model = model_of("gated", (service, 0, {"S2": 0.6}), (0.5, 2, {"S2": 0.4}))
    t, n = np.array([2.5, 3.0, 3.01, 3.26, 4.5, 7.0]), np.arange(1, 20)
    cdf = 0
    for halves in range(11):
        left = t - 2 - halves / 2
        sums = [sum_cdf(k, np.maximum(left, 0)) for k in n]
        given = (left >= 0) * np.exp(-1.2) + stats.poisson.pmf(n, 1.2) @ np.array(sums)
        cdf = cdf + stats.poisson.pmf(halves, 0.8) * given
    result = model.cycle_time(0).evaluate("cdf", t)
    assert (np.abs(result.value - cdf) <= result.error + 1e-14).all()
    assert result.converged.all() or isinstance(service, qi.Gamma)


@pytest.mark.parametrize("name", ["global_gate", "long_setups", "production_line"])
def test_real_models_have_no_flag_and_tails_that_add_up_to_the_mean(name):
    model = qi.load_model(REAL / f"{name}.toml")
    assert all(record["converged"] for record in qi.solve(model))
    wait = model.waiting_time(1)
    t = np.linspace(0, wait.isf(1e-9), 20_001)
    assert np.trapezoid(wait.sf(t), t) == pytest.approx(model.mean_values().waiting_time[1], 1e-7)


def test_the_series_agrees_with_the_lattice_between_kinks():
    wait = qi.load_model(REAL / "optical_network.toml").waiting_time()
    t = np.array([20.5e-6, 101.5e-6])
    series = wait.evaluate("sf", t, method="euler", atol=1e-6)
    assert_matches(series, wait.evaluate("sf", t, atol=1e-12, rtol=0).value, 1e-12)


def test_a_rough_table_does_not_stand_in_the_way_of_a_fine_one():
    used, fresh = (qi.load_model(REAL / "production_line.toml").sojourn_time(3) for _ in range(2))
    used.evaluate("sf", 480, atol=5e-5, rtol=0)
    again, first = (one.evaluate("sf", 480, atol=1e-8, rtol=0) for one in (used, fresh))
    assert again.error <= first.error
