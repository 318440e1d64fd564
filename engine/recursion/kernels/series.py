"""The backward recursion on truncated power series, from which moments are read.

Beside each quantity it carries the exact difference quotient between two sets of marks, so that
nothing is divided by a gap that may vanish. A row holds a series' coefficients, lowest first.
"""

from typing import Any

import numpy as np
from numba import float64, int64

from .jit import array, inline, kernel, routine, usual_kernel
from .steps import EXTEND, MOVE, PROGRAM, SHARE, SWITCH, Program

# Rows of the work array. Each name is a pair: a series, then its difference quotient.
X, VALUE, TOTAL, CLOSED, PREVIOUS, OTHER, STATE = range(0, 14, 2)
_NEGLIGIBLE = 1e-9  # closing with the means leaves an error of about the square of this


@usual_kernel(
    *(PROGRAM, array(float, 2), float64, array(float, 2), array(float), array(float)),
    *(int64, int64, array(float, 2)),
    seconds=4,
)
def series_products(
    program: Program,
    taylor: np.ndarray,
    unit: float,
    marks: np.ndarray,
    direction: np.ndarray,
    gap: np.ndarray,
    end: int,
    max_cycles: int,
    out: np.ndarray,
) -> float:
    """Put H(marks) and (H(marks + gap * direction) - H(marks)) / gap into `out`.

    H is one minus the product, `marks[k]` the series that marks the k-th period before `end`, and
    `taylor[step]` the series of one minus the step's LST. All times are in `unit`. Returns the
    relative error of having stopped.
    """
    size, steps, terms, _, _, contents, common_rates = program
    count, length = marks.shape
    work = np.zeros((STATE + 2 * len(contents), length))
    cycles = 0
    while True:
        for index in range(len(steps)):
            step = steps[index]
            k = step.period - cycles * size - end + count
            if k >= count:
                continue
            if step.action == MOVE:
                _set(work, VALUE, 1.0, STATE + 2 * step.target + 2)
            else:
                if step.action != SHARE:
                    _set(work, X, 0.0, STATE)
                    for term in range(step.first_term, step.end_term):
                        _add(work, X, terms[term].rate * unit, STATE + 2 * terms[term].source)
                    if k >= 0:
                        work[X + 1, 0] += direction[k]
                        for n in range(length):
                            work[X, n] += marks[k, n]
                _compose(work, taylor, index, gap)
            _apply(work, step, common_rates[step.target], unit, gap)
        cycles += 1
        _set(work, STATE, 0.0, VALUE)
        for entry in range(len(contents) - 1, 0, -1):  # afresh, as round-off would not die away
            if common_rates[entry]:
                _add(work, STATE, common_rates[entry], STATE + 2 * entry)
        share, change = _close(work, contents, gap)
        settled = not (share > _NEGLIGIBLE or change > 1e-15)
        if cycles * size + end - size >= count and (settled or cycles >= max_cycles):
            for n in range(length):
                out[0, n], out[1, n] = work[CLOSED, n], work[CLOSED + 1, n]
            return 0.0 if settled else share


@kernel
def compose(polynomial: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """A polynomial of a series that has no constant term, by Horner's rule."""
    for power in range(len(polynomial) - 1, -1, -1):
        for n in range(len(x) - 1, 0, -1):
            total = 0.0
            for j in range(n if power + 1 < len(polynomial) else 0):
                total += out[j] * x[n - j]
            out[n] = total
        out[0] = polynomial[power]


@inline
def _set(work: np.ndarray, target: int, factor: float, source: int) -> None:
    for n in range(work.shape[1]):
        work[target, n] = factor * work[source, n]
        work[target + 1, n] = factor * work[source + 1, n]


@inline
def _add(work: np.ndarray, target: int, factor: float, source: int) -> None:
    for n in range(work.shape[1]):
        work[target, n] += factor * work[source, n]
        work[target + 1, n] += factor * work[source + 1, n]


@inline
def _coefficient(work: np.ndarray, a: int, b: int, n: int) -> float:
    """That of power n in the product of two rows, of which b has no constant term."""
    total = 0.0
    for j in range(n):
        total += work[a, j] * work[b, n - j]
    return total


@inline
def _other_end(work: np.ndarray, source: int, gap: np.ndarray) -> None:
    """The series at the second set of marks, into OTHER."""
    for n in range(work.shape[1]):
        total = work[source, n]
        for j in range(n):
            total += work[source + 1, j] * gap[n - j]
        work[OTHER, n] = total


@inline
def _compose(work: np.ndarray, taylor: np.ndarray, index: int, gap: np.ndarray) -> None:
    """From X to VALUE by Horner's rule, whose partial sums give the divided difference too."""
    length, divided = work.shape[1], OTHER + 1
    _other_end(work, X, gap)
    for power in range(length, -1, -1):
        # Powers above length - power are pushed out by the multiplications still to come.
        for n in range(min(length - power, length - 1), -1, -1):
            if power:
                work[VALUE, n] = _coefficient(work, VALUE, X, n) if n else taylor[index, power]
                work[divided, n] = work[VALUE, n] + _coefficient(work, divided, OTHER, n)
            else:
                work[VALUE, n] = _coefficient(work, VALUE, X, n)
    for n in range(length):
        total = 0.0
        for j in range(n + 1):
            total += work[divided, j] * work[X + 1, n - j]
        work[VALUE + 1, n] = total


@inline
def _join(work: np.ndarray, target: int, gap: np.ndarray) -> None:
    """Multiply the factor 1 - VALUE into the product whose complement is `target`."""
    _other_end(work, VALUE, gap)
    for n in range(work.shape[1] - 1, -1, -1):
        crossed = _coefficient(work, target + 1, OTHER, n) + _coefficient(
            work, VALUE + 1, target, n
        )
        work[target + 1, n] += work[VALUE + 1, n] - crossed
        work[target, n] += work[VALUE, n] - _coefficient(work, target, VALUE, n)


@inline
def _apply(work: np.ndarray, step: Any, common_rate: float, unit: float, gap: np.ndarray) -> None:
    if step.action == SWITCH:
        _join(work, TOTAL, gap)
    elif step.action == EXTEND:
        _add(work, X, step.own_rate * unit, VALUE)
    else:
        target = STATE + 2 * step.target
        if common_rate:
            _add(work, STATE, -common_rate, target)
            _add(work, STATE, common_rate, VALUE)
        _set(work, target, 1.0, VALUE)


@routine
def _close(work: np.ndarray, contents: np.ndarray, gap: np.ndarray) -> tuple[float, float]:
    """Close the product with the mean queue lengths: their share in it, and its last change."""
    _set(work, PREVIOUS, 1.0, CLOSED)
    _set(work, CLOSED, 1.0, TOTAL)
    _set(work, VALUE, 0.0, STATE)
    for j in range(len(contents)):
        _add(work, VALUE, contents[j], STATE + 2 * j)
    _join(work, CLOSED, gap)
    share = change = 0.0
    for row in range(2):
        for n in range(work.shape[1]):
            whole = abs(work[CLOSED + row, n])
            if whole:
                share = max(share, abs(work[VALUE + row, n]) / whole)
                change = max(change, abs(work[CLOSED + row, n] - work[PREVIOUS + row, n]) / whole)
    return share, change
