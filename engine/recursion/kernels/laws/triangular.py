"""Triangular times, whose density rises from the least value to the mode, and then falls."""

import math
from typing import Any

import numpy as np

from ....model.forms import TriangularForm
from ..elementary import divide, expm1, join, norm1, scaled
from ..jit import routine
from ..lanes import ARGUMENT, LANES, PHASES, SCRATCH, SLOPE, VALUE, load, power_series, store
from .family import Recipe, law_kernel, recipe

_SERIES = np.array([(-1) ** k / math.factorial(k + 3) for k in range(22, -1, -1)])
_SERIES_UP_TO = 2.0  # beyond it, the closed form loses less than two bits

_EVEN, _EVEN_SLOPE, _FALLING, _FALLING_SLOPE = range(PHASES, PHASES + 4)


@recipe.register
def _(form: TriangularForm) -> Recipe:
    return Recipe(_triangle, shape=form.mode - form.low, width=form.high - form.mode)


@law_kernel
def _triangle(work: np.ndarray, step: Any, phases: np.ndarray) -> None:
    """A mixture of a rising ramp (twice an even density less a falling one) and a later fall."""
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
        delay, ramp = -expm1(scaled(-rise, load(work, ARGUMENT, lane))), load(work, _FALLING, lane)
        slope = (1 - delay) * (scaled(rise, 1 - ramp) + load(work, _FALLING_SLOPE, lane))
        store(work, VALUE, lane, load(work, VALUE, lane) + scaled(share, join(delay, ramp)))
        store(work, SLOPE, lane, load(work, SLOPE, lane) + scaled(share, slope))


@routine
def _ramps(work: np.ndarray, width: float) -> None:
    """An even and a falling density from 0 to `width`, by φ_k(a) = Σ_j (-a)^j / (j + k)!.

    Their LSTs are φ_1 and 2 φ_2. Also φ_k = 1 / k! - a φ_(k+1), and -φ_k' = φ_k - k φ_(k+1).
    """
    power_series(work, _SERIES, width)
    for lane in range(LANES):
        a, series = scaled(width, load(work, ARGUMENT, lane)), load(work, SCRATCH, lane)
        near, inverse = norm1(a) < _SERIES_UP_TO, divide(1 + 0j, a)
        second = 0.5 - a * series if near else (1 + expm1(-a) * inverse) * inverse
        third = series if near else (0.5 - second) * inverse
        store(work, _EVEN, lane, a * second)
        store(work, _EVEN_SLOPE, lane, scaled(width, 1 - a * second - second))
        store(work, _FALLING, lane, scaled(2.0, a * third))
        store(work, _FALLING_SLOPE, lane, scaled(2 * width, second - 2 * third))
