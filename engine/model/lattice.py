"""The unit of which some times are all multiples."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

MOST_PARTS = 10**6  # of the shortest time; no lattice finer than this could be inverted on
_ROUND_OFF = 1e-15  # of a ratio of two numbers as typed, each with a change of unit


def common_unit(times: Iterable[float]) -> float:
    """The greatest time that divides all positive `times`; infinite if there is none.

    Ratios are taken for the fractions that they are to round-off, so 0.1 and 1 / 3 have the unit
    1 / 30, and 12e-6 and 1e-6 the latter.
    """
    given = np.fromiter(times, float)
    if not len(positive := given[given > 0]):
        return math.inf
    least, parts = float(positive.min()), 1
    ratios = np.sort(positive) / least
    while True:
        multiples = ratios * parts
        if not (odd := np.abs(np.rint(multiples) - multiples) > _ROUND_OFF * multiples).any():
            return least / parts
        multiple, ratios = float(multiples[odd.argmax()]), ratios[odd.argmax() + 1 :]
        ratio = Fraction(multiple).limit_denominator(MOST_PARTS // parts)
        if not math.isclose(ratio, multiple, rel_tol=_ROUND_OFF):
            return math.inf
        parts *= ratio.denominator
