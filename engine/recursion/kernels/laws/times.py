"""One minus the LST of a time, and its derivative, for a register of arguments.

Each routine reads ARGUMENT and writes VALUE and SLOPE. Working with complements keeps the relative
precision where the argument is small, which is where the infinite product spends its time.
"""

import math
from typing import Any

import numpy as np

from ..elementary import divide, expm1, join, log1p, norm1, scaled
from ..jit import routine
from ..lanes import ARGUMENT, LANES, PHASES, SCRATCH, SLOPE, VALUE, fill, load, power_series, store
from .bounded import few_atoms, triangle
from .families import ATOMS, ERLANG, EXPONENTIAL, GAMMA, PHASE_TYPE, SHIFTED, TRIANGULAR, UNIFORM
from .patches import from_patches

_UNIFORM_SERIES = np.array([(-1) ** k / math.factorial(k + 2) for k in range(17, -1, -1)])


@routine
def complement(work: np.ndarray, step: Any, phases: np.ndarray) -> None:
    family = step.family & (SHIFTED - 1)
    mean = step.unshifted_mean
    if family == EXPONENTIAL:
        _exponential(work, mean)
    elif family == ERLANG:
        _erlang(work, int(step.shape), mean)
    elif family == GAMMA:
        _gamma(work, step.shape, mean)
    elif family == UNIFORM:
        _constant(work, step.low)
        if step.width > 0:
            _add_uniform(work, step.width)
    elif family == PHASE_TYPE:
        _phase_type(work, int(step.shape), phases, step.matrix)
    elif family == TRIANGULAR:
        triangle(work, step.shape, step.width)
    elif family == ATOMS:
        few_atoms(work, int(step.shape), phases, step.matrix)
    else:
        from_patches(work, step, phases)
    if step.family >= SHIFTED:
        _add_constant(work, step.low)


@routine
def _exponential(work: np.ndarray, mean: float) -> None:
    for lane in range(LANES):
        a = scaled(mean, load(work, ARGUMENT, lane))
        lst = divide(1 + 0j, 1 + a)
        store(work, VALUE, lane, a * lst)
        store(work, SLOPE, lane, scaled(mean, lst * lst))


@routine
def _erlang(work: np.ndarray, k: int, mean: float) -> None:
    """The k-th power of one phase's LST, by squaring."""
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


@routine
def _gamma(work: np.ndarray, shape: float, mean: float) -> None:
    for lane in range(LANES):
        a = scaled(mean / shape, load(work, ARGUMENT, lane))
        store(work, VALUE, lane, scaled(-shape, log1p(a)))
    for lane in range(LANES):
        a = scaled(mean / shape, load(work, ARGUMENT, lane))
        value = -expm1(load(work, VALUE, lane))
        store(work, VALUE, lane, value)
        store(work, SLOPE, lane, scaled(mean, divide(1 - value, 1 + a)))


@routine
def _constant(work: np.ndarray, time: float) -> None:
    for lane in range(LANES):
        value = -expm1(scaled(-time, load(work, ARGUMENT, lane)))
        store(work, VALUE, lane, value)
        store(work, SLOPE, lane, scaled(time, 1 - value))


@routine
def _add_constant(work: np.ndarray, time: float) -> None:
    for lane in range(LANES):
        delay, value = -expm1(scaled(-time, load(work, ARGUMENT, lane))), load(work, VALUE, lane)
        store(work, VALUE, lane, join(delay, value))
        store(work, SLOPE, lane, (1 - delay) * (scaled(time, 1 - value) + load(work, SLOPE, lane)))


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


@routine
def _phase_type(work: np.ndarray, size: int, phases: np.ndarray, start: int) -> None:
    """s * left @ inverse(s - U) @ right by back substitution, where U is upper triangular.

    From `start` on, `phases` holds left, right and the rows of U. Each phase has one register for
    its entry of inverse(s - U) @ right, and one for minus the derivative of that.
    """
    fill(work, VALUE, 0j)
    fill(work, SLOPE, 0j)
    for i in range(size - 1, -1, -1):
        row = start + (2 + i) * size
        fill(work, SCRATCH, phases[start + size + i])
        fill(work, PHASES + 2 * i + 1, 0j)
        for j in range(i + 1, size):
            if phases[row + j] != 0:
                _add_multiple(work, PHASES + 2 * j, phases[row + j], SCRATCH)
                _add_multiple(work, PHASES + 2 * j + 1, phases[row + j], PHASES + 2 * i + 1)
        left, diagonal = phases[start + i], phases[row + i]
        for lane in range(LANES):
            s = load(work, ARGUMENT, lane)
            inverse = divide(1 + 0j, s - diagonal)
            entry = load(work, SCRATCH, lane) * inverse
            falling = (load(work, PHASES + 2 * i + 1, lane) + entry) * inverse
            store(work, PHASES + 2 * i, lane, entry)
            store(work, PHASES + 2 * i + 1, lane, falling)
            store(work, VALUE, lane, load(work, VALUE, lane) + left * s * entry)
            store(work, SLOPE, lane, load(work, SLOPE, lane) + left * (entry - s * falling))


@routine
def _add_multiple(work: np.ndarray, source: int, factor: complex, target: int) -> None:
    for lane in range(LANES):
        store(work, target, lane, load(work, target, lane) + factor * load(work, source, lane))
