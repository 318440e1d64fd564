"""Triangular times, whose density rises from the least value to the mode, and then falls.

`Triangular` is the time as users give it, and `TriangularForm` the same time as the engine computes
with it (`forms.base` explains its properties). The compiled kernel writes 1 - LST to the register
VALUE and the derivative of that to SLOPE, as `compiled.marks.law_kernel` describes.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...compiled.elementary import divide, expm1, join, norm1, scaled
from ...compiled.lanes import (
    ARGUMENT,
    LANES,
    PHASES,
    SCRATCH,
    SLOPE,
    VALUE,
    load,
    power_series,
    store,
)
from ...compiled.marks import draw_kernel, law_kernel, routine
from .. import checks
from ..dimensions import TIME
from ..errors import ModelError
from ..forms import Form, Recipe
from ..forms.precise import PreciseFunction, meant
from .base import Law, Sampler
from .registry import register
from .uniform import UniformForm, precise_uniform

# The Taylor coefficients of φ_3 (see `_ramps`), the highest first. They reach round-off at |a| = 2.
_SERIES = np.array([(-1) ** k / math.factorial(k + 3) for k in range(22, -1, -1)])
_SERIES_UP_TO = 2.0  # beyond it, the closed form loses less than two bits

# Registers for the results of `_ramps`. A kernel may use those from PHASES on as it likes.
_EVEN, _EVEN_SLOPE, _FALLING, _FALLING_SLOPE = range(PHASES, PHASES + 4)


@register
@dataclass(frozen=True, repr=False)
class Triangular(Law):
    """A time whose density is a triangle.

    Parameters
    ----------
    low, mode, high : float
        The least, the likeliest and the greatest time.
    shift : float, default 0
        A constant that is added to the time.

    Examples
    --------
    >>> import qinvert as qi
    >>> round(qi.Triangular(1, 2, 6).moment(1), 12)
    3.0
    """

    dist = "triangular"
    units: ClassVar = {"low": TIME, "mode": TIME, "high": TIME}

    low: float
    mode: float
    high: float

    def _check(self) -> None:
        low, mode, high = (checks.amount(getattr(self, key), key) for key in self.parameters())
        if not low <= mode <= high:
            raise ModelError(f"mode ({mode:g}) must lie from low ({low:g}) to high ({high:g})")
        self._keep(low=low, mode=mode, high=high)

    def _form(self) -> Form:
        low, mode, high = map(self._later, (self.low, self.mode, self.high))
        return TriangularForm(low, mode, high) if low < high else UniformForm(low, high)

    def sampler(self) -> Sampler:
        # The simulator adds `least` and the shift to each draw.
        return Sampler(_draw, [self.mode - self.low, self.high - self.low], least=self.low)


@dataclass(frozen=True)
class TriangularForm(Form):
    """The density rises from `low` to `mode`, and falls from there to a greater `high`."""

    low: float
    mode: float
    high: float

    def taylor(self, order: int, unit: float) -> np.ndarray:
        """Return E[(T / unit)^k] / k! for k = 0..order.

        E[T^k] is 2 k! / (k + 2)! times the sum of all products of k corners, with repeats allowed.
        """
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

    def recipe(self) -> Recipe:
        # A kernel's two numbers are always called shape and width. The recursion adds `low`.
        return Recipe(_triangle, shape=self.mode - self.low, width=self.high - self.mode)

    def precise_lst(self) -> PreciseFunction:
        """Twice the second divided difference of exp(-xt) at the corners, over x²."""
        from mpmath import mp

        def lst(x: Any) -> Any:
            if not x:
                return mp.one
            cancelling_bits = max(0, -mp.mag(x * (self.high - self.low)))
            with mp.extraprec(4 + cancelling_bits):
                low, mode, high = map(meant, (self.low, self.mode, self.high))
                difference = precise_uniform(low, mode, x) - precise_uniform(mode, high, x)
                return 2 * difference / (x * (high - low))

        return lst


@law_kernel
def _triangle(work: np.ndarray, step: Any, phases: np.ndarray) -> None:
    """Write 1 - LST and its derivative, for a triangle that begins at 0.

    The triangle is a mixture of two ramps. The rising one is twice a uniform density less a falling
    ramp. The falling one is delayed by the length of the rise.
    """
    rise, fall = step.shape, step.width
    share = rise / (rise + fall)
    _ramps(work, rise)
    for lane in range(LANES):
        value = 2 * load(work, _EVEN, lane) - load(work, _FALLING, lane)
        slope = 2 * load(work, _EVEN_SLOPE, lane) - load(work, _FALLING_SLOPE, lane)
        store(work, VALUE, lane, scaled(share, value))
        store(work, SLOPE, lane, scaled(share, slope))
    share = fall / (rise + fall)
    _ramps(work, fall)
    for lane in range(LANES if fall else 0):
        # Both are complements, 1 - LST, and `join` gives the complement of the LSTs' product.
        delay, ramp = -expm1(scaled(-rise, load(work, ARGUMENT, lane))), load(work, _FALLING, lane)
        slope = (1 - delay) * (scaled(rise, 1 - ramp) + load(work, _FALLING_SLOPE, lane))
        store(work, VALUE, lane, load(work, VALUE, lane) + scaled(share, join(delay, ramp)))
        store(work, SLOPE, lane, load(work, SLOPE, lane) + scaled(share, slope))


@routine
def _ramps(work: np.ndarray, width: float) -> None:
    """Write 1 - LST and its derivative, for a uniform and a falling density from 0 to `width`.

    With a = width * s and φ_k(a) = Σ_j (-a)^j / (j + k)!, their LSTs are φ_1 and 2 φ_2. Also
    φ_k = 1 / k! - a φ_(k+1), and -φ_k' = φ_k - k φ_(k+1).
    """
    power_series(work, _SERIES, width)  # into SCRATCH
    for lane in range(LANES):
        a, series = scaled(width, load(work, ARGUMENT, lane)), load(work, SCRATCH, lane)
        near, inverse = norm1(a) < _SERIES_UP_TO, divide(1 + 0j, a)
        phi_2 = 0.5 - a * series if near else (1 + expm1(-a) * inverse) * inverse
        phi_3 = series if near else (0.5 - phi_2) * inverse
        store(work, _EVEN, lane, a * phi_2)
        store(work, _EVEN_SLOPE, lane, scaled(width, 1 - a * phi_2 - phi_2))
        store(work, _FALLING, lane, scaled(2.0, a * phi_3))
        store(work, _FALLING_SLOPE, lane, scaled(2 * width, phi_2 - 2 * phi_3))


@draw_kernel
def _draw(numbers: np.ndarray, rng: "np.random.Generator") -> float:
    """By the quantile function of a triangle that begins at 0."""
    mode, high, u = numbers[0], numbers[1], rng.random()
    if u * high < mode:
        return math.sqrt(u * mode * high)
    return float(high - math.sqrt((1 - u) * (high - mode) * high))
