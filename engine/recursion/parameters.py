"""From the form of a time to the numbers by which the kernels evaluate its LST."""

import numpy as np

from ..compiled.marks import LAW_KERNELS
from ..model import laws as laws  # each family marks its kernels as it is imported
from ..model.forms import Form, Recipe, ShiftedForm, VaryingForm
from ..model.rows import ByRow, listed
from .kernels.laws.family import address_of
from .kernels.laws.patches import from_patches
from .kernels.laws.shift import add_shift
from .kernels.steps import NO_DECAY
from .rules import packed_rules


def load_every_family() -> None:
    """Compile or load the kernels of all laws now, so that no later model waits for one."""
    for kernel in LAW_KERNELS:
        address_of(kernel)


class Parameters:
    """Collects the times of a program. Each is worked out once, however many steps have it."""

    def __init__(self) -> None:
        self._fields: dict[Form, tuple[ByRow, ...]] = {}
        self._parts: list[np.ndarray] = []
        self._size = 0

    def fields(self, form: Form) -> tuple[ByRow, ...]:
        """The values of `steps.TIME_FIELDS`. This compiles the form's kernel if need be."""
        if isinstance(form, VaryingForm):
            return tuple(listed(form.by_row(self.fields)))
        if form not in self._fields:
            base = form.base if isinstance(form, ShiftedForm) else form
            how, low = base.recipe() or _by_rules(base), form.bounds[0]
            shifted = low > 0 and how.from_zero
            kernels = address_of(how.kernel), address_of(add_shift) if shifted else 0
            kinds = how.rational and not shifted, how.exponential and not shifted
            moments = form.mean, form.residual, form.decay_rate or NO_DECAY, base.mean
            own = how.shape, low, how.width, self._size
            self._fields[form] = (*kernels, *kinds, *moments, *own)
            self._parts += how.numbers
            self._size += sum(map(len, how.numbers))
        return self._fields[form]

    @property
    def phases(self) -> np.ndarray:
        """The numbers that do not fit into a step."""
        if len(self._parts) == 1:  # a million samples are not copied
            return self._parts[0]
        return np.concatenate([np.empty(0, complex), *self._parts])


def _by_rules(form: Form) -> Recipe:
    """For an LST without a closed form. The rules of atoms hold their whole values."""
    count, packed = packed_rules(form)
    return Recipe(from_patches, count, numbers=[packed], from_zero=not form.atomic)
