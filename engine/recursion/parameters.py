"""From the form of a time to the numbers by which the kernels evaluate its LST."""

import numpy as np

from ..model.forms import (
    AtomsForm,
    Form,
    GammaForm,
    PhaseForm,
    ShiftedForm,
    TriangularForm,
    UniformForm,
)
from .kernels.laws import families
from .rules import packed_rules

_LONGEST_ERLANG = 64  # beyond it, logarithms are quicker than squaring
_FEW_ATOMS = 12  # beyond it, a patch is quicker than their sum


class Parameters:
    """Collects the times of a program. Each is worked out once, however many steps have it."""

    def __init__(self) -> None:
        self._fields: dict[Form, tuple[float, ...]] = {}
        self._parts: list[np.ndarray] = []
        self._size = 0

    def fields(self, form: Form) -> tuple[float, ...]:
        """The values of `families.TIME_FIELDS`."""
        if form not in self._fields:
            base = form.base if isinstance(form, ShiftedForm) else form
            family, shape, width, numbers = _family(base)
            low = 0.0 if isinstance(form, AtomsForm) else form.bounds[0]
            family += families.SHIFTED * (low > 0 and family != families.UNIFORM)
            moments = form.mean, form.residual, form.decay_rate or families.NO_DECAY, base.mean
            self._fields[form] = (family, *moments, shape, low, width, self._size)
            self._parts += numbers
            self._size += sum(map(len, numbers))
        return self._fields[form]

    @property
    def phases(self) -> np.ndarray:
        """The numbers that do not fit into a step."""
        if len(self._parts) == 1:  # a million samples are not copied
            return self._parts[0]
        return np.concatenate([np.empty(0, complex), *self._parts])


def _family(form: Form) -> tuple[int, float, float, list[np.ndarray]]:
    """Family, shape, width, and the further numbers."""
    match form:
        case GammaForm(1):
            return families.EXPONENTIAL, 1.0, 0.0, []
        case GammaForm(shape):
            erlang = shape.is_integer() and shape <= _LONGEST_ERLANG
            return families.ERLANG if erlang else families.GAMMA, shape, 0.0, []
        case PhaseForm():
            numbers = [part.ravel() for part in form.triangular]
            return families.PHASE_TYPE, len(form.initial), 0.0, numbers
        case UniformForm(low, high):
            return families.UNIFORM, 0.0, high - low, []
        case TriangularForm(low, mode, high):
            return families.TRIANGULAR, mode - low, high - mode, []
        case AtomsForm(values) if len(values) <= _FEW_ATOMS:
            return families.ATOMS, len(values), 0.0, [values + 1j * form.probs]
    count, packed = packed_rules(form)
    return families.RULES, count, 0.0, [packed]
