"""The unit of which some times are all multiples."""

import math
from collections.abc import Iterable
from fractions import Fraction

MOST_PARTS = 10**6  # of the shortest time; no lattice finer than this could be inverted on
_ROUND_OFF = 1e-15  # of a ratio of two numbers as typed, each with a change of unit


def common_unit(times: Iterable[float]) -> float:
    """The greatest time that divides all positive `times`; infinite if there is none.

    Ratios are taken for the fractions that they are to round-off, so 0.1 and 1 / 3 have the unit
    1 / 30, and 12e-6 and 1e-6 the latter.
    """
    positive = sorted({time for time in times if time > 0})
    parts = 1
    for time in positive[1:]:
        multiple = time / positive[0] * parts
        if not math.isclose(round(multiple), multiple, rel_tol=_ROUND_OFF):
            ratio = Fraction(multiple).limit_denominator(MOST_PARTS // parts)
            if not math.isclose(ratio, multiple, rel_tol=_ROUND_OFF):
                return math.inf
            parts *= ratio.denominator
    return positive[0] / parts if positive else math.inf
