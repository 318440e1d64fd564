"""Polynomials as straight-line code.

A loop over the coefficients is not reliably unrolled, and then keeps the loop around it scalar.
"""

from collections.abc import Callable
from typing import Any

from numba import float64
from numba.core.cgutils import unpack_tuple
from numba.extending import intrinsic

_FUSED = ("contract",)


def _emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    """Even and odd powers are summed apart, so that the two sums overlap in time."""
    coefficients, x = unpack_tuple(builder, arguments[0]), arguments[1]

    def multiply_add(a: Any, b: Any, c: Any) -> Any:
        return builder.fadd(builder.fmul(a, b, flags=_FUSED), c, flags=_FUSED)

    square, (ahead, behind) = builder.fmul(x, x), coefficients[:2]
    for coefficient in coefficients[2:]:
        ahead, behind = behind, multiply_add(ahead, square, coefficient)
    return multiply_add(ahead, x, behind)


def _typed(_context: Any, coefficients: Any, x: Any) -> Any:
    return float64(coefficients, float64), _emit


# polynomial(coefficients, x), with the highest power first; for use inside kernels.
polynomial: Callable[[tuple[float, ...], float], float] = intrinsic(_typed)
