"""Coefficients of generating functions."""

import cmath

import numpy as np
import pytest
from scipy import stats

import qinvert as qi


def geometric(z):
    return 0.2 / (1 - 0.8 * z)


def test_a_million_coefficients():
    n, p = np.arange(10**6 + 1), 2.0**-19
    result = qi.invert_pgf(lambda z: p / (1 - (1 - p) * z), n)
    assert result.converged.all()
    assert (np.abs(result.value - p * (1 - p) ** n) <= result.error).all()


def test_indices_in_any_order_shape_and_sign():
    n = np.array([[7, -1], [0, 7]])
    result = qi.invert_pgf(lambda z: cmath.exp(3 * (z - 1)), n)
    assert result.converged.all()
    assert result.value == pytest.approx(stats.poisson(3).pmf(n), abs=1e-8)


def test_a_vector_of_functions():
    result = qi.invert_pgf(lambda z: [z, z * z, 1], [0, 1, 2])
    assert result.value == pytest.approx(np.roll(np.eye(3), 1, axis=0), abs=1e-8)


def test_a_large_coefficient_further_on_does_not_alias():
    result = qi.invert_pgf(lambda z: z + 1e12 * z**17, 1)
    assert result.converged
    assert result.value == pytest.approx(1, abs=1e-8)


def test_negative_coefficients_stay_negative():
    assert qi.invert_pgf(lambda z: (1 - z) ** 3, range(4)).value == pytest.approx([1, -3, 3, -1])


def test_removable_singularities_at_0_and_1():
    catalan = qi.invert_pgf(lambda z: (1 - np.sqrt(1 - 4 * z)) / (2 * z), [0, 3, 10], radius=0.25)
    assert catalan.value == pytest.approx([1, 5, 16796], rel=1e-8)
    md1 = qi.invert_pgf(lambda z: 0.2 * (1 - z) / (1 - z * np.exp(0.8 * (1 - z))), [0, 1])
    assert md1.value == pytest.approx([0.2, 0.2 * np.expm1(0.8)], abs=1e-8)


def test_the_radius_gives_six_digits_far_into_the_tail():
    n = np.array([3, 300, 3000])
    result = qi.invert_pgf(geometric, n, radius=1.25, atol=0, rtol=1e-6)
    assert result.converged.all()
    assert result.value == pytest.approx(0.2 * 0.8**n, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("pgf", "n", "options", "cause"),
    [
        (geometric, 300, {"atol": 0}, "round-off"),
        (geometric, 300, {"radius": 2}, "lower radius"),
        (lambda z: z / (1 - z - z * z), 50, {}, "lower radius"),
        (lambda z: 1 / (1 - 2 * z**100), 10_000, {}, "lower radius"),
        (lambda z: 1 / z, 0, {}, "lower radius"),
        (lambda z: np.sqrt(1 - 4 * z), 10, {}, "not analytic within radius"),
        (lambda z: z * np.nan, 1, {}, "NaN"),
    ],
)
def test_a_failure_is_flagged_with_its_cause(pgf, n, options, cause):
    result = qi.invert_pgf(pgf, n, **options)
    assert not result.converged
    assert cause in result.message


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"n": 1.5}, "n must be whole"),
        ({"n": 10**9}, "at most 4000000"),
        ({"n": 10**6, "digits": 20}, "with digits, n must be at most"),
        ({"radius": 0}, "radius must lie"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        qi.invert_pgf(**{"pgf": geometric, "n": 1} | change)
