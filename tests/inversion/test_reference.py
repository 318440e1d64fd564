"""Transforms that other inverters get wrong, with their right values."""

import numpy as np
import pytest
from numpy import exp, sqrt, tanh
from transform_pairs import busy_density, busy_transform, md1_cdf, md1_transform

import qinvert as qi

BUSY_TIMES = np.linspace(0.25, 50, 40)

ROWS = {
    "the origin": (lambda s: 1 / s - 1 / (s + 1), 0, 0),
    "atom at the origin": (md1_transform, 0, 0.2),
    "zero function": (lambda s: 0, 1, 0),
    "kink": (md1_transform, 1, 0.4451081856984936),
    "unsorted times": (md1_transform, [10, 1], md1_cdf([10, 1])),
    "delay": (lambda s: exp(-s) / s, [0.5, 1.05], [0, 1]),
    "delay and stiffness": (
        lambda s: 5 * (1 + exp(-4 * s)) / (s * (s * s + 620 * s + 4000)),
        5,
        0.00249813846388385,
    ),
    "growth": (lambda s: 1 / (s * s - 1), 9.9, 9965.1851940278),
    "oscillation": (lambda s: 1 / (s * s + 100), 20, np.sin(200) / 10),
    "steep front": (lambda s: exp(-sqrt(s) * tanh(0.0156 * sqrt(s))) / s, 0.009, 6.64469664186e-7),
    "branch cut across the contour": (busy_transform, BUSY_TIMES, busy_density(BUSY_TIMES)),
}


@pytest.mark.parametrize("row", ROWS)
def test_auto_is_right(row):
    transform, t, exact = ROWS[row]
    result = qi.invert_laplace(transform, t)
    assert result.converged.all()
    assert result.value == pytest.approx(exact, abs=1e-8, rel=1e-8)


@pytest.mark.parametrize("method", ["euler", "talbot", "dehoog"])
@pytest.mark.parametrize("row", ROWS)
def test_a_forced_method_is_right_or_flagged(row, method):
    transform, t, exact = ROWS[row]
    result = qi.invert_laplace(transform, t, method=method)
    right = np.abs(result.value - exact) <= 1e-8 * np.maximum(1, np.abs(exact))
    assert (right | ~result.converged).all()
    assert bool(result.message) != result.converged.all()


@pytest.mark.parametrize("method", ["auto", "euler", "talbot", "dehoog"])
def test_growth_is_right_with_its_abscissa(method):
    result = qi.invert_laplace(ROWS["growth"][0], 9.9, method=method, abscissa=1)
    assert result.converged
    assert result.value == pytest.approx(9965.1851940278, rel=1e-8)


@pytest.mark.parametrize("method", ["auto", "euler", "talbot", "dehoog"])
def test_far_tail(method):
    options = {"abscissa": -0.1, "atol": 0, "rtol": 1e-6, "method": method}
    result = qi.invert_laplace(lambda s: 0.9 / (s + 0.1), 500, **options)
    assert result.converged
    assert result.value == pytest.approx(1.73587486317e-22, rel=1e-6, abs=0)


def test_round_off_in_a_pgf():
    result = qi.invert_pgf(lambda z: z**100, np.arange(120))
    assert result.value[0] == 0
    assert (result.value >= 0).all()
    assert result.value == pytest.approx(1.0 * (np.arange(120) == 100), abs=1e-12)


def test_md1_on_200_points_with_its_kinks():
    t = np.linspace(0.1, 20, 200)
    result = qi.invert_laplace(md1_transform, t)
    assert result.converged.all()
    assert (np.abs(result.value - md1_cdf(t)) <= result.error).all()
