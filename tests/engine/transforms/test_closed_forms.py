"""Single queues against closed forms; the reported error covers the true one."""

import math

import mpmath
import numpy as np
import pytest
from exactness import assert_exact
from scipy import integrate, special, stats

import qinvert as qi

TIMES = np.geomspace(0.01, 60, 25)
COUNTS = np.arange(30)


def with_vacations(vacation, rate, discipline="exhaustive", service=None):
    service = service or qi.Exponential(1.0)
    queue = qi.Queue(service=service, switchover=vacation, arrival_rate=rate, discipline=discipline)
    return qi.PollingModel([queue])


@pytest.mark.parametrize("load", [0.05, 0.8, 0.99])
def test_mm1(load):
    model, slack = qi.PollingModel.mg1(load, qi.Exponential(1.0)), 1 - load
    wait, sojourn, t = model.waiting_time(), model.sojourn_time(), np.r_[0, TIMES] / slack
    assert_exact(wait, "sf", t, load * np.exp(-slack * t))
    assert_exact(wait, "pdf", t, load * slack * np.exp(-slack * t))
    assert_exact(sojourn, "cdf", t, -np.expm1(-slack * t))
    assert_exact(sojourn, "ppf", [0.5, 0.99], np.log([2, 100]) / slack)
    assert_exact(wait, "ppf", [slack / 2, 1 - load / 10], [0, np.log(10) / slack])
    assert_exact(sojourn, "moment", [1, 2, 5], [math.factorial(k) / slack**k for k in (1, 2, 5)])
    for length in (model.queue_length(), model.queue_length_at_departure()):
        assert_exact(length, "pmf", COUNTS, slack * load**COUNTS)


def test_mm1_far_out():
    model, t = qi.PollingModel.mg1(0.5, qi.Exponential(1.0)), np.array([30.0, 60.0, 90.0])
    assert_exact(model.waiting_time(), "sf", t, np.exp(-t / 2) / 2, atol=0, rtol=1e-6)
    assert_exact(model.queue_length(), "pmf", [40, 65], [2.0**-41, 2.0**-66], atol=0, rtol=1e-6)


@pytest.mark.parametrize("discipline", ["gated", "globally_gated", "multi_stage_gated"])
def test_without_vacations_gates_change_nothing(discipline):
    model = with_vacations(0, 0.6, discipline)
    assert_exact(model.waiting_time(), "sf", TIMES, 0.6 * np.exp(-0.4 * TIMES))
    assert_exact(model.queue_length(), "pmf", COUNTS, 0.4 * 0.6**COUNTS)


def test_queues_without_switchovers_hold_as_many_as_one_queue():
    disciplines = ["exhaustive", "gated", "globally_gated", "multi_stage_gated"]
    model = qi.PollingModel(
        [
            qi.Queue(service=qi.Exponential(1.0), switchover=0, arrival_rate=rate, discipline=name)
            for rate, name in zip([0.1, 0.3, 0.15, 0.2], disciplines, strict=True)
        ]
    )
    assert_exact(model.waiting_time(), "mean", None, 0.75 / 0.25)
    assert_exact(model.waiting_time(), "cdf", 0, 0.25)
    assert sum(model.queue_length(i).mean() for i in range(4)) == pytest.approx(3, rel=1e-12)


@pytest.mark.parametrize("rate", [0.1, 0.5])
def test_mh21(rate):
    """The wait is of phase type: a geometric number of residual services, one after another."""
    probs, means = np.array([0.9, 0.1]), np.array([0.5, 12.0])
    start = rate * probs * means
    roots, vectors = np.linalg.eig(np.outer(1 / means, start) - np.diag(1 / means))
    weights = (start @ vectors) * np.linalg.solve(vectors, np.ones(2))
    wait, t = qi.PollingModel.mg1(rate, qi.Hyperexponential(probs, means)).waiting_time(), 9 * TIMES
    assert_exact(wait, "sf", t, np.exp(np.outer(t, roots)) @ weights)
    assert_exact(wait, "pdf", t, np.exp(np.outer(t, roots)) @ (-roots * weights))
    assert_exact(wait, "decay_rate", None, -roots.max())


def erlangs_formula(load, t):
    """P(W <= t) in M/D/1 with services of length 1. Its terms cancel, hence the digits."""
    with mpmath.workdps(50):
        terms = (mpmath.mpf(load) * (k - mpmath.mpf(float(t))) for k in range(math.floor(t) + 1))
        total = sum(x**k / math.factorial(k) * mpmath.exp(-x) for k, x in enumerate(terms))
        return float((1 - mpmath.mpf(load)) * total)


@pytest.mark.parametrize("load", [0.3, 0.8, 0.95])
def test_md1(load):
    model, t = qi.PollingModel.mg1(load, qi.Deterministic(1.0)), np.linspace(0.1, 20, 200)
    cdf = np.array([erlangs_formula(load, x) for x in t])
    assert_exact(model.waiting_time(), "cdf", t, cdf, atol=1e-6, rtol=0)
    assert_exact(model.sojourn_time(), "cdf", [0.99, 1], [0, 1 - load])
    assert_exact(model.sojourn_time(), "ppf", (1 - load) / 2, 1.0)
    # The wait is at most n services if, and only if, an arrival finds at most n customers.
    at_most = [erlangs_formula(load, n) for n in COUNTS]
    assert_exact(model.queue_length(), "cdf", COUNTS, at_most)


def test_exponential_vacations():
    """Fuhrmann and Cooper: the wait of M/M/1 plus a residual vacation, and likewise the length."""
    model = with_vacations(qi.Exponential(4.0), 0.5)
    tail = 1.5 * np.exp(-TIMES / 4) - 0.5 * np.exp(-TIMES / 2)
    assert_exact(model.waiting_time(), "sf", TIMES, tail)
    pmf = np.convolve(0.5 * 0.5**COUNTS, (2 / 3) ** COUNTS / 3)[: len(COUNTS)]
    assert_exact(model.queue_length(), "pmf", COUNTS, pmf)
    assert_exact(model.queue_length(period="S1"), "pmf", COUNTS, (2 / 3) ** COUNTS / 3)


def test_constant_vacations():
    """The wait of M/M/1 plus a uniform time, which leaves a kink at the vacation's length."""
    t = np.r_[TIMES, 2.999, 3, 3.001]
    before = np.maximum(t - 3, 0)
    cdf = (t - before + 1.5 * (np.exp(-0.4 * t) - np.exp(-0.4 * before))) / 3
    assert_exact(with_vacations(3.0, 0.6).waiting_time(), "cdf", t, cdf, atol=1e-6, rtol=0)


def test_gated_service_with_constant_vacations():
    """A gate adds load / (1 - load) vacations to the mean, and a further stage a cycle."""
    service, exhaustive = qi.Erlang(2, 1.0), 0.6 * 1.5 / (2 * 0.4) + 3 / 2
    for discipline, more in [("exhaustive", 0), ("gated", 4.5), ("multi_stage_gated", 4.5 + 7.5)]:
        wait = with_vacations(3.0, 0.6, discipline, service).waiting_time()
        assert_exact(wait, "mean", None, exhaustive + more)


def test_arrivals_during_vacations_alone():
    """A geometric number of exponential services is ahead, after the rest of the vacation."""
    wait = with_vacations(qi.Exponential(2.0), {"S1": 1.5}).waiting_time()
    assert_exact(wait, "sf", TIMES, 1.5 * np.exp(-TIMES / 4) - 0.5 * np.exp(-TIMES / 2))


@pytest.mark.parametrize("load", [0.2, 0.9])
def test_the_busy_period_of_mm1(load):
    def density(t):
        root = np.sqrt(load)
        return special.ive(1, 2 * root * t) * np.exp(-((1 - root) ** 2) * t) / (root * t)

    busy = qi.PollingModel.mg1(load, qi.Exponential(1.0)).busy_period()
    assert_exact(busy, "pdf", TIMES, density(TIMES))
    cdf = [integrate.quad(density, 0, t, epsabs=1e-13, epsrel=0)[0] for t in TIMES[::4]]
    assert_exact(busy, "cdf", TIMES[::4], cdf)
    assert_exact(busy, "decay_rate", None, (1 - np.sqrt(load)) ** 2)


def test_the_busy_period_of_md1_has_borels_distribution():
    busy, n = qi.PollingModel.mg1(1.4, qi.Deterministic(0.5)).busy_period(), COUNTS + 1
    cdf = np.cumsum(stats.poisson.pmf(n - 1, 0.7 * n) / n)
    assert_exact(busy, "cdf", n / 2, cdf)
    assert_exact(busy, "cdf", n / 2 - 1e-9, np.r_[0, cdf[:-1]])
    assert busy.ppf((cdf[2] + cdf[3]) / 2) == 2.0


@pytest.mark.parametrize("shape", [0.5, 3])
def test_the_busy_period_of_mg1(shape):
    """Takács: it serves n customers if n - 1 arrive during their services, one time in n."""
    busy, t = qi.PollingModel.mg1(0.6, qi.Gamma(shape, 1.0)).busy_period(), TIMES
    n = np.arange(1, 400)[:, None]
    terms = stats.poisson.pmf(n - 1, 0.6 * t) / n * stats.gamma.pdf(t, n * shape, scale=1 / shape)
    assert_exact(busy, "pdf", t, terms.sum(axis=0))
    assert_exact(busy, "moment", [1, 2], [1 / 0.4, (1 + 1 / shape) / 0.4**3])


def test_a_rare_period_keeps_its_digits():

    model = qi.PollingModel(
        [
            qi.Queue(
                service=qi.Exponential(mean), switchover=qi.Exponential(0.2), arrival_rate=rate
            )
            for mean, rate in [(1, 0.7), (0.1, 1e-7)]
        ]
    )
    right = [0.8047047793, 0.1647147803, 0.0261656228]
    assert_exact(model.queue_length(0, "V2"), "pmf", [0, 1, 2], right, slack=1e-10)
