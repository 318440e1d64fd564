"""The methods that scipy.stats derives from the others, against closed forms."""

import math

import numpy as np
import pytest
from constant_times import GatedQueue, erlang_cdf
from exactness import assert_exact
from scipy import special, stats

import qinvert as qi
from qinvert.engine.statistics.sampling import Evaluator


def single(service, rate, switchover=0, discipline="exhaustive"):
    queue = qi.Queue(
        service=service, arrival_rate=rate, switchover=switchover, discipline=discipline
    )
    return qi.PollingModel([queue])


MM1 = single(qi.Exponential(1), 0.5)
MD1 = single(1, 0.7)
GATED, CHAIN = single(0.3, 2, 0.1, "gated"), GatedQueue(0.3, 0.1, 2)
T = np.array([1e-3, 1, 50, 1000, 1e4, 1e6])
N = np.array([0, 3, 100, 2000, 10**5])


def test_logarithms_of_a_time_go_far_beyond_the_floats():
    waiting = MM1.waiting_time()
    assert_exact(waiting, "logsf", T, math.log(0.5) - T / 2)
    assert_exact(waiting, "logpdf", T, math.log(0.25) - T / 2)
    assert waiting.logpdf(2) == pytest.approx(math.log(0.25) - 1)
    assert waiting.logsf([-1, np.inf]).tolist() == [0, -np.inf]
    assert waiting.logcdf([-1, 0, np.inf]) == pytest.approx([-np.inf, math.log(0.5), 0])


def test_logarithms_of_a_count():
    length = MM1.queue_length()
    assert_exact(length, "logpmf", N, (N + 1) * math.log(0.5))
    assert_exact(length, "logsf", N + 0.5, (N + 1) * math.log(0.5))
    assert length.logpmf([-1, 0.5]).tolist() == [-np.inf, -np.inf]


def test_logarithms_of_tails_that_are_not_exponential():
    t, n = np.array([10, 1e5]), np.arange(20_001, 22_000)
    scaled = special.i1e(2 * t * math.sqrt(0.5)) / (t * math.sqrt(0.5))
    assert_exact(MM1.busy_period(), "logpdf", t, np.log(scaled) - t * (1 - math.sqrt(0.5)) ** 2)
    borel = stats.poisson.logpmf(n - 1, 0.7 * n) - np.log(n)
    assert_exact(MD1.busy_period(), "logsf", 20_000.5, special.logsumexp(borel), slack=1e-10)


def test_logarithms_near_0_keep_their_digits():
    sojourn, tight = MM1.sojourn_time(), {"atol": 0, "rtol": 1e-7}
    assert_exact(sojourn, "logcdf", 200, -math.exp(-100), **tight)
    assert_exact(sojourn, "logsf", 1e-5, -5e-6, **tight)
    assert_exact(sojourn, "logcdf", 1e-5, math.log(-math.expm1(-5e-6)))


def test_an_underflow_does_not_pass_for_an_exact_zero():
    with pytest.warns(qi.AccuracyWarning):
        MD1.busy_period().logsf(1e9)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [(MM1.sojourn_time(), stats.expon(scale=2)), (MM1.queue_length(), stats.geom(0.5, loc=-1))],
    ids=["time", "count"],
)
def test_as_in_scipy(ours, theirs):
    assert ours.stats("kmsv") == pytest.approx(theirs.stats("mvsk"), rel=1e-10)
    assert ours.stats() == pytest.approx(theirs.stats())
    assert ours.stats("s") == pytest.approx(theirs.stats("s"))
    assert np.array(ours.interval([0.6, 0.9])) == pytest.approx(
        np.array(theirs.interval([0.6, 0.9]))
    )
    for options in ({}, {"lb": 1, "ub": 4}, {"lb": 3, "conditional": True}):
        for function in (None, np.sqrt):
            expected = theirs.expect(function, **options)
            assert ours.expect(function, **options) == pytest.approx(expected, rel=1e-7)


def test_a_long_delay_costs_the_shape_no_digits():
    cycle = single(qi.Exponential(1e-3), 1e-3, 1e4, "gated").cycle_time()
    # Nearly a Poisson sum of 10 exponentials, whose cumulants are 10 k!.
    assert cycle.stats("sk") == pytest.approx((60 / 20**1.5, 240 / 20**2), rel=1e-4)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda x: x**3, 48),
        (math.log, math.log(2) - np.euler_gamma),
        (lambda x: max(x - 3.3, 0), 2 * math.exp(-1.65)),
        (lambda x: x > 33.3, math.exp(-16.65)),
        (lambda x: math.exp(0.45 * x), 10),
        (lambda x: math.cos(5 * x), 1 / 101),
    ],
)
def test_expectations_of_awkward_functions(function, expected):
    assert_exact(MM1.sojourn_time(), "expect", function, expected)


def test_an_expectation_of_a_function_with_a_pole_at_0():
    assert_exact(MM1.sojourn_time(), "expect", lambda x: x**-0.5, (math.pi / 2) ** 0.5, atol=1e-3)
    assert not MM1.sojourn_time().evaluate("expect", lambda x: 1 / x, atol=1e-3).converged


def test_an_expectation_that_diverges_is_flagged():
    assert not MM1.sojourn_time().evaluate("expect", lambda x: math.exp(0.5 * x)).converged
    assert not MM1.queue_length().evaluate("expect", lambda n: 2**n).converged


def test_expectations_count_atoms_also_on_their_bounds():
    assert MM1.waiting_time().expect(lambda x: 1, ub=0) == pytest.approx(0.5)
    assert MD1.waiting_time().expect(lambda x: 1, ub=2.5) == pytest.approx(erlang_cdf(0.7, 1, 2.5))
    cycle = GATED.cycle_time()
    assert_exact(cycle, "expect", math.log, CHAIN.masses @ np.log(CHAIN.cycles), slack=1e-13)
    assert cycle.expect(lb=0.4, ub=1.0) == pytest.approx(CHAIN.masses[1:4] @ CHAIN.cycles[1:4])


def test_an_expectation_over_more_atoms_than_can_be_summed():
    length = single(qi.Exponential(1), 0.99999).queue_length()
    assert_exact(length, "expect", lambda n: 0.99999**n, 1 / 1.99999, atol=1e-4)


def test_an_expectation_given_a_far_tail():
    assert MM1.waiting_time().expect(lb=200, conditional=True) == pytest.approx(202, rel=1e-8)


def test_a_heavy_tail():
    """M/G/1 with Lomax services of mean 1, against Pollaczek and Khinchine's mean."""
    light, heavy = (single(qi.Lomax(a, a - 1), 0.5, 1).waiting_time() for a in (4.5, 2.5))
    assert_exact(light, "expect", float, 2.8 / 2 + 0.5)
    assert light.stats("k") == np.inf
    slow = heavy.evaluate("expect", float)
    assert abs(slow.value - (6 / 2 + 0.5)) <= slow.error < 0.01
    assert not heavy.evaluate("expect", lambda x: x * x).converged
    assert heavy.evaluate("skew").message == "the variance is 0 or infinite"
    # One long service makes a long wait: the tail is that of its residual, times 0.5 / (1 - 0.5).
    assert heavy.evaluate("logsf", 1e6).value == pytest.approx(-1.5 * math.log(1e6 / 1.5), abs=1e-3)
    assert (heavy.rvs(10**6, Evenly()) > 500).mean() == pytest.approx(heavy.sf(500), abs=2e-6)


def test_a_constant():
    cycle = single(1, 0, 2.5).cycle_time()
    assert cycle.rvs(3).tolist() == [2.5] * 3
    assert (cycle.expect(math.exp), cycle.interval(0.5)) == (math.exp(2.5), (2.5, 2.5))
    assert cycle.logsf([2, 2.5]).tolist() == cycle.logcdf([2.5, 2]).tolist() == [0, -np.inf]


class Evenly:
    """In place of random numbers: the draws then show the table itself."""

    def random(self, size):
        return (np.arange(size) + 0.5) / size


@pytest.mark.parametrize(
    ("distribution", "cdf"),
    [
        (MM1.waiting_time(), lambda t: 1 - np.exp(-t / 2) / 2),
        (MM1.queue_length(), lambda t: 1 - 0.5 ** (np.floor(t) + 1)),
        (MD1.waiting_time(), lambda t: [float(erlang_cdf(0.7, 1, each)) for each in t]),
        (GATED.waiting_time(), lambda t: [1 - CHAIN.waiting_sf(each) for each in t]),
        (GATED.cycle_time(), lambda t: (CHAIN.cycles <= t[:, None] + 1e-9) @ CHAIN.masses),
    ],
    ids=["atom", "count", "kinks", "jumps", "lattice"],
)
def test_draws_follow_the_cdf_within_the_stated_error(distribution, cdf):
    size, t = 2_000_000, np.array([0, 0.1, 0.23, 0.4, 0.999, 1, 2.2, 7.77, 21])
    shares = np.searchsorted(np.sort(distribution.rvs(size, Evenly())), t, "right") / size
    assert shares == pytest.approx(cdf(t), abs=1e-6 + 1 / size)


def test_a_million_draws_need_no_more_of_the_transform_than_a_thousand(monkeypatch):
    at, nodes = Evaluator.at, []
    monkeypatch.setattr(Evaluator, "at", lambda self, x: nodes.append(len(x)) or at(self, x))
    totals = []
    for size in (1000, 10**6):
        nodes.clear()
        single(qi.Erlang(2, 1), 0.6, 1).waiting_time().rvs(size, random_state=1)
        totals.append(sum(nodes))
    assert totals[0] == totals[1] > 0


def test_shapes_and_seeds_of_draws():
    length = MM1.queue_length()
    assert isinstance(length.rvs(), np.integer)
    assert length.rvs((2, 3), np.random.RandomState(0)).shape == (2, 3)
    assert length.rvs(50, 7).tolist() == length.rvs(50, np.random.default_rng(7)).tolist()


def test_scipy_takes_it_for_one_of_its_own():
    sojourn = MM1.sojourn_time()
    sample = stats.expon(scale=2).rvs(500, random_state=1)
    assert stats.kstest(sample, sojourn.cdf).statistic == pytest.approx(
        stats.kstest(sample, stats.expon(scale=2).cdf).statistic, abs=1e-8
    )
    assert stats.kstest(sojourn.rvs(5000, random_state=1), "expon", (0, 2)).pvalue > 0.01
    assert stats.probplot(sample, dist=sojourn)[0][0] == pytest.approx(
        stats.probplot(sample, (0, 2), "expon")[0][0], rel=1e-7
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda w: w.interval(95), "between 0 and 1"),
        (lambda w: w.stats("x"), "letters m, v, s, k"),
        (lambda w: w.expect(3), "needs a function"),
        (lambda w: w.expect(lb=2, ub=1), "no greater than ub"),
        (lambda w: w.logpmf(1), "is a time"),
        (lambda w: w.evaluate("logsf", 1, digits=20), "takes no digits"),
    ],
)
def test_a_mistake_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(MM1.waiting_time())


UNROUNDED = np.sort(np.random.default_rng(1).uniform(0.5, 1.5, 200))


@pytest.mark.filterwarnings("ignore::qinvert.AccuracyWarning")  # their kinks are on none either
def test_expectations_count_atoms_that_lie_on_no_lattice():
    """Who finds the server idle stays for just one service."""
    sojourn, idle = single(UNROUNDED, 0.5).sojourn_time(), 1 - 0.5 * UNROUNDED.mean()
    service = np.exp(-UNROUNDED).mean()
    found = sojourn.evaluate("expect", lambda x: math.exp(-x))
    assert abs(found.value - idle * service / (1 - 0.5 * (1 - service))) <= found.error < 1e-7
    for atom in UNROUNDED[:3]:
        assert sojourn.expect(lambda x: 1, atom, atom) == pytest.approx(idle / 200)


def test_draws_fall_on_atoms_that_lie_on_no_lattice():
    draws = single(UNROUNDED, 0.5).sojourn_time().rvs(20_000, random_state=1)
    counts = np.isclose(draws[:, None], UNROUNDED, rtol=1e-13, atol=0).sum(axis=0)
    assert counts.sum() / 20_000 == pytest.approx(1 - 0.5 * UNROUNDED.mean(), abs=0.015)
    assert stats.chisquare(counts).pvalue > 0.001


def test_a_bound_that_misses_an_atom_by_round_off_includes_it():
    sojourn = single(0.3, 1).sojourn_time()
    assert sojourn.expect(lambda x: 1, 0.1 + 0.2, 0.1 + 0.2) == pytest.approx(0.7)


def test_many_kinks_are_not_taken_for_a_jump():
    sojourn = single(UNROUNDED, 0.5).sojourn_time()
    assert sojourn.evaluate("sf", np.linspace(0.01, 3, 500), atol=1e-7).converged.all()
