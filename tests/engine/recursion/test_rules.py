"""The LSTs without a closed form, against quadrature and plain sums."""

import numpy as np
import pytest
from mpmath import mp
from scipy import integrate, stats

import qinvert as qi
from qinvert.engine.transforms.algebras.precise_times import lst_of

RNG = np.random.default_rng(0)
DENSITIES = [
    stats.lognorm(0.05),
    stats.lognorm(1.5, scale=0.3),
    stats.weibull_min(0.5),
    stats.weibull_min(1.05, loc=0.5),
    stats.weibull_min(12),
    stats.lomax(1.2),
    stats.lomax(40, scale=39),
    stats.pareto(2),
    stats.triang(0.3, 0.5, 2),
    stats.triang(1),
    stats.gamma(2, loc=0.25),
]
SAMPLES = {
    "few": np.array([0, 0.4, 0.4, 3]),
    "skewed": RNG.lognormal(size=5000),
    "close": 1 + RNG.random(300) / 100,
    "outliers": np.append(1 + 1e-9 * RNG.random(300), [0, 2, 90]),
}


def kernel(time, s):
    """One minus the LST."""
    model = qi.PollingModel.mg1(0, time)
    return model._recursion.complement(model.queues[0].service.form, np.asarray(s, complex))


def named(frozen):
    return f"{frozen.dist.name}{frozen.args}"


@pytest.mark.parametrize("frozen", DENSITIES, ids=named)
def test_against_quadrature(frozen):
    s = np.array([0.05, 0.3 + 0.4j, 2 - 5j, 30])
    edges = np.unique([*frozen.ppf([0, 1e-9, 1e-4, 0.01, 0.3, 0.7, 0.99]), 1, 2.5, 10, 100, 800])
    pieces = integrate.tanhsinh(
        lambda t, s: frozen.pdf(t.real) * np.exp(-s * t), edges[:-1], edges[1:], args=(s[:, None],)
    )
    assert 1 - kernel(frozen, s) == pytest.approx(pieces.integral.sum(axis=1), abs=2e-11)


@pytest.mark.parametrize("frozen", DENSITIES, ids=named)
def test_to_round_off_in_the_whole_half_plane(frozen):
    s = np.geomspace(1e-14, 30, 10) * np.resize([1, 1j, 1 - 1j], 10)
    with mp.workdps(32):
        lst = lst_of(qi.PollingModel.mg1(0, frozen).queues[0].service.form)
        right = np.array([complex(1 - lst(mp.mpc(x))) for x in s])
    for found in (kernel(frozen, s), [kernel(frozen, [x])[0] for x in s]):
        assert found == pytest.approx(right, rel=3e-15, abs=0)


def test_many_digits_against_closed_forms():
    with mp.workdps(40):
        s = mp.mpc(0.5, -3)
        lomax = 2.5 * mp.exp(2 * s) * mp.expint(3.5, 2 * s)
        weibull = 1 - 2 * s * mp.exp(4 * s**2 / mp.pi) * mp.erfc(2 * s / mp.sqrt(mp.pi))
        assert abs(lst_of(qi.Lomax(2.5, 2).form)(s) - lomax) < 1e-39
        assert abs(lst_of(qi.Weibull(2, 2).form)(s) - weibull) < 1e-39


def test_a_light_weibull_tail_up_to_overflow():
    r = np.array([0.1, 1, 3, 8, 20, 45])
    right = r * np.sqrt(np.pi) * np.exp(r**2 / 4) * stats.norm.cdf(r / np.sqrt(2))
    assert -kernel(stats.weibull_min(2), -r) == pytest.approx(right, rel=1e-12)


@pytest.mark.parametrize("frozen", [stats.lognorm(1), stats.lomax(1.5), stats.weibull_min(0.9)])
def test_a_heavy_tail_has_an_lst_at_0_and_none_left_of_it(frozen):
    assert kernel(frozen, [0]) == 0
    assert np.isnan(kernel(frozen, [-1e-30, -1 + 1j])).all()


@pytest.mark.parametrize("name", SAMPLES)
def test_atoms_at_all_frequencies(name):
    samples = SAMPLES[name]
    s = np.resize([1e-9, 0.02, 1, 30, -0.03], 100) + 1j * np.geomspace(1e-9, 3e4, 100)
    terms = -np.expm1(-np.outer(s, samples))
    rounding = 1e-15 * (np.abs(terms) + np.abs((1 - terms) * np.outer(s, samples))).mean(axis=1)
    assert (np.abs(kernel(samples, s) - terms.mean(axis=1)) <= 4 * rounding).all()


def test_results_do_not_depend_on_what_the_caches_hold():
    law, s = qi.Lognormal(1, 1e-6), 0.1 + 1j * np.geomspace(10, 1e4, 40_000)
    before = kernel(law, s[:64]), kernel(SAMPLES["close"], s[-64:])
    kernel(law, np.append(s, s + 3))
    kernel(SAMPLES["close"], 1e4j * np.arange(60))
    assert np.array_equal(before, (kernel(law, s[:64]), kernel(SAMPLES["close"], s[-64:])))
