"""The value of one step of the walk: one minus the LST of its time, at the argument in X.

That LST is the σ of equation (3.2) of the paper for a switch-over. For a visit it is the h of
equation (3.1): β for gated service, and the busy period's π for exhaustive service. Where the
expectation is infinite, the value is NaN. Names like X and VALUE are registers of `compiled.lanes`.

A register holds a number for every *lane*, that is, for each of the arguments that are evaluated
together. `steps` describes a step, and the arrays `phases` and `sizes` that it points into.
"""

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
    """Write two numbers for each step to `limits`, which `evaluate` takes as `least` and `floor`.

    The step has no value where Re x is below the first. The second is the floor of
    `busy.branch_point`, if the step takes a busy period.
    """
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
    """Write one minus the LST of `steps[index]` at X to VALUE, or NaN where it is infinite.

    For `atoms_only` and `continued`, see `recursion.product.Mode`.
    """
    step = steps[index]
    # Among the atoms, a time with a density counts as infinite; `work_complement` sees to that.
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
        # This is a loop of its own, since masked stores in the loop above can be very slow.
        for lane in range(LANES if beyond else 0):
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
    """Copy X to LINEAR in the lanes whose circle of nodes has x = 0 at its centre; else put NaN.

    This is for `Mode.linear`. Lanes 8 apart are opposite on a circle, so their X then cancel.
    """
    for lane in range(LANES):
        x = load(work, X, lane)
        store(work, LINEAR, lane, x if x + load(work, X, lane ^ 8) == 0 else complex(math.nan))


@routine
def take_tangent(work: np.ndarray, step: Any) -> None:
    """Replace VALUE by x times the mean of the step's time, wherever LINEAR is not NaN."""
    gain = step.work_mean / (1 - step.own_rate * step.work_mean * _is_busy_period(step))
    for lane in range(LANES):
        x = load(work, LINEAR, lane)
        if x == x:  # x is not NaN
            store(work, X, lane, x)
            store(work, VALUE, lane, scaled(gain, x))


@inline
def _is_busy_period(step: Any) -> bool:
    return bool(step.takes == BUSY_PERIOD)


@inline
def _exponential(work: np.ndarray, mean: float, least: float) -> None:
    """Evaluate an exponential time. This commonest step takes one pass, and skips the slope."""
    for lane in range(LANES):
        x = load(work, X, lane)
        a = scaled(mean if x.real > least else math.nan, x)
        store(work, VALUE, lane, divide(a, 1 + a))
