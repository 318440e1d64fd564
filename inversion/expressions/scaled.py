"""Special functions whose values leave the range of floats, as `Wide` numbers.

Each has its exponential factor taken out, and kept as the exponent. The arguments themselves lie
within the range of floats. Where a formula here does not hold it gives NaN, and `widened.py` turns
to mpmath. DLMF is the NIST Digital Library of Mathematical Functions.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import EPS, Complexes
from .arithmetic import Floats, in_range
from .wide import Wide

_FAR = 40.0  # an asymptotic series errs by about exp(-|x|) at best, which is round-off from here on
_TERMS = 40  # at _FAR, its terms shrink for so long
_CANCELLING = 10.0  # the most by which a term may exceed the sum
_FRACTION_DEPTH = 120  # enough from |x| = 1 on, in the right half-plane


def _exponentials(x: Complexes, plus: complex, minus: complex) -> Wide:
    """plus * exp(x) + minus * exp(-x), unless x is so small that this may cancel."""
    return Wide.of(np.where(np.abs(x) > 1, plus, np.nan), x).plus(Wide.of(minus, -x))


def _asymptotic(a: Any, b: Any, x: Complexes) -> Any:
    """The divergent series Σ (a)_k (b)_k / (k! x^k), where its terms fall below round-off."""
    term = total = largest = np.ones(x.shape)
    for k in range(_TERMS):
        term = term * (a + k) * (b + k) / ((k + 1) * x) * (np.abs(term) > EPS / 4)
        total, largest = total + term, np.maximum(largest, np.abs(term))
    settled = (term == 0) & (largest < _CANCELLING * np.abs(total)) & (np.abs(x) > _FAR)
    return np.where(settled, total, np.nan)


def _bessel(kind: str, order: Complexes, x: Complexes) -> Wide:
    """I or K: SciPy's scaled form, or beyond its range Hankel's expansion (DLMF 10.40)."""
    from scipy import special

    nu = np.where(order.imag == 0, order.real, np.nan)
    if kind == "k":
        near, exponent = special.kve(nu, x), -x
        far = _asymptotic(0.5 + order, 0.5 - order, -2 * x) * np.sqrt(np.pi / (2 * x))
    else:
        near, exponent = special.ive(nu, x) * np.exp(-1j * x.imag), np.abs(x.real) + 1j * x.imag
        far = _asymptotic(0.5 + order, 0.5 - order, 2 * x) / np.sqrt(2 * np.pi * x)
        far = np.where(x.real > _FAR, far, np.nan)  # it leaves out a part exp(-2x) times as large
    return Wide.of(np.where(in_range(near), near, far), exponent)


def _tricomi(a: Complexes, b: Complexes, x: Complexes) -> Wide:
    """U(a, b, x) for large x (DLMF 13.7.3)."""
    return Wide.of(_asymptotic(a, a - b + 1, -x), -a * np.log(x))


def _kummer(a: Complexes, b: Complexes, x: Complexes) -> Wide:
    """1F1(a, b, x) for large x (DLMF 13.7.2)."""
    top, first, second = (Floats().apply("loggamma", each) for each in (b, a, b - a))
    rising = _asymptotic(1 - a, b - a, x) * np.exp(top - first + (a - b) * np.log(x))
    level = Wide.of(_asymptotic(a, a - b + 1, -x), top - second - a * np.log(-x))
    return Wide.of(np.where(in_range(rising), rising, np.nan), x).plus(level)


def _expint(order: Any, x: Complexes) -> Wide:
    """E_order(x) by its continued fraction (DLMF 8.19.17), where two depths agree."""

    def fraction(depth: int) -> Any:
        tail = 0 * x
        for k in range(depth, 0, -1):
            tail = k * (order + k - 1) / (x + order + 2 * k - tail)
        return 1 / (x + order - tail)

    value = fraction(2 * _FRACTION_DEPTH)
    settled = np.abs(fraction(_FRACTION_DEPTH) - value) < 4 * EPS * np.abs(value)
    # With a large negative order the fraction first settles on another value.
    return Wide.of(
        np.where(settled & (np.abs(x) > 1 - order.real) & (x.real > 0), value, np.nan), -x
    )


def _erfc(x: Complexes) -> Wide:
    return Wide.of(Floats().apply("erfcx", x), -(x * x))


SCALED: dict[str, Callable[..., Wide]] = {
    "sinh": lambda x: _exponentials(x, 0.5, -0.5),
    "cosh": lambda x: _exponentials(x, 0.5, 0.5),
    "sin": lambda x: _exponentials(1j * x, -0.5j, 0.5j),
    "cos": lambda x: _exponentials(1j * x, 0.5, 0.5),
    "expm1": lambda x: _exponentials(x, 1, 0).plus(Wide.of(-1)),
    "gamma": lambda x: Wide.of(1, Floats().apply("loggamma", x)),
    "erfc": _erfc,
    "e1": lambda x: _expint(np.ones(1), x),
    "ei": lambda x: Wide.of(1j * np.pi * np.sign(x.imag)).plus(_expint(np.ones(1), -x), -1),
    "expint": _expint,
    "besseli": lambda order, x: _bessel("i", order, x),
    "besselk": lambda order, x: _bessel("k", order, x),
    "hyperu": _tricomi,
    "hyp1f1": _kummer,
}
