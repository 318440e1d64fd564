"""Gamma times, whose LST is (1 + mean * s / shape)^-shape: exponential, Erlang and the rest."""

from typing import Any

import numpy as np

from ....model.forms import GammaForm
from ..elementary import divide, expm1, join, log1p, scaled
from ..lanes import ARGUMENT, LANES, SCRATCH, SLOPE, VALUE, load, store
from .family import Recipe, law_kernel, recipe

_LONGEST_ERLANG = 64  # beyond it, logarithms are quicker than squaring


@recipe.register
def _(form: GammaForm) -> Recipe:
    if form.shape == 1:
        return Recipe(_exponential, 1.0, rational=True, exponential=True)
    if form.shape.is_integer() and form.shape <= _LONGEST_ERLANG:
        return Recipe(_erlang, form.shape, rational=True)
    return Recipe(_gamma, form.shape)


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
    """The k-th power of one phase's LST, by squaring."""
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
    shape, mean = step.shape, step.unshifted_mean
    for lane in range(LANES):
        a = scaled(mean / shape, load(work, ARGUMENT, lane))
        store(work, VALUE, lane, scaled(-shape, log1p(a)))
    for lane in range(LANES):
        a = scaled(mean / shape, load(work, ARGUMENT, lane))
        value = -expm1(load(work, VALUE, lane))
        store(work, VALUE, lane, value)
        store(work, SLOPE, lane, scaled(mean, divide(1 - value, 1 + a)))
