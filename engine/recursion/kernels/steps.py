"""The table that drives the kernels: one row for each step of a cycle, last period first."""

from typing import NamedTuple

import numpy as np

from .families import TIME_FIELDS

# What a step does with x = mark + sum of rate * state:
SWITCH = 0  # multiplies the product by the switch-over's LST at x
SERVE = 1  # sets state[target] to one minus the service time's LST at x
EXHAUST = 2  # the same with the busy period's LST
MOVE = 3  # no x: customers pass a gate, so state[target] = state[target + 1]

STEP = np.dtype(
    [
        ("action", np.int64),
        ("period", np.int64),
        ("target", np.int64),
        ("first_term", np.int64),  # x sums terms[first_term:end_term]
        ("end_term", np.int64),
        ("common_rate", np.float64),  # the weight of the target in state[0], a running sum
        ("own_rate", np.float64),  # of arrivals at the queue under exhaustive service
        *TIME_FIELDS,
    ],
    align=True,
)

TERM = np.dtype([("source", np.int64), ("rate", np.float64)], align=True)


class Program(NamedTuple):
    """One cycle of a model, as the kernels walk it."""

    periods: int  # 2N; those that never take time have no step
    steps: np.ndarray
    terms: np.ndarray
    phases: np.ndarray
    contents: np.ndarray  # by entry of the state: its mean number of customers as V1 begins
