"""Transforms whose inverses have closed forms, for calibrating the inverters' errors."""

# ruff: noqa: E501  (a pair reads best on one line)

from collections.abc import Callable
from typing import NamedTuple

import mpmath as mp
import numpy as np
from numpy import cos, exp, log, pi, sin, sqrt, tanh
from scipy import special, stats


class Pair(NamedTuple):
    kind: str
    transform: Callable
    inverse: Callable
    first: float = 1e-3
    last: float = 1e3


def md1_transform(s):
    """Of the waiting-time CDF of M/D/1 with load 0.8 and service time 1."""
    return 0.2 / (s - 0.8 + 0.8 * exp(-s))


@np.vectorize
def md1_cdf(t):
    """Erlang's formula, which cancels too much for floats."""
    with mp.workdps(30 + int(t)):
        gaps = [mp.mpf(4) / 5 * (k - mp.mpf(float(t))) for k in range(int(t) + 1)]
        return float(mp.fsum(x**k / mp.factorial(k) * mp.exp(-x) for k, x in enumerate(gaps)) / 5)


def busy_transform(s):
    """Of the busy-period density of M/M/1 with load 0.8, with its branch cut left as it falls."""
    return (1.8 + s - sqrt((1.8 + s) ** 2 - 3.2)) / 1.6


def busy_density(t):
    root = sqrt(0.8)
    return exp((2 * root - 1.8) * t) * special.i1e(2 * t * root) / (t * root)


def after(delay, function):
    return lambda t: np.where(t > delay, function(np.maximum(t - delay, 0)), 0.0)


def _pairs(kind, pairs):
    return {name: Pair(kind, *pair) for name, pair in pairs.items()}


# fmt: off
LAPLACE = {
    **_pairs("smooth", {
        "constant": (lambda s: 1 / s, np.ones_like),
        "ramp": (lambda s: s**-2, lambda t: t),
        "eighth power": (lambda s: 40320 / s**9, lambda t: t**8),
        "exponential": (lambda s: 1 / (s + 1), lambda t: exp(-t)),
        "exponential cdf": (lambda s: 1 / s - 1 / (s + 1), lambda t: -np.expm1(-t)),
        "erlang 5": (lambda s: (1 + s) ** -5, stats.gamma(5).pdf),
        "erlang 1000": (lambda s: exp(-1000 * log(1 + s / 1000)) / s, stats.gamma(1000, scale=1e-3).cdf),
        "stiff": (lambda s: 1 / (s + 1e4) + 1 / (s + 0.01), lambda t: exp(-1e4 * t) + exp(-t / 100)),
        "busy period": (busy_transform, busy_density),
        "half normal": (lambda s: special.wofz(0.5j * s) * sqrt(pi) / 2, lambda t: exp(-t * t)),
        "scaled bessel": (lambda s: 1 / sqrt(s * (s + 2)), special.i0e),
        "log ratio": (lambda s: log(1 + 1 / s), lambda t: -np.expm1(-t) / t),
    }),
    **_pairs("oscillating", {
        "sine": (lambda s: 1 / (s * s + 1), sin),
        "fast cosine": (lambda s: s / (s * s + 1e4), lambda t: cos(100 * t), 1e-3, 100),
        "damped sine": (lambda s: 1 / ((s + 0.2) ** 2 + 1), lambda t: exp(-t / 5) * sin(t)),
        "resonance": (lambda s: 2 * s / (s * s + 1) ** 2, lambda t: t * sin(t)),
        "bessel": (lambda s: 1 / sqrt(s * s + 1), special.j0),
        "sinc": (lambda s: np.arctan(1 / s), lambda t: sin(t) / t),
        "chirp": (lambda s: exp(-1 / s) / s, lambda t: special.j0(2 * sqrt(t))),
        "faint ripple": (lambda s: 1 / (s + 1) + 1e-4 / (s * s + 400), lambda t: exp(-t) + 5e-6 * sin(20 * t)),
        "beat": (lambda s: s / (s * s + 1) + s / (s * s + 1.21), lambda t: cos(t) + cos(1.1 * t)),
    }),
    **_pairs("delayed", {
        "step": (lambda s: exp(-s) / s, after(1, np.ones_like)),
        "late ramp": (lambda s: exp(-2 * s) / s**2, after(2, lambda t: t)),
        "late exponential": (lambda s: exp(-s / 3) / (s + 1), after(1 / 3, lambda t: exp(-t))),
        "late sine": (lambda s: exp(-5 * s) * 40 / (s * s + 1600), after(5, lambda t: sin(40 * t)), 0.01, 100),
        "late root": (lambda s: exp(-s) * s**-1.5, after(1, lambda t: 2 * sqrt(t / pi))),
        "box": (lambda s: (1 - exp(-s)) / s, lambda t: 1.0 * (t < 1)),
        "triangle": (lambda s: ((1 - exp(-s)) / s) ** 2, lambda t: np.maximum(1 - abs(t - 1), 0)),
        "M/D/1": (md1_transform, md1_cdf, 1e-3, 60),
        "square wave": (lambda s: tanh(s / 2) / s, lambda t: (-1.0) ** np.floor(t), 0.01, 100),
        "staircase": (lambda s: 1 / (s * (1 - exp(-s))), lambda t: np.floor(t) + 1, 0.01, 100),
        "rectified sine": (lambda s: 1 / (tanh(pi * s / 2) * (s * s + 1)), lambda t: abs(sin(t)), 0.01, 100),
    }),
    **_pairs("singular at 0", {
        "inverse root": (lambda s: 1 / sqrt(s), lambda t: 1 / sqrt(pi * t)),
        "logarithm": (lambda s: -(log(s) + np.euler_gamma) / s, log),
        "gamma 0.1": (lambda s: (1 + s) ** -0.1, stats.gamma(0.1).pdf),
        "exponential integral": (lambda s: log(1 + s) / s, special.exp1),
        "theis well": (lambda s: 2 * special.kve(0, sqrt(s)) * exp(-sqrt(s)) / s, lambda t: special.exp1(0.25 / t)),
        "atom": (lambda s: 0.3 + 0.7 / (s + 1), lambda t: 0.7 * exp(-t)),
    }),
    **_pairs("heavy-tailed", {
        "levy density": (lambda s: exp(-sqrt(s)), stats.levy(scale=0.5).pdf, 1e-3, 1e6),
        "levy cdf": (lambda s: exp(-sqrt(s)) / s, lambda t: special.erfc(0.5 / sqrt(t)), 1e-3, 1e6),
        "mittag-leffler": (lambda s: 1 / (s + sqrt(s)), lambda t: special.erfcx(sqrt(t)), 1e-3, 1e6),
        "pareto": (lambda s: exp(s) * special.exp1(s), lambda t: 1 / (1 + t), 1, 1e6),
        "critical busy period": (lambda s: 2 / (2 + s + sqrt(s * (s + 4))), lambda t: special.i1e(2 * t) / t, 1e-3, 1e6),
    }),
    **_pairs("growing", {
        "sinh": (lambda s: 1 / (s * s - 1), np.sinh, 1e-3, 300),
        "unstable spiral": (lambda s: 10 / ((s - 0.1) ** 2 + 100), lambda t: exp(t / 10) * sin(10 * t), 1e-2, 500),
        "bessel i": (lambda s: 1 / (sqrt(s - 1) * sqrt(s + 1)), special.i0, 1e-3, 100),
    }),
}

PGFS = _pairs("discrete", {
    "geometric": (lambda z: 0.2 / (1 - 0.8 * z), stats.geom(0.2, loc=-1).pmf),
    "slow geometric": (lambda z: 1e-4 / (1 - 0.9999 * z), stats.geom(1e-4, loc=-1).pmf),
    "poisson": (lambda z: exp(300 * (z - 1)), stats.poisson(300).pmf),
    "binomial": (lambda z: (0.7 + 0.3 * z) ** 50, stats.binom(50, 0.3).pmf),
    "negative binomial": (lambda z: (0.1 / (1 - 0.9 * z)) ** 2.5, stats.nbinom(2.5, 0.1).pmf),
    "logarithmic": (lambda z: log(1 - 0.95 * z) / log(0.05), stats.logser(0.95).pmf),
    "uniform": (lambda z: (1 - z**20) / (20 * (1 - z)), stats.randint(0, 20).pmf),
    "even only": (lambda z: 0.01 / (1 - 0.99 * z * z), lambda n: (n % 2 == 0) * 0.01 * 0.99 ** (n / 2)),
    "single point": (lambda z: z**100, lambda n: 1.0 * (n == 100)),
    "sibuya": (lambda z: 1 - sqrt(1 - z), lambda n: (n > 0) * abs(special.binom(0.5, n))),
    "squares": (lambda z: z * (1 + z) / (1 - z) ** 3, lambda n: 1.0 * n * n),
})
# fmt: on
