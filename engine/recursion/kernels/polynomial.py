"""How Numba compiles `compiled.polynomial.polynomial`: as straight-line code.

A loop over the coefficients is not reliably unrolled, and then keeps the loop around it scalar.
"""

from typing import Any

from numba import float64, types
from numba.core.cgutils import unpack_tuple
from numba.extending import lower_builtin, type_callable

from ...compiled.polynomial import polynomial

_FUSED = ("contract",)


def _emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    """Emit Horner's rule for the even and the odd powers apart, so that the two sums overlap."""
    coefficients, x = unpack_tuple(builder, arguments[0]), arguments[1]

    def multiply_add(a: Any, b: Any, c: Any) -> Any:
        return builder.fadd(builder.fmul(a, b, flags=_FUSED), c, flags=_FUSED)

    square, (ahead, behind) = builder.fmul(x, x), coefficients[:2]
    for coefficient in coefficients[2:]:
        ahead, behind = behind, multiply_add(ahead, square, coefficient)
    return multiply_add(ahead, x, behind)


type_callable(polynomial)(lambda _context: lambda coefficients, x: float64)
lower_builtin(polynomial, types.UniTuple, float64)(_emit)
