"""Arithmetic on pairs: a truncated power series, and its difference quotient.

The walk of `series` finds the joint LST of the periods' lengths at two sets of arguments, or
*marks*, that differ by a gap. For each quantity f it keeps the series of f at the first set, and
the series of (f at the second set - f) / gap.

The work array is by line, power and lane. A *line* holds one series, and a *lane* is one of the
walks that run together (see `packs`). A pair takes two lines, and is named by the first. No series
has a constant term, but a quotient may have one.
"""

import numpy as np

from .jit import inline, routine
from .packs import Pack, get, put, zeros

X = 0  # the argument of a step
VALUE = 2  # one minus its LST
CYCLE = 4  # one minus the product over the current cycle
EARLIER = 6  # one minus the product over the cycles before it
POSITION = 8  # the state, weighted by the mean queue lengths
CLOSED = 10  # one minus the whole product, with 1 - POSITION for its rest
GAIN = 12  # what the last cycle has added to CLOSED
GAIN_BEFORE = 14  # what the cycle before the last has added
TAIL = 16  # what the cycles still to come are expected to add
OTHER = 18  # not a pair: a series at the second set of marks, and then a divided difference
GAP = 20  # not a pair: the gap between the two sets of marks
STATE = 21  # a pair for each entry of the state follows from here on


@routine
def clear(work: np.ndarray, first: int, lines: int) -> None:
    for line in range(first, first + lines):
        for n in range(work.shape[1]):
            put(work, line, n, zeros())


@inline
def copy(work: np.ndarray, source: int, target: int) -> None:
    for n in range(work.shape[1]):
        put(work, target, n, get(work, source, n))
        put(work, target + 1, n, get(work, source + 1, n))


@inline
def add(work: np.ndarray, target: int, factor: Pack, source: int) -> None:
    """Add `factor` times the pair `source` to the pair `target`."""
    for n in range(work.shape[1]):
        put(work, target, n, get(work, target, n) + factor * get(work, source, n))
        put(work, target + 1, n, get(work, target + 1, n) + factor * get(work, source + 1, n))


@inline
def coefficient(work: np.ndarray, a: int, b: int, n: int) -> Pack:
    """Return the coefficient of power n in the product of lines a and b; b has no constant term."""
    total = zeros()
    for j in range(n):
        total += get(work, a, j) * get(work, b, n - j)
    return total


@inline
def other_end(work: np.ndarray, source: int) -> None:
    """Write a pair's series at the second set of marks to OTHER: series + quotient * gap."""
    for n in range(work.shape[1]):
        put(work, OTHER, n, get(work, source, n) + coefficient(work, source + 1, GAP, n))


@inline
def compose_pair(work: np.ndarray, series: np.ndarray, index: int) -> None:
    """Put the pair X into the power series `series[index]`, and write the result to VALUE.

    This is Horner's rule. Its partial sums also give the divided difference of the power series
    between the two values of X. That times the quotient of X is the quotient of the result.
    """
    length, divided = work.shape[1], OTHER + 1
    other_end(work, X)
    for power in range(length, 0, -1):
        # Powers above length - power are pushed out by the multiplications still to come.
        for n in range(length - power, 0, -1):
            value = coefficient(work, VALUE, X, n)
            put(work, VALUE, n, value)
            put(work, divided, n, value + coefficient(work, divided, OTHER, n))
        put(work, VALUE, 0, get(series, index, power))
        put(work, divided, 0, get(series, index, power))
    for n in range(length - 1, -1, -1):
        put(work, VALUE, n, coefficient(work, VALUE, X, n))
        constant = get(work, divided, n) * get(work, X + 1, 0)
        put(work, VALUE + 1, n, constant + coefficient(work, divided, X + 1, n))


@routine
def join(work: np.ndarray, target: int, source: int) -> None:
    """Multiply the factor 1 - source into the product whose complement is `target`."""
    other_end(work, source)
    for n in range(work.shape[1] - 1, -1, -1):
        crossed = coefficient(work, target + 1, OTHER, n) + coefficient(work, source + 1, target, n)
        put(work, target + 1, n, get(work, target + 1, n) + (get(work, source + 1, n) - crossed))
        both = coefficient(work, target, source, n)
        put(work, target, n, get(work, target, n) + (get(work, source, n) - both))
