"""A constant that is added to a time of any family. Its kernel runs after that of the time.

Like every `law_kernel`, it works on the registers of `compiled.lanes`. VALUE holds one minus the
LST at ARGUMENT, and SLOPE the derivative of that. The constant is `step.low`.
"""

from typing import Any

import numpy as np

from ....compiled.elementary import expm1, join, scaled
from ....compiled.lanes import ARGUMENT, LANES, SLOPE, VALUE, load, store
from ....compiled.marks import law_kernel


@law_kernel
def add_shift(work: np.ndarray, step: Any, phases: np.ndarray) -> None:
    """Multiply the LST by exp(-s * step.low)."""
    time = step.low
    for lane in range(LANES):
        delay, value = -expm1(scaled(-time, load(work, ARGUMENT, lane))), load(work, VALUE, lane)
        store(work, VALUE, lane, join(delay, value))
        store(work, SLOPE, lane, (1 - delay) * (scaled(time, 1 - value) + load(work, SLOPE, lane)))
