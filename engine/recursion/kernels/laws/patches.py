"""One minus an LST that is a long sum Σ w exp(-st), by Taylor polynomials on squares.

The sum is a `forms.recipe.Rule`, and may have too many terms to be taken at every argument s. So
the plane of s is cut into squares, and each square gets a Taylor polynomial, called its *patch*.

The times t of a rule lie on a ray, so its terms are bounded in a half-plane. The Taylor series at a
point is good as far as the edge of that half-plane, and a square's side is a fraction of that
distance. A patch is worked out when an argument first falls into its square, and is then kept in
the thread's work space. It depends on the rule and the square alone, so no result depends on what
was kept.

Two kinds of argument take no patch. Small ones use the series of the moments. For a discrete time,
those far up the imaginary axis use the *tiles* of `tiles`.

`recursion.rules` packs the numbers into `phases`. From `step.matrix` on, it holds:

1. TERMS entries for the series at 0. Each is a coefficient, and the |s| up to which the series may
   stop at that term.
2. The RULE_FIELDS fields below, for each of the `step.shape` rules.
3. The pairs of t and w of all rules.

Names like ARGUMENT and _TERM are registers of `compiled.lanes`, with a number for each *lane*: each
of the arguments that are evaluated together.
"""

import math
from typing import Any

import numpy as np

from ....compiled.elementary import exponentials, norm1, scaled
from ....compiled.lanes import (
    ARGUMENT,
    CACHE,
    LANES,
    PHASES,
    SLOPE,
    TILES,
    TINY,
    VALUE,
    fill,
    load,
    store,
)
from ....compiled.marks import inline, law_kernel, routine
from .tiles import from_tile

# The fields of a rule. Each is a pair of real numbers, stored as one complex number.
LIMITS = 0  # the rule holds while |Re s| and |Im s| are below the first, and -Re s below the second
RAY = 1  # the cosine and sine of the angle by which its times are turned below the real axis
NODES = 2  # where its pairs begin, counted from `step.matrix`, and how many there are
GRAIN = 3  # a side that is safe at any distance from the edge; 1 if log w is stored in place of w
NAME = 4  # a hash of the rule; its longest time if `tiles` may serve it, and else 0
RULE_FIELDS = 5

# A side is at most _SHARE of the distance to the edge. The series then falls by 0.215 a term.
TERMS, _SHARE = 24, 0.25
# A term whose exponent is below this is left out, which keeps its powers within range.
_NEGLIGIBLE = -150.0
_HIGH = 256.0  # Im s times the longest time, from where on a tile is cheaper than its patches

# The cache is a hash table in the work space. It holds the number of patches, then _SLOTS slots
# with their places, and then up to _MOST patches. Each patch follows its key: the rule's name, the
# side, the column and the row. A full cache is emptied.
_MOST, _KEY = 2**14, 4
_SLOTS, _SIZE = 2 * _MOST, _KEY + 2 * TERMS
assert 1 + _SLOTS + _MOST * _SIZE <= CACHE - TILES
_MIXER = -0x61C8864680B583EB  # 2^64 over the golden ratio

_OFFSET, _DENSITY, _TIME, _TERM, _OTHER, _, _SUMS = range(PHASES, PHASES + 7)
_POWERS = _SUMS + TERMS  # each lane's coefficients, side by side so that their sum is vectorised


@law_kernel
def from_patches(work: np.ndarray, step: Any, phases: np.ndarray) -> None:
    """Read ARGUMENT, and write VALUE and SLOPE, as every law's kernel does.

    Patches cover the upper half-plane. Below the real axis the results are their conjugates.
    """
    if _from_moments(work, step, phases):
        return
    cache = len(work) - CACHE
    if work[cache] > _MOST - LANES:
        work[cache : cache + 1 + _SLOTS] = 0.0
    found = 0
    for lane in range(LANES):
        found += _locate(work, step, phases, lane)
    fill(work, VALUE, 0j)
    fill(work, SLOPE, 0j)
    for power in range(TERMS - 1 if found else -1, -1, -1):
        for lane in range(LANES):
            offset, value = load(work, _OFFSET, lane), load(work, VALUE, lane)
            store(work, SLOPE, lane, load(work, SLOPE, lane) * offset + value)
            store(work, VALUE, lane, value * offset + load(work, _POWERS + power, lane))
    for lane in range(LANES):
        s, per_side = load(work, ARGUMENT, lane), load(work, _DENSITY, lane).real
        value, slope = load(work, VALUE, lane), scaled(per_side, load(work, SLOPE, lane))
        if not per_side:
            value, slope = load(work, _OTHER, lane), load(work, _OTHER + 1, lane)
        sign = 1.0 if s.imag > 0 else -1.0 if s.imag < 0 else 0.0
        value, slope = (
            complex(value.real, sign * value.imag),
            complex(slope.real, sign * slope.imag),
        )
        linear = norm1(s) * step.mean < TINY
        store(work, VALUE, lane, scaled(step.unshifted_mean, s) if linear else value)
        store(work, SLOPE, lane, complex(step.unshifted_mean) if linear else slope)


@routine
def _from_moments(work: np.ndarray, step: Any, phases: np.ndarray) -> bool:
    """Use the series at 0 and return True, if the arguments of all lanes are small enough.

    In an infinite product, most arguments are that small.
    """
    largest, mean = 0.0, step.unshifted_mean
    for lane in range(LANES):
        size = norm1(load(work, ARGUMENT, lane))
        largest = size if size > largest else largest
    degree = 0
    while degree < TERMS and not largest < phases[step.matrix + degree].imag:
        degree += 1
    if degree == TERMS:
        return False
    fill(work, VALUE, 0j)
    fill(work, SLOPE, 0j)
    for power in range(degree, -1, -1):
        coefficient = phases[step.matrix + power].real
        for lane in range(LANES):
            a, value = scaled(mean, load(work, ARGUMENT, lane)), load(work, VALUE, lane)
            store(work, SLOPE, lane, load(work, SLOPE, lane) * a + scaled(mean, value))
            store(work, VALUE, lane, value * a + coefficient)
    return True


@inline
def _locate(work: np.ndarray, step: Any, phases: np.ndarray, lane: int) -> bool:
    """Fetch the patch of a lane's argument s into _POWERS, and say whether it has one.

    _DENSITY gets one over the side, and _OFFSET gets (s - centre) / side. A lane without a patch
    gets 0 in _DENSITY, and its value and slope in _OTHER and the register after it.
    """
    s = load(work, ARGUMENT, lane)
    x, y = s.real, abs(s.imag)
    size, rule = max(abs(x), y), step.matrix + TERMS
    end = rule + int(step.shape) * RULE_FIELDS
    while rule < end and not (size < phases[rule].real and -x < phases[rule].imag):
        rule += RULE_FIELDS
    if rule == end or not norm1(s) * step.mean >= TINY:
        _without_patch(work, lane, complex(math.nan, math.nan), complex(math.nan, math.nan))
        return False
    last = end - RULE_FIELDS
    if y * phases[last + NAME].imag > _HIGH and y > 8 * abs(x):
        _ask_tile(work, phases, step.matrix, last, complex(x, y), lane)
        return False
    ray, grain = phases[rule + RAY], phases[rule + GRAIN].real
    most = min(_SHARE * size, max(grain, _SHARE * (x * ray.real + y * ray.imag)))
    # Clearing the 52 bits of the mantissa rounds the side down to the grain times a power of two.
    side = grain * np.int64(np.float64(most / grain).view(np.int64) >> 52 << 52).view(np.float64)
    x, y = x / side, y / side
    column, row = np.floor(x) + 0.5, np.floor(y) + 0.5
    name, cache = phases[rule + NAME].real, len(work) - CACHE
    slot = _mixed(_mixed(_mixed(_mixed(0, name), side), column), row)
    while True:
        slot = (slot + 1) & (_SLOTS - 1)
        at = int(work[cache + 1 + slot])
        if not at:
            at = cache + 1 + _SLOTS + int(work[cache]) * _SIZE
            work[cache + 1 + slot], work[cache] = at, work[cache] + 1
            work[at], work[at + 1], work[at + 2], work[at + 3] = name, side, column, row
            _expand(work, phases, step.matrix, rule, at)
        same = work[at] == name and work[at + 1] == side
        if same and work[at + 2] == column and work[at + 3] == row:
            break
    for power in range(TERMS):
        entry = (at + _KEY + 2 * power) & 0x7FFFFFFF  # the mask proves it positive
        store(work, _POWERS + power, lane, complex(work[entry], work[entry + 1]))
    store(work, _DENSITY, lane, complex(1 / side))
    store(work, _OFFSET, lane, complex(x - column, y - row))
    return True


@routine
def _ask_tile(
    work: np.ndarray, phases: np.ndarray, start: int, rule: int, s: complex, lane: int
) -> None:
    """Give a lane its value and slope from a tile of `tiles`, in place of a patch."""
    first, count = start + int(phases[rule + NODES].real), int(phases[rule + NODES].imag)
    name, longest = phases[rule + NAME].real, phases[rule + NAME].imag
    lst, slope = from_tile(work, phases[first : first + 2 * count], name, longest, s)
    _without_patch(work, lane, 1 - lst, -slope)


@inline
def _without_patch(work: np.ndarray, lane: int, value: complex, slope: complex) -> None:
    store(work, _DENSITY, lane, 0j)
    store(work, _OFFSET, lane, 0j)
    store(work, _OTHER, lane, value)
    store(work, _OTHER + 1, lane, slope)


@inline
def _mixed(state: int, number: float) -> int:
    """Mix the bits of a number into a hash."""
    state = (state ^ int(np.float64(number).view(np.int64))) * _MIXER
    return state ^ (state >> 47) ^ (state >> 29)


@routine
def _expand(work: np.ndarray, phases: np.ndarray, start: int, rule: int, at: int) -> None:
    """Fill in the patch whose key is at `at`: a polynomial in (s - centre) / side."""
    side = work[at + 1]
    centre = scaled(side, complex(work[at + 2], work[at + 3]))
    first, count = start + int(phases[rule + NODES].real), int(phases[rule + NODES].imag)
    for power in range(TERMS):
        fill(work, _SUMS + power, 0j)
    for node in range(0, count, LANES):
        for lane in range(LANES):
            pair = first + 2 * (node + lane)
            store(work, _TIME, lane, phases[pair])
            store(work, _TERM, lane, phases[pair + 1])
        if phases[rule + GRAIN].imag:
            _tilted_terms(work, centre)
        else:
            _terms(work, centre)
        for power in range(1, TERMS):
            factor, alive = -side / power, 0
            for lane in range(LANES):
                term = load(work, _TERM, lane) * scaled(factor, load(work, _TIME, lane))
                store(work, _TERM, lane, term)
                store(work, _SUMS + power, lane, load(work, _SUMS + power, lane) - term)
                alive += not norm1(term) <= 2.0**-80 * norm1(load(work, _SUMS, lane))
            if not alive and power > 1:
                break
    for power in range(TERMS):
        total = _total(work, _SUMS + power) + (phases[rule + GRAIN].imag if power == 0 else 0.0)
        work[at + _KEY + 2 * power], work[at + _KEY + 2 * power + 1] = total.real, total.imag


@routine
def _terms(work: np.ndarray, s: complex) -> None:
    """Replace each w in _TERM by w exp(-st), and add w (1 - exp(-st)) to _SUMS."""
    for lane in range(LANES):
        exponent, weight = -s * load(work, _TIME, lane), load(work, _TERM, lane)
        dead = exponent.real < _NEGLIGIBLE
        whole, grown = exponentials(complex(_NEGLIGIBLE) if dead else exponent)
        store(work, _TERM, lane, 0j if dead else weight * whole)
        store(work, _SUMS, lane, load(work, _SUMS, lane) - weight * grown)


@routine
def _tilted_terms(work: np.ndarray, s: complex) -> None:
    """Replace each log w in _TERM by w exp(-st), and subtract that from _SUMS.

    This is for rules whose w would underflow. The caller adds the sum of the w, which is 1.
    """
    for lane in range(LANES):
        exponent = load(work, _TERM, lane) - s * load(work, _TIME, lane)
        term = 0j if exponent.real < _NEGLIGIBLE else exponentials(exponent)[0]
        store(work, _TERM, lane, term)
        store(work, _SUMS, lane, load(work, _SUMS, lane) - term)


@routine
def _total(work: np.ndarray, register: int) -> complex:
    """Sum a register over its lanes. Adding by halves keeps the round-off small."""
    half = LANES // 2
    while half:
        for lane in range(half):
            store(
                work, register, lane, load(work, register, lane) + load(work, register, lane + half)
            )
        half //= 2
    return load(work, register, 0)
