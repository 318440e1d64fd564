"""Talbot's and de Hoog's rules, in floats or in mpmath numbers.

Neither can tell from its own nodes that it is wrong, so `steps.py` holds them against the
Bromwich series. A rule maps a transform, times, and the digits to aim for to values.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Function, Numbers


class RuleArithmetic(NamedTuple):
    """What a rule needs beyond the operators, for arrays of one kind of number."""

    pi: Any
    exp: Function
    real: Function


FLOATS = RuleArithmetic(math.pi, np.exp, np.real)


def talbot(transform: Function, t: Numbers, digits: int, numbers: RuleArithmetic) -> Numbers:
    """The fixed Talbot rule, on the contour s = r θ (cot θ + i) around the negative axis.

    It needs every singularity inside the contour, and a transform that decays to the left.
    See Abate and Valkó, "Multi-precision Laplace transform inversion", Int. J. Numer. Meth.
    Engng 60 (2004).
    """
    count = math.ceil(1.7 * digits)
    theta = np.arange(1, count) * numbers.pi / count
    # cot θ comes from the exponential, which is the only function that both arithmetics supply.
    turn = numbers.exp(2j * theta)
    cot = 1j * (turn + 1) / (turn - 1)
    # The contour is scaled by r t = 2 count / 5. Dividing by π/π gives 5 the numbers' own type.
    contour = np.append(1, theta * (cot + 1j)) * (2 * count) / (5 * numbers.pi / numbers.pi)
    slope = np.append(0.5, 1 + 1j * (theta * (1 + cot * cot) - cot))
    values = transform((contour / t[:, None]).ravel()).reshape(len(t), count)
    return numbers.real(values @ (numbers.exp(contour) * slope) * 2 / (5 * t))


def dehoog(transform: Function, t: Numbers, digits: int, numbers: RuleArithmetic) -> Numbers:
    """The Fourier series of period 4t, summed as a continued fraction.

    See de Hoog, Knight and Stokes, "An improved method for numerical inversion of Laplace
    transforms", SIAM J. Sci. Stat. Comput. 3 (1982).
    """
    depth = math.ceil(1.4 * digits)
    damping = 2.3 * digits if t.dtype == object else min(2.3 * digits, 29.0)
    steps = damping + np.arange(2 * depth + 1) * (2j * numbers.pi)
    terms = transform((steps[:, None] / (4 * t)).ravel()).reshape(-1, len(t)).copy()
    terms[0] = terms[0] / 2
    # A transform that is 0, or has underflowed, has no quotients, and needs no acceleration.
    sums = (1j ** (np.arange(len(terms)) % 4)) @ terms
    full = (terms != 0).all(axis=0)
    sums[full] = _continued_fraction(terms[:, full], 1j)
    return numbers.real(sums * numbers.exp(steps[:1] / 4) / (2 * t))


def _continued_fraction(terms: Numbers, z: complex) -> Numbers:
    """Σ terms[k] z^k for each column, by the quotient-difference algorithm."""
    q = terms[1:] / terms[:-1]
    e = 0 * terms
    coefficients = []
    while len(q):
        e = q[1:] - q[:-1] + e[1 : len(q)]
        coefficients += [q[0], e[0]]
        q = q[1:-1] * e[1:] / e[:-1]
    tail = 1 + 0 * terms[0]
    for coefficient in reversed(coefficients):
        tail = 1 - coefficient * z / tail
    fraction: Numbers = terms[0] / tail
    return fraction


RULES = {"talbot": talbot, "dehoog": dehoog}
