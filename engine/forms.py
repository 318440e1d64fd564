"""The three families that every law of a time belongs to, with their moments and limits."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np


class Form(ABC):
    """A non-negative random time T."""

    @abstractmethod
    def taylor(self, order: int, unit: float) -> np.ndarray:
        """E[(T / unit) ** k] / k! for k = 0..order."""

    @property
    @abstractmethod
    def decay_rate(self) -> float:
        """E[exp(rT)] is finite for r below this."""

    @property
    def mean(self) -> float:
        return self.moment(1)

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest value of T."""
        return 0.0, math.inf

    def moment(self, order: int) -> float:
        return float(self.taylor(order, 1.0)[order]) * math.factorial(order)


@dataclass(frozen=True)
class GammaForm(Form):
    """The LST is (1 + s * average / shape) ** -shape."""

    shape: float
    average: float

    def taylor(self, order: int, unit: float) -> np.ndarray:
        k = np.arange(order)
        ratios = (self.shape + k) / (k + 1) * (self.average / self.shape / unit)
        return np.concatenate([[1.0], np.cumprod(ratios)])

    @property
    def decay_rate(self) -> float:
        return self.shape / self.average

    @property
    def mean(self) -> float:
        return self.average


@dataclass(frozen=True)
class UniformForm(Form):
    """Uniform from `low` to `high`; a constant if they are equal."""

    low: float
    high: float

    def taylor(self, order: int, unit: float) -> np.ndarray:
        k = np.arange(1, order + 1)
        shift = np.cumprod([1.0, *(self.low / unit / k)])
        spread = np.cumprod([1.0, *((self.high - self.low) / unit / (k + 1))])
        return np.convolve(shift, spread)[: order + 1]

    @property
    def decay_rate(self) -> float:
        return math.inf

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    @property
    def bounds(self) -> tuple[float, float]:
        return self.low, self.high


@dataclass(frozen=True, eq=False)
class PhaseForm(Form):
    """One minus the LST is s * initial @ inverse(s - generator) @ ones."""

    initial: np.ndarray
    generator: np.ndarray

    @classmethod
    def reachable(cls, initial: np.ndarray, generator: np.ndarray) -> "PhaseForm":
        """Without the phases that are never entered, which would spoil the decay rate."""
        entered = initial > 0
        for _ in initial:
            entered |= (generator[entered] > 0).any(axis=0)
        return cls(initial[entered] / initial.sum(), generator[np.ix_(entered, entered)])

    def taylor(self, order: int, unit: float) -> np.ndarray:
        staying = np.linalg.inv(-self.generator * unit)
        vectors = [np.ones_like(self.initial)]
        for _ in range(order):
            vectors.append(staying @ vectors[-1])
        return np.asarray(np.array(vectors) @ self.initial)

    @property
    def decay_rate(self) -> float:
        return float(-np.linalg.eigvals(self.generator).real.max())
