"""The Bromwich series in mpmath, for any number of digits.

The series is that of `series.py`. On the line Re s = abscissa + damping / period,

    f(t) ≈ (2 exp(t Re s) / period) Re Σ_k w_k F(Re s + 2πik / period) exp(2πikt / period),

with the weights w_k of `filters.py`. Its truncation error is measured by that file's probes. Its
aliasing follows from a bound on f, or else is measured on a second line with less damping.

The sums are taken in fixed point with Python's integers, since mpmath's complex arithmetic would
take longer than a simple transform does.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from mpmath import mp
from mpmath.libmp import finf, fnan, fninf, mpf_mul_int, to_fixed
from numpy.typing import ArrayLike

from ..arrays import Integers, Numbers, Reals
from ..precise import refine
from ..result import Result

_NOT_FINITE = frozenset([finf, fninf, fnan])
_WIDEST_BAND = 4  # times within this factor may share a line

# The filter must be flat as far around the first term as the transform's singularities lie from
# the line. These two make it so for a smooth transform, with the fewest terms at the first try.
_FLAT_PER_DAMPING = 0.1  # leading terms that keep their full weight
_SHARPNESS_PER_DAMPING = 2.0  # of the window


def precise_laplace(
    transform: Callable[[Any], Any],
    t: Numbers,
    digits: int,
    atol: float,
    rtol: float,
    *,
    abscissa: float = 0.0,
    bound: float | None = None,
    frequency: Callable[[Reals], ArrayLike] | None = None,
    max_nodes: int = 20_000,
) -> Result:
    """The inverse of `transform`, which takes one mpmath number, at the positive times `t`.

    `bound`, if given, says that |f(t)| <= bound * exp(abscissa * t). `frequency` gives for each
    time the highest angular frequency that the series must cover.
    """
    times = t.astype(float)

    def attempt(points: Integers, aim: int) -> tuple[list[Any], list[Any], bool]:
        band = [mp.mpmathify(each) for each in t[points].tolist()]
        ringing = float(np.max(frequency(times[points]))) if frequency else 0.0
        damping = math.log(10) * aim + 3
        line = _PreciseLine(transform, band, abscissa, damping)
        filter_, truncation, resolved = line.lengthen(ringing, max_nodes, mp.mpf(10) ** -aim)
        values = line.values(filter_)
        if bound is None:
            other = _PreciseLine(transform, band, abscissa, damping - 1)
            other.sample(len(filter_.weights))
            aliasing = [abs(a - b) for a, b in zip(values, other.values(filter_), strict=True)]
        else:
            aliasing = [bound * mp.exp(abscissa * x) / mp.expm1(damping) for x in band]
        return values, [a + b for a, b in zip(truncation, aliasing, strict=True)], resolved

    cause = (
        f"{max_nodes} terms are too few, as near a jump or kink, or the transform is less precise"
    )
    return refine(attempt, list(_bands(times)), digits, atol, rtol, cause)


def _bands(times: Reals) -> Iterator[Integers]:
    """The positions of the times that share each line.

    A line for times within a factor r takes r times the terms of a line for one time. So it pays
    only if it serves at least r times.
    """
    order = np.argsort(times)
    while len(order):
        widest = np.minimum(np.arange(1, len(order) + 1), _WIDEST_BAND)
        count = np.flatnonzero(times[order] <= widest * times[order[0]])[-1] + 1
        yield order[:count]
        order = order[count:]


class _Filter(NamedTuple):
    """Weights for the terms of a series and for its two probes, in units of 2^-precision."""

    weights: list[int]
    window: list[int]
    slope: list[int]


@lru_cache(maxsize=16)
def _filter(terms: int, flat: int, sharpness: float, precision: int) -> _Filter:
    """The window is exp(sharpness * sqrt(1 - x²)) for x from -1 to 1, after `flat` terms."""
    width = terms - flat
    positions = (mp.mpf(2 * k + 1 - width) / width for k in range((width + 1) // 2))
    rising = [mp.exp(sharpness * (mp.sqrt(1 - x * x) - 1)).to_fixed(precision) for x in positions]
    heights = [0] * flat + rising + rising[: width // 2][::-1]
    total = sum(heights)
    window = [(height << precision) // total for height in heights]
    weights = list(accumulate(reversed(window)))[::-1]
    weights[0] //= 2
    steepness = round(math.sqrt(2 * sharpness))  # makes the second probe as large as the first
    slope = [each * steepness * (2 * k - terms) // terms for k, each in enumerate(window)]
    return _Filter(weights, window, slope)


class _PreciseLine:
    """The samples of the transform on one line, and their sums at a band of times."""

    def __init__(
        self, transform: Callable[[Any], Any], band: list[Any], abscissa: float, damping: float
    ) -> None:
        self._transform, self._band = transform, band
        self._abscissa, self._damping = abscissa, damping
        self._period = 2 * max(band)
        self._real = abscissa + mp.mpf(damping) / self._period
        self._samples: list[tuple[Any, Any]] = []  # real and imaginary parts, as libmp holds them
        # The samples again, as pairs of whole multiples of a unit, which is NaN if one is.
        self._whole: list[tuple[int, int]] = []
        self._unit = mp.one

    def sample(self, terms: int) -> None:
        """Evaluate the transform at the first `terms` nodes, as far as that has not been done."""
        real, step, bits = self._real._mpf_, (2 * mp.pi / self._period)._mpf_, mp.prec
        for k in range(len(self._samples), terms):
            value = self._transform(mp.make_mpc((real, mpf_mul_int(step, k, bits))))
            self._samples.append((value if isinstance(value, mp.mpc) else mp.mpc(value))._mpc_)
        parts = [part for sample in self._samples for part in sample]
        if not _NOT_FINITE.isdisjoint(parts):
            self._whole, self._unit = [(0, 0)] * len(self._samples), mp.nan
            return
        magnitudes = (exponent + length for _, mantissa, exponent, length in parts if mantissa)
        shift = bits - max(magnitudes, default=0)
        self._whole = [(to_fixed(a, shift), to_fixed(b, shift)) for a, b in self._samples]
        self._unit = mp.ldexp(1, -shift)

    def lengthen(self, ringing: float, most: int, wanted: Any) -> tuple[_Filter, list[Any], bool]:
        """Add terms until the truncation errors are within `wanted` times the function's size.

        The series covers the angular frequency `ringing`, and has at most `most` terms. Returns
        the last filter, the truncation errors, and whether those are small enough.
        """
        flat = math.ceil(_FLAT_PER_DAMPING * self._damping)
        sharpness = _SHARPNESS_PER_DAMPING * self._damping + 20
        angle = float(2 * mp.pi * min(self._band) / self._period)
        terms = math.ceil(2 * (sharpness + 2) / angle) + flat
        needed = math.ceil(1.2 * ringing * float(self._period) / math.pi)
        if needed > most:
            self.sample(terms)
            return _filter(terms, flat, sharpness, mp.prec), [mp.inf] * len(self._band), False
        terms = max(terms, needed)
        while True:
            self.sample(terms)
            filter_ = _filter(terms, flat, sharpness, mp.prec)
            size = self._unit * sum(abs(a) + abs(b) for a, b in self._whole) / self._period
            errors = self._truncation(filter_, size)
            goals = (wanted * size * mp.exp(self._abscissa * x) for x in self._band)
            resolved = not any(error > goal for error, goal in zip(errors, goals, strict=True))
            if resolved or terms >= most:
                return filter_, errors, resolved
            terms = min(math.ceil(1.5 * terms), most)

    def values(self, filter_: _Filter) -> list[Any]:
        """The inverse at the times of the band."""
        return [total.real for total in self._sums(filter_.weights)]

    def _truncation(self, filter_: _Filter, size: Any) -> list[Any]:
        """What the two probes show at each time, plus the round-off in terms of this total size."""
        terms = len(self._samples)
        noise = 100 * terms * mp.eps * size
        probes = zip(self._band, self._sums(filter_.window), self._sums(filter_.slope), strict=True)
        return [
            2 * terms * mp.hypot(abs(a), abs(b)) + noise * mp.exp(self._real * x)
            for x, a, b in probes
        ]

    def _sums(self, weights: list[int]) -> list[Any]:
        """The weighted complex series at each time, by Horner's rule."""
        bits = mp.prec
        pairs = zip(weights, self._whole, strict=True)
        terms = [(weight * a >> bits, weight * b >> bits) for weight, (a, b) in pairs]
        sums = []
        for x in self._band:
            turn = mp.expjpi(2 * x / self._period)
            cos, sin = turn.real.to_fixed(bits), turn.imag.to_fixed(bits)
            real = imag = 0
            for a, b in reversed(terms):
                real, imag = (
                    a + ((real * cos - imag * sin) >> bits),
                    b + ((real * sin + imag * cos) >> bits),
                )
            scale = 2 * self._unit * mp.exp(self._real * x) / self._period
            sums.append(mp.mpc(real, imag) * scale)
        return sums
