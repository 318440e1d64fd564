"""The Bromwich series of a tail, summed at a time or solved for a level.

A kernel answers what it can from the samples at hand, notes in `wanted` how long each line would
have to be for the rest, and says whether any is too short. A point takes the first length that
serves it, so its value does not depend on which other points were asked for.
"""

import math
from typing import NamedTuple

import numpy as np

from ...recursion.kernels.elementary import EPSILON
from ...recursion.kernels.jit import inline, kernel, routine

DAMPING = 21.0  # aliasing is exp(-21), 7.6e-10, of the tail itself
_ALIASING = 1 / math.expm1(DAMPING)
_HALVINGS = 19  # of a band; the chord across what is left is off by about 1e-12
_BRACKETS = (0.2, 0.9)  # around a quantile, times its tolerance
_LIKELY = (0.4, 1.4)  # times a guess: cheap samples are asked for that far at once
_MOST_MOVES = 3  # from the band of a guess to that of the quantile


class Lines(NamedTuple):
    """Line j has the period `shortest` * 4^j, and serves the times from 1/8 to 1/2 of that."""

    shortest: float
    bias: float  # the relative error that all samples share
    lengths: np.ndarray  # the numbers of terms that a series may have, rising
    filters: np.ndarray  # by length: the filter and its two probes
    lst: np.ndarray  # by line and node; so is `errors`
    errors: np.ndarray
    sampled: np.ndarray  # by line: how many nodes
    wanted: np.ndarray


@inline
def _band_of(lines: Lines, t: float) -> int:
    """-1 for a time that no line serves."""
    place = math.log2(t / lines.shortest) / 2 + 1.5 if t > 0 else -1.0
    return int(place) if 0 <= place < len(lines.sampled) else -1


@inline
def _lacks(lines: Lines, band: int, length: int) -> bool:
    lines.wanted[band] = max(lines.wanted[band], lines.lengths[length])
    return bool(lines.sampled[band] < lines.lengths[length])


@routine
def _terms(lines: Lines, band: int, length: int, terms: np.ndarray) -> float:
    """Put (1 - LST) / (s * period) under each filter into `terms`, and return their noise.

    That is the samples' errors, k / 2 roundings in the k-th phase, and the rounding of each node.
    """
    noise, before = 0.0, 0j
    for k in range(lines.lengths[length]):
        angle = 2 * math.pi * k
        square = DAMPING**2 + angle**2
        term = (1 - lines.lst[band, k]) * complex(DAMPING / square, -angle / square)
        change, before = term - before, term
        size, moved = abs(term.real) + abs(term.imag), abs(change.real) + abs(change.imag)
        error = (lines.errors[band, k] + EPSILON / 2) / math.sqrt(square)
        noise += lines.filters[length, 0, k] * (error + EPSILON * ((3 + k / 2) * size + k * moved))
        for row in range(3):
            terms[row, k] = lines.filters[length, row, k] * term
    return noise


@routine
def _tail(
    lines: Lines, band: int, length: int, terms: np.ndarray, noise: float, t: float
) -> tuple[float, float, float]:
    """The tail at t, its truncation error, and the errors that more terms would not lower."""
    turns = t / math.ldexp(lines.shortest, 2 * band)
    step = complex(math.cos(2 * math.pi * turns), math.sin(2 * math.pi * turns))
    total = jump = pulse = 0j
    for k in range(lines.lengths[length] - 1, -1, -1):
        total = total * step + terms[0, k]
        jump = jump * step + terms[1, k]
        pulse = pulse * step + terms[2, k]
    factor = 2 * math.exp(DAMPING * turns)
    value, truncation = factor * total.real, factor * math.hypot(abs(jump), abs(pulse))
    size = abs(value) + truncation + factor * noise
    # Aliasing adds the tails at later times, which are smaller. The bias changes the time scale.
    share = _ALIASING + DAMPING * EPSILON + lines.bias * (1 + abs(math.log(size)))
    return value, truncation, factor * noise + share * size


@kernel
def tails(
    lines: Lines, first: int, times: np.ndarray, atol: np.ndarray, rtol: float, out: np.ndarray
) -> bool:
    """Fill in the rows of values and errors where the value is NaN, from length `first` on."""
    terms, lacking = np.empty((3, lines.lengths[-1]), np.complex128), False
    for length in range(first, len(lines.lengths)):
        known, noise = -1, 0.0
        for i in range(len(times)):
            band = _band_of(lines, times[i]) if math.isnan(out[0, i]) else -1
            if band < 0 or (length > first and lines.sampled[band] < lines.lengths[length - 1]):
                continue
            if _lacks(lines, band, length):
                lacking = True
                continue
            if band != known:
                known, noise = band, _terms(lines, band, length, terms)
            value, truncation, rest = _tail(lines, band, length, terms, noise, times[i])
            tolerance = max(atol[i], rtol * abs(value))
            if truncation + rest <= tolerance or not rest < tolerance / 2:
                out[0, i], out[1, i] = min(max(value, 0.0), 1.0), truncation + rest
    return lacking


@kernel
def quantiles(
    lines: Lines,
    first: int,
    levels: np.ndarray,
    guesses: np.ndarray,
    atol: float,
    rtol: float,
    out: np.ndarray,
) -> bool:
    """Where the tail falls to each level, with the error of a bracket whose ends are certain."""
    terms, lacking = np.empty((3, lines.lengths[-1]), np.complex128), False
    for i in range(len(levels)):
        band, length, moves = _band_of(lines, guesses[i]), first, 0
        for factor in _LIKELY:
            near = _band_of(lines, factor * guesses[i])
            if first and near >= 0:
                lines.wanted[near] = max(lines.wanted[near], lines.lengths[first])
        while math.isnan(out[0, i]) and 0 <= band < len(lines.sampled):
            if moves > _MOST_MOVES or length == len(lines.lengths):
                break
            if _lacks(lines, band, length):
                lacking = True
                break
            noise = _terms(lines, band, length, terms)
            t = _crossing(lines, band, length, terms, levels[i])
            if not 0 < t < math.inf:
                band, length, moves = band + (1 if t else -1), first, moves + 1
                continue
            aim, hopeless = min(max(atol, rtol * t), max(atol, rtol) * t), False
            for share in _BRACKETS:
                step = share * aim
                early, cut, rest = _tail(lines, band, length, terms, noise, t - step)
                late, late_cut, late_rest = _tail(lines, band, length, terms, noise, t + step)
                if early - cut - rest > levels[i] > late + late_cut + late_rest:
                    out[0, i], out[1, i] = t, step
                    break
                hopeless = not (early - late) / 2 > 1.2 * rest
            if hopeless and math.isnan(out[0, i]):
                break
            length += 1
    return lacking


@routine
def _crossing(lines: Lines, band: int, length: int, terms: np.ndarray, level: float) -> float:
    """0 or infinity if the tail has that level before or after this band."""
    low, high = math.ldexp(lines.shortest, 2 * band - 3), math.ldexp(lines.shortest, 2 * band - 1)
    above = _tail(lines, band, length, terms, 0.0, low)[0] - level
    below = _tail(lines, band, length, terms, 0.0, high)[0] - level
    if not above > 0 >= below:
        return math.inf if below > 0 else 0.0
    for _ in range(_HALVINGS):
        t = (low + high) / 2
        excess = _tail(lines, band, length, terms, 0.0, t)[0] - level
        if excess > 0:
            low, above = t, excess
        else:
            high, below = t, excess
    return float(low + (high - low) * above / (above - below))
