"""The LSTs that have no closed form, in mpmath: by their moments, or by the trapezoid rule.

The series of the moments serves small arguments. The rule is that of `model.forms.recipe`, over the
logarithm of the time t. Its step divides log 2, so its times form chains t, 2t, 4t, ..., and along
a chain each exp(-xt) is the square of the one before. The sum is taken in fixed point, with
Python's integers.
"""

import itertools
import math
from functools import lru_cache
from typing import Any

from mpmath import mp

from ...model.forms import Form

_GUARD_BITS = 32
_MOST_MOMENTS = 64  # in the right half-plane; beyond it the rule is quicker


def by_rule(form: Form, x: Any) -> Any:
    """Return the LST at x, with an absolute error of the precision in force.

    The result is NaN for an x in the left half-plane at which the series is of no use.
    """
    bits = 32 * (mp.prec // 32 + 1) + _GUARD_BITS
    with mp.workprec(bits):
        value = _series(form, x, bits)
        if value is not None:
            return value
        if mp.re(x) < -mp.eps * abs(x) * 2 ** (2 * _GUARD_BITS):
            return mp.nan
        value = _summed(_rule(form, bits), mp.mpc(mp.re(x), abs(mp.im(x))), bits)
        if mp.im(x) > 0:
            return value
        return mp.conj(value) if mp.im(x) else mp.re(value)


def _series(form: Form, x: Any, bits: int) -> Any:
    """Sum E[T^k] (-x)^k / k!, or return None if its terms do not become small enough.

    For Re x >= 0, the first term left out bounds the error, even if the series diverges.
    """
    entire = form.decay_rate > 0 and mp.re(x) < 0
    total, power, before = mp.one, mp.one, 1.0
    for k in range(1, 20 * bits if entire else _MOST_MOMENTS):
        power *= -x
        if not x:
            return total
        term = power * _coefficient(form, k, bits)
        size = mp.mag(term)  # about log2 |term|
        if size < _GUARD_BITS / 2 - bits:
            return total
        if not size <= (_GUARD_BITS / 2 if entire else before + 2):
            return None
        total, before = total + term, min(size, before)
    return None


@lru_cache(maxsize=2**14)
def _coefficient(form: Form, k: int, bits: int) -> Any:
    with mp.workprec(bits):
        return form.precise_density().moment(k) / mp.factorial(k)


# For each chain: its first time, and the weights at that time and its doublings, in fixed point.
_Rule = list[tuple[Any, list[tuple[int, int]]]]


@lru_cache(maxsize=64)
def _rule(form: Form, bits: int) -> _Rule:
    """Lay out the rule from the density's peak outwards, until the weights fall below 2^-bits."""
    of_log, _, centre, angle = form.precise_density()
    steps = math.ceil(bits * math.log(2) ** 2 / (2 * math.pi * angle))

    def node(k: int) -> tuple[Any, Any]:
        t = centre * mp.exp(mp.mpc(k * mp.ln2 / steps, -angle))
        return t, of_log(t) * mp.ln2 / steps

    lower, upper = (
        list(itertools.takewhile(lambda pair: mp.mag(pair[1]) > -bits, map(node, side)))
        for side in (itertools.count(-1, -1), itertools.count())
    )
    nodes = lower[::-1] + upper
    chains = (nodes[first::steps] for first in range(min(steps, len(nodes))))
    return [(chain[0][0], [_whole(weight, bits) for _, weight in chain]) for chain in chains]


def _summed(rule: _Rule, x: Any, bits: int) -> Any:
    """Return Σ weight * exp(-x * time). Below, a + ib is the exponential and c + id the weight."""
    fine = bits + len(rule[0][1])  # each squaring costs a bit
    real = imag = 0
    for time, weights in rule:
        with mp.workprec(fine):
            a, b = _whole(mp.exp(-x * time), fine)
        for c, d in weights:
            if not (a or b):
                break
            real, imag = real + a * c - b * d, imag + a * d + b * c
            a, b = (a + b) * (a - b) >> fine, a * b >> fine - 1
    return mp.mpc(mp.ldexp(real, -bits - fine), mp.ldexp(imag, -bits - fine))


def _whole(z: Any, bits: int) -> tuple[int, int]:
    """Return the real and the imaginary part of z in fixed point, with so many binary places."""
    return int(mp.ldexp(z.real, bits)), int(mp.ldexp(z.imag, bits))
