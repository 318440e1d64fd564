"""Complex numbers with a wide exponent, for a formula whose parts overflow though it does not.

In cosh(q/2)/cosh(q), for example, both parts leave the range of floats long before their ratio.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from ..arrays import Complexes, Flags

_MANTISSA = 1e100  # and its inverse bound a mantissa, so that products of three are floats


class Wide(NamedTuple):
    """mantissa * exp(exponent). Exponents are kept as they come, so that equal ones cancel."""

    mantissa: Complexes
    exponent: Complexes

    @classmethod
    def of(cls, mantissa: Any, exponent: Any = 0.0) -> Self:
        """mantissa * exp(exponent), with a mantissa that is too large or too small scaled to 1."""
        m, x = np.broadcast_arrays(np.atleast_1d(mantissa) + 0j, exponent + 0j)
        size = np.abs(m)
        scale = np.where((size > _MANTISSA) | (size < 1 / _MANTISSA) & (size > 0), size, 1.0)
        return cls(m / scale, np.where(size == 0, 0, x + np.log(scale)))

    def narrowed(self) -> Complexes:
        """The values as plain complex numbers, which may overflow or underflow."""
        half = np.exp(self.exponent / 2)  # the whole may overflow where the value does not
        return np.asarray(self.mantissa * half * half)

    def log(self) -> Complexes:
        """The principal value of the logarithm."""
        return np.asarray(
            self.exponent.real + np.log(self.mantissa * np.exp(1j * self.exponent.imag))
        )

    def at(self, chosen: Flags) -> "Wide":
        """The elements at which `chosen` is true."""
        return Wide(*(np.broadcast_to(part, chosen.shape)[chosen] for part in self))

    def plus(self, other: "Wide", sign: int = 1) -> "Wide":
        """The sum, or with a `sign` of -1 the difference, which takes the larger exponent."""
        larger = (self.exponent.real > other.exponent.real) & (self.mantissa != 0)
        exponent = np.where(larger | (other.mantissa == 0), self.exponent, other.exponent)
        left, right = (np.where(m == 0, 0, m * np.exp(x - exponent)) for m, x in (self, other))
        return Wide.of(left + sign * right, exponent)
