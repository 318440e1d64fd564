"""Times made of exponential phases."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from operator import mul

import numpy as np

from .base import FEW_PHASES, Form


@dataclass(frozen=True)
class GammaForm(Form):
    """The LST is (1 + s * average / shape) ** -shape."""

    shape: float
    average: float

    def taylor(self, order: int, unit: float) -> np.ndarray:
        scale = self.average / self.shape / unit
        ratios = ((self.shape + k) / (k + 1) * scale for k in range(order))
        return np.array(list(accumulate(ratios, mul, initial=1.0)))

    @property
    def residual(self) -> float:
        return self.average * (1 + 1 / self.shape) / 2

    @property
    def decay_rate(self) -> float:
        return self.shape / self.average

    @property
    def regular(self) -> bool:
        return self.shape > FEW_PHASES

    @property
    def phases(self) -> float:
        return self.shape

    @property
    def mean(self) -> float:
        return self.average

    @property
    def fastest_rate(self) -> float:
        return self.decay_rate if self.shape.is_integer() else math.inf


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
        return int(np.count_nonzero(self.rates)) > len(self.rates) > FEW_PHASES

    @property
    def phases(self) -> float:
        """No pole of n phases lies nearer to the imaginary axis than those of an Erlang sum do."""
        return len(self.rates) if np.count_nonzero(self.rates) > len(self.rates) else 1.0

    @property
    def unimodal(self) -> bool:
        return not self.regular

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
