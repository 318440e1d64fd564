"""The busy period of an M/G/1 queue, which an exhaustive visit needs (Section 3.1 of the paper).

Its LST is the root of π(x) = β(x + rate * (1 - π(x))). With u = 1 - π and c = 1 - β, that reads

    u = c(x + rate * u).

Here β is the LST of the work of an arbitrary arrival who joins the visit of `steps[index]`. The
root has a closed form for exponential work. Otherwise Newton's method finds it, starting from the
closed form for the same first two moments. Names in capitals are registers of `compiled.lanes`.

A register holds a number for each *lane*, that is, for each of the arguments that are evaluated
together. `steps.STEP` describes the fields of a step, and `steps.Program` the arrays `phases` and
`sizes`.
"""

import math
from typing import Any

import numpy as np

from ...compiled.elementary import divide, norm1, scaled
from ...compiled.lanes import ARGUMENT, LANES, ROOT, SLOPE, VALUE, X, copy, load, store
from .batches import mixed_complement
from .jit import inline, routine
from .steps import NO_DECAY

_MAX_NEWTON_STEPS = 60


@inline
def is_exponential(step: Any) -> bool:
    """Whether each arrival brings exponential work, as a geometric batch of such services does."""
    return step.exponential != 0 and not (step.streams or step.end_size)


@routine
def branch_point(
    work: np.ndarray, steps: np.ndarray, index: int, phases: np.ndarray, sizes: np.ndarray
) -> tuple[float, float]:
    """Return the least real x that has a root, and the argument w = x + rate * u of c there.

    That argument, called the *floor*, solves rate * c'(w) = 1. To the right of it |rate * c'| < 1.
    So that half-plane holds one root at most, and a root found there is the right one.
    """
    step = steps[index]
    load_ = step.own_rate * step.work_mean
    if is_exponential(step):
        gap = (1 - load_) / (1 + math.sqrt(load_))
        return -gap * gap / step.work_mean, -gap / step.work_mean
    low, high, least = math.log(load_) / step.work_mean, 0.0, 0.0
    for stream in range(index, index + 1 + step.streams):
        low = max(low, -steps[stream].decay_rate)
    for _ in range(9):  # each round tries 64 points of the bracket, and so gains six bits
        spacing = (high - low) / LANES
        for lane in range(LANES):
            store(work, ARGUMENT, lane, complex(high - lane * spacing))
        mixed_complement(work, steps, index, phases, sizes, False)
        lane = 0
        while lane + 1 < LANES and step.own_rate * load(work, SLOPE, lane + 1).real < 1:
            lane += 1
        high -= lane * spacing
        low = high - spacing
        least = high - step.own_rate * load(work, VALUE, lane).real
    return least, high


@routine
def busy_complement(
    work: np.ndarray,
    steps: np.ndarray,
    index: int,
    phases: np.ndarray,
    sizes: np.ndarray,
    atoms_only: bool,
    floor: float,
) -> None:
    """Write the root u for the x in X to VALUE. `floor` is the second result of `branch_point`."""
    step = steps[index]
    _two_moment_root(work, step.work_mean, step.work_residual, step.own_rate * step.work_mean)
    if is_exponential(step):
        return
    copy(work, VALUE, ROOT)
    for remaining in range(_MAX_NEWTON_STEPS, -1, -1):
        _place_argument(work, step.own_rate, floor)
        mixed_complement(work, steps, index, phases, sizes, atoms_only)
        if _newton_step(work, step.own_rate, step.work_residual, floor, remaining == 0):
            break
    copy(work, ROOT, VALUE)


@routine
def _two_moment_root(work: np.ndarray, mean: float, residual: float, load_: float) -> None:
    """Write to VALUE the root for c(w) = mean * w / (1 + residual * w).

    That c has the first two moments of the work, and is exact if the work is exponential.
    """
    far = (1 + math.sqrt(load_)) ** 2
    near = (1 - load_) ** 2 / far
    for lane in range(LANES):
        x = load(work, X, lane)
        a = scaled(residual, x)
        square = (a + near) * (a + far)
        # The root of `square` is (big + i * small) / t, with the parts swapped if its real part is
        # negative. `root` is t times that, since carrying the factor along saves a division.
        big = math.sqrt(square.real**2 + square.imag**2) + abs(square.real)
        t, small = math.sqrt(2 * big), square.imag
        mirrored = complex(abs(small), math.copysign(big, small))
        root = complex(big, small) if square.real >= 0 else mirrored
        # This is sqrt(a + near) * sqrt(a + far), whose only cut joins the two branch points.
        root = root if a.real >= -(1 + load_) else -root
        store(work, VALUE, lane, divide(scaled(2 * mean * t, x), scaled(t, a + (1 - load_)) + root))


@routine
def _place_argument(work: np.ndarray, rate: float, floor: float) -> None:
    """Write x + rate * u to ARGUMENT, after moving u into the half-plane that holds the root."""
    for lane in range(LANES):
        x, u = load(work, X, lane), load(work, ROOT, lane)
        least = (floor - x.real) * (1 / rate)
        # At the floor itself Newton's step is infinite, so a stray u is put well inside.
        inside = 0.0 if x.real >= 0 else least - floor * (0.5 / rate)
        stray = u.real < (0.0 if x.real >= 0 else least)
        u = complex(inside if stray else u.real, u.imag)
        store(work, ROOT, lane, u)
        store(work, ARGUMENT, lane, x + scaled(rate, u))


@routine
def _newton_step(work: np.ndarray, rate: float, residual: float, floor: float, last: bool) -> bool:
    """Improve ROOT, and say whether the next step would be lost in round-off in every lane.

    If this is the `last` step, a lane that has not converged gets NaN.
    """
    # A heavy tail's curvature has no bound at 0, so there the relative change must be small too.
    most = 1e-8 if floor > -2 * NO_DECAY else math.inf
    open_lanes = 0
    for lane in range(LANES):
        u, slope = load(work, ROOT, lane), load(work, SLOPE, lane)
        derivative = 1 - scaled(rate, slope)
        change = divide(load(work, VALUE, lane) - u, derivative)
        next_change = (rate * norm1(change) * (residual + norm1(slope))) ** 2
        unsettled = next_change > 1e-16 * norm1(u) * norm1(derivative)
        unsettled |= norm1(change) * norm1(derivative) > most * norm1(u)
        open_lanes += unsettled
        store(work, ROOT, lane, complex(math.nan) if unsettled & last else u + change)
    return open_lanes == 0
