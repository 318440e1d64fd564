"""Times that have a greatest value: uniform, triangular, and made of atoms."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..lattice import common_unit
from .base import FEW_PHASES, Form, delayed

_MOST_PERIODS = 4  # of each kind
_LEAST_IN_STEP = 0.05  # of the probability that keeps in step; less dies out within a few services
_NOISE_PEAK = 4.0  # the most by which noise in a spectrum exceeds its root mean square
_LOUD = 0.2  # a modulus of the LST that is never taken for noise
_HIGHER = 1.1  # the factor by which a peak of the spectrum stands out
_MOST_CELLS = 2**18  # of a lattice whose spectrum is searched for peaks


@dataclass(frozen=True)
class UniformForm(Form):
    """Uniform from `low` to `high`; a constant if they are equal."""

    low: float
    high: float

    def taylor(self, order: int, unit: float) -> np.ndarray:
        spread = np.cumprod([1.0, *((self.high - self.low) / unit / np.arange(2, order + 2))])
        return delayed(spread, self.low / unit)

    @property
    def decay_rate(self) -> float:
        return math.inf

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    @property
    def bounds(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def breakpoints(self) -> tuple[float, ...]:
        return tuple(sorted({self.low, self.high} - {0.0}))

    @property
    def fastest_rate(self) -> float:
        return 0.0


@dataclass(frozen=True)
class TriangularForm(Form):
    """The density rises from `low` to `mode`, and falls from there to a greater `high`."""

    low: float
    mode: float
    high: float

    def taylor(self, order: int, unit: float) -> np.ndarray:
        """E[T^k] is 2 k! / (k + 2)! times the sum of all products of k corners."""
        k, sums = np.arange(order + 1), np.ones(1)
        for corner in (self.low, self.mode, self.high):
            sums = np.convolve(sums, (corner / self.high) ** k)[: order + 1]
        return np.asarray(sums * np.cumprod([1.0, *(self.high / unit / (k[1:] + 2))]))

    @property
    def decay_rate(self) -> float:
        return math.inf

    @property
    def mean(self) -> float:
        return (self.low + self.mode + self.high) / 3

    @property
    def bounds(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def breakpoints(self) -> tuple[float, ...]:
        return tuple(sorted({self.low, self.mode, self.high} - {0.0}))

    @property
    def fastest_rate(self) -> float:
        return 0.0


@dataclass(frozen=True)
class AtomsForm(Form):
    """Two or more rising `values`, with probabilities in proportion to the positive `weights`."""

    values: np.ndarray = field(compare=False)
    weights: np.ndarray = field(compare=False)
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "digest", digest_of(self.values, self.weights))

    @cached_property
    def probs(self) -> np.ndarray:
        return np.asarray(self.weights / self.weights.sum())

    @cached_property
    def shares(self) -> np.ndarray:
        """For k from 0: the probability of the first k values, and that of the others."""
        first, last = (np.append(0, probs.cumsum()) for probs in (self.probs, self.probs[::-1]))
        return np.array([first, last[::-1]])

    def taylor(self, order: int, unit: float) -> np.ndarray:
        terms, sums = self.probs, [1.0]
        for k in range(1, order + 1):
            terms = terms * self.values / (k * unit)
            sums.append(terms.sum())
        return np.array(sums)

    @property
    def decay_rate(self) -> float:
        return math.inf

    @cached_property
    def mean(self) -> float:
        return self.moment(1)

    @cached_property
    def residual(self) -> float:
        return super().residual

    @property
    def bounds(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[-1])

    @cached_property
    def breakpoints(self) -> tuple[float, ...]:
        return tuple(self.values[self.values > 0].tolist())

    @cached_property
    def unit(self) -> float:
        """Of which all values are multiples; infinite if there is none."""
        return common_unit(self.values)

    @property
    def atomic(self) -> bool:
        return True

    @property
    def fastest_rate(self) -> float:
        return 0.0

    @property
    def regular(self) -> bool:
        return bool(self.ripple_periods)

    @cached_property
    def faintest(self) -> float:
        """Random samples leave noise at all frequencies, and that a series does see."""
        return float(np.clip(_NOISE_PEAK * np.linalg.norm(self.probs), super().faintest, _LOUD))

    @cached_property
    def ripple_periods(self) -> tuple[float, ...]:
        """The mean of close values; the likeliest; their unit, and round numbers in favour."""
        close = 2 * self.residual / self.mean - 1 < 1 / FEW_PHASES
        likeliest = np.argsort(-self.probs, kind="stable")[:_MOST_PERIODS]
        likeliest = likeliest[self.probs[likeliest] >= _LEAST_IN_STEP]
        periods = [self.mean * close, *self.values[likeliest].tolist()]
        if self.unit < math.inf:
            periods += [self.unit, *self._heaps(self.unit)]
        return tuple(dict.fromkeys(period for period in periods if period))

    def _heaps(self, unit: float) -> list[float]:
        """The periods of the highest peaks in the spectrum of values on a lattice."""
        if self.values[-1] > _MOST_CELLS * unit:
            return []
        masses = np.bincount(np.rint(self.values / unit).astype(int), self.probs)
        size = 4 << len(masses).bit_length()  # several frequencies fall on each peak
        moduli = np.abs(np.fft.rfft(masses, size))
        peaks = 1 + np.flatnonzero(
            (moduli[1:] > moduli[:-1]) & (np.diff(moduli, append=0)[1:] <= 0)
        )
        # One that is no higher than an earlier peak is seen by a series that has passed that one.
        earlier = np.maximum.accumulate(np.append(self.faintest, moduli[peaks]))[:-1]
        peaks = peaks[moduli[peaks] > _HIGHER * earlier][-_MOST_PERIODS:]
        periods, whole = size / peaks, np.rint(size / peaks)
        return list(unit * np.where(np.abs(size / whole - peaks) <= 1, whole, periods))


def digest_of(*arrays: np.ndarray) -> str:
    """The same for the same numbers, on any machine."""
    return hashlib.sha256(np.concatenate(arrays).astype("<f8").tobytes()).hexdigest()
