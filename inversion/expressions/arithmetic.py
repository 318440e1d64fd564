"""The numbers that a formula is evaluated in: floats, and those of mpmath.

A *step* is one operation of a formula; see `program.py`. The same steps can also be traced, to
prove that a formula is *entire*: that it has no singularity.
"""

import operator
from collections.abc import Callable
from importlib import import_module
from typing import Any, Protocol

import numpy as np

from ..arrays import Flags
from ..entire import Entire
from .functions import PRIMITIVES

OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
CONSTANTS = {"pi": np.pi, "e": np.e, "euler": np.euler_gamma}  # by their names in mpmath

_RANGE = 1e290  # leaves the digits of a float between a value and underflow
_LARGEST_ARGUMENT = 10_000  # bits before the point; mpmath's cost grows with them
_LARGEST_SQUARED = 64  # bits of an exponent; mpmath would square its way up to a whole one
_SERIES = ("besseli", "besselj", "besselk", "bessely", "hyp1f1", "hyperu", "hyp2f1")
_LARGEST_PARAMETER = 64  # bits; the terms of such a series would grow to millions of digits
_ASYMPTOTIC_FROM = 30  # mpmath first tries the asymptotic series of K, which fails slowly below
_MOST_TERMS, _MOST_EXTRA_BITS = 3000, 2000  # of such a series: some tenths of a second


class Arithmetic(Protocol):
    """A kind of number in which the steps of a formula can be carried out."""

    def number(self, text: str) -> Any: ...

    def apply(self, name: str, *operands: Any) -> Any:
        """Apply an operator, or a function of `PRIMITIVES`.

        Two more names serve the scaled Bessel functions: "mirrored" is ±x with a positive real
        part, and "height" is |Im x|.
        """


def in_range(values: Any) -> Flags:
    """Where values lie so far from overflow and underflow that they have all their digits."""
    size = np.abs(values)
    return np.asarray((size > 1 / _RANGE) & (size < _RANGE))


class Floats:
    """Complex NumPy arrays. What NumPy and SciPy lack is NaN."""

    def number(self, text: str) -> Any:
        return np.complex128(CONSTANTS.get(text) or float(text))

    def apply(self, name: str, *operands: Any) -> Any:
        *first, x = operands
        if name in OPERATORS:
            return OPERATORS[name](*operands)
        if name == "^":  # NumPy has exact, quick paths for the real exponents 2 and 1/2
            return first[0] ** (x.real.item() if x.size == 1 and x.imag == 0 else x)
        if name == "mirrored":
            return np.where(x.real < 0, -x, x)
        if name == "height":
            return np.abs(x.imag) + 0j
        module, _, attribute = (PRIMITIVES[name].floats or "").rpartition(".")
        if not module or any(np.any(order.imag) for order in first):
            return sum(operands) * np.nan
        if name == "besselk":  # before SciPy 1.17, the unscaled kv is wrong just above underflow
            return import_module(module).kve(first[0].real, x) * np.exp(-x)
        function: Callable[..., Any] = getattr(import_module(module), attribute)
        return function(*(order.real for order in first), x)


class Tracing(Floats):
    """Floats that also pass on the stand-in `Entire`, to prove that a formula is entire."""

    def apply(self, name: str, *operands: Any) -> Any:
        if not any(isinstance(each, Entire) for each in operands):
            return super().apply(name, *operands)
        return (OPERATORS.get(name) or getattr(np, name.replace("^", "power")))(*operands)


class ManyDigits:
    """Numbers of an mpmath context. Decimals are exact: 0.1 is 1/10."""

    def __init__(self, context: Any) -> None:
        self._mp = context

    def number(self, text: str) -> Any:
        return +getattr(self._mp, text) if text in CONSTANTS else self._mp.mpf(text)

    def apply(self, name: str, *operands: Any) -> Any:
        if name in OPERATORS:
            return OPERATORS[name](*operands)
        if name == "^":
            return self._power(*operands)
        if not all(map(self._mp.isfinite, operands)):
            return self._mp.nan
        if max(map(self._mp.mag, operands)) > _LARGEST_ARGUMENT:
            raise OverflowError(f"the argument of {name} is too large")
        try:
            return self._call(name, *(each if each.imag else each.real for each in operands))
        except (ValueError, self._mp.NoConvergence):  # a pole, or a series that gave up
            return self._mp.nan

    def _power(self, base: Any, exponent: Any) -> Any:
        if self._mp.mag(exponent) > _LARGEST_SQUARED and base:
            return self.apply("exp", exponent * self._mp.log(base))
        return base**exponent

    def _call(self, name: str, *operands: Any) -> Any:
        """A function's value, with a way round the cases in which mpmath is slow or lacks it."""
        mp, x = self._mp, operands[-1]
        if name == "mirrored":
            return -x if x.real < 0 else x
        if name == "height":
            return abs(x.imag)
        if name == "tanh" and abs(x.real) > mp.prec:
            return mp.sign(x.real)
        if name == "erfcx":
            with mp.extraprec(2 * max(mp.mag(x), 0)):
                return mp.exp(x * x) * mp.erfc(x)
        if name == "lowergamma":
            a = operands[0]
            return self._power(x, a) / a * self._call("hyp1f1", a, a + 1, -x)
        return self._series(name, *operands) if name in _SERIES else getattr(mp, name)(*operands)

    def _series(self, name: str, *operands: Any) -> Any:
        """A function that mpmath sums as a hypergeometric series, with limits on that work."""
        mp, order, x = self._mp, operands[0], operands[-1]
        if max(map(mp.mag, operands[:-1])) > _LARGEST_PARAMETER:
            return mp.nan
        limits = {"maxterms": _MOST_TERMS + 10 * mp.prec, "maxprec": _MOST_EXTRA_BITS + 4 * mp.prec}
        if name == "besselk" and abs(x) < _ASYMPTOTIC_FROM + 2 * abs(order):
            return mp.hypercomb(lambda nu: _macdonald(nu, x), [order], **limits)
        return getattr(mp, name)(*operands, **limits)


def _macdonald(order: Any, x: Any) -> list[tuple[Any, ...]]:
    """The Bessel function K(order, x), as terms for mpmath's `hypercomb`.

    It is the sum of Γ(v) (x/2)^-v 0F1(1 - v; x²/4) / 2 over v = ±order.
    """
    return [([x / 2, 2], [-v, -1], [v], [], [], [1 - v], x * x / 4) for v in (order, -order)]
