"""The backward recursion on complex numbers: one minus E[exp(-Σ mark * length of period)].

This loop iterates the laws of motion, equations (3.1) and (3.2) of the paper. It starts with the
state u = 1 - z at 0, and walks backwards through the periods, cycle after cycle. Each step

1. forms x = the period's mark + Σ rate * u;
2. takes one minus the LST of its time at x (`factors`);
3. makes that value the new u of a visit's queue, or puts a switch-over's LST into the product.

`recursion.program` has the formulas. After each cycle, `closing` decides whether the walk may stop.
Products are carried as one minus their value, so that small arguments keep their digits. The walk
works on LANES nodes at a time, in the registers of `compiled.lanes`.

A *node* is one argument of the transform, and a *lane* its place in a register. A *row* is one
model of a family. The *mark* of a period is the argument of the joint LST that goes with its
length.
"""

import math
from typing import Any

import numpy as np
from numba import boolean, float64, int64

from ...compiled.elementary import join, scaled
from ...compiled.lanes import (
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
from .closing import NOISE, RADIUS, Accuracy, closable, close
from .factors import evaluate, find_opposites, put_limits, take_tangent
from .jit import array, inline, routine, usual_kernel
from .steps import ARGUMENT_OF_NEXT, NEXT_ENTRY, NO_TIME, PRODUCT, PROGRAM, SUM, Program
from .sums import add_sum, as_terms, put_sum, put_two_sums


@usual_kernel(
    *(array(float), PROGRAM, array(float, 2), array(float, 2), array(float, 4), int64),
    *(array(complex, 3), boolean, boolean, boolean, float64, int64, array(np.int64)),
    *(array(complex, 3), array(float, 3), array(complex, 4)),
    seconds=10,
)
def products(
    work: np.ndarray,
    program: Program,
    manifolds: np.ndarray,
    accuracies: np.ndarray,
    all_marks: np.ndarray,
    end: int,
    bases: np.ndarray,
    atoms_only: bool,
    continued: bool,
    linear: bool,
    truncation: float,
    max_cycles: int,
    blocks: np.ndarray,
    out: np.ndarray,
    errors: np.ndarray,
    trace: np.ndarray,
) -> int:
    """Fill `out[row, product, node]` and `errors` for some blocks, and count the cycles walked.

    A block is LANES entries of one row of `out`, and the blocks are numbered row after row.

    A product marks the `marks.shape[1]` periods before period `end`, where `end` runs from 1 to the
    number of periods. The k-th of them has the mark `marks[product, k] @ basis[:, node]`.
    `all_marks` and `bases` hold these two arrays by row, or once for all rows.

    For `atoms_only`, `continued`, `linear` and `truncation`, see `recursion.product.Mode`. By row,
    `manifolds` holds the manifold of `closing`, and `accuracies` holds the other fields of its
    `Accuracy`.

    If `trace` is not empty, every walk goes on for `max_cycles`. For each block, `trace` receives
    CYCLE and POSITION after the first cycle, and after as many of the last cycles as fit into it.
    """
    size, phases, sizes = program.periods, program.phases, program.sizes
    count, entries = all_marks.shape[2], program.contents.shape[1]
    nodes, basis_at = bases.shape[2], STATE + entries
    in_row = out.shape[1] * nodes
    limits = np.empty((program.steps.shape[1], 2))
    room = np.empty((2, entries), program.terms.dtype)
    product, node = np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    bounds, walked, row_before = np.empty(LANES), 0, -1
    for place in range(len(blocks)):
        # Fetch the numbers of this block's model.
        row, block = divmod(blocks[place], (in_row + LANES - 1) // LANES)
        steps, terms = program.steps[row], program.terms[row]
        marks, basis = all_marks[row % len(all_marks)], bases[row % len(bases)]
        common_rates, manifold = program.common_rates[row], manifolds[row]
        running = room[0, : as_terms(common_rates, room[0])]
        means = room[1, : as_terms(program.contents[row], room[1])]
        most_drift = math.inf if manifold[RADIUS] else accuracies[row, 2]
        accuracy = Accuracy(truncation, accuracies[row, 0], accuracies[row, 1], most_drift)
        if row != row_before:
            put_limits(work, steps, phases, sizes, continued, limits)
            row_before = row

        # Load the basis of each lane. Spare lanes repeat the last entry. The state starts at 0.
        for lane in range(LANES):
            product[lane], node[lane] = divmod(min(block * LANES + lane, in_row - 1), nodes)
            for r in range(len(basis)):
                store(work, basis_at + r, lane, basis[r, node[lane]])
        for register in range(STATE, basis_at):
            fill(work, register, 0j)
        fill(work, EARLIER, 0j)

        cycles, on_manifold = 0, False
        while True:
            fill(work, CYCLE, 0j)
            ahead = 0  # how many terms of this step's x the step before has summed
            for index in range(len(steps)):
                step = steps[index]
                # This is the period's place among the marks. It is negative before the marks.
                k = step.period - cycles * size - end + count
                if k >= count:  # the period lies after the moment at which the walk starts
                    continue
                if step.reads == SUM:
                    _sum_terms(work, terms, steps, index, ahead)
                    ahead = step.shared
                    if k >= 0:
                        _add_marks(work, marks, product, k, basis_at)
                elif step.reads == NEXT_ENTRY:
                    copy(work, STATE + step.target + 1, X)
                if step.takes == NO_TIME:
                    copy(work, X, VALUE)
                else:
                    least, floor, atoms = limits[index, 0], limits[index, 1], atoms_only and k >= 0
                    if linear:
                        find_opposites(work)
                    evaluate(work, steps, index, phases, sizes, atoms, continued, least, floor)
                    if linear:
                        take_tangent(work, step)
                _apply(work, step, common_rates[step.target])
            cycles += 1
            # The running sum is taken afresh, since its updates leave round-off behind that would
            # not die away with the state.
            put_sum(work, STATE, running, 0, len(running))
            unmarked = cycles * size + end - size >= count  # all marked periods have been walked
            usable = manifold if cycles < max_cycles else manifold[:0]
            done, on_manifold = closable(work, means, usable, on_manifold, accuracy, bounds)
            on_manifold &= unmarked
            if len(trace):
                slot = max(0, cycles - max_cycles + trace.shape[1] - 1)
                for lane in range(LANES if slot or cycles == 1 else 0):
                    trace[place, slot, 0, lane] = load(work, CYCLE, lane)
                    trace[place, slot, 1, lane] = load(work, POSITION, lane)
                done = False
            if unmarked and (done or cycles >= max_cycles):
                break

        # The manifold's own error is a harmless bias only where it replaces the same cycles at all
        # nodes. The drift allows for the difference.
        drift = min(cycles / 4, accuracy.drift)
        close(work, bounds, NOISE * (2 + math.sqrt(cycles + len(steps)) + drift))
        for lane in range(min(LANES, in_row - block * LANES)):
            out[row, product[lane], node[lane]] = load(work, VALUE, lane)
            errors[row, product[lane], node[lane]] = bounds[lane]
        walked += cycles
    return walked


@usual_kernel(
    array(float), PROGRAM, boolean, boolean, array(complex, 2), array(complex, 2), seconds=3
)
def complements(
    work: np.ndarray,
    program: Program,
    atoms_only: bool,
    continued: bool,
    x: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write to `out[row, node]` one minus the LST at `x` of the time of the first step."""
    phases, sizes, nodes = program.phases, program.sizes, x.shape[1]
    limits = np.empty((program.steps.shape[1], 2))
    for row in range(len(x)):
        steps = program.steps[row]
        put_limits(work, steps, phases, sizes, continued, limits)
        least, floor = limits[0, 0], limits[0, 1]
        for start in range(0, nodes, LANES):
            for lane in range(LANES):
                store(work, X, lane, x[row, min(start + lane, nodes - 1)])
            evaluate(work, steps, 0, phases, sizes, atoms_only, continued, least, floor)
            for lane in range(min(LANES, nodes - start)):
                out[row, start + lane] = load(work, VALUE, lane)


@inline
def _sum_terms(
    work: np.ndarray, terms: np.ndarray, steps: np.ndarray, index: int, ahead: int
) -> None:
    """Write Σ rate * state of this step to X.

    If `ahead` is not 0, the step before has left the sum of so many terms in AHEAD.
    """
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
    """Add the mark of the k-th marked period to X. `product` holds each lane's product."""
    for r in range(marks.shape[2]):
        if product[0] == product[LANES - 1]:
            _add(work, X, marks[product[0], k, r], basis_at + r)
            continue
        for lane in range(LANES):
            mark = scaled(marks[product[lane], k, r], load(work, basis_at + r, lane))
            store(work, X, lane, load(work, X, lane) + mark)


@routine
def _apply(work: np.ndarray, step: Any, common_rate: float) -> None:
    """Write the step's VALUE where it belongs: into the product, into X or into the state.

    If the entry of the state has a `common_rate`, the running sum in entry 0 changes with it.
    """
    if step.writes == PRODUCT:
        for lane in range(LANES):
            store(work, CYCLE, lane, join(load(work, CYCLE, lane), load(work, VALUE, lane)))
    elif step.writes == ARGUMENT_OF_NEXT:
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
    """Add `factor` times the register `source` to the register `target`."""
    for lane in range(LANES):
        store(
            work, target, lane, load(work, target, lane) + scaled(factor, load(work, source, lane))
        )
