"""The Fourier series of a function, from samples of its transform on vertical lines.

On the line Re s = σ, with nodes s_k = σ + 2πik/P, the trapezoidal rule gives

    (2 exp(σt) / P) Re Σ' F(s_k) exp(2πikt/P) = Σ_{j >= 0} f(t + jP) exp(-σjP).

See Abate and Whitt, "The Fourier-series method for inverting transforms of probability
distributions", Queueing Systems 10 (1992).
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .arrays import EPS, Complexes, Integers, Reals, Sampler
from .filters import weights

_SHORT = 192  # series up to this length are summed term by term
_EXTRAPOLATED = 3072  # from this length on, a kink's own terms can be told from the rest
_CHUNK = 2**19  # numbers in a temporary array


class Line(NamedTuple):
    """The nodes abscissa + (damping + 2πik) / period."""

    period: float
    damping: float


class Sums(NamedTuple):
    """Values of a series, with the errors from cutting it off and from its samples."""

    value: Reals
    truncation: Reals
    noise: Reals


class Series:
    """A transform's samples, kept by line, and their filtered sums."""

    def __init__(self, sampler: Sampler, abscissa: float) -> None:
        self._sampler = sampler
        self._abscissa = abscissa
        self._samples: dict[Line, tuple[Complexes, Reals]] = {}
        self._noise: dict[tuple[Line, int, float], Reals] = {}

    def extend(self, wanted: Iterable[tuple[Line, int]]) -> None:
        """Have so many samples on each line, with at most one call of the sampler."""
        nodes = {}
        for line, terms in sorted(wanted):  # the longest request for a line comes last
            known = len(self._samples[line][0]) if line in self._samples else 0
            if known < terms:
                steps = line.damping + 2j * np.pi * np.arange(known, terms)
                nodes[line] = self._abscissa + steps / line.period
        if not nodes:
            return
        values, errors = self._sampler(np.concatenate(list(nodes.values())))
        stop = 0
        for line, new in nodes.items():
            start, stop = stop, stop + len(new)
            samples = values[start:stop], errors[start:stop]
            if old := self._samples.get(line):
                samples = np.append(old[0], samples[0]), np.append(old[1], samples[1])
            self._samples[line] = samples

    def sum(self, t: Reals, lines: list[Line], which: Integers, terms: int, angle: float) -> Sums:
        """Sum at each `t` the series of `lines[which]`, where 2πt/period is at least `angle`."""
        rows = weights(terms, angle, terms >= _EXTRAPOLATED)
        period, damping = np.array(lines)[which].T
        turns = t / period
        samples = [self._samples[line][0][:terms] for line in lines]
        if terms <= _SHORT:
            sums = _short_sums(np.array(samples), which, turns, rows)
        else:
            sums = np.empty((len(t), len(rows)), complex)
            for index, values in enumerate(samples):
                sums[which == index] = _long_sums(rows * values, turns[which == index])
        value = sums[:, ::3].real
        truncation = np.hypot(np.abs(sums[:, 1::3]), np.abs(sums[:, 2::3]))
        noise = np.array([self._noise_of(line, rows, angle) for line in lines])[which]
        parts = np.array([value, truncation, noise])
        best = parts[:, np.arange(len(t)), (truncation + noise).argmin(axis=1)]
        exponent = self._abscissa * t + damping * turns
        best *= 2 * np.exp(exponent) / period
        best[2] += EPS * (2 + np.abs(exponent)) * np.abs(best[0])
        return Sums(*best)

    def _noise_of(self, line: Line, rows: Reals, angle: float) -> Reals:
        """What the samples' errors and round-off can add to each filter's sum."""
        terms = rows.shape[1]
        key = line, terms, angle
        if key not in self._noise:
            values, errors = (part[:terms] for part in self._samples[line])
            k = np.arange(terms)
            rounding = EPS * (3 + k / 2 if terms <= _SHORT else 3) * np.abs(values)
            # A node is itself rounded, which moves its sample by EPS |s F'(s)|.
            shift = abs(self._abscissa) * line.period / (2 * np.pi)
            moved = EPS * (k[1:] + shift) * np.abs(values[1:] - values[:-1])
            filters = np.abs(rows[::3])
            largest = moved.max() or 1.0  # squares would leave the range of floats
            scatter = largest * np.sqrt(filters[:, 1:] @ (moved / largest) ** 2)
            self._noise[key] = filters @ (errors + rounding) + 2 * scatter
        return self._noise[key]


def _short_sums(samples: Complexes, which: Integers, turns: Reals, rows: Reals) -> Complexes:
    """Σ_k rows[r, k] samples[which, k] exp(2πik turns), for each point and row."""
    terms = samples.shape[1]
    sums = np.empty((len(turns), len(rows)), complex)
    for start in range(0, len(turns), _CHUNK // terms):
        part = slice(start, start + _CHUNK // terms)
        powers = np.empty((terms, len(turns[part])), complex)
        powers[0] = 1
        powers[1:] = np.exp(2j * np.pi * turns[part])
        np.multiply.accumulate(powers, out=powers)
        powers *= samples.T[:, which[part]]
        sums[part] = (rows @ powers.view(float)).view(complex).T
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
    return sums


def _phases(turns: Reals, k: Integers) -> Complexes:
    """exp(2πik turns), with whole turns taken off exactly."""
    coarse = np.rint(turns * 2**26) / 2**26
    product = np.outer(coarse, k)
    angle = product - np.rint(product) + np.outer(turns - coarse, k)
    phases: Complexes = np.exp(2j * np.pi * angle)
    return phases
