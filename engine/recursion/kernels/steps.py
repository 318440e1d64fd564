"""The table that drives the kernels: one row for each step of a cycle, last period first."""

from typing import NamedTuple

import numba
import numpy as np

from .jit import array

# The decay rate that kernels give a heavy tail, so that its LST exists at 0.
NO_DECAY = 1e-200

# What a step knows of its time. Addresses hold in one process only: never pickle a program.
TIME_FIELDS = [
    ("kernel", np.int64),  # the address of its family's kernel
    ("shift_kernel", np.int64),  # that of the kernel which adds `low` afterwards, or 0
    ("rational", np.int64),  # whether the LST's formula holds where the expectation diverges
    ("exponential", np.int64),
    ("mean", np.float64),
    ("residual", np.float64),  # E[T^2] / 2E[T]
    ("decay_rate", np.float64),
    ("unshifted_mean", np.float64),
    ("shape", np.float64),  # this and `width` mean what the family's `Recipe` chooses
    ("low", np.float64),  # the least value
    ("width", np.float64),
    ("matrix", np.int64),  # where the time's further numbers begin in the array `phases`
]

# What a step does with x = mark + sum of rate * state:
SWITCH = 0  # multiplies the product by the switch-over's LST at x
SERVE = 1  # sets state[target] to one minus the LST at x of the work of one arrival
EXHAUST = 2  # the same with the busy period's LST
MOVE = 3  # no x: customers pass a gate, so state[target] = state[target + 1]
# A stop for several queues works out x in its first step only:
EXTEND = 4  # adds own_rate * (1 - the LST at x of the busy period of all who join the visit) to x
SHARE = 5  # as SERVE, at the x that the step before has left

STEP = np.dtype(
    [
        ("action", np.int64),
        ("period", np.int64),
        ("turn", np.int64),
        ("target", np.int64),
        ("first_term", np.int64),  # x sums terms[first_term:end_term]
        ("end_term", np.int64),
        ("shared", np.int64),  # so many of the first terms have the sources of the next step's
        ("own_rate", np.float64),  # of the arrivals who join the visit
        ("streams", np.int64),  # if they are of several kinds: so many steps after this hold those
        ("work_mean", np.float64),  # of the work that one arrival brings
        ("work_residual", np.float64),
        ("geometric_mean", np.float64),  # of a geometric batch, or 0
        ("first_size", np.int64),  # another batch has sizes[first_size:end_size]
        ("end_size", np.int64),
        ("atomic", np.int64),
        *TIME_FIELDS,
    ],
    align=True,
)

TERM = np.dtype([("source", np.int64), ("rate", np.float64)], align=True)
SIZE = np.dtype([("customers", np.int64), ("weight", np.float64)], align=True)


class Program(NamedTuple):
    """One cycle of a model, as the kernels walk it."""

    periods: int  # those that never take time have no step
    steps: np.ndarray
    terms: np.ndarray
    phases: np.ndarray
    sizes: np.ndarray
    contents: np.ndarray  # by entry of the state: its mean number of arrivals as V1 begins
    common_rates: np.ndarray  # by entry: its weight in state[0], a running sum


# Numba's type of a program.
PROGRAM = numba.types.NamedTuple(
    [numba.int64, *map(array, (STEP, TERM, complex, SIZE, float, float))], Program
)
