"""The Fourier series of a function, from samples of its transform on vertical lines.

On the line Re s = σ, with nodes s_k = σ + 2πik/P, the trapezoidal rule gives

    (2 exp(σt) / P) Re Σ' F(s_k) exp(2πikt/P) = Σ_{j >= 0} f(t + jP) exp(-σjP),

where Σ' halves the term k = 0. P is called the period, and σP the damping. The terms j >= 1 on the
right are the aliasing error. Cutting off the sum on the left gives the truncation error, which
`filters.py` lowers and measures. The errors of the samples themselves are called noise.

See Abate and Whitt, "The Fourier-series method for inverting transforms of probability
distributions", Queueing Systems 10 (1992).
"""

import math
from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise, starmap
from typing import NamedTuple

import numpy as np

from ..arrays import EPS, Complexes, Integers, Reals, Sampler
from .filters import weights

_SHORT = 224  # up to here, phases are powers of one exponential: quick, but k / 2 roundings each
_EXTRAPOLATED = 3072  # empirical: from here on, a kink's own terms can be told from the rest
_CHUNK = 2**19  # numbers in a temporary array: more take memory, and fewer take more rounds
_TWIN_GAP = 0.97  # about 1, but not whole, lest a node fall on a removable singularity at s = 0
_ROUNDINGS = 3  # allowed for each term: its weight, its phase and the sum
_SPLIT = 2**26  # a multiple of 1 / _SPLIT times a k below _SPLIT is exact in 53 bits
_TINY = 5e-324


class BromwichLine(NamedTuple):
    """The nodes abscissa + (damping + 2πik) / period."""

    period: float
    damping: float

    def twin(self) -> "BromwichLine":
        """A line with less damping, whose result differs from this one's by about the aliasing.

        It has exp(0.97) = 2.6 times the aliasing, so the difference is 1.6 times this line's.
        """
        return BromwichLine(self.period, self.damping - _TWIN_GAP)


class FourierSeries:
    """A transform's samples, kept by line, and their filtered sums.

    With `twins`, each line's twin is sampled too, and measures its aliasing.
    """

    def __init__(self, sampler: Sampler, abscissa: float, twins: bool) -> None:
        self._sampler = sampler
        self._abscissa = abscissa
        self._twins = twins
        self._samples: dict[BromwichLine, tuple[Complexes, Reals]] = {}
        self._noise: dict[tuple[BromwichLine, int, float], Reals] = {}

    def extend(self, wanted: list[tuple[BromwichLine, int]]) -> None:
        """Give each line the wanted number of samples, in at most one call of the sampler."""
        if self._twins:
            wanted = wanted + [(line.twin(), terms) for line, terms in wanted]
        spans = {}
        for line, terms in sorted(wanted):  # the longest request for a line comes last
            known = len(self._samples[line][0]) if line in self._samples else 0
            if known < terms:
                spans[line] = known, terms
        if not spans:
            return
        k = np.concatenate([np.arange(*span) for span in spans.values()])
        counts = [terms - known for known, terms in spans.values()]
        period, damping = np.repeat(_columns(spans), counts, axis=1)
        nodes = self._abscissa + damping / period + 1j * (2 * np.pi * k / period)
        values, errors = self._sampler(nodes)
        for line, part in zip(spans, _slices(counts), strict=True):
            samples = values[part], errors[part]
            if line in self._samples:
                old = self._samples[line]
                samples = np.append(old[0], samples[0]), np.append(old[1], samples[1])
            self._samples[line] = samples

    def sum(
        self, t: Reals, lines: list[BromwichLine], counts: list[int], terms: int, angle: float
    ) -> Reals:
        """The series of `terms` terms at each time: rows of value, truncation, aliasing and noise.

        The first `counts[0]` times lie on the first line, and so on. `angle` is a lower bound on
        2πt/period, by which the filter is chosen. Without twins, the aliasing is left at 0.
        """
        rows = weights(terms, angle, terms >= _EXTRAPOLATED)
        period, damping = np.repeat(_columns(lines), counts, axis=1)
        turns = t / period
        both = self._filtered(turns, lines, counts, rows)
        sums, twins = both[: len(rows)], both[len(rows) :]
        # Rows come in threes: a filter, and its two probes.
        found = np.zeros((4, len(rows) // 3, len(t)))
        found[0] = sums[::3].real
        found[1] = np.hypot(np.abs(sums[1::3]), np.abs(sums[2::3]))
        if self._twins:
            found[2] = np.abs(found[0] - twins.real * np.exp(-_TWIN_GAP * turns))
        found[3] = np.repeat(self._noise_of(lines, rows, angle), counts, axis=1)
        # A long series has a second filter, for kinks. Each time takes that with the smaller error.
        extrapolated = found[1, -1] + found[3, -1] < found[1, 0] + found[3, 0]
        exponent = self._abscissa * t + damping * turns
        best: Reals = np.where(extrapolated, found[:, -1], found[:, 0])
        best *= 2 * np.exp(exponent) / period
        best[3] += EPS * (2 + np.abs(exponent)) * np.abs(best[0])  # the rounding of the exponent
        return best

    def _filtered(
        self, turns: Reals, lines: list[BromwichLine], counts: list[int], rows: Reals
    ) -> Complexes:
        """Σ_k rows[r, k] F(s_k) exp(2πik turns) for each r; then the filters' sums on the twins."""
        terms = rows.shape[1]

        def weighted(line: BromwichLine) -> Complexes:
            own = rows * self._samples[line][0][:terms]
            if not self._twins:
                return own
            return np.concatenate([own, rows[::3] * self._samples[line.twin()][0][:terms]])

        series = zip(map(weighted, lines), _slices(counts), strict=True)
        if terms <= _SHORT:
            return _short_sums(series, turns, terms)
        return np.hstack([_long_sums(each, turns[part]) for each, part in series])

    def _noise_of(self, lines: list[BromwichLine], rows: Reals, angle: float) -> Reals:
        """What the samples' errors and round-off can add to a sum, for each filter and line."""
        terms = rows.shape[1]
        new = [line for line in lines if (line, terms, angle) not in self._noise]
        if new:
            values, errors = (
                np.array([self._samples[line][part][:terms] for line in new]) for part in (0, 1)
            )
            k = np.arange(terms)
            rounding = EPS * (_ROUNDINGS + k / 2 * (terms <= _SHORT)) * np.abs(values)
            # A node is itself rounded, which moves its sample by EPS |s F'(s)|. Those moves are
            # independent, so they add as squares; twice their root is counted.
            shift = abs(self._abscissa) / (2 * np.pi) * _columns(new)[0, :, None]
            moved = EPS * (k[1:] + shift) * np.abs(values[:, 1:] - values[:, :-1])
            filters = np.abs(rows[::3]).T
            largest = moved.max(axis=1, keepdims=True) + _TINY  # squares would leave the floats
            scatter = largest * np.sqrt((moved / largest) ** 2 @ filters[1:])
            noise = (errors + rounding) @ filters + 2 * scatter
            self._noise.update(zip(((line, terms, angle) for line in new), noise, strict=True))
        return np.array([self._noise[line, terms, angle] for line in lines]).T


def _columns(lines: Iterable[BromwichLine]) -> Reals:
    """A row of periods and a row of dampings."""
    return np.array(list(zip(*lines, strict=True)))


def _slices(counts: list[int]) -> Iterator[slice]:
    return starmap(slice, pairwise(accumulate(counts, initial=0)))


def _short_sums(series: Iterable[tuple[Complexes, slice]], turns: Reals, terms: int) -> Complexes:
    """Σ_k coefficients[r, k] exp(2πik turns[part]), for each pair of coefficients and part.

    The sum is split into four quarters, which share their phases, and are joined by Horner's rule.
    """
    width, step = terms // 4, np.exp(2j * np.pi * turns)
    powers = np.empty((width + 1, len(turns)), complex)
    powers[0], done = 1, 1
    while done <= width:
        np.multiply(powers[: min(done, width + 1 - done)], step, out=powers[done : 2 * done])
        step, done = step * step, 2 * done
    quarters = [each.reshape(-1, width) @ powers[:-1, part] for each, part in series]
    a, b, c, d = np.concatenate(quarters, axis=1).reshape(-1, 4, len(turns)).swapaxes(0, 1)
    sums: Complexes = a + powers[-1] * (b + powers[-1] * (c + powers[-1] * d))
    return sums


def _long_sums(coefficients: Complexes, turns: Reals) -> Complexes:
    """Σ_k coefficients[r, k] exp(2πik turns), in blocks of about sqrt(terms) for fewer phases."""
    count, terms = coefficients.shape
    width = math.gcd(terms, 1 << (terms.bit_length() // 2))
    blocks = coefficients.reshape(-1, width).T
    sums = np.empty((len(turns), count), complex)
    step = max(1, _CHUNK // blocks.shape[1])
    for start in range(0, len(turns), step):
        part = turns[start : start + step]
        inner = (_phases(part, np.arange(width)) @ blocks).reshape(len(part), count, -1)
        outer = _phases(part, np.arange(0, terms, width))
        sums[start : start + step] = (inner @ outer[:, :, None])[:, :, 0]
    return sums.T


def _phases(turns: Reals, k: Integers) -> Complexes:
    """exp(2πik turns), with whole turns taken off exactly."""
    coarse = np.rint(turns * _SPLIT) / _SPLIT
    product = np.outer(coarse, k)
    angle = product - np.rint(product) + np.outer(turns - coarse, k)
    phases: Complexes = np.exp(2j * np.pi * angle)
    return phases
