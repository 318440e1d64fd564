"""The factor of one step: from its X to one minus its LST, where that exists."""

import math
from typing import Any

import numpy as np

from ...compiled.elementary import divide, scaled
from ...compiled.lanes import ARGUMENT, LANES, LINEAR, VALUE, X, load, store
from .batches import work_complement
from .busy import branch_point, busy_complement, is_exponential
from .jit import inline, routine
from .steps import BUSY_PERIOD, NO_DECAY

_ASTRAY = 1e-12  # the angle by which round-off may carry a heavy tail's argument past the axis


@routine
def put_limits(
    work: np.ndarray,
    steps: np.ndarray,
    phases: np.ndarray,
    sizes: np.ndarray,
    continued: bool,
    limits: np.ndarray,
) -> None:
    """For each step, the Re x below which it has no value, and its busy period's floor."""
    for index in range(len(steps)):
        step = steps[index]
        least, floor = -step.decay_rate, 0.0
        formula = step.rational != 0
        if _is_busy_period(step):
            least, floor = branch_point(work, steps, index, phases, sizes)
            formula = is_exponential(step)
        limits[index, 0], limits[index, 1] = -math.inf if continued and formula else least, floor


@routine
def evaluate(
    work: np.ndarray,
    steps: np.ndarray,
    index: int,
    phases: np.ndarray,
    sizes: np.ndarray,
    atoms_only: bool,
    continued: bool,
    least: float,
    floor: float,
) -> None:
    """From X to VALUE; NaN where the expectation is infinite."""
    step = steps[index]
    left_out = atoms_only and not (step.atomic or step.streams)
    if is_exponential(step) and not (left_out or step.geometric_mean or _is_busy_period(step)):
        _exponential(work, step.mean, least)
        return
    if not left_out:
        beyond, astray = 0, _ASTRAY if least > -2 * NO_DECAY else 0.0
        for lane in range(LANES):
            x = load(work, X, lane)
            beyond += not x.real + astray * abs(x.imag) > least
            store(work, ARGUMENT, lane, x)
        for lane in range(LANES if beyond else 0):  # apart, as masked stores can be very slow
            x = load(work, X, lane)
            if not x.real + astray * abs(x.imag) > least:
                store(work, X, lane, complex(math.nan))
                store(work, ARGUMENT, lane, complex(math.nan))
    if _is_busy_period(step) and not left_out:
        busy_complement(work, steps, index, phases, sizes, atoms_only, floor)
    else:
        work_complement(work, step, phases, sizes, atoms_only, continued)


@routine
def find_opposites(work: np.ndarray) -> None:
    """Lanes 8 apart lie opposite on a circle. If their X cancel, it is 0 at the centre."""
    for lane in range(LANES):
        x = load(work, X, lane)
        store(work, LINEAR, lane, x if x + load(work, X, lane ^ 8) == 0 else complex(math.nan))


@routine
def take_tangent(work: np.ndarray, step: Any) -> None:
    gain = step.work_mean / (1 - step.own_rate * step.work_mean * _is_busy_period(step))
    for lane in range(LANES):
        x = load(work, LINEAR, lane)
        if x == x:
            store(work, X, lane, x)
            store(work, VALUE, lane, scaled(gain, x))


@inline
def _is_busy_period(step: Any) -> bool:
    return bool(step.takes == BUSY_PERIOD)


@inline
def _exponential(work: np.ndarray, mean: float, least: float) -> None:
    """The commonest step, in one pass and without the slope that only Newton's method needs."""
    for lane in range(LANES):
        x = load(work, X, lane)
        a = scaled(mean if x.real > least else math.nan, x)
        store(work, VALUE, lane, divide(a, 1 + a))
