"""The backward recursion on complex numbers: one minus E[exp(-sum of mark * length of period)]."""

import math
from typing import Any

import numpy as np

from .busy import branch_point, busy_complement
from .closing import NOISE, closable, close
from .elementary import join, scaled
from .families import ERLANG, EXPONENTIAL, PHASE_TYPE, UNIFORM
from .jit import kernel, routine
from .lanes import (
    ARGUMENT,
    CYCLE,
    EARLIER,
    LANES,
    POSITION,
    STATE,
    VALUE,
    X,
    copy,
    fill,
    load,
    store,
)
from .steps import EXHAUST, MOVE, SWITCH, Program
from .times import complement


@kernel
def products(
    work: np.ndarray,
    program: Program,
    manifold: np.ndarray,
    marks: np.ndarray,
    end: int,
    basis: np.ndarray,
    atoms_only: bool,
    continued: bool,
    truncation: float,
    max_cycles: int,
    blocks: np.ndarray,
    out: np.ndarray,
    errors: np.ndarray,
    trace: np.ndarray,
) -> int:
    """Fill `out[product, node]` and `errors` for some blocks of LANES entries; count the cycles.

    A product marks the `marks.shape[1]` periods before period `end` (1..2N), the k-th of them with
    `marks[product, k] @ basis[:, node]`. With `atoms_only`, a marked period counts only when it is
    made of constant times. With `continued`, an LST in closed form keeps its formula where its
    expectation diverges. `manifold` and `truncation` are those of `closing`. A `trace` that is not
    empty receives CYCLE and POSITION of a single block after each cycle, and no product is closed.
    """
    size, steps, terms, phases, contents = program
    count = marks.shape[1]
    nodes, basis_at = basis.shape[1], STATE + len(contents)
    limits = _limits(work, steps, phases, continued)
    product, node = np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    bounds, walked = np.empty(LANES), 0
    for block in blocks:
        for lane in range(LANES):
            product[lane], node[lane] = divmod(min(block * LANES + lane, out.size - 1), nodes)
            for r in range(len(basis)):
                store(work, basis_at + r, lane, basis[r, node[lane]])
        for register in range(STATE, basis_at):
            fill(work, register, 0j)
        fill(work, EARLIER, 0j)
        cycles, on_manifold = 0, False
        while True:
            fill(work, CYCLE, 0j)
            for index in range(len(steps)):
                step = steps[index]
                k = step.period - cycles * size - end + count  # its place among the marks
                if k >= count:
                    continue
                if step.action == MOVE:
                    copy(work, STATE + step.target + 1, VALUE)
                elif k >= 0 and atoms_only and (step.family != UNIFORM or step.width > 0):
                    fill(work, VALUE, 1 + 0j)
                else:
                    _sum_terms(work, terms, step.first_term, step.end_term)
                    if k >= 0:
                        _add_marks(work, marks, product, k, basis_at)
                    _evaluate(work, step, phases, limits[index, 0], limits[index, 1])
                _apply(work, step)
            cycles += 1
            _refresh_running_sum(work, steps)
            unmarked = cycles * size + end - size >= count
            usable = manifold if cycles < max_cycles else manifold[:0]
            done, on_manifold = closable(work, contents, usable, on_manifold, truncation, bounds)
            on_manifold &= unmarked
            if len(trace):
                for lane in range(LANES):
                    trace[cycles - 1, 0, lane] = load(work, CYCLE, lane)
                    trace[cycles - 1, 1, lane] = load(work, POSITION, lane)
                done = False
            if unmarked and (done or cycles >= max_cycles):
                break
        # The manifold's own error is harmless only between nodes that leave it the same stretch.
        drift = cycles / 4 if len(manifold) else 0.0
        close(work, bounds, NOISE * (2 + math.sqrt(cycles + len(steps)) + drift))
        for lane in range(LANES):
            out[product[lane], node[lane]] = load(work, VALUE, lane)
            errors[product[lane], node[lane]] = bounds[lane]
        walked += cycles
    return walked


@kernel
def complements(
    work: np.ndarray,
    steps: np.ndarray,
    phases: np.ndarray,
    continued: bool,
    x: np.ndarray,
    out: np.ndarray,
) -> None:
    """One minus the LST at `x` of the time in `steps[0]`: a busy period's if it exhausts."""
    limits = _limits(work, steps, phases, continued)
    for start in range(0, len(x), LANES):
        for lane in range(LANES):
            store(work, X, lane, x[min(start + lane, len(x) - 1)])
        _evaluate(work, steps[0], phases, limits[0, 0], limits[0, 1])
        for lane in range(min(LANES, len(x) - start)):
            out[start + lane] = load(work, VALUE, lane)


@routine
def _limits(work: np.ndarray, steps: np.ndarray, phases: np.ndarray, continued: bool) -> np.ndarray:
    """For each step, the Re x below which it has no value, and its busy period's floor."""
    limits = np.empty((len(steps), 2))
    for index in range(len(steps)):
        step = steps[index]
        exhausts = step.action == EXHAUST
        least, floor = branch_point(work, step, phases) if exhausts else (-step.decay_rate, 0.0)
        rational = step.family in (EXPONENTIAL, ERLANG, PHASE_TYPE)
        if continued and (step.family == EXPONENTIAL if exhausts else rational):
            least = -math.inf
        limits[index, 0], limits[index, 1] = least, floor
    return limits


@routine
def _sum_terms(work: np.ndarray, terms: np.ndarray, first: int, end: int) -> None:
    fill(work, X, 0j)
    for index in range(first, end):
        source, rate = STATE + terms[index].source, terms[index].rate
        for lane in range(LANES):
            store(work, X, lane, load(work, X, lane) + scaled(rate, load(work, source, lane)))


@routine
def _add_marks(
    work: np.ndarray, marks: np.ndarray, product: np.ndarray, k: int, basis_at: int
) -> None:
    for r in range(marks.shape[2]):
        for lane in range(LANES):
            mark = scaled(marks[product[lane], k, r], load(work, basis_at + r, lane))
            store(work, X, lane, load(work, X, lane) + mark)


@routine
def _evaluate(work: np.ndarray, step: Any, phases: np.ndarray, least: float, floor: float) -> None:
    """From X to VALUE; NaN where the expectation is infinite."""
    for lane in range(LANES):
        x = load(work, X, lane)
        x = x if x.real > least else complex(math.nan)
        store(work, X, lane, x)
        store(work, ARGUMENT, lane, x)
    if step.action == EXHAUST:
        busy_complement(work, step, phases, floor)
    else:
        complement(work, step, phases)


@routine
def _apply(work: np.ndarray, step: Any) -> None:
    if step.action == SWITCH:
        for lane in range(LANES):
            store(work, CYCLE, lane, join(load(work, CYCLE, lane), load(work, VALUE, lane)))
        return
    target, rate = STATE + step.target, step.common_rate
    if rate:
        for lane in range(LANES):
            change = scaled(rate, load(work, VALUE, lane) - load(work, target, lane))
            store(work, STATE, lane, load(work, STATE, lane) + change)
    copy(work, VALUE, target)


@routine
def _refresh_running_sum(work: np.ndarray, steps: np.ndarray) -> None:
    """Sum afresh, since updates leave round-off behind that does not die away with the state."""
    fill(work, STATE, 0j)
    for index in range(len(steps)):
        source, rate = STATE + steps[index].target, steps[index].common_rate
        if rate:
            for lane in range(LANES):
                term = scaled(rate, load(work, source, lane))
                store(work, STATE, lane, load(work, STATE, lane) + term)
