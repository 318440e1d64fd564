"""Fitting the slow manifold of `manifold.py` to the cycles that a trial walk has traced.

The recursion *walks* backwards through the cycles, and each cycle adds a factor to an infinite
product. After a few cycles, the logarithm L of the rest of that product depends on one number
alone. That is the *position* y: the sum over the queues of 1 - z times the mean queue length. With
w = y / (y + pole), and a polynomial p without a constant term, L is fitted as

    L(y) = c log(1 + y / pole) + c1 w + c2 w² + p(y / radius).

The *radius* is the largest |y| in the data. L is linear in all its coefficients but the pole. So
the pole is located first, and the other coefficients follow by least squares.

Each node and cycle gives one complex equation L(y) - L(next y) = log(factor of the cycle). The
array `system` is the transposed matrix of these equations. It has one *line* for each term of L,
and then one for the right side. A line holds the real and the imaginary part of one equation after
another. The array `found` is the manifold that is being fitted: all these numbers, at the places
POLE, RADIUS, RESIDUAL, PACE, LOG, W1, ... that `closing` defines.
"""

import math

import numpy as np
from numba import float64

from ...compiled.elementary import divide, log1p, norm1, scaled
from ...compiled.lanes import LANES
from .closing import DEGREE, LOG, MANIFOLD_SIZE, NOISE, PACE, POLE, RADIUS, RESIDUAL, W1
from .jit import array, inline, routine, usual_kernel

# The number of cycles whose equations are used; each pairs a y with the next. More cycles test the
# fit better, but the first of them lies further from the manifold.
PAIRS = 3

_TERMS = MANIFOLD_SIZE - LOG
_POLE_TERMS = 7  # the terms of the polynomial that locates the pole, which need not be exact
_DIED_AWAY = 1e-13  # if the position has fallen by this factor, a walk ends soon without a manifold
_LARGEST_FACTOR = 0.7  # a limit on |1 - factor of a cycle|; nearer to 1, the log may wrap around
_FARTHEST_POLE = 4.0  # in radii; for a pole beyond this, the polynomial does as well
_RANK_CUT = 1e-14  # a term that the earlier ones give to within this share is left out

# The lines of `data`, which holds for each equation its y, its next y and its right side.
_Y, _LATER, _LOG_FACTOR = range(3)


@usual_kernel(
    *(array(complex, 4), array(np.int64), array(float), float64, float64),
    *(array(float, 2), array(bool)),
    seconds=2,
)
def fit_traces(
    traces: np.ndarray,
    rows: np.ndarray,
    growth: np.ndarray,
    tolerance: float,
    stages: float,
    manifolds: np.ndarray,
    again: np.ndarray,
) -> None:
    """Fit `manifolds[rows[k]]` to `traces[k]`, or say in `again[k]` that a longer walk may do.

    `traces[k, cycle, 0, node]` is one minus the factor of a cycle, and `traces[k, cycle, 1, node]`
    the position after it. Cycle 0 is the first of the walk, and the others are its last ones. A
    model whose position has died away needs no manifold, and gets neither that nor another walk.

    `growth` is about 1 / (1 - load), for each model. `stages` is the most cycles that a customer
    takes to pass the gates of a multi-stage queue.
    """
    data = np.empty((3, PAIRS * LANES), np.complex128)
    terms = np.empty((2 * PAIRS * LANES, _TERMS), np.complex128)  # at each y, and at its next
    system = np.empty((_TERMS + 1, 2 * PAIRS * LANES))
    triangle, found = np.empty((_TERMS + 1, _TERMS + 1)), np.empty(MANIFOLD_SIZE)
    for k in range(len(rows)):
        again[k] = _largest(traces[k, -1, 1]) > _DIED_AWAY * _largest(traces[k, 0, 1])
        count = _gather(traces[k], data) if again[k] else 0
        if not count:
            continue
        found[RADIUS] = _largest(data[_Y, :count])
        found[POLE] = found[RADIUS] * _pole(data, count, system, triangle, found)
        # On the manifold, the log of a cycle's factor is of the order L / growth. Where customers
        # pass the gates in step, some cycles add nothing, and their equations have a solution that
        # is not L. So each cycle must add at least the share PACE of L.
        found[PACE] = 1 / (4 * stages * growth[rows[k]])
        found[RESIDUAL] = 2 * tolerance  # half for the fit, and half for the nodes that use it
        _fit(data, count, terms, system, triangle, found)
        # The weights in y make L'(0) = -1, which tests the fit where it has no data. The last
        # entry of `found` is the linear coefficient of p.
        slope = (found[LOG] + found[W1]) / found[POLE] + found[-1] / found[RADIUS]
        if abs(slope + 1) < tolerance * growth[rows[k]] and _holds(data, count, terms, found):
            again[k] = False
            for place in range(MANIFOLD_SIZE):
                manifolds[rows[k], place] = found[place]


@inline
def _size(z: complex) -> float:
    return math.sqrt(z.real * z.real + z.imag * z.imag)


@routine
def _largest(numbers: np.ndarray) -> float:
    largest = 0.0
    for k in range(len(numbers)):
        largest = max(largest, _size(numbers[k]))
    return largest


@routine
def _gather(trace: np.ndarray, data: np.ndarray) -> int:
    """Put the usable equations into `data` and return their number, or 0 if a cycle has too few."""
    count = 0
    for cycle in range(1, 1 + PAIRS):
        before = count
        for lane in range(LANES):
            y, later = trace[cycle, 1, lane], trace[cycle + 1, 1, lane]
            complement = trace[cycle + 1, 0, lane]
            if _size(complement) < _LARGEST_FACTOR and norm1(y) > 0 and norm1(later) > 0:
                data[_Y, count], data[_LATER, count] = y, later
                data[_LOG_FACTOR, count] = log1p(-complement)
                count += 1
        if count - before <= 2 * DEGREE:
            return 0
    return count


@inline
def _put(system: np.ndarray, line: int, equation: int, value: complex) -> None:
    system[line, 2 * equation], system[line, 2 * equation + 1] = value.real, value.imag


@routine
def _pole(
    data: np.ndarray, count: int, system: np.ndarray, triangle: np.ndarray, found: np.ndarray
) -> float:
    """Return the distance from 0 to the singularity of L on the negative axis, in radii.

    L is singular at a position other than 0 that a cycle leaves unchanged. So a polynomial in y is
    fitted to y / (next y) - 1, and Newton's method finds its root. The coefficients in `found` are
    overwritten, as scratch.
    """
    for k in range(count):
        power, y = 1 + 0j, scaled(1 / found[RADIUS], data[_Y, k])
        for line in range(_POLE_TERMS):
            _put(system, line, k, power)
            power *= y
        _put(system, _POLE_TERMS, k, divide(data[_Y, k], data[_LATER, k]) - 1)
    polynomial = found[LOG : LOG + _POLE_TERMS]
    _orthogonalise(system, 0, _POLE_TERMS, 2 * count, triangle)
    _solve(triangle, polynomial, False)
    root = 0.0
    for _ in range(5):  # Newton's steps
        value = slope = 0.0
        for line in range(_POLE_TERMS - 1, -1, -1):
            value, slope = value * root + polynomial[line], slope * root + value
        root -= value / slope
    return -root if -_FARTHEST_POLE < root < 0 else _FARTHEST_POLE


@routine
def _put_terms(y: complex, found: np.ndarray, terms: np.ndarray, place: int) -> None:
    """Write the functions of y that a manifold's coefficients multiply to `terms[place]`."""
    z = scaled(1 / found[POLE], y)
    w = divide(z, 1 + z)
    terms[place, 0], terms[place, 1], terms[place, 2] = log1p(z), w, w * w
    power = base = scaled(1 / found[RADIUS], y)
    for line in range(_TERMS - 1, _TERMS - 1 - DEGREE, -1):
        terms[place, line] = power
        power *= base


@routine
def _fit(
    data: np.ndarray,
    count: int,
    terms: np.ndarray,
    system: np.ndarray,
    triangle: np.ndarray,
    found: np.ndarray,
) -> None:
    """Find the coefficients by least squares. A second round fits what the first has left over."""
    for k in range(count):
        _put_terms(data[_Y, k], found, terms, 2 * k)
        _put_terms(data[_LATER, k], found, terms, 2 * k + 1)
    for refining in (False, True):
        for k in range(count):
            weight, right = 1 / _size(terms[2 * k, 0]), data[_LOG_FACTOR, k]  # about 1 / |L(y)|
            for line in range(_TERMS):
                difference = terms[2 * k, line] - terms[2 * k + 1, line]
                if refining:
                    right -= scaled(found[LOG + line], difference)
                else:
                    _put(system, _TERMS - 1 - line, k, scaled(weight, difference))
            _put(system, _TERMS, k, scaled(weight, right))
        # In the second round only the last line, the right side, is new.
        _orthogonalise(system, _TERMS * refining, _TERMS, 2 * count, triangle)
        # The lines are in the reverse order, with the powers of y first. So if the terms are
        # dependent, the logarithm or a power of w is left out, and not a term of the polynomial.
        _solve(triangle, found[: LOG - 1 : -1], refining)


@routine
def _holds(data: np.ndarray, count: int, terms: np.ndarray, found: np.ndarray) -> bool:
    """Tell whether every equation is met to half the stated residual, and keeps the stated pace."""
    for k in range(count):
        rest, later, round_off = 0j, 0j, 0.0  # the first two become L(y) and L(next y)
        for line in range(_TERMS):
            term = scaled(found[LOG + line], terms[2 * k, line])
            rest, later = rest + term, later + scaled(found[LOG + line], terms[2 * k + 1, line])
            # Large coefficients that cancel would leave round-off that the miss need not show.
            round_off += NOISE * _size(term)
        miss = _size(rest - later - data[_LOG_FACTOR, k]) + round_off
        paced = _size(data[_LOG_FACTOR, k]) >= found[PACE] * _size(rest)
        if not (paced and miss <= found[RESIDUAL] / 2 * _size(rest)):
            return False
    return True


@routine
def _orthogonalise(
    system: np.ndarray, first: int, last: int, length: int, triangle: np.ndarray
) -> None:
    """The modified Gram-Schmidt process for the lines from `first` to `last`, without scaling.

    `triangle[a, b]` becomes the multiple of line a that was taken from line b, and `triangle[a, a]`
    one over the squared length of what is left of line a, or 0 if that is round-off.
    """
    for b in range(first, last + 1):
        line = system[b]
        whole = _dot(line, line, length)
        for a in range(b):
            earlier = system[a]
            multiple = triangle[a, b] = _dot(earlier, line, length) * triangle[a, a]
            for k in range(length):
                line[k] -= multiple * earlier[k]
        left = _dot(line, line, length)
        triangle[b, b] = 1 / left if left > _RANK_CUT**2 * whole else 0.0


@inline
def _solve(triangle: np.ndarray, solution: np.ndarray, adding: bool) -> None:
    """Solve by back substitution. With `adding`, the result is added to `solution`.

    The right side is the line after the terms.
    """
    size = len(solution)
    for b in range(size - 1, -1, -1):
        solution[b] = triangle[b, size] + (solution[b] if adding else 0.0)
        for a in range(b):
            triangle[a, size] -= triangle[a, b] * triangle[b, size]


@routine
def _dot(a: np.ndarray, b: np.ndarray, length: int) -> float:
    """Return the dot product of two lines, as two sums that the processor can overlap."""
    real = imaginary = 0.0
    for k in range(length // 2):
        real += a[2 * k] * b[2 * k]
        imaginary += a[2 * k + 1] * b[2 * k + 1]
    return real + imaginary
