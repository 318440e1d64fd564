"""Σ w exp(-st) over thousands of atoms far up the imaginary axis, by a non-uniform FFT.

This serves the LST of measured times at high frequencies, where `patches` would need too many
squares. Let the atoms t be at most T. With Δ = 2π / 4T and θ = Δt - π / 4, Poisson's formula gives

    exp(-δθ) = sqrt(a / π) exp(θ² / 4a) Σ_k exp(a (δ - ik)²) exp(-ikθ)

for any complex δ near the imaginary axis. A *tile* holds, for a run of whole k, the weighted sums
of exp(-ikθ) over all atoms. So the sum at s = centre + δΔ is a short one, over the entries of the
tile whose k is near Im δ. The same formula, with b in place of a, moves the atoms onto a regular
grid, from which an FFT gives the tile. This is the type 3 transform of Lee and Greengard, Journal
of Computational Physics 206 (2005). Like patches, tiles are kept in the thread's work space.
"""

import cmath
import math

import numpy as np

from ....compiled.elementary import scaled
from ....compiled.lanes import TILES
from ....compiled.marks import allocating, routine

_POINTS = 2**14  # the length of the FFT; a tile keeps a third of its results
_HEIGHT, _WIDTH = 5376, 6  # the range of Im s and of Re s that a tile serves, in units of Δ

# Each Gaussian is narrow enough for aliasing, and is cut off far enough out, to leave 1e-16.
_A, _A_REACH = 0.132, 17
_B, _B_REACH = 0.178, 15
_A_WINDOW = np.exp(-_A * np.arange(_A_REACH + 1) ** 2)
_B_WINDOW = np.exp(-_B * np.arange(_B_REACH + 1) ** 2)
_TURNS = np.exp(-2j * np.pi * np.arange(_POINTS // 2) / _POINTS)
_DIED = 45.0  # Re s times t, from where on atoms are left out

# The cache, which ends the work space: the next place to fill, the keys, and the tiles.
_HALF = _HEIGHT // 2 + _A_REACH + 1
_KEPT, _KEY, _SIZE = 48, 4, 2 * (2 * _HALF + 1)
assert 1 + _KEPT * (_KEY + _SIZE) <= TILES


@routine
def from_tile(
    work: np.ndarray, pairs: np.ndarray, name: float, longest: float, s: complex
) -> tuple[complex, complex]:
    """Return Σ w exp(-st) and its derivative.

    `pairs` holds each t followed by its w, `name` is their hash, and `longest` is the greatest t.
    """
    while s.real * longest > 2 * _DIED:
        longest /= 2
    spacing = math.pi / 2 / longest
    x, y = s.real / spacing, s.imag / spacing
    column, row, k = _WIDTH * np.rint(x / _WIDTH), _HEIGHT * np.rint(y / _HEIGHT), np.rint(y)
    z, k = complex(x - column, y - k), min(max(k - row, -_HEIGHT / 2), _HEIGHT / 2)
    at = _tile(work, pairs, name, longest, complex(column, row)) + 2 * (_HALF + int(k))
    up = cmath.exp(-2j * _A * z)
    down = up.conjugate() * (1 / (up.real**2 + up.imag**2))
    total, moment, above, below = complex(work[at], work[at + 1]), 0j, 1 + 0j, 1 + 0j
    for step in range(1, _A_REACH + 1):
        above, below = above * up, below * down
        higher = above * complex(work[at + 2 * step], work[at + 2 * step + 1])
        lower = below * complex(work[at - 2 * step], work[at - 2 * step + 1])
        total += scaled(_A_WINDOW[step], higher + lower)
        moment += scaled(step * _A_WINDOW[step], higher - lower)
    factor = cmath.exp(_A * z * z - math.pi / 4 * (z + 1j * (int(k) & 7)))
    slope = (2 * _A * z - math.pi / 4) * total - 2j * _A * moment
    return factor * total, factor * slope * (1 / spacing)


@routine
def _tile(work: np.ndarray, pairs: np.ndarray, name: float, longest: float, centre: complex) -> int:
    """Return where the tile with this centre begins in `work`, and compute the tile if need be.

    The centre is in units of Δ. A new tile takes the place of the oldest.
    """
    cache = len(work) - TILES
    newest, place, known = int(work[cache]), 0, False
    for age in range(_KEPT):
        place = (newest + _KEPT - age) % _KEPT
        key = cache + 1 + place * _KEY
        known = work[key] == name and work[key + 1] == longest
        known = known and work[key + 2] == centre.real and work[key + 3] == centre.imag
        if known:
            break
    at = cache + 1 + _KEPT * _KEY + place * _SIZE
    if not known:
        work[cache], work[key], work[key + 1] = place, name, longest
        work[key + 2], work[key + 3] = centre.real, centre.imag
        _fill_tile(work, at, pairs, longest, centre)
    return at


@allocating
def _fill_tile(
    work: np.ndarray, at: int, pairs: np.ndarray, longest: float, centre: complex
) -> None:
    """Compute a tile into `work` from `at` on. The gain undoes the spreading onto the grid."""
    grid = np.zeros(_POINTS, np.complex128)
    _put_on_grid(pairs, longest, centre, grid)
    _transform(grid)
    for k in range(-_HALF, _HALF + 1):
        gain = math.exp((2 * math.pi * k / _POINTS) ** 2 / (4 * _B)) * math.sqrt(_A * _B)
        entry = grid[k & (_POINTS - 1)] * (gain / math.pi)
        work[at + 2 * (_HALF + k)], work[at + 2 * (_HALF + k) + 1] = entry.real, entry.imag


@routine
def _put_on_grid(pairs: np.ndarray, longest: float, centre: complex, grid: np.ndarray) -> None:
    """Spread each atom's term at the centre over the nearest points of the grid, as a Gaussian."""
    for pair in range(0, len(pairs), 2):
        share, weight = pairs[pair].real / longest, pairs[pair + 1].real
        if share > 1 or not weight:
            continue
        position = (share - 0.5) * (_POINTS // 4)
        nearest, theta = int(np.rint(position)), (share - 0.5) * (math.pi / 2)
        off, turns = position - nearest, centre.imag / 4 * share
        size = theta * theta / (4 * _A) - centre.real * (math.pi / 2) * share - _B * off * off
        above = below = weight * cmath.exp(complex(size, -2 * math.pi * (turns - np.rint(turns))))
        up = math.exp(2 * _B * off)
        down = 1 / up
        grid[nearest & (_POINTS - 1)] += above
        for step in range(1, _B_REACH + 1):
            above, below = scaled(up, above), scaled(down, below)
            grid[(nearest + step) & (_POINTS - 1)] += scaled(_B_WINDOW[step], above)
            grid[(nearest - step) & (_POINTS - 1)] += scaled(_B_WINDOW[step], below)


@routine
def _transform(grid: np.ndarray) -> None:
    """Cooley and Tukey's FFT, in place; compiled code cannot call NumPy's."""
    mirrored = 0
    for index in range(1, _POINTS):
        bit = _POINTS >> 1
        while mirrored & bit:
            mirrored, bit = mirrored ^ bit, bit >> 1
        mirrored |= bit
        if index < mirrored:
            grid[index], grid[mirrored] = grid[mirrored], grid[index]
    half = 1
    while half < _POINTS:
        stride = _POINTS // (2 * half)
        for start in range(0, _POINTS, 2 * half):
            for j in range(half):
                low, high = (start + j) & (_POINTS - 1), (start + j + half) & (_POINTS - 1)
                turned = grid[high] * _TURNS[(j * stride) & (_POINTS // 2 - 1)]
                grid[low], grid[high] = grid[low] + turned, grid[low] - turned
        half *= 2
