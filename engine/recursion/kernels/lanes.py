"""The memory layout that lets loops over complex numbers compile to vector instructions.

A kernel works on LANES numbers at a time. Its work space is one flat array of registers, each
holding LANES real parts and then LANES imaginary parts.
"""

import numpy as np

from .jit import inline, routine

LANES = 64
MAX_PHASES = 100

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
PHASES = 10  # two registers for each phase of a phase-type time
STATE = PHASES + 2 * MAX_PHASES


def work_space(registers: int) -> np.ndarray:
    """Room for the fixed registers and `registers` more, aligned to a cache line."""
    size = (STATE + registers) * 2 * LANES
    memory = np.empty(size + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + size]


@inline
def _offset(register: int) -> int:
    # The mask proves the index positive; Numba's wrap-around would turn loads into gathers.
    return (register & 0xFFFFFF) * 2 * LANES


@inline
def load(work: np.ndarray, register: int, lane: int) -> complex:
    at = _offset(register) + lane
    return complex(work[at], work[at + LANES])


@inline
def store(work: np.ndarray, register: int, lane: int, value: complex) -> None:
    at = _offset(register) + lane
    work[at] = value.real
    work[at + LANES] = value.imag


@routine
def fill(work: np.ndarray, register: int, value: complex) -> None:
    for lane in range(LANES):
        store(work, register, lane, value)


@routine
def copy(work: np.ndarray, source: int, target: int) -> None:
    for lane in range(LANES):
        store(work, target, lane, load(work, source, lane))
