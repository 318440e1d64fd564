"""Times whose LST has no closed form, and whose tail may be heavy."""

import math
from dataclasses import dataclass

import numpy as np

from .base import FEW_PHASES, Form

_SUMMED = 2.0  # the round-off of an LST that is a sum of some hundred terms
_LEAST_EXCESS = 0.5  # of a Lomax shape over 2, in the time scale that stands for the residual


@dataclass(frozen=True)
class LognormalForm(Form):
    """log T is normal. T has the mean `average`, and the variance `scv` times its square."""

    average: float
    scv: float

    @property
    def sigma(self) -> float:
        return math.sqrt(math.log1p(self.scv))

    def taylor(self, order: int, unit: float) -> np.ndarray:
        k = np.arange(order)
        with np.errstate(over="ignore"):
            return np.cumprod([1.0, *(self.average / unit * (1 + self.scv) ** k / (k + 1))])

    @property
    def decay_rate(self) -> float:
        return 0.0

    @property
    def mean(self) -> float:
        return self.average

    @property
    def condition(self) -> float:
        return _SUMMED

    @property
    def regular(self) -> bool:
        return self.scv < 1 / FEW_PHASES


@dataclass(frozen=True)
class WeibullForm(Form):
    """P(T > t) = exp(-(t / scale) ** shape), with the mean `average` and a shape other than 1."""

    shape: float
    average: float

    @property
    def scale(self) -> float:
        return self.average / math.gamma(1 + 1 / self.shape)

    def taylor(self, order: int, unit: float) -> np.ndarray:
        from scipy.special import poch

        k = np.arange(1, order)
        with np.errstate(over="ignore"):
            ratios = self.scale / unit * poch(1 + k / self.shape, 1 / self.shape) / (k + 1)
            return np.cumprod([1.0, self.average / unit, *ratios])[: order + 1]

    @property
    def decay_rate(self) -> float:
        return math.inf if self.shape > 1 else 0.0

    @property
    def mean(self) -> float:
        return self.average

    @property
    def residual(self) -> float:
        return self.scale**2 * math.gamma(1 + 2 / self.shape) / (2 * self.average)

    @property
    def condition(self) -> float:
        return _SUMMED * max(1.0, 1 / self.shape)

    @property
    def regular(self) -> bool:
        return 2 * self.residual / self.average - 1 < 1 / FEW_PHASES


@dataclass(frozen=True)
class LomaxForm(Form):
    """P(T > t) = (1 + t / scale) ** -shape, for a shape above 1."""

    shape: float
    scale: float

    def taylor(self, order: int, unit: float) -> np.ndarray:
        room = self.shape - np.arange(1, order + 1)
        with np.errstate(divide="ignore", over="ignore"):
            return np.cumprod([1.0, *(self.scale / unit / room.clip(min=0))])

    @property
    def decay_rate(self) -> float:
        return 0.0

    @property
    def tail_index(self) -> float:
        return self.shape

    @property
    def mean(self) -> float:
        return self.scale / (self.shape - 1)

    @property
    def residual(self) -> float:
        return max(self.scale / max(self.shape - 2, _LEAST_EXCESS), self.mean)

    @property
    def condition(self) -> float:
        return _SUMMED

    @property
    def regular(self) -> bool:
        return False
