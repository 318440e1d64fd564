"""Complex arithmetic and elementary functions without branches or library calls.

A branch or a library call would keep Numba from vectorising the loop around it. The conditional
expressions here only choose between two numbers, which takes no branch.

Each elementary function reduces its argument to a small range and sums a Taylor series there, to
within a few units in the last place. Reducing a large angle costs about one rounding of that angle.
"""

import math

import numpy as np

from .marks import inline
from .polynomial import polynomial

EPSILON = 2.0**-52

# Taylor coefficients, highest power first, and enough for double precision on the reduced ranges.
# _EXPM1 is (exp(x) - 1) / x in powers of x. The others are in powers of x²: sin(x) / x, cos(x),
# atanh(x) / x and atan(x) / x.
_EXPM1 = tuple(1 / math.factorial(k) for k in range(13, 0, -1))
_SIN = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1))
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1))
_ATANH = tuple(1 / (2 * k + 1) for k in range(9, -1, -1))
_ATAN = tuple((-1) ** k / (2 * k + 1) for k in range(19, -1, -1))

# The natural log(2) in two parts. The first has so few bits that its whole multiples are exact.
_LOG2_HIGH = float(np.float32(math.log(2)))
_LOG2_LOW = -1.904654299957768e-09  # log(2) - _LOG2_HIGH
_TAN_PI_8 = math.sqrt(2) - 1
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to an integer, which lands in the lowest bits
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@inline
def scaled(factor: float, z: complex) -> complex:
    """Return factor * z, with two multiplications where a complex product would take four."""
    return complex(factor * z.real, factor * z.imag)


@inline
def norm1(z: complex) -> float:
    """Return |Re z| + |Im z|, which is at least |z| and is cheaper."""
    return abs(z.real) + abs(z.imag)


@inline
def divide(a: complex, b: complex) -> complex:
    """Return a / b, without Python's branches against overflow."""
    return scaled(1 / (b.real * b.real + b.imag * b.imag), a * b.conjugate())


@inline
def join(a: complex, b: complex) -> complex:
    """Return 1 - (1 - a)(1 - b): the complement of a product, from those of its factors."""
    return a + b * (1 - a)


@inline
def _real_exp(x: float) -> tuple[float, float]:
    """Return a power of two near exp(x), and exp(x) less that power.

    The power must be a normal float. So an x below -700 counts as -700, and one above 700 gives
    NaN, which the kernels use for a transform that does not exist.
    """
    x = -700.0 if x < -700.0 else math.nan if x > 700.0 else x
    rounded = x * (1 / math.log(2)) + _ROUNDER
    k = rounded - _ROUNDER
    r = (x - k * _LOG2_HIGH) - k * _LOG2_LOW
    # Build 2^k from its bits: k plus the bias 1023 is the exponent, above 52 bits of mantissa.
    power = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
    return float(power), float(power * (r * polynomial(_EXPM1, r)))


@inline
def _half_turn(angle: float) -> tuple[float, float]:
    """Return the sine and the cosine of half the angle, or the negatives of both."""
    turns = angle * (0.5 / math.pi)
    half = math.pi * (turns - np.rint(turns))
    return half * polynomial(_SIN, half * half), polynomial(_COS, half * half)


@inline
def expm1(z: complex) -> complex:
    """exp(z) - 1."""
    return exponentials(z)[1]


@inline
def exponentials(z: complex) -> tuple[complex, complex]:
    """Return exp(z) and exp(z) - 1, each to its own relative precision."""
    power, rest = _real_exp(z.real)
    sine, cosine = _half_turn(z.imag)
    # With z = x + iy, `size` is exp(x) and `grown` is exp(x) - 1.
    size, grown = power + rest, rest + (power - 1)
    chord = 2 * sine * size
    # cos y = 1 - 2 sin²(y / 2) and sin y = 2 sin(y / 2) cos(y / 2), so nothing cancels at small y.
    whole = complex(size - chord * sine, chord * cosine)
    return whole, complex(grown - chord * sine, chord * cosine)


@inline
def _real_log(x: float, excess: float) -> float:
    """Return log(x). `excess` must be x - 1, to its full relative precision."""
    # Write x = 2^k m with m between √½ and √2. Then log m = 2 atanh((m - 1) / (m + 1)).
    bits = np.float64(x).view(np.int64)
    k = (bits - _SQRT_HALF_BITS) >> 52
    excess = excess if k == 0 else np.int64(bits - (k << 52)).view(np.float64) - 1  # m - 1
    r = excess / (2 + excess)
    # This is k as a float, by the rounding of `_real_exp` in reverse.
    exponent = np.int64(k + _ROUNDER_BITS).view(np.float64) - _ROUNDER
    return float(exponent * math.log(2) + 2 * r * polynomial(_ATANH, r * r))


@inline
def _angle(x: float, y: float) -> float:
    """Return the argument of x + iy, for x > 0.

    It is the nearest multiple of π / 4, plus the arctangent of a ratio of at most tan(π / 8).
    """
    height = abs(y)
    flat, steep = height < _TAN_PI_8 * x, x < _TAN_PI_8 * height
    top = height if flat else -x if steep else height - x
    bottom = x if flat else height if steep else height + x
    base = 0.0 if flat else math.pi / 2 if steep else math.pi / 4
    r = top / bottom
    angle = base + r * polynomial(_ATAN, r * r)
    return -angle if y < 0 else angle


@inline
def log1p(z: complex) -> complex:
    """log(1 + z), for Re z > -1."""
    x, y = 1 + z.real, z.imag
    # The excess is |1 + z|² - 1, written so that a small z keeps its digits.
    return complex(0.5 * _real_log(x * x + y * y, z.real * (1 + x) + y * y), _angle(x, y))
