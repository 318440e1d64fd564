"""The lattice on which the densities of a model have their kinks and jumps."""

import math
from collections.abc import Collection
from typing import NamedTuple

from ...model.cycle import Cycle
from ...model.forms import Form
from ...model.lattice import common_unit

_WIDEST_EXACT = 1.0  # rate times width: keeps the poles of P / (1 - exp((a - s)h)) off the circle
_WIDEST_FITTED = 2.0  # the same, for polynomials that gain two digits with each pair of samples
_CELLS_IN_A_DEVIATION = 2.0  # for a law whose density is no sum of exponentials


class Kinks(NamedTuple):
    """Attributes:
    unit: divides every time at which a law has an atom or a kink; infinite if there is none.
    width: of cells, which divides the unit and is short beside the model's rates.
    atomic: all times lie on the lattice.
    """

    unit: float
    width: float
    atomic: bool


def kinks_of(cycle: Cycle, forms: Collection[Form] | None) -> Kinks | None:
    """Of a sum of these times, or of any of the model's. None if all are smooth."""
    forms = cycle.occurring if forms is None else set(forms)
    times = [time for form in forms for time in form.breakpoints]
    if not times:
        return None
    unit, atomic = common_unit(times), all(form.atomic for form in forms)
    rate = float(cycle.rates.sum(axis=0).max()) + max(map(_rate, forms))
    widest = (_WIDEST_EXACT if atomic else _WIDEST_FITTED) / max(rate, 1e-300)
    return Kinks(unit, unit / math.ceil(unit / widest) if unit < math.inf else unit, atomic)


def _rate(form: Form) -> float:
    """How fast the density changes between its breakpoints."""
    if form.atomic:
        return 0.0
    if form.fastest_rate < math.inf:
        return form.fastest_rate
    spread = min(math.sqrt(max(form.moment(2) - form.mean**2, 0.0)), form.mean)
    return _WIDEST_FITTED * _CELLS_IN_A_DEVIATION / max(spread, 1e-8 * form.mean)
