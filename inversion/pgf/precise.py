"""The lattice-Poisson formula in mpmath, for any number of digits."""

from collections.abc import Callable
from typing import Any

import numpy as np
from mpmath import mp

from ..arrays import Integers
from ..precise import refine
from ..result import Result

MAX_PRECISE_INDEX = 100_000
_MOST_PRODUCTS = 2 * 10**7  # coefficients times nodes: about a minute


def precise_lattice(
    pgf: Callable[[Any], Any],
    n: Integers,
    digits: int,
    atol: float,
    rtol: float,
    *,
    radius: float = 1.0,
    bound: float | None = None,
) -> Result:
    """The coefficients at a 1-D array of n >= 0, of a function that takes one mpmath number z.

    The formula is that of `lattice.py`. `bound`, if given, says that |a_n| <= bound / radius^n,
    which bounds the aliasing. Otherwise that is measured on a second circle.
    """
    check_size(n)

    def attempt(points: Integers, aim: int) -> tuple[list[Any], list[Any], bool]:
        index, damping = n[points].tolist(), mp.mpf(2.303 * aim + 3)
        values, noise = _circle(pgf, index, radius, damping)
        if bound is None:
            others, _ = _circle(pgf, index, radius, damping - 1)
            aliasing = [abs(a - b) for a, b in zip(values, others, strict=True)]
        else:
            aliasing = [bound * mp.mpf(radius) ** -k / mp.expm1(damping) for k in index]
        return values, [a + b for a, b in zip(noise, aliasing, strict=True)], True

    cause = "the generating function is less precise than that, or the value is 0"
    return refine(attempt, [np.arange(len(n))] if len(n) else [], digits, atol, rtol, cause)


def check_size(n: Integers) -> None:
    """Refuse coefficients that would take minutes, as each is a sum of its own here."""
    largest = int(n.max(initial=0))
    if largest > MAX_PRECISE_INDEX or largest * len(n) > _MOST_PRODUCTS:
        raise ValueError(
            f"with digits, n must be at most {MAX_PRECISE_INDEX}, and the largest n times "
            f"the number of points at most {_MOST_PRODUCTS}"
        )


def _circle(
    pgf: Callable[[Any], Any], index: list[int], radius: float, damping: Any
) -> tuple[list[Any], list[Any]]:
    """Coefficients and their round-off, from a circle with 2 (n + 1) points."""
    half = max(index) + 1
    r = radius * mp.exp(-damping / (2 * half))
    roots = [mp.expjpi(mp.mpf(k) / half) for k in range(2 * half)]
    samples = [mp.mpc(pgf(r * root)) for root in roots[: half + 1]]
    samples[0], samples[-1] = samples[0] / 2, samples[-1] / 2
    noise = 100 * half * mp.eps * mp.fsum(samples, absolute=True)
    values = [
        mp.fdot(samples, (roots[-j * k % (2 * half)] for j in range(half + 1))).real for k in index
    ]
    scales = [r**-k / half for k in index]
    return [a * b for a, b in zip(values, scales, strict=True)], [noise * b for b in scales]
