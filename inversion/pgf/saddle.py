"""The circles on which far coefficients keep their digits.

Cauchy's bound |a_n| <= M(r) / r^n, with M(r) the largest modulus on |z| = r, is also the size of
what cancels in the sum for a_n. So the best circle is the one that makes it least. For
probabilities, that is the saddle point. By Hadamard's three circles, log M is convex in log r.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Function, Integers, Reals

# The angles at which M(r) is sampled. Probabilities have it at 0; other series may not.
_DIRECTIONS = np.exp(1j * np.pi * np.array([0, 0.13, 0.25, 1 / 3, 0.5, 2 / 3, 0.81, 1]))
_SMALLEST = 1e-8  # the least radius, over the first one; further in, formulas cancel unseen
_LARGEST = 1e100  # the greatest radius
_RANGE = 1e280  # of M(r), which leaves room for the sums and their round-off
_FIRST_RADII, _ROUNDS = 17, 40  # the radii that are tried at first, and the halvings between them
_SLACK = 4.0  # a bound may be exp(4) times the least, so that neighbours share a circle


class SaddleCircle(NamedTuple):
    """A circle, and the coefficients that it suits.

    Attributes:
        rows: Their positions among those that were asked for.
        log_radius: log r.
        log_size: log M(r).
    """

    rows: Integers
    log_radius: float
    log_size: float


def better_circles(
    pgf: Function, n: Integers, tried: float, radius: float
) -> Iterator[SaddleCircle]:
    """Circles within `radius` that suit some of `n` clearly better than the one `tried`."""
    inside = 1 / (n.max() + 1)  # in log r: there may be a singularity on the edge
    first, last = math.log(tried * _SMALLEST), math.log(min(radius, _LARGEST)) - inside
    u, size = _ladder(pgf, np.unique(n), np.linspace(first, last, _FIRST_RADII))
    if not len(u):
        return
    least = np.full(len(n), np.inf)
    for each, log_size in zip(u, size, strict=True):
        least = np.minimum(least, log_size - n * each)
    former = np.array([math.log(tried) - inside])
    rows = np.flatnonzero(_log_sizes(pgf, former) - n * former > least + _SLACK / 2)
    # The lowest n that is left takes the largest circle that suits it, and shares it with others.
    while len(rows):
        lowest = rows[n[rows].argmin()]
        best = np.flatnonzero(size - n[lowest] * u <= least[lowest] + _SLACK)[-1]
        served = size[best] - n[rows] * u[best] <= least[rows] + _SLACK
        yield SaddleCircle(rows[served], float(u[best]), float(size[best]))
        rows = rows[~served]


def _ladder(pgf: Function, n: Integers, u: Reals) -> tuple[Reals, Reals]:
    """Values u of log r, and log M(r) at each, among which every n finds a good circle.

    The best circle for n lies where log M has the slope n in u. So the given `u` are halved where
    the slope passes one of the sorted `n`, and where M leaves the range of floats.
    """
    size = _log_sizes(pgf, u)
    for _ in range(_ROUNDS):
        step = np.diff(u)
        slope = np.nan_to_num(np.diff(size) / step, nan=np.nan, posinf=n[-1], neginf=0)
        # Within a step, the slope lies between those of its neighbours.
        low = np.fmax(np.append(0, slope[:-1]), 0)
        high = np.fmin(np.append(slope[1:], n[-1]), n[-1])
        ending = np.isinf(size[:-1]) != np.isinf(size[1:])
        wanted = np.searchsorted(n, high + 1) > np.searchsorted(n, low - 1)
        coarse = wanted & np.isfinite(size[:-1] + size[1:]) & (step * (high - low) > _SLACK / 2)
        coarse |= ending & (step * n[-1] > 1)
        if np.isinf(size).all() and len(u) < _FIRST_RADII**2:
            coarse[:] = True
        if not coarse.any():
            break
        places, middle = np.flatnonzero(coarse) + 1, (u[:-1] + step / 2)[coarse]
        u, size = np.insert(u, places, middle), np.insert(size, places, _log_sizes(pgf, middle))
    return u[size < np.inf], size[size < np.inf]


def _log_sizes(pgf: Function, u: Reals) -> Reals:
    """log M(exp(u)); infinite where floats cannot hold M."""
    values = pgf(np.outer(np.exp(u), _DIRECTIONS).ravel())
    size = np.abs(values).reshape(len(u), -1).max(axis=1)
    return np.where((size > 1 / _RANGE) & (size < _RANGE), np.log(size), np.inf)
