"""Constant times, and uniform ones: a constant plus a time that is uniform from 0 to a width."""

import math
from typing import Any

import numpy as np

from ....model.forms import UniformForm
from ..elementary import divide, expm1, join, norm1, scaled
from ..jit import routine
from ..lanes import ARGUMENT, LANES, SCRATCH, SLOPE, VALUE, load, power_series, store
from .family import Recipe, law_kernel, recipe

_UNIFORM_SERIES = np.array([(-1) ** k / math.factorial(k + 2) for k in range(17, -1, -1)])


@recipe.register
def _(form: UniformForm) -> Recipe:
    low, high = form.bounds
    return Recipe(_uniform if high > low else _constant, width=high - low, from_zero=False)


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
    """Multiply by (1 - exp(-a)) / a, whose complement over a is a series near a = 0."""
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
