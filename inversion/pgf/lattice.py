"""Coefficients of a generating function, by the lattice-Poisson formula and an FFT.

On M points of a circle of radius r, the trapezoidal rule gives Σ_{j >= 0} a_{n+jM} r^(jM).
With r^M = exp(-damping), damping lowers the aliasing and a larger M lowers the round-off, which
grows by exp(damping * n / M). See Abate and Whitt, "Numerical inversion of probability generating
functions", Operations Research Letters 12 (1992).
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import EPS, Complexes, Integers, Reals, Sampler
from ..result import Result

MAX_INDEX = 4_000_000
ENCLOSED = "a singularity lies inside"
_MOST_POINTS = 2**24  # on one circle, half of which are sampled
_MOST_OVERSAMPLING = 32  # points for each coefficient; round-off then grows by e or so only
_ROUNDS = 8  # of more damping or more points, each of which samples two new circles


class Spectrum(NamedTuple):
    """The discrete Fourier transform of a generating function's samples on a circle of radius r.

    Attributes:
        scaled: The coefficients a_n r^n, each with its aliases. The last entries also hold any
            negative powers.
        noise: The error that each of them has from the samples.
        decay: -log r.
    """

    scaled: Reals
    noise: float
    decay: float  # -log r


def invert_lattice(
    sampler: Sampler,
    n: Integers,
    atol: float | Reals,
    rtol: float,
    *,
    radius: float = 1.0,
) -> Result:
    """The real coefficients a_n of G(z) = Σ a_n z^n, for a 1-D array of n >= 0.

    Args:
        sampler: Gives G(exp(-s)) and its absolute error, at nodes with Re s > -log(radius).
        radius: G has no singularity inside it.

    Aliasing is measured on a second circle.
    """
    atol, abscissa = np.full(n.shape, atol), -math.log(radius)
    value, error = np.full(n.shape, np.nan), np.full(n.shape, np.inf)
    if (n > MAX_INDEX).any():
        raise ValueError(f"n must be at most {MAX_INDEX}, but is {n.max()}")
    with np.errstate(all="ignore"):
        cause = _refine(sampler, n, value, error, atol, rtol, abscissa)
    return Result.judged(value, error, atol, rtol, cause=cause)


def _refine(
    sampler: Sampler,
    n: Integers,
    value: Reals,
    error: Reals,
    atol: Reals,
    rtol: float,
    abscissa: float,
) -> str:
    """Improve `value` and `error` in place, and return what limits those that fall short."""
    pending = np.arange(len(n))
    wanted = np.fmax(atol / np.exp(abscissa * n), rtol * 1e-2).min(initial=1.0)
    # The damping comes in steps of 3, so that later calls can use the same samples.
    damping = float(np.clip(3 * np.ceil(1 - np.log(wanted) / 3), 21, 39))
    oversampling = 3 if damping < 25 else 4
    for _ in range(_ROUNDS if len(pending) else 0):
        index = n[pending]
        points = min(fft_size(oversampling * (int(index.max()) + 1)), _MOST_POINTS)
        circle = _sample(sampler, points, abscissa + damping / points)
        if not math.isfinite(circle.noise):
            return "the generating function overflows or is NaN"
        growth = np.exp(circle.decay * index)
        found = circle.scaled[index] * growth
        noise = circle.noise * growth + EPS * (2 + np.abs(circle.decay * index)) * np.abs(found)
        other = _sample(sampler, points, circle.decay - 1 / points)
        aliasing = np.abs(found - other.scaled[index] * np.exp(other.decay * index))
        if has_negative_powers(circle, other):
            error[pending] = np.inf
            return f"{ENCLOSED} |z| = {np.exp(-circle.decay):.6g}; lower radius"
        better = aliasing + noise < error[pending]
        value[pending[better]], error[pending[better]] = found[better], (aliasing + noise)[better]
        tolerance = np.maximum(atol[pending], rtol * np.abs(value[pending]))
        short = error[pending] > tolerance
        excess = (aliasing / np.maximum(tolerance / 2, noise))[short]
        pending = pending[short]
        if not len(pending):
            break
        # Aliasing is lowered first, by more damping. Then round-off is, by more points.
        if excess.max() > 1:
            damping += min(float(np.log(excess.max())) + 1, damping)
        elif oversampling < _MOST_OVERSAMPLING and points < _MOST_POINTS and better.any():
            oversampling *= 2
        else:
            break
    return (
        "round-off in the generating function is the limit, or it is not analytic within radius; "
        "give the true radius (inf if there is no singularity), loosen the tolerance or use digits"
    )


def fft_size(least: int) -> int:
    """The first even size from `least` on that is 4, 5, 6 or 7 times a power of two."""
    unit = 1 << max(1, least.bit_length() - 3)
    return max(16, -(-least // unit) * unit)


def circle_sums(values: Complexes, errors: Reals, points: int, decay: float) -> tuple[Reals, Reals]:
    """The aliased a_n r^n and their error, from samples on the upper half of a circle.

    The samples run along the last axis, and `errors` holds the sum of their errors.
    """
    k = np.arange(1, values.shape[-1])
    # A node is itself rounded, which moves its sample by EPS |s G'(s)|.
    moved = EPS * (k + abs(decay) * points / (2 * np.pi)) * np.abs(np.diff(values))
    total = errors + 4 * EPS * np.abs(values).sum(axis=-1) + 2 * np.linalg.norm(moved, axis=-1)
    return np.fft.irfft(values, points), 2 * total / points


def _sample(sampler: Sampler, points: int, decay: float) -> Spectrum:
    """The spectrum on `points` nodes of the circle with the radius exp(-decay)."""
    values, errors = sampler(decay + 2j * np.pi / points * np.arange(points // 2 + 1))
    scaled, noise = circle_sums(values, errors.sum(), points, decay)
    return Spectrum(scaled, float(noise), decay)


def has_negative_powers(inner: Spectrum, outer: Spectrum) -> bool:
    """Whether the Laurent series has negative powers.

    The FFT's last entries hold those, and a_n r^n for n near M. The latter are e times as large on
    the outer circle, which tells the two apart.
    """
    j = np.arange(1, len(inner.scaled) // 4 + 1)
    first = inner.scaled[-j]
    second = outer.scaled[-j] * np.exp(j / len(inner.scaled))
    negative = np.abs(math.e * first - second) / (math.e - 1)
    aliased = np.maximum.accumulate(np.abs(first - second))[np.maximum(j, min(len(j), 64)) - 1]
    return bool((negative > 100 * (inner.noise + outer.noise) + 2 * aliased).any())
