"""The greatest unit of which some times are all multiples.

Sums of constant or discrete times lie on the lattice of that unit, and so do the atoms and the
kinks of a distribution that is made of them.
"""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

# The unit is at least the shortest time over this. No inversion could use a finer lattice.
MOST_PARTS = 10**6
# The relative error in the ratio of two typed numbers, each of which may have had a change of unit.
_ROUND_OFF = 1e-15


def common_unit(times: Iterable[float]) -> float:
    """Return the greatest time that divides all positive `times`, or infinity if there is none.

    A ratio of two times counts as a fraction if it equals one to within round-off. So 0.1 and 1 / 3
    have the unit 1 / 30, and 12e-6 and 1e-6 have the unit 1e-6.
    """
    given = np.fromiter(times, float)
    positive = given[given > 0]
    if not len(positive):
        return math.inf
    least, parts = float(positive.min()), 1
    ratios = np.sort(positive) / least
    # The unit is least / parts. Each round refines it for the first time that it does not divide.
    while True:
        multiples = ratios * parts
        fractional = np.abs(np.rint(multiples) - multiples) > _ROUND_OFF * multiples
        if not fractional.any():
            return least / parts
        first = fractional.argmax()
        multiple, ratios = float(multiples[first]), ratios[first + 1 :]
        ratio = Fraction(multiple).limit_denominator(MOST_PARTS // parts)
        if not math.isclose(ratio, multiple, rel_tol=_ROUND_OFF):
            return math.inf
        parts *= ratio.denominator
