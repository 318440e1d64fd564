"""Both tails keep their digits, with no radius guessed."""

import cmath

import numpy as np
import pytest
from exactness import assert_matches
from scipy import special, stats

import qinvert as qi
from qinvert.inversion.entire import is_entire
from qinvert.inversion.expressions.grammar import parse_expression

RELATIVE = {"atol": 0, "rtol": 1e-6}


@pytest.mark.parametrize(
    ("pgf", "options"),
    [
        (parse_expression("exp(1000*(z*(1+z)^2/4-1))"), {}),
        (lambda z: np.exp(1000 * (z * (1 + z) ** 2 / 4 - 1)), {}),
        (lambda z: cmath.exp(1000 * (z * (1 + z) ** 2 / 4 - 1)), {"radius": np.inf}),
    ],
    ids=["formula", "numpy", "cmath"],
)
def test_a_compound_poisson_law(pgf, options):
    masses = [0.0, 0.0, 1e-300]  # Panjer's recursion, from an arbitrary start
    for n in range(1, 4000):
        masses.append((250 * masses[-1] + 1000 * masses[-2] + 750 * masses[-3]) / n)
    n = np.array([600, 1500, 2000, 2670, 3400])
    expected = np.array(masses[2:])[n] / sum(masses)
    assert_matches(qi.invert_pgf(pgf, n, **RELATIVE, **options), expected, slack=1e-12 * expected)


@pytest.mark.parametrize(
    ("pgf", "law", "count", "radius"),
    [
        (lambda z: np.exp(2 * (z - 1)), stats.poisson(2), 180, 1),
        (lambda z: (0.7 + 0.3 * z) ** 200, stats.binom(200, 0.3), 180, 1),
        (lambda z: (2 - z) ** -300, stats.nbinom(300, 0.5), 300, 1),
        (lambda z: (2 - z) ** -300, stats.nbinom(300, 0.5), 1500, 2),
    ],
)
def test_every_coefficient_at_once(pgf, law, count, radius):
    expected = law.pmf(np.arange(count))
    result = qi.invert_pgf(pgf, np.arange(count), radius=radius, **RELATIVE)
    assert_matches(result, expected, slack=1e-12 * expected)


def test_coefficients_of_either_sign():
    n = np.arange(1, 100, 2)
    result = qi.invert_pgf(np.sin, n, **RELATIVE)
    assert_matches(result, (-1) ** (n // 2) / special.factorial(n))


def test_a_pole_under_a_large_entire_part_is_not_passed():
    result = qi.invert_pgf(lambda z: np.exp(30 * (z - 1)) + 1e-3 / (2 - z), 200, **RELATIVE)
    assert not result.converged
    assert abs(result.value - 1e-3 / 2**201) <= result.error


def test_no_singularity_with_digits():
    result = qi.invert_pgf(parse_expression("exp(z)"), 5, radius=np.inf, digits=20)
    assert abs(result.value * 120 - 1) < 1e-15


@pytest.mark.parametrize(
    "function",
    [lambda z: 1 / z, lambda z: z**0.5, lambda z: z**-2, lambda z: z**z, np.log, np.tanh, np.abs],
)
def test_what_is_not_entire_is_not_taken_for_it(function):
    assert not is_entire(function)
