"""The functions that a formula may use, for NumPy arrays and for mpmath numbers."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

_LARGEST_ARGUMENT = 10_000  # bits before the point; mpmath's cost grows with them


class Function(NamedTuple):
    """A function's names in NumPy or SciPy and in mpmath, and the order that comes first."""

    floats: str
    mpmath: str
    order: tuple[int, ...] = ()


_ELEMENTARY = ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_INVERSE = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
_SPECIAL = ("expm1", "log1p", "erf", "erfc", "gamma", "loggamma", "digamma")

FUNCTIONS = {
    **{name: Function(f"numpy.{name}", name) for name in _ELEMENTARY + _INVERSE},
    **{name: Function(f"scipy.special.{name}", name) for name in _SPECIAL},
    "ln": Function("numpy.log", "log"),
    "e1": Function("scipy.special.exp1", "e1"),
    **{f"i{k}": Function("scipy.special.iv", "besseli", (k,)) for k in (0, 1)},
    **{f"k{k}": Function("scipy.special.kv", "besselk", (k,)) for k in (0, 1)},
}


class Floats:
    """Evaluates a formula on complex NumPy arrays."""

    def number(self, text: str) -> Any:
        return np.complex128({"pi": np.pi, "e": np.e}.get(text) or float(text))

    def power(self, base: Any, exponent: Any) -> Any:
        if np.ndim(exponent) == 0 and exponent.imag == 0:
            return base ** float(exponent.real)  # NumPy has exact, quick paths for 2 and 1/2
        return base**exponent

    def call(self, name: str, argument: Any) -> Any:
        module, _, attribute = FUNCTIONS[name].floats.rpartition(".")
        function: Callable[..., Any] = getattr(import_module(module), attribute)
        return function(*FUNCTIONS[name].order, argument)


class ManyDigits:
    """Evaluates a formula on numbers of an mpmath context. Decimals are exact: 0.1 is 1/10."""

    def __init__(self, context: Any) -> None:
        self._mp = context

    def number(self, text: str) -> Any:
        return +getattr(self._mp, text) if text in ("pi", "e") else self._mp.mpf(text)

    def power(self, base: Any, exponent: Any) -> Any:
        if self._mp.mag(exponent) > 64 and base:  # mpmath would square its way up to a whole one
            return self.call("exp", exponent * self._mp.log(base))
        return base**exponent

    def call(self, name: str, argument: Any) -> Any:
        if self._mp.mag(argument) > _LARGEST_ARGUMENT:
            raise OverflowError(f"the argument of {name} is too large")
        if name == "tanh" and abs(argument.real) > self._mp.prec:
            return self._mp.sign(argument.real)
        try:
            return getattr(self._mp, FUNCTIONS[name].mpmath)(*FUNCTIONS[name].order, argument)
        except (ValueError, self._mp.NoConvergence):  # a pole, or a series that gave up
            return self._mp.nan
