"""Tails whose moment generating function overflows long before it diverges, if it ever does."""

import numpy as np
import pytest
from exactness import assert_exact
from random_models import random_model
from scipy import stats

import qinvert as qi

RELATIVE = {"atol": 0, "rtol": 1e-6}
LEVELS = np.array([1e-3, 1e-6, 1e-9, 1e-20])


def vacation_queue(switchover, rate):
    queue = qi.Queue(service=qi.Exponential(1), switchover=switchover, arrival_rate={"S1": rate})
    return qi.PollingModel([queue])


@pytest.mark.parametrize("mean", [0.01, 10, 2000])
def test_a_poisson_count(mean):
    count, poisson = (
        vacation_queue(10, mean / 10).queue_length_at_start(0, "V1"),
        stats.poisson(mean),
    )
    every = np.arange(3000)
    n = np.searchsorted(-poisson.sf(every), -LEVELS)
    assert_exact(count, "isf", LEVELS, n)
    for stat in ("sf", "pmf"):
        expected = getattr(poisson, stat)(n)
        assert_exact(count, stat, n, expected, 1e-11 * expected, **RELATIVE)


@pytest.mark.parametrize("k", [30, 1000])
def test_an_erlang_time_with_many_phases(k):
    time, erlang = (
        vacation_queue(qi.Erlang(k, 1), 0.3).intervisit_time(),
        stats.gamma(k, scale=1 / k),
    )
    t = erlang.isf(LEVELS)
    assert_exact(time, "isf", LEVELS, t, 1e-12)
    assert_exact(time, "sf", t, LEVELS, 1e-11 * LEVELS, **RELATIVE)
    assert_exact(time, "pdf", t, erlang.pdf(t), 1e-11 * erlang.pdf(t), **RELATIVE)


def test_a_bounded_time():
    time = vacation_queue(qi.Uniform(0, 2), 0.3).intervisit_time()
    assert_exact(time, "sf", [1.1, 1.5, 1.99], [0.45, 0.25, 0.005], **RELATIVE)
    assert_exact(time, "pdf", 1.5, 0.5, **RELATIVE)
    edge = time.evaluate("ppf", [0.9999, 0.999999], rtol=1e-4)
    assert (np.abs(edge.value - [1.9998, 1.999998]) <= edge.error).all()
    assert edge.error.max() < 1e-3


def test_a_tail_too_small_to_tilt_is_not_taken_for_zero():
    n = np.arange(60, 290, 20)
    tail = vacation_queue(10, 1).queue_length_at_start(0, "V1").evaluate("sf", n, **RELATIVE)
    right = stats.poisson(10).sf(n)
    assert (np.abs(tail.value - right) <= tail.error + 1e-11 * right).all()


@pytest.mark.parametrize("load", [1e-11, 1e-17])
def test_the_rest_beside_a_large_atom_has_its_round_off(load):
    rest = qi.PollingModel.mg1(load, qi.Exponential(1)).waiting_time().evaluate("sf", 0, **RELATIVE)
    assert abs(rest.value - load) <= rest.error


@pytest.mark.parametrize("seed", range(6))
def test_relative_and_absolute_tolerances_give_one_answer(seed):
    model = random_model(seed, size=2, load=1e-3, dists=["deterministic", "uniform"])
    for measure in ("queue_length_at_start@V1", "queue_length@V1", "intervisit_time"):
        distribution = model.distribution(measure, 0)
        x = distribution.mean() + distribution.std() * np.array([0.53, 1.51, 4.07])
        a, b = (distribution.evaluate("sf", x, atol=atol, rtol=1e-3) for atol in (1e-5, 0))
        assert (np.abs(a.value - b.value) <= a.error + b.error).all()
