"""Constant times, and uniform ones: a constant plus a time that is uniform from 0 to a width.

`UniformForm` is either time as the engine computes with it (`forms.base` explains its properties).
The compiled kernels write 1 - LST to the register VALUE and the derivative of that to SLOPE, as
`compiled.marks.law_kernel` describes.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ...compiled.elementary import divide, expm1, join, norm1, scaled
from ...compiled.lanes import ARGUMENT, LANES, SCRATCH, SLOPE, VALUE, load, power_series, store
from ...compiled.marks import law_kernel, routine
from ...compiled.variates import draw_uniform
from .. import checks
from ..dimensions import TIME
from ..errors import ModelError
from ..forms import Form, Recipe, ShiftedForm
from ..forms.base import delayed
from ..forms.precise import PreciseFunction, meant
from .base import Law, Sampler
from .registry import register

# The Taylor coefficients of (a - 1 + exp(-a)) / a², the highest first. They serve for |a| < 1.
_UNIFORM_SERIES = np.array([(-1) ** k / math.factorial(k + 2) for k in range(17, -1, -1)])


@register
@dataclass(frozen=True, repr=False)
class Deterministic(Law):
    """A constant time. Wherever a law is asked for, a plain number means the same.

    Parameters
    ----------
    value : float
        The time.
    shift : float, default 0
        A constant that is added to the time.

    Examples
    --------
    >>> import qinvert as qi
    >>> qi.Deterministic(1.5).moment(2)
    2.25
    """

    dist = "deterministic"
    units: ClassVar = {"value": TIME}

    value: float

    def _check(self) -> None:
        self._keep(value=checks.amount(self.value, "value"))

    def _form(self) -> Form:
        return UniformForm(self._later(self.value), self._later(self.value))

    def sampler(self) -> Sampler:
        return Sampler(draw_uniform, [self.value, self.value])


@register
@dataclass(frozen=True, repr=False)
class Uniform(Law):
    """A time that is spread evenly over an interval.

    Parameters
    ----------
    low, high : float
        The least and the greatest time.
    shift : float, default 0
        A constant that is added to the time.

    Examples
    --------
    >>> import qinvert as qi
    >>> qi.Uniform(1, 3).moment(1)
    2.0
    """

    dist = "uniform"
    units: ClassVar = {"low": TIME, "high": TIME}

    low: float
    high: float

    def _check(self) -> None:
        low, high = checks.amount(self.low, "low"), checks.amount(self.high, "high")
        if low > high:
            raise ModelError(f"low ({low:g}) must not be above high ({high:g})")
        self._keep(low=low, high=high)

    def _form(self) -> Form:
        return UniformForm(self._later(self.low), self._later(self.high))

    def sampler(self) -> Sampler:
        return Sampler(draw_uniform, [self.low, self.high])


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

    def recipe(self) -> Recipe:
        kernel = _constant if self.constant else _uniform
        return Recipe(kernel, width=self.high - self.low, from_zero=False)

    def precise_lst(self) -> PreciseFunction:
        from mpmath import mp

        low, high = meant(self.low), meant(self.high)
        if low == high:
            return lambda x: mp.exp(-low * x)
        return partial(precise_uniform, low, high)


def precise_uniform(low: Any, high: Any, x: Any) -> Any:
    """The LST at `x` of a uniform time, in mpmath. It also holds where `x` or the width is 0."""
    import mpmath

    return mpmath.mp.exp(-(low + high) / 2 * x) * mpmath.mp.sinc(0.5j * (high - low) * x)


def with_shift(form: Form, shift: float) -> Form:
    """Add a constant to a time that has no greatest value.

    Parameters
    ----------
    form : Form
        The time. If its mean is 0, it is taken as the constant 0.
    shift : float
        The constant, which may be 0.

    Returns
    -------
    Form
        That of the sum.
    """
    if not form.mean:
        return UniformForm(shift, shift)
    return ShiftedForm(form, shift) if shift else form


@law_kernel
def _constant(work: np.ndarray, step: Any, phases: np.ndarray) -> None:
    _put_constant(work, step.low)


@law_kernel
def _uniform(work: np.ndarray, step: Any, phases: np.ndarray) -> None:
    _put_constant(work, step.low)
    _add_uniform(work, step.width)


@routine
def _put_constant(work: np.ndarray, time: float) -> None:
    for lane in range(LANES):
        value = -expm1(scaled(-time, load(work, ARGUMENT, lane)))
        store(work, VALUE, lane, value)
        store(work, SLOPE, lane, scaled(time, 1 - value))


@routine
def _add_uniform(work: np.ndarray, width: float) -> None:
    """Add a time that is uniform from 0 to `width` to the time in VALUE and SLOPE.

    With a = width * s, its LST is (1 - exp(-a)) / a. `ratio` is one minus that LST, divided by a.
    It comes from a series near a = 0, where the formula cancels.
    """
    power_series(work, _UNIFORM_SERIES, width)
    for lane in range(LANES):
        a = scaled(width, load(work, ARGUMENT, lane))
        ratio = load(work, SCRATCH, lane)
        direct = divide(1 + divide(expm1(-a), a), a)
        ratio = ratio if norm1(a) < 1 else direct
        value, shift = ratio * a, load(work, VALUE, lane)
        slope = scaled(width, 1 - value - ratio)
        store(work, VALUE, lane, join(shift, value))
        store(work, SLOPE, lane, load(work, SLOPE, lane) * (1 - value) + (1 - shift) * slope)
