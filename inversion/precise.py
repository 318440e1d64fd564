"""What the inverters in mpmath share: the working precision, and raising it until it suffices.

A transform may be slow here, so precision, which is cheap, is spent to save evaluations. It gets
one number at a time, and must be accurate to the precision that is in force during the call.
"""

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from mpmath import mp

from .arrays import Integers
from .result import Result

# mpmath's precision is global, so threads that set it must take turns.
MPMATH = threading.RLock()

_ROUNDS = 4  # each may triple the digits, so more would take very long over a value of 0

# Points, and the digits to aim for -> values, errors, and whether more digits would lower those.
_Attempt = Callable[[Integers, int], tuple[list[Any], list[Any], bool]]


def working_digits(aim: int) -> int:
    """The precision at which a result can have `aim` digits.

    Aliasing is damped by 10^-aim, and undoing that multiplies round-off by the square root of
    10^aim. The 15 further digits are for long sums, and for cancellation in the transform.
    """
    return math.ceil(1.5 * aim) + 15


def refine(
    attempt: _Attempt, groups: list[Integers], digits: int, atol: float, rtol: float, cause: str
) -> Result:
    """Aim at more digits for the points of each group until their errors are small enough.

    `groups` hold the positions of points that are computed together. `cause` goes into the message
    if some point falls short.
    """
    count = sum(map(len, groups))
    value, error = np.full(count, mp.nan, object), np.full(count, np.inf)
    for points in groups:
        aim = digits + 1
        for _ in range(_ROUNDS):
            with mp.workdps(working_digits(aim)):
                values, errors, hopeful = attempt(points, aim)
            found = np.maximum(np.array(errors, float), np.finfo(float).smallest_subnormal)
            value[points], error[points] = values, found
            size = np.abs(np.array(values, float))
            wanted = np.minimum(np.maximum(atol, rtol * size), 10.0**-digits * np.maximum(size, 1))
            short = found > wanted
            if not (hopeful and short.any() and np.isfinite(found).all()):
                break
            missing = np.log10(found[short]) - np.log10(np.maximum(wanted[short], 1e-300))
            aim += math.ceil(min(missing.max(), 2 * aim)) + 2
            points = points[short]
    if np.isnan(value.astype(float)).any():
        cause = "the transform overflows or is NaN"
    return Result.judged(value, error, atol, rtol, cause=cause)
