"""What makes a distribution behave as those of scipy.stats."""

from fractions import Fraction

import numpy as np
import pytest
from exactness import assert_exact
from random_models import random_model
from reference import reference_model
from scipy import integrate, linalg, stats

import qinvert as qi

SMOOTH = ("exponential", "erlang", "gamma", "hyperexponential", "phase_type")


@pytest.fixture(scope="module")
def waiting():
    return reference_model("mixed_three").waiting_time("Q2")


@pytest.fixture(scope="module")
def length():
    return reference_model("mixed_three").queue_length("Q2")


def test_a_time_at_its_edges(waiting):
    t = [-np.inf, -1, 0, 1e-300, 1e300, np.inf]
    assert waiting.sf(t) == pytest.approx([1, 1, 1, 1, 0, 0], abs=1e-12)
    assert waiting.cdf(t) == pytest.approx([0, 0, 0, 0, 1, 1], abs=1e-12)
    assert waiting.pdf([-1, 1e300, np.inf]).tolist() == [0, 0, 0]
    assert waiting.pdf(0) == pytest.approx(waiting.pdf(1e-12), abs=1e-6)
    assert waiting.ppf([0, 1]).tolist() == waiting.isf([1, 0]).tolist() == [0, np.inf]


def test_a_count_between_and_beyond_its_values(length):
    assert length.pmf([-1, 0.5, 1e18, np.inf]).tolist() == [0, 0, 0, 0]
    assert length.cdf([-0.5, 2.9, np.inf]) == pytest.approx([0, length.pmf([0, 1, 2]).sum(), 1])


@pytest.mark.parametrize(("stat", "at"), [("sf", np.nan), ("ppf", 1.5), ("isf", -0.1)])
def test_a_point_without_a_meaning_gives_nan_and_a_warning(waiting, stat, at):
    with pytest.warns(qi.AccuracyWarning):
        assert np.isnan(getattr(waiting, stat)(at))


@pytest.mark.parametrize("stat", ["sf", "pdf", "ppf"])
def test_arrays_keep_their_shape_and_order(waiting, stat):
    method, at = getattr(waiting, stat), np.array([[0.9, 0.01, 0.5], [0.5, 0.3, 0.07]])
    assert method(at) == pytest.approx(np.vectorize(method)(at), rel=2e-8)
    assert np.ndim(method(0.5)) == 0
    assert method(np.empty((0, 3))).shape == (0, 3)
    assert method(Fraction(1, 2)) == method(0.5)


@pytest.mark.parametrize("unit", [1e-9, 3600, 1e9])
def test_the_unit_of_time_does_not_matter(unit):
    def waiting(unit):
        queue = qi.Queue(
            service=qi.Erlang(2, unit),
            switchover=qi.Exponential(2 * unit),
            arrival_rate={"default": 0.3 / unit, "S1": 0.1 / unit},
        )
        return qi.PollingModel([queue, queue]).waiting_time(0)

    scaled, plain, t = waiting(unit), waiting(1), np.array([0.1, 3, 40])
    assert scaled.sf(t * unit) == pytest.approx(plain.sf(t), abs=2e-8)
    assert scaled.pdf(t * unit) * unit == pytest.approx(plain.pdf(t), abs=2e-6)
    assert scaled.ppf([0.5, 0.99]) / unit == pytest.approx(plain.ppf([0.5, 0.99]), rel=2e-8)
    assert scaled.moment(4) / unit**4 == pytest.approx(plain.moment(4), rel=1e-11)
    assert scaled.decay_rate() * unit == pytest.approx(plain.decay_rate(), rel=1e-7)


def test_high_moments_of_an_exponential_sojourn_time():
    sojourn, orders = qi.PollingModel.mg1(0.75, qi.Exponential(1)).sojourn_time(), np.arange(31)
    assert_exact(sojourn, "moment", orders, np.cumprod([1.0, *(4.0 * orders[1:])]))


@pytest.mark.parametrize("seed", range(8))
def test_statistics_of_a_random_time_agree(seed):
    model = random_model(seed, dists=SMOOTH)
    time = model.distribution(("waiting_time", "sojourn_time")[seed % 2], 0)
    q = np.array([0.01, 0.5, 0.999])
    t = time.ppf(q)
    assert time.cdf(t) == pytest.approx(q, abs=2e-8)
    assert integrate.fixed_quad(time.pdf, t[1], t[2], n=80)[0] == pytest.approx(0.499, abs=1e-7)
    x = np.geomspace(1e-9, time.isf(1e-15), 2001)
    for order in (1, 3):
        moment = integrate.simpson(order * x**order * time.sf(x), x=np.log(x))
        assert moment == pytest.approx(time.moment(order), rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_statistics_of_a_random_count_agree(seed):
    count = random_model(seed).queue_length(0)
    n = np.arange(count.isf(1e-14))
    masses = count.pmf(n)
    assert count.cdf(n) == pytest.approx(masses.cumsum(), abs=1e-8)
    assert masses @ n**2 == pytest.approx(count.moment(2), rel=1e-6)
    assert masses @ 0.6**n == pytest.approx(count.transform(0.6), abs=1e-8)
    assert count.ppf([0.5, 0.99]).tolist() == masses.cumsum().searchsorted([0.5, 0.99]).tolist()


@pytest.mark.parametrize("load", [0.1, 0.9, 0.9999])
def test_far_tails_of_a_count(load):
    length, geometric = (
        qi.PollingModel.mg1(load, qi.Exponential(1)).queue_length(),
        stats.geom(1 - load, -1),
    )
    n = np.round(np.log([3e-3, 3e-9, 3e-21]) / np.log(load))
    for stat in ("sf", "pmf"):
        expected = getattr(geometric, stat)(n)
        assert_exact(length, stat, n, expected, 1e-12 * expected, atol=0, rtol=1e-6)
    assert_exact(length, "isf", load ** (n + 0.5), n, atol=0, rtol=1e-6)
    assert_exact(length, "decay_rate", None, -np.log(load))


def test_a_quantile_that_ties_with_an_atom_is_the_atom():
    median = qi.PollingModel.mg1(0.5, qi.Exponential(1)).waiting_time().evaluate("median")
    assert (median.value, median.converged) == (0, True)


def test_a_count_that_ties_with_its_level_says_so():
    median = qi.PollingModel.mg1(0.5, qi.Exponential(1)).queue_length().evaluate("median")
    assert (median.value, median.error, median.converged) == (0, 1, False)
    assert "at a step" in median.message


def test_a_constant_has_no_deviation():
    queue = qi.Queue(service=0.5, switchover=1, arrival_rate={"S1": 0.4})
    assert qi.PollingModel([queue]).busy_period().std() == 0


def test_the_stand_in_for_no_switchover_stays_within_the_error():
    idle = qi.PollingModel.mg1(0.5, qi.Exponential(1)).waiting_time(period="S1")
    assert_exact(idle, "mean", None, 0)
    assert_exact(idle, "std", None, 0)


def test_a_tolerance_out_of_reach_is_flagged(waiting):
    result = waiting.evaluate("sf", [1, 5], atol=1e-17, rtol=0)
    assert not result.converged.any()
    assert "missed the tolerance" in result.message


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        (("pmf", 1), {}, "ask for its pdf"),
        (("tail", 1), {}, "unknown statistic"),
        (("sf",), {}, "needs points"),
        (("mean", 1), {}, "takes no points"),
        (("sf", "1"), {}, "real numbers"),
        (("sf", [1, None]), {}, "real numbers"),
        (("sf", 1j), {}, "real numbers"),
        (("moment", 1.5), {}, "whole number"),
        (("sf", 1), {"atol": 0, "rtol": 0}, "both 0"),
        (("sf", 1), {"digits": 0}, "digits must be"),
    ],
)
def test_a_bad_request_names_its_cause(waiting, arguments, options, cause):
    with pytest.raises(ValueError, match=cause):
        waiting.evaluate(*arguments, **options)


def test_the_far_tail_behind_phases_that_go_round():
    """The wait of M/PH/1 is phase-type. This generator has complex eigenvalues."""
    initial, generator = np.array([1.0, 0, 0]), np.array([[-4.0, 4, 0], [0, -4, 4], [2, 0, -4]])
    service = qi.PhaseType(initial, generator)
    rate = 0.9 / service.moment(1)
    ladder = rate * initial @ np.linalg.inv(-generator)
    waiting = generator + np.outer(-generator.sum(axis=1), ladder)
    t = np.array([200.0, 500.0])
    tail = np.array([ladder @ linalg.expm(waiting * each).sum(axis=1) for each in t])
    ours = qi.PollingModel.mg1(rate, service).waiting_time()
    assert_exact(ours, "decay_rate", None, -np.linalg.eigvals(waiting).real.max())
    assert_exact(ours, "sf", t, tail, 1e-10 * tail, atol=0, rtol=1e-6)
