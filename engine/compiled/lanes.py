"""The memory layout that lets loops over complex numbers compile to vector instructions.

A kernel works on LANES numbers at a time. Its work space is one flat array of registers, each
holding LANES real parts and then LANES imaginary parts.
"""

import threading

import numpy as np

from .elementary import scaled
from .marks import inline, routine

LANES = 64
MAX_PHASES = 100
TINY = 1e-150  # an argument times the mean: below it, one minus an LST may be taken to be linear

# Registers with a fixed use. The state of the recursion begins at STATE.
X = 0  # the argument of a period's step
VALUE = 1  # one minus an LST
SLOPE = 2  # its derivative
ARGUMENT = 3  # where the LST is taken while a busy period's root is sought
ROOT = 4  # that root
SCRATCH = 5
CYCLE = 6  # one minus the product over the current cycle
EARLIER = 7  # one minus the product over the cycles before it
POSITION = 8  # the state, weighted by the mean queue lengths
REST = 9  # the log of the product over the cycles still to come
MIXED = 10  # VALUE summed over several kinds of arrival
MIXED_SLOPE = 11
LINEAR = 12  # X where its step is taken to be linear, and NaN elsewhere
AHEAD = 13  # a part of the next step's X
PHASES = 14  # two registers for each phase of a phase-type time; other laws' scratch
STATE = PHASES + 2 * MAX_PHASES


# The work space ends with the caches of `patches` and `tiles`: 11 MB, untouched unless needed.
TILES = 530_000
CACHE = 900_000 + TILES

_SPARE = 256 * 2 * LANES  # so that the next, larger model need not begin a new cache
_OWN = threading.local()


def work_space(registers: int) -> np.ndarray:
    """This thread's room for the fixed registers and `registers` more, aligned to a cache line."""
    size = (STATE + registers) * 2 * LANES + CACHE
    if len(getattr(_OWN, "work", ())) < size:
        memory = np.zeros(size + _SPARE + 8)
        skip = -memory.ctypes.data % 64 // 8
        _OWN.work = memory[skip : skip + size + _SPARE]
    work: np.ndarray = _OWN.work
    return work


@inline
def offset(register: int) -> int:
    # The mask proves the index positive; Numba's wrap-around would turn loads into gathers.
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
    at = offset(register)  # by slices, since so short a loop is unrolled into scalar stores
    work[at : at + LANES] = value.real
    work[at + LANES : at + 2 * LANES] = value.imag


@inline
def power_series(work: np.ndarray, coefficients: np.ndarray, factor: float) -> None:
    """Sums it into SCRATCH at `factor` times ARGUMENT. The highest power comes first."""
    fill(work, SCRATCH, 0j)
    for coefficient in coefficients:
        for lane in range(LANES):
            a = scaled(factor, load(work, ARGUMENT, lane))
            store(work, SCRATCH, lane, load(work, SCRATCH, lane) * a + coefficient)


@routine
def copy(work: np.ndarray, source: int, target: int) -> None:
    for lane in range(LANES):
        store(work, target, lane, load(work, source, lane))
