"""From the form of a time to the numbers by which the kernels evaluate its LST."""

import pkgutil
from importlib import import_module

import numpy as np

from ..model.forms import AtomsForm, Form, ShiftedForm, VaryingForm
from ..model.rows import ByRow, listed
from .kernels import laws
from .kernels.jit import Linked
from .kernels.laws.family import Recipe, recipe
from .kernels.laws.patches import from_patches
from .kernels.laws.shift import add_shift
from .kernels.steps import NO_DECAY
from .rules import packed_rules

# Each file of a family registers its recipe as it is imported.
_FAMILIES = [
    import_module(f"{laws.__name__}.{found.name}") for found in pkgutil.iter_modules(laws.__path__)
]


def load_every_family() -> None:
    """Compile or load the kernels of all laws now, so that no later model waits for one."""
    for module in _FAMILIES:
        for member in vars(module).values():
            if isinstance(member, Linked):
                _ = member.address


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
            how, low = recipe(base) or _by_rules(base), form.bounds[0]
            shifted = low > 0 and how.from_zero
            kernels = how.kernel.address, add_shift.address if shifted else 0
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
    from_zero = not isinstance(form, AtomsForm)
    return Recipe(from_patches, count, numbers=[packed], from_zero=from_zero)
