"""Section 5 of the paper: cycle, intervisit and visit times, with their atoms."""

import numpy as np
import pytest
from exactness import assert_exact
from laws_of_motion import MODELS, joint_pgf, lst, pgf_of, theta
from scipy import special, stats

import qinvert as qi

S = np.array([0.02, 0.7, 9.0, 0.1 + 3j])
DURATIONS = ["cycle_time", "cycle_time_from_end", "intervisit_time", "visit_time"]
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def close(expected):
    return pytest.approx(expected, rel=1e-11, abs=1e-13)


def one_queue(service, switchover, rate, **discipline):
    queue = qi.Queue(service=service, switchover=switchover, arrival_rate=rate, **discipline)
    return qi.PollingModel([queue])


def assert_steps(distribution, atoms, masses, slack=0.0):
    """The distribution function jumps by `masses` at `atoms`, and its quantiles are atoms."""
    cdf = np.cumsum(masses)
    assert_exact(distribution, "cdf", atoms, cdf, slack)
    assert_exact(distribution, "sf", atoms - 1e-9, 1 - cdf + masses, slack + 1e-15)
    heavy = masses > 1e-3
    assert distribution.ppf((cdf - masses / 2)[heavy]) == pytest.approx(atoms[heavy], rel=1e-15)


@pytest.mark.parametrize("name", ["exhaustive", "gated", "exhaustive_and_gated"])
def test_theorem_5_1(name):
    model = MODELS[name]
    psi, thetas = {}, {}
    for p in reversed(range(len(model.periods))):
        psi[p] = S + sum(model.rates[k, p] * (1 - value) for k, value in thetas.items())
        if p % 2 == 0:
            thetas[p // 2] = theta(model, p // 2, psi[p])
    switching = np.prod([lst(q.switchover, psi[2 * i + 1]) for i, q in enumerate(model.queues)], 0)
    assert model.cycle_time(0).transform(S) == close(pgf_of(model, 0, thetas) * switching)
    del thetas[0]
    assert model.intervisit_time(0).transform(S) == close(pgf_of(model, 1, thetas) * switching)
    for i in range(len(model.names)):
        visit = pgf_of(model, 2 * i, {i: theta(model, i, S)})
        assert model.visit_time(i).transform(S) == close(visit)


@each_model
def test_every_discipline_obeys_the_laws_of_motion(model):
    count, ones = len(model.periods), np.ones(len(model.names))
    for i in range(len(model.names)):
        spans = [(2 * i, count), (2 * i + 1, count), (2 * i, count - 1), (2 * i + 1, 1)]
        for name, (end, periods) in zip(DURATIONS, spans, strict=True):
            expected = joint_pgf(model, end, ones, [S] * periods)
            assert model.distribution(name, i).transform(S) == close(expected)


@pytest.mark.parametrize("discipline", ["exhaustive", "gated"])
def test_theorem_5_2(discipline):
    """With one rate for all periods, the subtypes that a visit finds need only one argument."""
    own = qi.Queue(
        service=qi.Erlang(2, 1.0), switchover=0.5, arrival_rate=0.3, discipline=discipline
    )
    other = qi.Queue(service=0.5, switchover=qi.Exponential(1.0), arrival_rate={"V1": 1, "S2": 2})
    model = qi.PollingModel([own, other])
    found = model.queue_length_at_start(0, "V1").transform
    if discipline == "gated":
        assert model.cycle_time(0).transform(S) == close(found(1 - S / 0.3))
    else:
        assert model.intervisit_time(0).transform(S) == close(found(1 - S / 0.3))
        busy = theta(model, 0, S)
        assert model.cycle_time_from_end(0).transform(S) == close(found(busy - S / 0.3))


@each_model
def test_a_visit_takes_no_time_if_it_finds_nobody_to_serve(model):
    for i in range(len(model.names)):
        visit, empty = model.visit_time(i), pgf_of(model, 2 * i + 1, {}, [1e40]).real
        assert_exact(visit, "cdf", [-1e-9, 0], [0, empty], 1e-13)
        assert visit.ppf(0.999 * empty) == 0 < visit.ppf(1.001 * empty)


def test_a_poisson_number_of_exponential_services():
    model, t = one_queue(qi.Exponential(1.0), 2.0, {"S1": 0.75}), np.geomspace(1e-3, 25, 20)
    density = np.sqrt(1.5 / t) * special.i1(2 * np.sqrt(1.5 * t)) * np.exp(-1.5 - t)
    n = np.arange(1, 60)[:, None]
    tail = (stats.poisson.pmf(n, 1.5) * stats.gamma.sf(t, n)).sum(axis=0)
    assert_exact(model.visit_time(), "pdf", t, density)
    assert_exact(model.visit_time(), "sf", t, tail)
    for cycle in (model.cycle_time(), model.cycle_time_from_end()):
        assert_exact(cycle, "cdf", [2 - 1e-9, 2], [0, np.exp(-1.5)])
        assert_exact(cycle, "sf", 2 + t, tail)
        assert (cycle.ppf(0.2), cycle.support()) == (2, (2, np.inf))
    assert_steps(model.intervisit_time(), np.array([2.0]), np.ones(1))


def test_exhaustive_visits_with_constant_times():
    """A Poisson number of Borel's busy periods serves a generalised Poisson number."""
    model, n = one_queue(0.3, 0.7, {"V1": 2.0, "S1": 3.0}), np.arange(60)
    masses = 2.1 / (2.1 + 0.6 * n) * stats.poisson.pmf(n, 2.1 + 0.6 * n)
    assert_steps(model.visit_time(), 0.3 * n, masses)
    assert_steps(model.cycle_time(), 0.7 + 0.3 * n, masses)


@pytest.mark.parametrize("discipline", ["gated", "globally_gated", "multi_stage_gated"])
def test_gated_visits_with_constant_times(discipline):
    """The numbers served form a Markov chain; with two stages, two that take turns."""
    model, n = one_queue(0.4, 1.5, {"V1": 1.25, "S1": 0.8}, discipline=discipline), np.arange(80)
    step = stats.poisson.pmf(n, 1.2 + 0.5 * n[:, None])
    masses = np.linalg.matrix_power(step, 128)[0]
    assert_steps(model.visit_time(), 0.4 * n[:30], masses[:30], 1e-13)
    assert_steps(model.cycle_time(), 1.5 + 0.4 * n[:30], masses[:30], 1e-13)


def two_queues(first, second, rate=1.0):
    """Each visit serves a Poisson number, with mean 1 and 2 * rate, whatever came before."""
    return qi.PollingModel(
        [
            qi.Queue(service=first, switchover=2, arrival_rate={"S2": 1.0}),
            qi.Queue(service=second, switchover=1, arrival_rate={"S1": rate}),
        ]
    )


@pytest.mark.parametrize("second", [0.75, 0.3, 2**0.5])
def test_two_constant_services(second):
    i, j = np.ogrid[:40, :40]
    places = (3 + 0.5 * i + second * j).ravel()
    masses = (stats.poisson.pmf(i, 1) * stats.poisson.pmf(j, 2)).ravel()
    t = np.array([3, 3.2, 3.5, 3 + second, 4.01, 5.5, 7.77])
    result = two_queues(0.5, second).cycle_time(0).evaluate("cdf", t)
    expected = (places <= t[:, None] + 1e-12) @ masses
    assert (np.abs(result.value - expected) <= result.error + 1e-15).all()
    assert result.converged.all() or second == 2**0.5  # whose atoms lie on no lattice


def test_atoms_beside_a_density():
    model, t = (
        two_queues(0.5, qi.Exponential(1.0), 0.25),
        np.array([3, 3.2, 3.5 - 1e-9, 3.5, 4, 6.1]),
    )
    i, j = np.ogrid[:30, :30]
    masses = stats.poisson.pmf(i, 1) * stats.poisson.pmf(j, 0.5)
    left = t[:, None, None] - 3 - 0.5 * i
    cdf = (masses * np.where(j, stats.gamma.cdf(left, np.maximum(j, 1)), left >= 0)).sum(
        axis=(1, 2)
    )
    assert_exact(model.cycle_time(0), "cdf", t, cdf, atol=1e-6)
    assert model.cycle_time(0).ppf((cdf[2] + cdf[3]) / 2) == 3.5


def test_a_visit_that_never_happens():
    model = two_queues(0.5, qi.Exponential(1.0), rate=0)
    assert_steps(model.visit_time(1), np.zeros(1), np.ones(1))
    assert_steps(model.intervisit_time(0), np.array([3.0]), np.ones(1))


@pytest.mark.parametrize("name", DURATIONS)
def test_there_are_no_cycles_without_switchover_times(name):
    with pytest.raises(qi.UndefinedMeasureError, match="without switch-over times"):
        qi.PollingModel.mg1(0.5, qi.Exponential(1.0)).distribution(name)
