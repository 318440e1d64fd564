"""The backward recursion on truncated power series, from which moments are read.

It takes the same steps as the walk on complex numbers in `product`: the laws of motion (3.1) and
(3.2) of the paper. Where the paper differentiates those laws, this walk carries Taylor series
through them.

Beside each series it carries the exact difference quotient between two sets of marks, so that
nothing is divided by a gap that may vanish. `series_pairs` has the arithmetic of such pairs. Each
coefficient is a pack of `packs`, whose lanes belong to different walks: to other quotients, or to
other models.

The *product* is E[exp(-Σ mark * length of period)], and here each mark is a series. A *row* is one
model of a family. Names like X and STATE are *lines* of the work array, each of which holds one
series; see `series_pairs`.
"""

from typing import Any

import numpy as np
from numba import int64

from .jit import array, inline, kernel, routine, usual_kernel
from .packs import WIDTH, get, put, zeros
from .series_closing import settle, take_in_cycle
from .series_pairs import CYCLE, GAP, STATE, VALUE, X, add, clear, compose_pair, copy, join
from .steps import ARGUMENT_OF_NEXT, NEXT_ENTRY, NO_TIME, PRODUCT, PROGRAM, SUM, Program

# The lines of the array `rates`. _OWN is by step, and _DIRECTION by marked period. _COMMON and
# _CONTENTS are by entry of the state, as in a `Program`.
_OWN, _COMMON, _CONTENTS, _DIRECTION = range(4)


@usual_kernel(
    *(PROGRAM, array(float, 3), array(float), array(float), array(float, 4), array(float, 3)),
    *(array(float, 3), int64, int64, array(float, 4), array(float, 2)),
    seconds=4,
)
def series_products(
    program: Program,
    taylor: np.ndarray,
    units: np.ndarray,
    growth: np.ndarray,
    marks: np.ndarray,
    directions: np.ndarray,
    gaps: np.ndarray,
    end: int,
    max_cycles: int,
    out: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Put H(marks) and (H(marks + gap * direction) - H(marks)) / gap into `out[row, walk]`.

    H is one minus the product. `marks[row, walk, k]` is the series that marks the k-th of the
    periods before `end`, and `taylor[row, step]` is the series of one minus the step's LST. The
    times of a row are measured in `units[row]`. `errors[row, walk]` receives the relative error of
    having stopped.
    """
    size, steps, terms = program.periods, program.steps[0], program.terms[0]
    rows, walks, count, length = marks.shape
    entries = program.contents.shape[1]
    work = np.empty((STATE + 2 * entries, length, WIDTH))
    rates = np.empty((4, len(steps) + entries + count, WIDTH))
    weights = np.empty((1, len(terms), WIDTH))  # the rates of the terms
    series, marked = np.empty((len(steps), length + 1, WIDTH)), np.empty((count, length, WIDTH))
    first_order, calm = np.empty((entries, 2, WIDTH)), np.empty(WIDTH, np.int64)
    for first in range(0, rows * walks, WIDTH):
        clear(work, 0, len(work))
        clear(first_order, 0, entries)
        lanes = min(WIDTH, rows * walks - first)  # any spare lanes repeat the last walk
        for lane in range(WIDTH):
            row, walk = divmod(first + min(lane, lanes - 1), walks)
            for term in range(len(terms)):
                weights[0, term, lane] = units[row] * program.terms[row, term].rate
            _load_rates(program, row, units[row], directions[row, walk], rates, lane)
            _load_series(taylor[row], series, lane)
            _load_series(marks[row, walk], marked, lane)
            _load_series(gaps[row, walk : walk + 1], work[GAP:], lane)
            calm[lane] = 0
        cycles, unsettled = 0, lanes
        while unsettled:
            first_mark = count - cycles * size - end
            _walk_cycle(work, steps, terms, weights, rates, series, marked, first_mark)
            cycles += 1
            take_in_cycle(work, rates[_CONTENTS:], entries)
            unmarked = cycles * size + end - size >= count
            for lane in range(lanes if unmarked else 0):
                # A lane that has settled has -1 here, and keeps the result of that cycle.
                if calm[lane] >= 0:
                    row, walk = divmod(first + lane, walks)
                    found = out[row, walk]
                    error, calm[lane] = settle(
                        work, first_order, lane, calm[lane], growth[row], found
                    )
                    if calm[lane] < 0 or cycles >= max_cycles:
                        errors[row, walk], calm[lane] = error, -1
                        unsettled -= 1


@kernel
def compose(polynomials: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """Write to `out` each row's polynomial of its series x, which must have no constant term.

    `polynomials` or `x` may have a single row, which then holds for all.
    """
    for row in range(len(out)):
        of_polynomial, of_x, terms = row % len(polynomials), row % len(x), polynomials.shape[1]
        for power in range(terms - 1, -1, -1):
            for n in range(x.shape[1] - 1, 0, -1):
                total = 0.0
                for j in range(n if power + 1 < terms else 0):
                    total += out[row, j] * x[of_x, n - j]
                out[row, n] = total
            out[row, 0] = polynomials[of_polynomial, power]


@inline
def _load_rates(
    program: Program, row: int, unit: float, direction: np.ndarray, rates: np.ndarray, lane: int
) -> None:
    for index in range(program.steps.shape[1]):
        rates[_OWN, index, lane] = unit * program.steps[row, index].own_rate
    for entry in range(program.contents.shape[1]):
        rates[_COMMON, entry, lane] = program.common_rates[row, entry]
        rates[_CONTENTS, entry, lane] = program.contents[row, entry]
    for k in range(len(direction)):
        rates[_DIRECTION, k, lane] = direction[k]


@routine
def _load_series(given: np.ndarray, packs: np.ndarray, lane: int) -> None:
    for line in range(len(given)):
        for n in range(given.shape[1]):
            packs[line, n, lane] = given[line, n]


@routine
def _walk_cycle(
    work: np.ndarray,
    steps: np.ndarray,
    terms: np.ndarray,
    weights: np.ndarray,
    rates: np.ndarray,
    series: np.ndarray,
    marked: np.ndarray,
    first_mark: int,
) -> None:
    """Walk one cycle backwards: update the state, and put one minus its factor into CYCLE.

    Period p of this cycle is the marked period `first_mark + p`, if there is one.
    """
    clear(work, CYCLE, 2)
    running = terms[0].source == 0 if len(terms) else False  # each sum then begins with entry 0
    for index in range(len(steps)):
        step = steps[index]
        k = step.period + first_mark
        if k >= len(marked):
            continue
        if step.reads == SUM:
            _sum_terms(work, step, terms, weights)
            if k >= 0:
                put(work, X + 1, 0, get(work, X + 1, 0) + get(rates, _DIRECTION, k))
                for n in range(work.shape[1]):
                    put(work, X, n, get(work, X, n) + get(marked, k, n))
        elif step.reads == NEXT_ENTRY:
            copy(work, STATE + 2 * step.target + 2, X)
        if step.takes == NO_TIME:
            copy(work, X, VALUE)
        else:
            compose_pair(work, series, index)
        if step.writes == PRODUCT:
            join(work, CYCLE, VALUE)
        elif step.writes == ARGUMENT_OF_NEXT:
            add(work, X, get(rates, _OWN, index), VALUE)
        else:
            if running:
                rate = get(rates, _COMMON, step.target)
                add(work, STATE, zeros() - rate, STATE + 2 * step.target)
                add(work, STATE, rate, VALUE)
            copy(work, VALUE, STATE + 2 * step.target)
    if running:  # that sum is taken afresh, as its round-off would not die away with the state
        clear(work, STATE, 2)
        for entry in range(1, (len(work) - STATE) // 2):
            add(work, STATE, get(rates, _COMMON, entry), STATE + 2 * entry)


@inline
def _sum_terms(work: np.ndarray, step: Any, terms: np.ndarray, weights: np.ndarray) -> None:
    """Write the pair Σ rate * state of this step to X."""
    for n in range(work.shape[1]):
        total, quotient = zeros(), zeros()
        for term in range(step.first_term, step.end_term):
            rate, source = get(weights, 0, term), STATE + 2 * terms[term].source
            total += rate * get(work, source, n)
            quotient += rate * get(work, source + 1, n)
        put(work, X, n, total)
        put(work, X + 1, n, quotient)
