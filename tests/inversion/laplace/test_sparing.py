"""A dear transform that is promised to be smooth takes few calls."""

import numpy as np
import pytest
from exactness import assert_matches
from mpmath import mp
from transform_pairs import LAPLACE

import qinvert as qi


class Counted:
    def __init__(self, transform):
        self.transform, self.nodes = transform, 0

    def __call__(self, s):
        self.nodes += np.size(s)
        return self.transform(s)


def asian_call(s):
    """Geman and Yor's, for spot and strike 2, rate 0.05, volatility 0.5; a year is t = 1/16."""
    nu, q = -0.6, 1 / 16
    mu = mp.sqrt(2 * s + nu**2)
    a = (mu - nu) / 2 - 1
    factor = mp.gamma((mu + nu) / 2 + 2) / (s * (s - 2 - 2 * nu) * mp.gamma(mu + 1) * (2 * q) ** a)
    return 32 * mp.exp(-0.05) * factor * mp.hyp1f1(a, mu + 1, -1 / (2 * q))


def test_an_asian_call_and_the_result_says_what_it_trusts():
    transform = Counted(asian_call)
    result = qi.invert_laplace(transform, 1 / 16, smooth=True)
    assert_matches(result, 0.24641569049, slack=1e-11)
    assert transform.nodes <= 200
    assert result.message.startswith("not surveyed")


def test_a_failure_keeps_to_the_budget_too():
    transform = Counted(lambda s: np.exp(-complex(s)) / s)
    result = qi.invert_laplace(transform, 1.01, smooth=True)
    assert not result.converged
    assert abs(result.value - 1) <= result.error
    assert transform.nodes <= 200
    assert "leave out smooth" in result.message


@pytest.mark.parametrize("tolerance", [1e-4, 1e-8, 1e-11])
def test_errors_cover_the_true_ones_of_smooth_pairs(tolerance):
    converged = []
    for pair in (each for each in LAPLACE.values() if each.kind == "smooth"):
        t = 1.0123 * np.geomspace(pair.first, pair.last, 30)
        result = qi.invert_laplace(pair.transform, t, smooth=True, atol=tolerance, rtol=tolerance)
        assert (np.abs(result.value - pair.inverse(t)) <= result.error).all()
        converged.append(result.converged)
    assert np.mean(converged) > 0.8 or tolerance < 1e-10
