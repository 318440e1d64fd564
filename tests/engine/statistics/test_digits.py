"""Polling distributions in arbitrary precision."""

from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
from mpmath import mp
from random_models import random_model
from reference import TAILS, reference_model

import qinvert as qi

MM1 = qi.PollingModel.mg1(0.6, qi.Exponential(1))


def assert_digits(result, expected):
    assert result.converged.all(), result
    with mp.workdps(60):
        assert abs(result.value[()] - expected(mp.mpf)) <= result.error


@pytest.mark.parametrize(
    ("measure", "stat", "at", "expected"),
    [
        ("waiting_time", "sf", 2, lambda f: f("0.6") * mp.exp(f("-0.8"))),
        ("waiting_time", "cdf", 0, lambda f: f("0.4")),
        ("waiting_time", "sf", -1, lambda f: 1),
        ("waiting_time", "pdf", 2.1, lambda f: f("0.24") * mp.exp(f("-0.84"))),
        ("waiting_time", "ppf", 0.9, lambda f: mp.log(6) / f("0.4")),
        ("waiting_time", "var", None, lambda f: f("5.25")),
        ("sojourn_time", "moment", 3, lambda f: 6 / f("0.4") ** 3),
        ("busy_period", "std", None, lambda f: f(5)),
        ("queue_length", "pmf", 3, lambda f: f("0.4") * f("0.6") ** 3),
        ("queue_length", "sf", 3.5, lambda f: f("0.6") ** 4),
        ("queue_length", "moment", 2, lambda f: f(6)),
        ("queue_length", "ppf", 0.9, lambda f: f(4)),
    ],
)
def test_mm1_to_25_digits(measure, stat, at, expected):
    assert_digits(MM1.distribution(measure).evaluate(stat, at, digits=25), expected)


def test_parameters_and_points_are_taken_as_written():
    queues = [
        qi.Queue(service=qi.Exponential(1), switchover=s, arrival_rate=1 / 3) for s in (0.1, 0.2)
    ]
    mean = qi.PollingModel(queues).cycle_time(0).evaluate("mean", digits=25)
    assert_digits(mean, lambda f: f("0.9"))
    with mp.workdps(60):
        t = +mp.pi
    assert_digits(MM1.sojourn_time().evaluate("sf", t, digits=25), lambda f: mp.exp(-t * 2 / 5))


def test_md1_between_its_kinks():
    cdf = (
        qi.PollingModel.mg1(0.5, qi.Deterministic(1)).waiting_time().evaluate("cdf", 1.5, digits=16)
    )
    assert_digits(cdf, lambda f: (mp.exp(f(3) / 4) - mp.exp(f(1) / 4) / 4) / 2)


def test_example_2_and_its_far_tail():
    model, row = reference_model("two_queues"), TAILS[-1]
    assert_digits(model.queue_length("Q1").evaluate("mean", digits=40), lambda f: f("1.1875"))
    tail = model.waiting_time("Q1").evaluate("sf", row["at"], atol=0, digits=14)
    assert tail.converged
    assert float(tail.value) == pytest.approx(row["value"], rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", range(6))
def test_double_precision_is_honest_about_every_law_and_discipline(seed):
    model = random_model(seed, size=2, load=0.1)
    for distribution, stat, at in [
        (model.sojourn_time(0), "moment", 2),
        (model.queue_length(1), "pmf", 1),
    ]:
        precise, double = (
            distribution.evaluate(stat, at, digits=18),
            distribution.evaluate(stat, at),
        )
        assert precise.converged
        assert abs(precise.value[()] - float(double.value)) <= double.error


def test_the_global_precision_is_left_alone():
    before = mp.prec
    result = MM1.queue_length().evaluate("pmf", np.ones((2, 1)), digits=30)
    assert (mp.prec, result.value.shape) == (before, (2, 1))
    assert isinstance(result.value[0, 0], mpmath.mpf)


def test_threads_do_not_disturb_each_others_precision():
    def second_moment(digits):
        return MM1.busy_period().evaluate("moment", 2, digits=digits)

    before = mp.prec
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(second_moment, [5, 55] * 6))
    for result in results:
        assert_digits(result, lambda f: f("31.25"))
    assert mp.prec == before


def test_what_would_take_hours_is_refused():
    with pytest.raises(ValueError, match="load up to"):
        qi.PollingModel.mg1(0.99999, qi.Exponential(1)).waiting_time().evaluate("mean", digits=20)
