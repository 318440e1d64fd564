"""The Bromwich series in mpmath, for any number of digits."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from mpmath import mp
from numpy.typing import ArrayLike

from ..arrays import Integers, Numbers, Reals
from ..precise import refine
from ..result import Result
from .filters import FLAT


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
    """As `BromwichInverter`, for positive times. Those within a factor of 4 share a series."""
    times = t.astype(float)

    def attempt(points: Integers, aim: int) -> tuple[list[Any], list[Any], bool]:
        band = [mp.mpmathify(each) for each in t[points].tolist()]
        ringing = float(np.max(frequency(times[points]))) if frequency else 0.0
        line = _Line(transform, band, abscissa, 2.303 * aim + 3)
        truncation, resolved = line.lengthen(ringing, max_nodes, mp.mpf(10) ** -aim)
        values = line.values()
        if bound is None:
            other = _Line(transform, band, abscissa, line.damping - 1)
            other.sample(len(line.samples))
            aliasing = [abs(a - b) for a, b in zip(values, other.values(), strict=True)]
        else:
            aliasing = [bound * mp.exp(abscissa * x) / mp.expm1(line.damping) for x in band]
        return values, [a + b for a, b in zip(truncation, aliasing, strict=True)], resolved

    cause = (
        f"{max_nodes} terms are too few, as near a jump or kink, or the transform is less precise"
    )
    return refine(attempt, list(_bands(times)), digits, atol, rtol, cause)


def _bands(times: Reals) -> Iterator[Integers]:
    order = np.argsort(times)
    while len(order):
        count = np.searchsorted(times[order], 4 * times[order[0]], side="right")
        yield order[:count]
        order = order[count:]


class _Line:
    """The series for one band of times, with the filter and first probes of `filters.py`."""

    def __init__(
        self, transform: Callable[[Any], Any], band: list[Any], abscissa: float, damping: float
    ) -> None:
        self._transform, self._band = transform, band
        self._period = 2 * max(band)
        self.damping = mp.mpf(damping)
        self._real = abscissa + self.damping / self._period
        self._sharpness = 1.5 * damping + 8
        self.samples: list[Any] = []

    def sample(self, terms: int) -> None:
        step = 2j * mp.pi / self._period
        known = len(self.samples)
        self.samples += [
            mp.mpc(self._transform(self._real + k * step)) for k in range(known, terms)
        ]

    def lengthen(self, ringing: float, most: int, wanted: Any) -> tuple[list[Any], bool]:
        """Add terms until the truncation errors are small; return those, and whether they are."""
        angle = float(2 * mp.pi * min(self._band) / self._period)
        terms = math.ceil(2 * (self._sharpness + 2) / angle) + FLAT
        needed = math.ceil(1.2 * ringing * float(self._period) / math.pi)
        if needed > most:
            self.sample(terms)
            return [mp.inf] * len(self._band), False
        terms = max(terms, needed)
        while True:
            self.sample(terms)
            errors = self._truncation()
            size = mp.fsum(self.samples, absolute=True) / self._period
            goals = (
                wanted * size * mp.exp(self._real * x - self.damping * x / self._period)
                for x in self._band
            )
            resolved = not any(error > goal for error, goal in zip(errors, goals, strict=True))
            if resolved or terms >= most:
                return errors, resolved
            terms = min(math.ceil(1.5 * terms), most)

    def values(self) -> list[Any]:
        weights = np.cumsum(self._window()[::-1])[::-1]
        weights[0] /= 2
        return [total.real for total in self._sums(weights)]

    def _truncation(self) -> list[Any]:
        window, terms = self._window(), len(self.samples)
        slope = (2 * np.arange(terms) - terms).astype(object) * mp.sqrt(2 * self._sharpness) / terms
        noise = 100 * terms * mp.eps * mp.fsum(self.samples, absolute=True) / self._period
        probes = zip(self._band, self._sums(window), self._sums(window * slope), strict=True)
        return [
            2 * terms * mp.hypot(abs(a), abs(b)) + noise * mp.exp(self._real * x)
            for x, a, b in probes
        ]

    def _window(self) -> Numbers:
        width = len(self.samples) - FLAT
        x = (mp.mpf(2 * k + 1 - width) / width for k in range(width))
        window = [mp.exp(self._sharpness * mp.sqrt(1 - each * each)) for each in x]
        total = mp.fsum(window)
        return np.array([mp.zero] * FLAT + [each / total for each in window])

    def _sums(self, weights: Numbers) -> list[Any]:
        terms = [weight * sample for weight, sample in zip(weights, self.samples, strict=True)]
        sums = []
        for x in self._band:
            turn, total = mp.expjpi(2 * x / self._period), mp.zero
            for term in reversed(terms):
                total = total * turn + term
            sums.append(total * 2 * mp.exp(self._real * x) / self._period)
        return sums
