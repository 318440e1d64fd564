"""The three families that every law of a time belongs to, with their moments and limits."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_FEW_PHASES = 4  # the ripple from a chain of this many dies out within a few of its means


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
    def residual(self) -> float:
        """E[T^2] / 2E[T]."""
        return self.mean * float(self.taylor(2, self.mean)[2]) if self.mean else 0.0

    @property
    def condition(self) -> float:
        """The factor by which round-off in the LST exceeds that of one operation."""
        return 1.0

    @property
    def regular(self) -> bool:
        """Sums of such times may cluster around multiples of one, so that densities ripple."""
        return True

    @property
    def constant(self) -> bool:
        return self.bounds[0] == self.bounds[1]

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest value of T."""
        return 0.0, math.inf

    @property
    def breakpoints(self) -> tuple[float, ...]:
        """The times above 0 at which T has an atom, or its density is not analytic; in order."""
        return ()

    @property
    def atomic(self) -> bool:
        """T takes no values but its breakpoints and 0."""
        return self.constant

    @property
    def fastest_rate(self) -> float:
        """Between breakpoints the density is polynomials times exponentials of at most this rate.

        Infinite if it is not of that kind.
        """
        return math.inf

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
    def regular(self) -> bool:
        return self.shape > _FEW_PHASES

    @property
    def mean(self) -> float:
        return self.average

    @property
    def fastest_rate(self) -> float:
        return self.decay_rate if self.shape.is_integer() else math.inf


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

    @property
    def breakpoints(self) -> tuple[float, ...]:
        return tuple(sorted({self.low, self.high} - {0.0}))

    @property
    def fastest_rate(self) -> float:
        return 0.0


@dataclass(frozen=True, eq=False)
class PhaseForm(Form):
    """One minus the LST is s * initial @ inverse(s - generator) @ ones.

    The generator is `rates` with each row divided by its entry of `units`. Keeping the two apart
    leaves the user's numbers unrounded for work in high precision.
    """

    weights: np.ndarray
    rates: np.ndarray
    units: np.ndarray

    @classmethod
    def reachable(cls, weights: np.ndarray, rates: np.ndarray, units: np.ndarray) -> "PhaseForm":
        """Without the phases that are never entered, which would spoil the decay rate."""
        entered = weights > 0
        for _ in weights:
            entered |= (rates[entered] > 0).any(axis=0)
        return cls(weights[entered], rates[np.ix_(entered, entered)], units[entered])

    @cached_property
    def initial(self) -> np.ndarray:
        return np.asarray(self.weights / self.weights.sum())

    @cached_property
    def generator(self) -> np.ndarray:
        return np.asarray(self.rates / self.units[:, None])

    def taylor(self, order: int, unit: float) -> np.ndarray:
        staying = np.linalg.inv(-self.generator * unit)
        vectors = [np.ones_like(self.initial)]
        for _ in range(order):
            vectors.append(staying @ vectors[-1])
        return np.asarray(np.array(vectors) @ self.initial)

    @cached_property
    def mean(self) -> float:
        return self.moment(1)

    @cached_property
    def decay_rate(self) -> float:
        return float(-np.diag(self.triangular[2]).real.max())

    @property
    def regular(self) -> bool:
        return int(np.count_nonzero(self.rates)) > len(self.rates) > _FEW_PHASES

    @property
    def fastest_rate(self) -> float:
        return float(np.abs(np.diag(self.triangular[2])).max())

    @cached_property
    def triangular(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`initial`, the ones and `generator` in a basis in which that is upper triangular."""
        ones = np.ones_like(self.initial)
        if not np.tril(self.generator, -1).any():
            return self.initial, ones, self.generator
        from scipy.linalg import schur

        upper, basis = schur(self.generator, output="complex")
        return self.initial @ basis, basis.conj().T @ ones, upper

    @cached_property
    def condition(self) -> float:
        """Changing the basis costs the slowest phase the precision of the fastest."""
        if self.triangular[2] is self.generator:
            return 1.0
        return float(np.abs(self.generator).max()) / self.decay_rate
