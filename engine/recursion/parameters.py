"""From the form of a time to the numbers by which the kernels evaluate its LST.

A step of the recursion has a fixed set of fields for its time, `kernels.steps.TIME_FIELDS`. Any
further numbers, such as the matrix of a phase-type time, go into one array `phases` that all steps
share.

A *form* is the law of a time as the engine computes with it. Its `Recipe` names the compiled kernel
of its LST, with the numbers that this kernel reads. A `VaryingForm` differs between the models of a
family, and gives arrays by model.
"""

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
        """Return the values of `steps.TIME_FIELDS`. This compiles the form's kernel if need be."""
        if isinstance(form, VaryingForm):
            return tuple(listed(form.by_row(self.fields)))
        if form not in self._fields:
            base = form.base if isinstance(form, ShiftedForm) else form
            recipe = base.recipe() or _by_rules(base)
            low = form.bounds[0]
            shifted = low > 0 and recipe.from_zero  # a second kernel must then add `low`
            kernels = address_of(recipe.kernel), address_of(add_shift) if shifted else 0
            kinds = recipe.rational and not shifted, recipe.exponential and not shifted
            moments = form.mean, form.residual, form.decay_rate or NO_DECAY, base.mean
            own = recipe.shape, low, recipe.width, self._size
            self._fields[form] = (*kernels, *kinds, *moments, *own)
            self._parts += recipe.numbers
            self._size += sum(map(len, recipe.numbers))
        return self._fields[form]

    @property
    def phases(self) -> np.ndarray:
        """The further numbers of all times so far, one time after another."""
        if len(self._parts) == 1:  # a million samples are not copied
            return self._parts[0]
        return np.concatenate([np.empty(0, complex), *self._parts])


def _by_rules(form: Form) -> Recipe:
    """Make the recipe for an LST without a closed form, which is summed from `Form.rules`.

    The rules of a discrete time hold its whole values, so no shift is added to them.
    """
    count, packed = packed_rules(form)
    return Recipe(from_patches, count, numbers=[packed], from_zero=not form.atomic)
