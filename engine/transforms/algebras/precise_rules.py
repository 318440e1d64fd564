"""The LSTs that have no closed form, in mpmath: by their moments, or by the trapezoid rule.

The rule is that of `recursion.rules`. Its step divides log 2, so that most of its exponentials are
the squares of others, and it is summed in whole numbers.
"""

import itertools
import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

from mpmath import mp

from ...model.forms import Form

_GUARD_BITS = 32
_MOST_MOMENTS = 64  # in the right half-plane; beyond it the rule is quicker


class Density(NamedTuple):
    """Attributes:
    of_log: the density of log T at log t, for a complex t.
    moment: E[T^k].
    centre: a time near the peak of that density.
    angle: by which t may be turned.
    """

    of_log: Callable[[Any], Any]
    moment: Callable[[int], Any]
    centre: Any
    angle: float


def lognormal(mean: Any, scv: Any) -> Density:
    sigma, median = mp.sqrt(mp.log1p(scv)), mean / mp.sqrt(1 + scv)
    return Density(
        lambda t: mp.exp(-((mp.log(t / median) / sigma) ** 2) / 2) / (sigma * mp.sqrt(2 * mp.pi)),
        lambda k: mean**k * (1 + scv) ** (k * (k - 1) // 2),
        median,
        min(math.pi / 4, 3 * float(sigma)),
    )


def weibull(shape: Any, mean: Any) -> Density:
    scale = mean / mp.gamma(1 + 1 / shape)
    return Density(
        lambda t: shape * (e := (t / scale) ** shape) * mp.exp(-e),
        lambda k: scale**k * mp.gamma(1 + k / shape),
        scale,
        math.pi / 4 / max(float(shape), 1),
    )


def lomax(shape: Any, scale: Any) -> Density:
    return Density(
        lambda t: shape * t / scale * (1 + t / scale) ** (-shape - 1),
        lambda k: scale**k / mp.binomial(shape - 1, k) if k < shape else mp.inf,
        scale / shape,
        math.pi / 4,
    )


def by_rule(density: Callable[[Form], Density], form: Form, x: Any) -> Any:
    """The LST at x, to the precision in force in absolute terms."""
    bits = 32 * (mp.prec // 32 + 1) + _GUARD_BITS
    with mp.workprec(bits):
        if (value := _series(density, form, x, bits)) is not None:
            return value
        if mp.re(x) < -mp.eps * abs(x) * 2 ** (2 * _GUARD_BITS):
            return mp.nan
        value = _summed(_rule(density, form, bits), mp.mpc(mp.re(x), abs(mp.im(x))), bits)
        return value if mp.im(x) > 0 else mp.conj(value) if mp.im(x) else mp.re(value)


def _series(density: Callable[[Form], Density], form: Form, x: Any, bits: int) -> Any:
    """None if it is of no use. For Re x >= 0, the first term left out bounds the error."""
    entire = form.decay_rate > 0 and mp.re(x) < 0
    total, power, before = mp.one, mp.one, 1.0
    for k in range(1, 20 * bits if entire else _MOST_MOMENTS):
        power *= -x
        size = mp.mag(term := power * _coefficient(density, form, k, bits)) if x else -math.inf
        if size < _GUARD_BITS / 2 - bits:
            return total
        if not size <= (_GUARD_BITS / 2 if entire else before + 2):
            return None
        total, before = total + term, min(size, before)
    return None


@lru_cache(maxsize=2**14)
def _coefficient(density: Callable[[Form], Density], form: Form, k: int, bits: int) -> Any:
    with mp.workprec(bits):
        return density(form).moment(k) / mp.factorial(k)


# For each step of an octave: its first time, and the weights at that time and its doublings.
_Rule = list[tuple[Any, list[tuple[int, int]]]]


@lru_cache(maxsize=64)
def _rule(density: Callable[[Form], Density], form: Form, bits: int) -> _Rule:
    of_log, _, centre, angle = density(form)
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
    return int(mp.ldexp(z.real, bits)), int(mp.ldexp(z.imag, bits))
