"""Naming a singularity that lies to the right of the abscissa.

The one-sided inverse of such a transform grows. That may be what the user wants, but it is also
what comes of a two-sided transform, or of a generating function written in s. So it is reported.

The *abscissa* is the real part beyond which the caller says that there is no singularity. A
*survey* tests that for given times (see `survey.py`), and bisection with such tests places the
singularity.
"""

import numpy as np

from ..arrays import Complexes, Function
from .survey import MARGIN, survey

PASSED = "was passed"  # by which a message is known to hold a note on growth

_PRECISION = 2e-3  # of the distance to the abscissa, which gives two digits; a halving is a survey
# The surveys are for the time by which f has grown by about exp(_RESOLUTION). A later one places a
# complex pole more exactly, and takes longer.
_RESOLUTION = 100.0
_MOST_CALLS = 100_000  # after which the range that has been found must do
# A survey for the time t begins at MARGIN / t. One for a time so much later finds slow growth too.
_HORIZON = 1e4
UNNOTICED = 4.0  # a survey for the time t may miss a complex pole up to Re s = UNNOTICED / t


def rightmost_singularity(
    transform: Function, abscissa: float, low: float, high: float
) -> tuple[float, float]:
    """Narrows down `low` and `high`, between which the rightmost singularity has its real part."""
    calls = 0

    def counted(s: Complexes) -> Complexes:
        nonlocal calls
        calls += len(s)
        return transform(s)

    while high - low > _PRECISION * (high - abscissa) and calls < _MOST_CALLS:
        middle, time = (low + high) / 2, _RESOLUTION / (high - abscissa)
        if survey(counted, time, time, middle - MARGIN / time).grows:
            low = middle
        else:
            high = middle
    return low, high


def slow_growth(transform: Function, abscissa: float, latest: float) -> tuple[float, float] | None:
    """Bounds on the real part of a singularity that does not matter up to the time `latest`.

    Every line of the series passes such a one unawares. None if there is none.
    """
    horizon = _HORIZON * latest
    if not survey(transform, horizon, horizon, abscissa).grows:
        return None
    return rightmost_singularity(transform, abscissa, abscissa, abscissa + UNNOTICED / latest)


def note_on_growth(bounds: tuple[float, float], abscissa: float) -> str:
    """What to tell a user whose transform has a singularity with a real part in these bounds."""
    low, middle, high = (
        abscissa + float(f"{each - abscissa:.2g}") for each in np.linspace(*bounds, 3)
    )
    is_narrow = high - low < 0.2 * (high - abscissa)
    place = f"near Re s = {middle:g}" if is_narrow else f"with Re s from {low:g} to {high:g}"
    return (
        f"a pole or other singularity {place} {PASSED}, to the right of "
        f"abscissa = {abscissa:g}. If a function that grows was meant, give a larger abscissa. "
        "If a generating function was meant, use --kind pgf (invert_pgf in Python). For a moment "
        "generating function, write -s for s. Two-sided transforms are not supported"
    )
