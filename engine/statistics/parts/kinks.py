"""The lattice on which the densities of a model have their kinks and jumps.

A breakpoint of a law is a time at which it has an atom, or at which its density is not analytic. If
all breakpoints are multiples of one unit, so are the kinks and jumps of every sum of these times.
The module `split` then divides the time axis into equal *cells* with no kink inside, and inverts
the transform as a polynomial on each cell (see `lattice.cells`).

A `Form` is the law of a service or switch-over time, as the engine computes with it.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

from ...model.cycle import Cycle
from ...model.forms import Form
from ...model.lattice import common_unit

# Limits on the width of a cell multiplied by the model's fastest rate: for discrete laws,
# and for others. Narrower cells take more samples of the transform.
_WIDEST_EXACT = 1.0  # keeps the poles in the formula of `ExactCells` away from its samples
_WIDEST_FITTED = 2.0  # lets `FittedCells` gain two digits with each further fit

# A density without a fastest rate gets so many cells to its standard deviation, or to its mean if
# that is less.
_CELLS_IN_A_DEVIATION = 2.0


class Kinks(NamedTuple):
    """Where the kinks lie, and the cells that suit them.

    Attributes:
        unit: a time that divides every breakpoint; infinite if there is no such time.
        width: the width of the cells. It divides the unit, and is short beside the model's rates.
            With an infinite unit there are no cells, and the width is infinite too.
        atomic: whether every law consists of atoms alone.
    """

    unit: float
    width: float
    atomic: bool


def kinks_of(cycle: Cycle, forms: Collection[Form] | None) -> Kinks | None:
    """The kinks of a sum of the times in `forms`, or of any of the model's times if that is None.

    Returns None if none of these times has a breakpoint.
    """
    forms = cycle.occurring if forms is None else set(forms)
    times = [time for form in forms for time in form.breakpoints]
    if not times:
        return None
    unit, atomic = common_unit(times), all(form.atomic for form in forms)
    # A density changes by arrivals too, so the highest total arrival rate of any period is added.
    rate = float(cycle.rates.sum(axis=0).max()) + max(map(_rate, forms))
    widest = (_WIDEST_EXACT if atomic else _WIDEST_FITTED) / max(rate, 1e-300)
    width = unit / math.ceil(unit / widest) if unit < math.inf else unit
    return Kinks(unit, width, atomic)


def _rate(form: Form) -> float:
    """How fast the density changes between its breakpoints.

    If it is made of polynomials and exponentials there, that is its `fastest_rate`. Otherwise it is
    the rate that gives cells of the width that `_CELLS_IN_A_DEVIATION` asks for.
    """
    if form.atomic:
        return 0.0
    if form.fastest_rate < math.inf:
        return form.fastest_rate
    spread = min(math.sqrt(max(form.moment(2) - form.mean**2, 0.0)), form.mean)
    return _WIDEST_FITTED * _CELLS_IN_A_DEVIATION / max(spread, 1e-8 * form.mean)
