"""What the kernels know of a time: its family, and the fields that it adds to a step."""

import numpy as np

# How an LST is evaluated:
EXPONENTIAL, ERLANG, GAMMA, UNIFORM, PHASE_TYPE, TRIANGULAR, ATOMS, RULES = range(8)
SHIFTED = 8  # is added to a family if the constant `low` is added to its time

# The decay rate that kernels give a heavy tail, so that its LST exists at 0.
NO_DECAY = 1e-200

TIME_FIELDS = [
    ("family", np.int64),
    ("mean", np.float64),
    ("residual", np.float64),  # E[T^2] / 2E[T]
    ("decay_rate", np.float64),
    ("unshifted_mean", np.float64),
    ("shape", np.float64),  # of a gamma time; a triangle's rise; how many phases, atoms or rules
    ("low", np.float64),  # the least value
    ("width", np.float64),  # of a uniform time; a triangle's fall
    ("matrix", np.int64),  # where the time's further numbers begin in the array `phases`
]
