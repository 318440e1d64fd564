"""The backward recursion on complex numbers: one minus E[exp(-sum of mark * length of period)]."""

import math
from typing import Any

import numpy as np
from numba import boolean, int64

from .closing import ACCURACY, NOISE, Accuracy, closable, close
from .elementary import join, scaled
from .factors import evaluate, find_opposites, put_limits, take_tangent
from .jit import array, inline, routine, usual_kernel
from .lanes import (
    AHEAD,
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
from .steps import EXTEND, MOVE, PROGRAM, SHARE, SWITCH, Program
from .sums import add_sum, as_terms, put_sum, put_two_sums


@usual_kernel(
    *(array(float), PROGRAM, array(float), array(float, 3), int64, array(complex, 2)),
    *(boolean, boolean, boolean, ACCURACY, int64, array(np.int64)),
    *(array(complex, 2), array(float, 2), array(complex, 3)),
    seconds=10,
)
def products(
    work: np.ndarray,
    program: Program,
    manifold: np.ndarray,
    marks: np.ndarray,
    end: int,
    basis: np.ndarray,
    atoms_only: bool,
    continued: bool,
    linear: bool,
    accuracy: Accuracy,
    max_cycles: int,
    blocks: np.ndarray,
    out: np.ndarray,
    errors: np.ndarray,
    trace: np.ndarray,
) -> int:
    """Fill `out[product, node]` and `errors` for some blocks of LANES entries; count the cycles.

    A product marks the `marks.shape[1]` periods before period `end` (from 1), the k-th of them with
    `marks[product, k] @ basis[:, node]`. With `atoms_only`, a marked period counts only when it is
    made of constant times. With `continued`, an LST in closed form keeps its formula where its
    expectation diverges. For `linear`, see `Mode`. `manifold` and `accuracy` are those of
    `closing`. A `trace` that is not empty receives CYCLE and POSITION of a single block after each
    cycle, and no product is closed.
    """
    size, steps, terms, phases, sizes, contents, common_rates = program
    count = marks.shape[1]
    nodes, basis_at = basis.shape[1], STATE + len(contents)
    limits = np.empty((len(steps), 2))
    put_limits(work, program, continued, limits)
    running, means = np.empty(len(contents), terms.dtype), np.empty(len(contents), terms.dtype)
    running, means = running[: as_terms(common_rates, running)], means[: as_terms(contents, means)]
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
            ahead = 0  # terms that the step before has summed
            for index in range(len(steps)):
                step = steps[index]
                k = step.period - cycles * size - end + count  # its place among the marks
                if k >= count:
                    continue
                if step.action == MOVE:
                    copy(work, STATE + step.target + 1, VALUE)
                else:
                    if step.action != SHARE:
                        _sum_terms(work, terms, steps, index, ahead)
                        ahead = step.shared
                        if k >= 0:
                            _add_marks(work, marks, product, k, basis_at)
                    least, floor, atoms = limits[index, 0], limits[index, 1], atoms_only and k >= 0
                    if linear:
                        find_opposites(work)
                    evaluate(work, steps, index, phases, sizes, atoms, continued, least, floor)
                    if linear:
                        take_tangent(work, step)
                _apply(work, step, common_rates[step.target])
            cycles += 1
            # Afresh, since updates leave round-off behind that does not die away with the state.
            put_sum(work, STATE, running, 0, len(running))
            unmarked = cycles * size + end - size >= count
            usable = manifold if cycles < max_cycles else manifold[:0]
            done, on_manifold = closable(work, means, usable, on_manifold, accuracy, bounds)
            on_manifold &= unmarked
            if len(trace):
                for lane in range(LANES):
                    trace[cycles - 1, 0, lane] = load(work, CYCLE, lane)
                    trace[cycles - 1, 1, lane] = load(work, POSITION, lane)
                done = False
            if unmarked and (done or cycles >= max_cycles):
                break
        # The manifold's own error is harmless only between nodes that leave it the same stretch.
        drift = min(cycles / 4, accuracy.drift)
        close(work, bounds, NOISE * (2 + math.sqrt(cycles + len(steps)) + drift))
        for lane in range(min(LANES, out.size - block * LANES)):
            out[product[lane], node[lane]] = load(work, VALUE, lane)
            errors[product[lane], node[lane]] = bounds[lane]
        walked += cycles
    return walked


@usual_kernel(array(float), PROGRAM, boolean, boolean, array(complex), array(complex), seconds=3)
def complements(
    work: np.ndarray,
    program: Program,
    atoms_only: bool,
    continued: bool,
    x: np.ndarray,
    out: np.ndarray,
) -> None:
    """One minus the LST at `x` of the time in the first step: a busy period's if it exhausts."""
    _, steps, _, phases, sizes, _, _ = program
    limits = np.empty((len(steps), 2))
    put_limits(work, program, continued, limits)
    least, floor = limits[0, 0], limits[0, 1]
    for start in range(0, len(x), LANES):
        for lane in range(LANES):
            store(work, X, lane, x[min(start + lane, len(x) - 1)])
        evaluate(work, steps, 0, phases, sizes, atoms_only, continued, least, floor)
        for lane in range(min(LANES, len(x) - start)):
            out[start + lane] = load(work, VALUE, lane)


@inline
def _sum_terms(
    work: np.ndarray, terms: np.ndarray, steps: np.ndarray, index: int, ahead: int
) -> None:
    step = steps[index]
    if ahead:
        copy(work, AHEAD, X)
    elif step.shared:
        put_two_sums(work, terms, step.first_term, steps[index + 1].first_term, step.shared)
    else:
        put_sum(work, X, terms, step.first_term, step.end_term)
        return
    add_sum(work, X, terms, step.first_term + ahead + step.shared, step.end_term)


@routine
def _add_marks(
    work: np.ndarray, marks: np.ndarray, product: np.ndarray, k: int, basis_at: int
) -> None:
    for r in range(marks.shape[2]):
        if product[0] == product[LANES - 1]:
            _add(work, X, marks[product[0], k, r], basis_at + r)
            continue
        for lane in range(LANES):
            mark = scaled(marks[product[lane], k, r], load(work, basis_at + r, lane))
            store(work, X, lane, load(work, X, lane) + mark)


@routine
def _apply(work: np.ndarray, step: Any, common_rate: float) -> None:
    if step.action == SWITCH:
        for lane in range(LANES):
            store(work, CYCLE, lane, join(load(work, CYCLE, lane), load(work, VALUE, lane)))
    elif step.action == EXTEND:
        _add(work, X, step.own_rate, VALUE)
    elif common_rate:
        target = STATE + step.target
        for lane in range(LANES):
            value = load(work, VALUE, lane)
            change = scaled(common_rate, value - load(work, target, lane))
            store(work, STATE, lane, load(work, STATE, lane) + change)
            store(work, target, lane, value)
    else:
        copy(work, VALUE, STATE + step.target)


@inline
def _add(work: np.ndarray, target: int, factor: float, source: int) -> None:
    for lane in range(LANES):
        store(
            work, target, lane, load(work, target, lane) + scaled(factor, load(work, source, lane))
        )
