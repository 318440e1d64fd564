"""The short cuts that `digits` takes must not hide what the long way would find."""

import numpy as np
import pytest
from mpmath import mp
from transform_pairs import LAPLACE

import qinvert as qi
from qinvert.inversion.laplace.screen import is_clearly_smooth
from qinvert.inversion.laplace.survey import survey


def test_the_screen_clears_nothing_in_which_the_survey_finds_something():
    rng, cleared = np.random.default_rng(1), 0
    for _ in range(600):
        pole = 10 ** rng.uniform(0, 9) * np.exp(1j * np.pi * rng.choice([0, 0.5, rng.random()]))
        weight, delay = 10 ** rng.uniform(-13, -5), rng.choice([0, 0, 10 ** rng.uniform(-3, 0)])

        def transform(s, pole=pole, weight=weight, delay=delay):
            faint = weight * np.exp(-delay * s) * (1 / (s - pole) + 1 / (s - pole.conjugate()))
            return 1 / (s + 1) + faint

        if is_clearly_smooth(transform, 1, 2, 0):
            found = survey(transform, 1, 2)
            assert (found.grows, found.ringing) == (False, []), (pole, weight, delay)
            cleared += 1
    assert 100 < cleared < 500


@pytest.mark.parametrize(
    "name", [n for n, p in LAPLACE.items() if p.kind in ("delayed", "growing")]
)
def test_delays_and_growth_are_left_to_the_survey(name):
    with np.errstate(all="ignore"):
        assert not is_clearly_smooth(LAPLACE[name].transform, 1, 10, 0)


def test_a_smooth_transform_takes_few_calls():
    calls = []
    qi.invert_laplace(lambda s: calls.append(s) or mp.exp(-mp.sqrt(s)) / s, 1, digits=30)
    assert len(calls) < 500
    assert all(isinstance(s, mp.mpc) and s.real > 0 for s in calls)


@pytest.mark.parametrize("seed", range(1, 11))
def test_parts_too_faint_for_floats_keep_their_digits(seed):
    """A gamma density, plus a faint part that rings or grows within the reach of the series."""
    rng = np.random.default_rng(seed)
    shape, rate = mp.mpf(rng.choice([0.5, 1, 2, 4.5])), 10 ** rng.uniform(-2, 2)
    t, digits = (10 ** rng.uniform(-1, 1, 2)).tolist(), int(rng.choice([20, 30, 45]))
    weight = 10 ** rng.uniform(-20, -12)
    growth, frequency = np.array([(rng.uniform(0, 20), 0), (0, rng.uniform(0, 200))])[seed % 2]
    growth, frequency = mp.mpf(growth / max(t)), mp.mpf(frequency / max(t))

    def transform(s):
        return (s + rate) ** -shape + weight * (s - growth) / ((s - growth) ** 2 + frequency**2)

    result = qi.invert_laplace(transform, t, digits=digits)
    assert result.converged.all(), result
    with mp.workdps(90):
        for x, value, error in zip(map(mp.mpf, t), result.value, result.error, strict=True):
            exact = x ** (shape - 1) * mp.exp(-rate * x) / mp.gamma(shape)
            exact += weight * mp.exp(growth * x) * mp.cos(frequency * x)
            assert abs(value - exact) <= error
