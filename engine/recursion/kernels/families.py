"""What the kernels know of a time: its family, and the fields that it adds to a step."""

import numpy as np

# How an LST is evaluated:
EXPONENTIAL, ERLANG, GAMMA, UNIFORM, PHASE_TYPE = range(5)

TIME_FIELDS = [
    ("family", np.int64),
    ("mean", np.float64),
    ("residual", np.float64),  # E[T^2] / 2E[T]
    ("decay_rate", np.float64),
    ("shape", np.float64),  # of a gamma time; the number of phases of a phase-type time
    ("low", np.float64),  # of a uniform time
    ("width", np.float64),
    ("matrix", np.int64),  # where a phase-type time's numbers begin in the array `phases`
]
