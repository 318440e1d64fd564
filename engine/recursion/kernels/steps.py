"""The table that drives the kernels: one record for each step of a cycle, last period first.

A step applies one law of motion, equation (3.1) or (3.2) of the paper, to the state u = 1 - z. It
reads an argument x, takes one minus an LST at x, and writes that value to the state or into the
product. `recursion.program` derives the steps from a model.

The *product* is E[exp(-Σ mark * length of period)], over the visits and switch-overs before some
moment. A *row* is one of several models that differ only in their numbers.
"""

from typing import NamedTuple

import numba
import numpy as np

from .jit import array

# The decay rate that kernels give a heavy tail, so that its LST exists at 0.
NO_DECAY = 1e-200

# What a step knows of its time. Addresses hold in one process only: never pickle a program.
TIME_FIELDS = [
    ("kernel", np.int64),  # the address of its family's kernel
    ("shift_kernel", np.int64),  # the address of the kernel that then adds `low`, or 0
    ("rational", np.int64),  # whether the LST's formula holds where the expectation diverges
    ("exponential", np.int64),  # whether the time is exponential
    ("mean", np.float64),
    ("residual", np.float64),  # E[T^2] / 2E[T]
    ("decay_rate", np.float64),
    ("unshifted_mean", np.float64),
    ("shape", np.float64),  # this and `width` mean what the family's `Recipe` chooses
    ("low", np.float64),  # the least value
    ("width", np.float64),
    ("matrix", np.int64),  # where the time's further numbers begin in the array `phases`
]

# A step reads a number x, which is one of these:
SUM = 0  # the period's mark + sum of rate * state
SAME_SUM = 1  # the x that the step before has left
NEXT_ENTRY = 2  # state[target + 1]

# Its value is one minus the LST at x of one of these times:
NO_TIME = 0  # none: the value is x itself
SWITCHOVER = 1
WORK = 2  # the work of one arrival
BUSY_PERIOD = 3  # the busy period of all who join the visit

# The value goes to one of these places:
PRODUCT = 0  # the product is multiplied by 1 - value
ENTRY = 1  # state[target] = value
ARGUMENT_OF_NEXT = 2  # x grows by own_rate * value


class StepKind(NamedTuple):
    """What a step `reads`, the time whose LST it `takes`, and where it `writes` the value."""

    reads: int
    takes: int
    writes: int


# The kinds of step. Every walk follows these three columns, and knows no kind by its name.
SWITCH = StepKind(SUM, SWITCHOVER, PRODUCT)  # equation (3.2)
SERVE = StepKind(SUM, WORK, ENTRY)  # equation (3.1) for gated service, where h = β
EXHAUST = StepKind(SUM, BUSY_PERIOD, ENTRY)  # equation (3.1) for exhaustive service, where h = π
MOVE = StepKind(NEXT_ENTRY, NO_TIME, ENTRY)  # customers pass a gate
# A stop for several queues works out x in its first step, and the later ones share it.
EXTEND = StepKind(SUM, BUSY_PERIOD, ARGUMENT_OF_NEXT)
SHARE = StepKind(SAME_SUM, WORK, ENTRY)

STEP = np.dtype(
    [
        *((column, np.int64) for column in StepKind._fields),
        ("period", np.int64),
        ("target", np.int64),  # the entry of the state that it may write
        ("first_term", np.int64),  # x sums terms[first_term:end_term]
        ("end_term", np.int64),
        ("shared", np.int64),  # this many first terms have the same sources as in the next step
        ("own_rate", np.float64),  # the rate of the arrivals who join the visit
        # If those arrivals bring several kinds of work, this many next steps hold one kind each.
        ("streams", np.int64),
        ("work_mean", np.float64),  # the mean work that one arrival brings
        ("work_residual", np.float64),  # E[T^2] / 2E[T] of that work
        ("geometric_mean", np.float64),  # the mean size of a geometric batch, or 0
        ("first_size", np.int64),  # any other batch has the sizes[first_size:end_size]
        ("end_size", np.int64),
        ("atomic", np.int64),  # whether the time is constant or discrete
        *TIME_FIELDS,
    ],
    align=True,
)

# One term rate * state[source] of a step's x, and one size of a batch with its probability.
TERM = np.dtype([("source", np.int64), ("rate", np.float64)], align=True)
SIZE = np.dtype([("customers", np.int64), ("weight", np.float64)], align=True)


class Program(NamedTuple):
    """One cycle of a model, as the kernels walk it.

    Models of one structure are its rows. Their steps all point into the same `phases` and `sizes`.
    """

    periods: int  # how many a cycle has, with those that take no time and so have no step
    steps: np.ndarray  # by row and step
    terms: np.ndarray  # by row and term
    contents: np.ndarray  # by row and entry of the state: its mean arrivals as a cycle begins
    common_rates: np.ndarray  # by row and entry: its weight in state[0], a running sum
    phases: np.ndarray  # the further numbers of all times, such as phase-type matrices
    sizes: np.ndarray  # the sizes of all batches


# Numba's type of a program.
PROGRAM = numba.types.NamedTuple(
    [
        *(numba.int64, array(STEP, 2), array(TERM, 2), array(float, 2), array(float, 2)),
        *(array(complex), array(SIZE)),
    ],
    Program,
)
