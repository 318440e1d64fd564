"""What a family of laws needs to give its LST to many digits. It imports mpmath only when used."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

# A function from one of mpmath's numbers to another.
PreciseFunction = Callable[[Any], Any]


class Density(NamedTuple):
    """A time in mpmath, whose LST `algebras.precise_rules` can sum.

    Attributes
    ----------
    of_log : callable
        The density of log T at log t, as a function of a complex t.
    moment : callable
        E[T^k], as a function of k.
    centre : mpf
        A time near the peak of that density.
    angle : float
        The angle in radians by which t may be turned into the complex plane.
    """

    of_log: PreciseFunction
    moment: Callable[[int], Any]
    centre: Any
    angle: float


def meant(number: float) -> Any:
    """Convert a parameter to mpmath as it was meant: 0.1 is 1/10, and 0.3333333333333333 is 1/3."""
    import mpmath

    fraction = meant_fraction(float(number))
    return mpmath.mp.mpf(fraction.numerator) / fraction.denominator


@lru_cache(maxsize=4096)
def meant_fraction(number: float) -> Fraction:
    """Return the simple fraction that rounds to `number`, or else its shortest decimal."""
    simple = Fraction(number).limit_denominator(10_000)
    return simple if float(simple) == number else Fraction(repr(number))
