"""A proof that a callable is entire, which means that it has no singularity anywhere.

Values cannot show that: a pole may hide under a part that is 1e20 times its size. So the callable
is given a stand-in for its argument, which follows the operations that are applied to it.
"""

from collections.abc import Callable
from numbers import Complex
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

# The operations that give an entire function whenever their operands are entire.
_KEEPING = (
    *(np.add, np.subtract, np.multiply, np.negative, np.positive, np.square),
    *(np.exp, np.expm1, np.sin, np.cos, np.sinh, np.cosh),
)


class Entire(NDArrayOperatorsMixin):
    """Stands for any entire function. An operation that may not give another raises TypeError."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **_: Any) -> Any:
        first, last = operands[0], operands[-1]
        if ufunc is np.power and isinstance(last, Complex):
            power = complex(last)
            kept = power == abs(power) and power.real.is_integer()  # a power 0, 1, 2, ...
        elif ufunc is np.power:
            kept = isinstance(first, Complex) and first != 0  # a^f is exp(f log a)
        else:
            kept = ufunc in _KEEPING or (ufunc is np.divide and isinstance(last, Complex))
        plain = all(isinstance(each, Entire | Complex) for each in operands)
        return self if kept and plain and method == "__call__" else NotImplemented

    def __bool__(self) -> bool:
        raise TypeError("a branch may join different functions")


def is_entire(function: Callable[[Any], Any]) -> bool:
    """True only if `function` is made of sums, products, whole powers and NumPy's exponentials."""
    try:
        return isinstance(function(Entire()), Entire)
    except Exception:  # whatever else it does, nothing is proved
        return False
