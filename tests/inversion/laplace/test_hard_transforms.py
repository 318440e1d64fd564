"""Each kind of fault in a Laplace inverter, on transforms that are made to provoke it."""

import numpy as np
import pytest
from numpy import cos, exp, log, pi, sin, sqrt
from scipy import special, stats
from transform_pairs import LAPLACE, after, busy_density, busy_transform, md1_transform

import qinvert as qi


def is_right(result, exact):
    return np.abs(result.value - exact) <= 1e-8 * np.maximum(1, np.abs(exact))


def wave(s, frequency, growth=0.0):
    """The transform of exp(growth t) sin(frequency t)."""
    return frequency / ((s - growth) ** 2 + frequency**2)


def poisson(s, mean):
    return exp(mean * (exp(-s) - 1))


SOLVED = {
    "ripple on a singular function": (
        lambda s: 1 / sqrt(s) + 1e-6 * wave(s, 3000),
        lambda t: 1 / sqrt(pi * t) + 1e-6 * sin(3000 * t),
        [0.7, 3],
    ),
    "ringing that starts late": (
        lambda s: 1 / s + exp(-5 * s) * wave(s, 100),
        lambda t: 1 + sin(100 * (t - 5)),
        [100],
    ),
    "ringing that starts late and dies": (
        lambda s: 1 / s + exp(-100 * s) * wave(s, 100, -0.2),
        lambda t: 1 + after(100, lambda t: exp(-t / 5) * sin(100 * t))(t),
        [50, 110, 120],
    ),
    "ringing beside another delay": (
        lambda s: exp(-2.58 * s) * wave(s, 119) + 2 * exp(-2.78 * s) / s,
        lambda t: sin(119 * (t - 2.58)) + 2,
        [35, 82],
    ),
    "burst": (
        lambda s: (exp(-2 * pi * s) - exp(-3 * pi * s)) * wave(s, 900),
        lambda t: sin(900 * t),
        [7, 9],
    ),
    "ringing that has died": (lambda s: 1 / s + wave(s, 3, -1), np.ones_like, [100, 1e4, 1e7]),
    "kinks long ago": (md1_transform, np.ones_like, [100, 1e4, 1e7]),
    "late square wave": (*LAPLACE["square wave"][1:3], [300.5]),
    "narrow steps": (lambda s: poisson(s, 500) / s, stats.poisson(500).cdf, [450.5, 500.3]),
    "narrow steps down": (lambda s: (1 - poisson(s, 500)) / s, stats.poisson(500).sf, [490.3]),
    "steps that pass for poles": (
        lambda s: (0.5 + 0.5 * exp(-s)) ** 400 / s,
        stats.binom(400, 0.5).cdf,
        [190.4, 200.4],
    ),
    "beside a jump": (lambda s: exp(-s) / s, after(1, np.ones_like), [0.998, 1.002]),
    "narrow hump": (lambda s: exp(-10 * s + s * s / 2e4), stats.norm(10, 0.01).pdf, [9.99, 10]),
    "growth just off the axis": (
        lambda s: wave(s, 1.28, 0.189),
        lambda t: exp(0.189 * t) * sin(1.28 * t),
        [40.9],
    ),
    "weak growth": (lambda s: 1 / s + 1e-7 / (s - 2), lambda t: 1 + 1e-7 * exp(2 * t), [6]),
    "growth from a branch point": (
        lambda s: 1 / sqrt(s - 2),
        lambda t: exp(2 * t) / sqrt(pi * t),
        [0.1, 50],
    ),
    "growth that starts late": (
        lambda s: exp(-10 * s) / (s - 4),
        after(10, lambda t: exp(4 * t)),
        [6, 11, 20],
    ),
    "spiral that starts late": (
        lambda s: exp(-4 * s) * wave(s, 150, 1),
        lambda t: exp(t - 4) * sin(150 * (t - 4)),
        [15],
    ),
    "term that rounding swallows": (
        lambda s: log(1 + 100 / s**2),
        lambda t: 2 * (1 - cos(10 * t)) / t,
        [0.1, 3, 100],
    ),
    "formula that cancels for large s": (busy_transform, busy_density, [0.02, 0.1]),
    "tiny unit of time": (lambda s: 1 / (s + 1e30), lambda t: exp(-1e30 * t), [1e-31, 3e-30]),
    "huge unit of time": (lambda s: wave(s, 1e-30), lambda t: sin(1e-30 * t), [1e29, 3e32]),
    "many decades": (lambda s: 1 / (s + 1), lambda t: exp(-t), [1e-90, 1, 1e90]),
}


@pytest.mark.parametrize("name", SOLVED)
def test_is_solved(name):
    transform, inverse, t = SOLVED[name]
    result = qi.invert_laplace(transform, t)
    assert result.converged.all(), result.message
    assert is_right(result, inverse(np.array(t, float))).all()


@pytest.mark.parametrize("seed", range(40))
def test_random_sums_of_delayed_waves(seed):
    random = np.random.default_rng(seed)
    size, frequency, delay = 10 ** random.uniform([-3, -1, -2], [1, 2.3, 1], (3, 3)).T
    growth = random.uniform(-1, 0.3, 3) * random.integers(2, size=3)
    delay *= random.integers(2, size=3)
    t = 10 ** random.uniform(-1, 1.5, 3)

    def transform(s):
        return (size * exp(-delay * s[:, None]) * wave(s[:, None], frequency, growth)).sum(axis=1)

    age = np.maximum(t[:, None] - delay, 0)
    exact = (size * exp(growth * age) * sin(frequency * age)).sum(axis=1)
    result = qi.invert_laplace(transform, t, max_nodes=100_000)
    assert result.converged.any()
    assert is_right(result, exact)[result.converged].all()


def test_cancellation_counts_in_the_error():
    t = np.geomspace(4, 1e12, 60)
    result = qi.invert_laplace(lambda s: ((1 - exp(-s)) / s) ** 3 / s, t)
    assert result.converged[t < 1e6].all()
    assert is_right(result, 1)[result.converged].all()


@pytest.mark.parametrize(
    ("transform", "t", "options", "cause"),
    [
        (lambda s: exp(-s) / s, 1, {"max_nodes": 10_000}, "jump or kink"),
        (lambda s: wave(s, 1e6), 100, {}, "oscillates faster"),
        (lambda s: poisson(s, 1e4) / s, 1e4 + 0.2, {"max_nodes": 10_000}, "oscillates faster"),
        (lambda s: np.nan * s, 1, {}, "NaN"),
        (lambda s: 1 / (s - 50), 20, {}, "overflows"),
        (lambda s: 1 / (s - 1e6), 1, {}, "give a larger abscissa"),
        (lambda s: 1 / (s - 1), 30, {"method": "euler"}, "give a larger abscissa"),
        (lambda s: exp(-s) / s, 0.5, {"method": "talbot"}, "talbot does not suit"),
        (lambda s: 1 / (s + 1), 100, {"atol": 0}, "round-off"),
        (lambda s: np.complex64(1 / (s + 1)), 1, {}, "round-off"),
        (lambda s: 1 / (abs(s) + 1), 1, {}, "not analytic"),
        (lambda s: 1 / sqrt(s), 0, {}, "does not settle"),
        (lambda s: s**-1.01, 0, {}, "does not settle"),
    ],
)
def test_a_failure_is_flagged_with_its_cause(transform, t, options, cause):
    result = qi.invert_laplace(transform, t, **options)
    assert not result.converged
    assert cause in result.message


@pytest.mark.parametrize(
    ("transform", "limit"),
    [
        (lambda s: s / (s * s + 1), 1),
        (lambda s: s / (s * s - 1), 1),
        (lambda s: (s - 1) / (s + 1) ** 2, 1),
        (lambda s: 1 / (s + 1) + 1 / (s + 1e15), 2),
        (lambda s: (1 - 0.1 / (1 + s) - 0.2 / (1 + s) - 0.7 / (1 + 2 * s)) / s, 1),
        (lambda s: s**-1.5, 0),
        (lambda s: exp(-s) / s, 0),
        (lambda s: log(s + 2) - log(s + 1), 1),
        (lambda s: sqrt(s * s + 1) - s, 0.5),
        (busy_transform, 1),
    ],
)
def test_the_origin_is_the_limit_from_the_right(transform, limit):
    result = qi.invert_laplace(transform, [-1, 0])
    assert result.converged.all()
    assert (np.abs(result.value - [0, limit]) <= result.error).all()


def busy_without_cut(s):
    return 2 / (1.8 + s + sqrt(s + 1.8 - sqrt(3.2)) * sqrt(s + 1.8 + sqrt(3.2)))


@pytest.mark.parametrize(
    ("transform", "abscissa", "inverse"),
    [
        (lambda s: (1 - 5 / (s + 5)) / s, -5, lambda t: exp(-5 * t)),
        (lambda s: (s + 1) ** -4, -1, stats.gamma(4).pdf),
        (lambda s: log((s + 2) / (s + 1)), -1, lambda t: exp(-t) * -special.expm1(-t) / t),
        (busy_without_cut, sqrt(3.2) - 1.8, busy_density),
    ],
)
def test_the_abscissa_gives_six_digits_far_into_the_tail(transform, abscissa, inverse):
    t = np.array([5, 50, 500]) / -abscissa
    result = qi.invert_laplace(transform, t, abscissa=abscissa, atol=0, rtol=1e-6)
    assert result.converged.all()
    assert result.value == pytest.approx(inverse(t), rel=1e-6, abs=0)


@pytest.mark.parametrize("method", ["euler", "talbot", "dehoog"])
@pytest.mark.parametrize("name", ["exponential", "erlang 5", "levy cdf", "logarithm"])
def test_every_method_solves_a_smooth_transform(name, method):
    t = np.geomspace(0.05, 50, 12)
    result = qi.invert_laplace(LAPLACE[name].transform, t, method=method)
    assert result.converged.all()
    assert is_right(result, LAPLACE[name].inverse(t)).all()


def test_a_faint_late_part_is_not_lost_where_the_survey_shortens_the_series():
    """A narrow Erlang density makes the survey look closely; what it finds decides the length."""
    random = np.random.default_rng(3)
    for size, delay, frequency in 10 ** random.uniform([-11, -2, 0.5], [-6, 0, 3], (60, 3)):
        t = delay + np.array([1e-3, 0.03, 0.5])

        def transform(s, size=size, delay=delay, frequency=frequency):
            late = size * np.exp(-delay * s) * frequency / ((s + 1) ** 2 + frequency**2)
            return (1 + s / 30) ** -30 + late

        late = size * np.exp(delay - t) * np.sin(frequency * (t - delay))
        exact = 30 * (30 * t) ** 29 * np.exp(-30 * t) / special.gamma(30) + late
        result = qi.invert_laplace(transform, t)
        assert (np.abs(result.value - exact) <= 1e-8 * np.maximum(exact, 1))[result.converged].all()


def test_a_time_on_a_jump_is_flagged_after_few_samples_and_one_beside_it_is_not():
    samples = []

    def step(s):
        samples.append(np.size(s))
        return exp(-s) / s

    assert "jump" in qi.invert_laplace(step, 1.0).message
    assert sum(samples) < 100_000  # the longest series has 786,432 terms, on each of two lines
    beside = qi.invert_laplace(step, [0.999, 1.001])
    assert beside.converged.all()
    assert beside.value == pytest.approx([0, 1], abs=1e-8)
