"""The lattice on which the densities of a model have their kinks and jumps.

A breakpoint of a law is a time at which it has an atom, or at which its density is not analytic. If
all breakpoints are multiples of one unit, so are the kinks of every sum of these times. `split`
then lays cells between the kinks, and inverts cell by cell (see `lattice.cells`).
"""

import math
from collections.abc import Collection
from typing import NamedTuple

from ...model.cycle import Cycle
from ...model.forms import Form
from ...model.lattice import common_unit

# The widest cell, times the model's fastest rate. Narrower cells take more samples.
_WIDEST_EXACT = 1.0  # keeps the poles in the formula of `ExactCells` off the circle of nodes
_WIDEST_FITTED = 2.0  # lets `FittedCells` gain two digits with each pair of samples
_CELLS_IN_A_DEVIATION = 2.0  # to a standard deviation, if a density is no sum of exponentials


class Kinks(NamedTuple):
    """Where the kinks lie, and the cells that suit them.

    Attributes:
        unit: a time that divides every breakpoint; infinite if there is no such time.
        width: the width of the cells. It divides the unit, and is short beside the model's rates.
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
    rate = float(cycle.rates.sum(axis=0).max()) + max(map(_rate, forms))
    widest = (_WIDEST_EXACT if atomic else _WIDEST_FITTED) / max(rate, 1e-300)
    width = unit / math.ceil(unit / widest) if unit < math.inf else unit
    return Kinks(unit, width, atomic)


def _rate(form: Form) -> float:
    """How fast the density changes between its breakpoints."""
    if form.atomic:
        return 0.0
    if form.fastest_rate < math.inf:
        return form.fastest_rate
    spread = min(math.sqrt(max(form.moment(2) - form.mean**2, 0.0)), form.mean)
    return _WIDEST_FITTED * _CELLS_IN_A_DEVIATION / max(spread, 1e-8 * form.mean)
