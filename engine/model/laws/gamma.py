"""Gamma times, whose LST is (1 + mean * s / shape)^-shape. Those of `erlang` are among them.

`Gamma` is the time as users give it, and `GammaForm` the same time as the engine computes with it
(`forms.base` explains its properties). The compiled kernels write 1 - LST to the register VALUE and
the derivative of that to SLOPE, as `compiled.marks.law_kernel` describes.
"""

import math
from dataclasses import dataclass
from itertools import accumulate
from operator import mul
from typing import Any, ClassVar

import numpy as np

from ...compiled.elementary import divide, expm1, join, log1p, scaled
from ...compiled.lanes import ARGUMENT, LANES, SCRATCH, SLOPE, VALUE, load, store
from ...compiled.marks import law_kernel
from ...compiled.variates import draw_gamma
from .. import checks
from ..dimensions import TIME
from ..forms import Form, Recipe
from ..forms.base import FEW_PHASES
from ..forms.precise import PreciseFunction, meant
from .base import MAX_SHAPE, USE_A_CONSTANT, Law, Sampler, Spellings, by_spread, within
from .registry import register
from .uniform import with_shift

_LONGEST_ERLANG = 64  # in phases; beyond it, logarithms are quicker than squaring


@register
@dataclass(frozen=True, repr=False, init=False)
class Gamma(Law):
    """A gamma time, given by its mean with its shape or with one measure of spread.

    Parameters
    ----------
    shape : float, optional
        One over the squared coefficient of variation.
    mean : float
        The mean time.
    scv, cv, std : float, optional
        The squared coefficient of variation, that coefficient, or the standard deviation.
    shift : float, default 0
        A constant that is added to the time.

    Examples
    --------
    >>> import qinvert as qi
    >>> qi.Gamma(mean=12, std=3)
    Gamma(shape=16.0, mean=12.0)
    """

    dist = "gamma"
    units: ClassVar = {"mean": TIME, "std": TIME}

    shape: float
    mean: float

    def __init__(
        self,
        shape: float | None = None,
        mean: float | None = None,
        *,
        scv: float | None = None,
        cv: float | None = None,
        std: float | None = None,
        shift: float = 0.0,
    ) -> None:
        self._initialize(shift, shape=shape, mean=mean, scv=scv, cv=cv, std=std)

    @classmethod
    def _spellings(cls) -> Spellings:
        return {("shape", "mean"): cls, **by_spread(cls._of_spread)}

    @classmethod
    def _of_spread(cls, mean: float, scv: float) -> "Gamma":
        return cls(1 / within(scv, "scv", 1 / MAX_SHAPE, MAX_SHAPE, USE_A_CONSTANT), mean)

    def _check(self) -> None:
        shape = within(self.shape, "shape", 1 / MAX_SHAPE, MAX_SHAPE)
        self._keep(shape=shape, mean=checks.amount(self.mean, "mean"))

    def _form(self) -> Form:
        return with_shift(GammaForm(self.shape, self.mean), self.shift)

    def sampler(self) -> Sampler:
        return Sampler(draw_gamma, [self.shape, self.mean / self.shape])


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

    def recipe(self) -> Recipe:
        if self.shape == 1:
            return Recipe(_exponential, 1.0, rational=True, exponential=True)
        if self.shape.is_integer() and self.shape <= _LONGEST_ERLANG:
            return Recipe(_erlang, self.shape, rational=True)
        return Recipe(_gamma, self.shape)

    def precise_lst(self) -> PreciseFunction:
        shape = meant(self.shape)
        rate = shape / meant(self.average)
        if shape == 1:
            return lambda x: rate / (rate + x)
        return lambda x: (rate / (rate + x)) ** shape


@law_kernel
def _exponential(work: np.ndarray, step: Any, phases: np.ndarray) -> None:
    mean = step.unshifted_mean
    for lane in range(LANES):
        a = scaled(mean, load(work, ARGUMENT, lane))
        lst = divide(1 + 0j, 1 + a)
        store(work, VALUE, lane, a * lst)
        store(work, SLOPE, lane, scaled(mean, lst * lst))


@law_kernel
def _erlang(work: np.ndarray, step: Any, phases: np.ndarray) -> None:
    """The k-th power of one phase's LST, by squaring.

    All powers are held as complements v = 1 - LST. So a square is v (2 - v), and `join` multiplies.
    """
    k, mean = int(step.shape), step.unshifted_mean
    for lane in range(LANES):
        a = scaled(mean / k, load(work, ARGUMENT, lane))
        phase = divide(a, 1 + a)
        store(work, SCRATCH, lane, phase)
        store(work, VALUE, lane, phase)
    bit = 1
    while 2 * bit <= k:
        bit *= 2
    while bit > 1:
        bit //= 2
        for lane in range(LANES):
            value = load(work, VALUE, lane)
            value = value * (2 - value)
            store(work, VALUE, lane, join(value, load(work, SCRATCH, lane)) if k & bit else value)
    for lane in range(LANES):
        lst = (1 - load(work, VALUE, lane)) * (1 - load(work, SCRATCH, lane))
        store(work, SLOPE, lane, scaled(mean, lst))


@law_kernel
def _gamma(work: np.ndarray, step: Any, phases: np.ndarray) -> None:
    """For any shape. The first loop leaves the logarithm of the LST in VALUE."""
    shape, mean = step.shape, step.unshifted_mean
    for lane in range(LANES):
        a = scaled(mean / shape, load(work, ARGUMENT, lane))
        store(work, VALUE, lane, scaled(-shape, log1p(a)))
    for lane in range(LANES):
        a = scaled(mean / shape, load(work, ARGUMENT, lane))
        value = -expm1(load(work, VALUE, lane))
        store(work, VALUE, lane, value)
        store(work, SLOPE, lane, scaled(mean, divide(1 - value, 1 + a)))
