"""Inversion in mpmath."""

import cmath

import numpy as np
import pytest
from mpmath import mp

import qinvert as qi


def assert_has_digits(result, inverse, points, digits):
    assert result.converged.all(), result.message
    with mp.workdps(digits + 40):
        for point, value, error in zip(points, result.value, result.error, strict=True):
            exact = inverse(mp.mpf(point))
            assert abs(value - exact) <= error <= 10.0**-digits * max(1, abs(exact))


@pytest.mark.parametrize(
    ("transform", "inverse", "t", "digits"),
    [
        (lambda s: 1 / (s + 1), lambda t: mp.exp(-t), [3, 0, 0.1], 60),
        (lambda s: 1 / mp.sqrt(s), lambda t: 1 / mp.sqrt(mp.pi * t), [2], 30),
        (lambda s: 1 / (s * s + 100), lambda t: mp.sin(10 * t) / 10, [8], 20),
        (lambda s: 1 / (s - 1), mp.exp, [9.9], 20),
        (lambda s: mp.exp(-s) / s, lambda t: int(t > 1), [0.5, 2], 20),
    ],
)
def test_laplace(transform, inverse, t, digits):
    assert_has_digits(qi.invert_laplace(transform, t, digits=digits), inverse, t, digits)


@pytest.mark.parametrize("method", ["euler", "talbot", "dehoog"])
def test_forced_methods(method):
    result = qi.invert_laplace(lambda s: 1 / (s + 1), [1], digits=25, method=method)
    assert_has_digits(result, lambda t: mp.exp(-t), [1], 25)


def test_pgf():
    result = qi.invert_pgf(lambda z: mp.exp(z - 1), [30, 0], digits=40)
    assert_has_digits(result, lambda n: mp.exp(-1) / mp.factorial(n), [30, 0], 40)


def test_digits_reach_a_far_tail_without_an_abscissa():
    result = qi.invert_laplace(lambda s: 1 / (s + 1), 80, digits=15, atol=0)
    assert result.converged
    assert float(result.value) == pytest.approx(np.exp(-80), rel=1e-14, abs=0)


def test_a_vector_of_transforms():
    result = qi.invert_laplace(lambda s: [1 / s**2, 2 / s**3], 3, digits=20)
    assert np.abs(result.value - [3, 9]).max() < 1e-19


def test_a_jump_and_a_pole_inside_the_circle_are_flagged():
    assert not qi.invert_laplace(lambda s: mp.exp(-s) / s, 1, digits=20, max_nodes=500).converged
    assert "lower radius" in qi.invert_pgf(lambda z: 1 / (1 - 2 * z), 50, digits=20).message


@pytest.mark.parametrize("exp", [np.exp, cmath.exp])
def test_a_transform_in_floats_is_refused(exp):
    with pytest.raises(ValueError, match=r"write mpmath\.exp"):
        qi.invert_laplace(lambda s: exp(-s) / s, 2, digits=30)


def test_the_global_precision_survives_success_and_failure():
    def fails_late(s):
        if mp.dps > 30:
            raise KeyError
        return 1 / s

    with mp.workprec(61):
        qi.invert_laplace(lambda s: 1 / s, [0, 1], digits=20)
        with pytest.raises(KeyError):
            qi.invert_laplace(fails_late, 1, digits=20)
        assert mp.prec == 61
