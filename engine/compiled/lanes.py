"""The memory layout that lets loops over complex numbers compile to vector instructions.

A *kernel*, that is, a function compiled by Numba, evaluates a transform at LANES arguments at a
time. A *lane* is the place of one of them. The kernel's work space is one flat array of
*registers*. Each register holds LANES real parts and then LANES imaginary parts. Routines pass
their arguments and results in the registers that are named below.

Most of those serve the recursion of `recursion.kernels.product`. It walks backwards through the
visits and switch-overs, one *step* for each. Its *state* holds 1 - z for each queue, and its result
is the infinite *product* of the switch-overs' LSTs.
"""

import threading

import numpy as np

from .elementary import scaled
from .marks import inline, routine

LANES = 64
MAX_PHASES = 100  # the most phases of a phase-type time
TINY = 1e-150  # where |s| times the mean is below this, 1 - LST(s) may be taken as s times the mean

# The numbers of the registers with a fixed use. The state of the recursion begins at STATE.
X = 0  # the argument of a step's LST
VALUE = 1  # one minus an LST
SLOPE = 2  # the derivative of VALUE with respect to ARGUMENT
ARGUMENT = 3  # where a law's kernel takes its LST; this is X, except within a busy period
ROOT = 4  # one minus a busy period's LST, while Newton's method seeks it
SCRATCH = 5
CYCLE = 6  # one minus the product over the current cycle
EARLIER = 7  # one minus the product over the cycles that were walked before it
POSITION = 8  # the sum of the state's entries, weighted by the mean queue lengths
REST = 9  # the log of the product over the cycles that are not yet walked
MIXED = 10  # VALUE averaged over the queues whose arrivals join one busy period
MIXED_SLOPE = 11  # SLOPE averaged likewise
LINEAR = 12  # X where the LST is replaced by its tangent at 0 (`Mode.linear`), and NaN elsewhere
AHEAD = 13  # those terms of the next step's X that this step has summed for it
PHASES = 14  # a value and a slope for each phase of a phase-type time; other laws' scratch
STATE = PHASES + 2 * MAX_PHASES


# These two are sizes, in floats. The work space ends with the caches in which `patches` and `tiles`
# (in `recursion.kernels.laws`) keep local approximations of costly LSTs. Its last CACHE floats hold
# both, and the last TILES floats hold the tiles. These 11 MB are untouched unless needed.
TILES = 530_000
CACHE = 900_000 + TILES

_SPARE = 256 * 2 * LANES  # spare registers, since a new work space starts with empty caches
_OWN = threading.local()


def work_space(registers: int) -> np.ndarray:
    """Return this thread's work space, with room for the fixed registers and `registers` more.

    It is aligned to a cache line, and is reused from call to call.
    """
    size = (STATE + registers) * 2 * LANES + CACHE
    if len(getattr(_OWN, "work", ())) < size:
        memory = np.zeros(size + _SPARE + 8)
        skip = -memory.ctypes.data % 64 // 8  # the floats before the next multiple of 64 bytes
        _OWN.work = memory[skip : skip + size + _SPARE]
    work: np.ndarray = _OWN.work
    return work


@inline
def offset(register: int) -> int:
    """Return where a register begins in the work space."""
    # The mask proves the index positive. Otherwise Numba would allow for a negative one, and load
    # the lanes one by one.
    return (register & 0xFFFFFF) * 2 * LANES


@inline
def load(work: np.ndarray, register: int, lane: int) -> complex:
    at = offset(register) + lane
    return complex(work[at], work[at + LANES])


@inline
def store(work: np.ndarray, register: int, lane: int, value: complex) -> None:
    at = offset(register) + lane
    work[at] = value.real
    work[at + LANES] = value.imag


@routine
def fill(work: np.ndarray, register: int, value: complex) -> None:
    at = offset(register)  # by slices, since so short a loop would be unrolled into scalar stores
    work[at : at + LANES] = value.real
    work[at + LANES : at + 2 * LANES] = value.imag


@inline
def power_series(work: np.ndarray, coefficients: np.ndarray, factor: float) -> None:
    """Evaluate a polynomial at `factor` * ARGUMENT, into SCRATCH. The highest power comes first."""
    fill(work, SCRATCH, 0j)
    for coefficient in coefficients:
        for lane in range(LANES):
            a = scaled(factor, load(work, ARGUMENT, lane))
            store(work, SCRATCH, lane, load(work, SCRATCH, lane) * a + coefficient)


@routine
def copy(work: np.ndarray, source: int, target: int) -> None:
    for lane in range(LANES):
        store(work, target, lane, load(work, source, lane))
