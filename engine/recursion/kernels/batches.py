"""One minus the LST of the work that an arrival brings: one service, or those of a batch.

If c is one minus the LST of a service and K the size of a batch, the batch has 1 - E[(1 - c)^K].
Like the kernels of the laws, the two public routines read the register ARGUMENT (see
`compiled.lanes`). They write one minus the LST to VALUE, and its derivative to SLOPE.

A `step` is a record `steps.STEP`, which describes the time and the batch. It points into `phases`
for the further numbers of the time, and into `sizes` for the sizes of the batch.
"""

import math
from typing import Any

import numpy as np

from ...compiled.elementary import divide, join, scaled
from ...compiled.lanes import (
    LANES,
    MIXED,
    MIXED_SLOPE,
    PHASES,
    SLOPE,
    VALUE,
    copy,
    fill,
    load,
    store,
)
from .jit import routine
from .laws.family import call_law

# The registers of the phases are free once a service's LST is known.
_SINGLE, _SQUARED, _OTHERS, _SLOPES = range(PHASES, PHASES + 4)


@routine
def work_complement(
    work: np.ndarray,
    step: Any,
    phases: np.ndarray,
    sizes: np.ndarray,
    atoms_only: bool,
    continued: bool,
) -> None:
    """Evaluate the work of one arrival at this step, or its switch-over time.

    With `atoms_only`, a time that is not made of atoms counts as infinite, so its LST is 0.
    """
    if atoms_only and not step.atomic:
        fill(work, VALUE, 1 + 0j)
        fill(work, SLOPE, 0j)
        return
    call_law(step.kernel, (work, step, phases))
    if step.shift_kernel:
        call_law(step.shift_kernel, (work, step, phases))
    if step.geometric_mean:
        _geometric(work, step.geometric_mean, continued)
    elif step.end_size:
        _discrete(work, sizes, step.first_size, step.end_size)


@routine
def mixed_complement(
    work: np.ndarray,
    steps: np.ndarray,
    index: int,
    phases: np.ndarray,
    sizes: np.ndarray,
    atoms_only: bool,
) -> None:
    """Evaluate the work of an arbitrary arrival who joins the visit of `steps[index]`.

    Where several queues have such arrivals, their works are mixed in proportion to their rates.
    """
    step = steps[index]
    if not step.streams:
        work_complement(work, step, phases, sizes, atoms_only, False)
        return
    fill(work, MIXED, 0j)
    fill(work, MIXED_SLOPE, 0j)
    for stream in range(index + 1, index + 1 + step.streams):
        work_complement(work, steps[stream], phases, sizes, atoms_only, False)
        share = steps[stream].own_rate / step.own_rate
        for lane in range(LANES):
            value, slope = load(work, VALUE, lane), load(work, SLOPE, lane)
            store(work, MIXED, lane, load(work, MIXED, lane) + scaled(share, value))
            store(work, MIXED_SLOPE, lane, load(work, MIXED_SLOPE, lane) + scaled(share, slope))
    copy(work, MIXED, VALUE)
    copy(work, MIXED_SLOPE, SLOPE)


@routine
def _geometric(work: np.ndarray, mean: float, continued: bool) -> None:
    """Replace the c in VALUE by mean * c / (1 + (mean - 1) * c), for a geometric batch.

    From the pole on the result is NaN, unless `continued`.
    """
    for lane in range(LANES):
        c = load(work, VALUE, lane)
        below = 1 + scaled(mean - 1, c)
        inverse = divide(1 + 0j if continued or below.real > 0 else complex(math.nan), below)
        store(work, VALUE, lane, scaled(mean, c * inverse))
        store(work, SLOPE, lane, scaled(mean, load(work, SLOPE, lane) * inverse * inverse))


@routine
def _discrete(work: np.ndarray, sizes: np.ndarray, first: int, end: int) -> None:
    """Replace the c in VALUE by Σ weight * (1 - (1 - c)^size), over `sizes[first:end]`.

    The sizes increase, and _OTHERS holds 1 - (1 - c)^(size - 1) for the current one.
    """
    copy(work, VALUE, _SINGLE)
    for register in (VALUE, _OTHERS, _SLOPES):
        fill(work, register, 0j)
    reached = 1
    for index in range(first, end):
        size, weight = sizes[index].customers, sizes[index].weight
        _add_customers(work, size - reached)
        reached = size
        for lane in range(LANES):
            others = load(work, _OTHERS, lane)
            value = scaled(weight, join(others, load(work, _SINGLE, lane)))
            slope = scaled(weight * size, 1 - others)
            store(work, VALUE, lane, load(work, VALUE, lane) + value)
            store(work, _SLOPES, lane, load(work, _SLOPES, lane) + slope)
    for lane in range(LANES):
        store(work, SLOPE, lane, load(work, SLOPE, lane) * load(work, _SLOPES, lane))


@routine
def _add_customers(work: np.ndarray, count: int) -> None:
    """Multiply the power of 1 - c in _OTHERS by (1 - c)^count, by repeated squaring."""
    copy(work, _SINGLE, _SQUARED)
    while count:
        for lane in range(LANES):
            others, squared = load(work, _OTHERS, lane), load(work, _SQUARED, lane)
            store(work, _OTHERS, lane, join(others, squared) if count & 1 else others)
            store(work, _SQUARED, lane, squared * (2 - squared))
        count >>= 1
