"""Discrete, measured and shifted times: right, or flagged with an error that covers the truth."""

import numpy as np
import pytest
from exactness import assert_exact
from measured_times import busy_cdf, sojourn_cdf, waiting_cdf
from scipy import stats

import qinvert as qi


def test_nine_short_services_in_ten():
    for service in (qi.Discrete([1 / 3, 2], [0.9, 0.1]), [2, *[1 / 3] * 9]):
        wait = qi.PollingModel.mg1(1.6, service).waiting_time()
        assert_exact(wait, "sf", 2, 0.361695257779, 1e-12)


def measured(count, decimals, top):
    """A queue at load 0.6, and points of which the last is a sample."""
    rng = np.random.default_rng(count)
    samples = 0.5 + rng.lognormal(-1, 0.8, count)
    samples = samples if decimals is None else samples.round(decimals)
    points = np.append(rng.uniform(0.5, top, 3), np.sort(samples)[count // 3])
    return samples, 0.6 / samples.mean(), points


@pytest.mark.parametrize("decimals", [1, 3, None])
@pytest.mark.parametrize(("count", "top"), [(3, 6), (2000, 1.2)])
def test_a_single_queue_against_finite_sums(count, top, decimals):
    samples, rate, t = measured(count, decimals, top)
    model = qi.PollingModel.mg1(rate, samples)
    for time, cdf in ((model.waiting_time(), waiting_cdf), (model.sojourn_time(), sojourn_cdf)):
        assert_exact(time, "cdf", t, [cdf(samples, rate, x) for x in t], 1e-14)
    found = model.busy_period().evaluate("cdf", t[-2:])
    assert (abs(found.value - [busy_cdf(samples, rate, x) for x in t[-2:]]) <= found.error).all()
    assert found.converged.all() or decimals is None


def test_a_quantile_on_an_atom_without_a_lattice():
    samples = np.array([1, np.sqrt(2), np.pi])
    assert qi.PollingModel.mg1(0.01, samples).sojourn_time().median() == np.sqrt(2)


def test_the_ripple_of_round_numbers_in_favour():
    """Most times are noted to the half minute. Their sum over a long visit is no smooth curve."""
    rng = np.random.default_rng(1)
    hundredths = rng.integers(20, 200, 1000)
    hundredths[:970] = 50 * rng.integers(1, 5, 970)
    idle = qi.Queue(service=0, switchover=30, arrival_rate={"default": 0})
    busy = qi.Queue(service=hundredths / 100, switchover=0, arrival_rate={"S1": 1})
    masses = np.fft.rfft(np.bincount(hundredths), 2**14) / 1000
    right = np.fft.irfft(np.exp(30 * (masses - 1))).cumsum()[[3049, 3750, 4020]]
    visit = qi.PollingModel([idle, busy]).visit_time(1)
    assert_exact(visit, "cdf", [30.49, 37.5, 40.2], right, 1e-13)


@pytest.mark.parametrize(
    "frozen",
    [stats.expon(0.5), stats.lognorm(0.5, 1), stats.pareto(2.5), stats.triang(0.25, 1, 2)],
    ids=lambda frozen: frozen.dist.name,
)
def test_a_cycle_of_one_switchover_has_its_law_also_at_the_kinks(frozen):
    cycle = qi.PollingModel([qi.Queue(service=1, switchover=frozen, arrival_rate=0)]).cycle_time()
    t = np.array([0.25, 1, 1.5, 1.7, 2.9])
    found = cycle.evaluate("sf", t)
    assert (abs(found.value - frozen.sf(t)) <= found.error + 1e-15).all()
    assert found.converged[-2:].all()
    assert (cycle.mean(), cycle.support()) == (pytest.approx(frozen.mean()), frozen.support())


@pytest.mark.parametrize(
    "time", [qi.Exponential(0.5, shift=0.5), qi.Lognormal(1, 1), qi.Empirical([0.5, 1.5])], ids=repr
)
def test_talbot_is_never_wrong_in_silence(time):
    wait, t = qi.PollingModel.mg1(0.5, time).waiting_time(), [0.7, 3, 20]
    found, right = wait.evaluate("sf", t, method="talbot"), wait.evaluate("sf", t)
    assert not (abs(found.value - right.value) > found.error + right.error).any()
    assert not found.converged[np.isnan(found.value)].any()
