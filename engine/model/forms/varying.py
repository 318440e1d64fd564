"""A time that differs among the rows of a family of models, where each row is one model.

A *form* is a random time as the engine computes with it (see `base`). A `VaryingForm` holds the
distinct forms and an index into them. So a law needs no code for arrays, and a form that many rows
of a grid share is worked out only once.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..rows import ByRow, Rows
from .base import Form


def kind_of(form: Form) -> Hashable:
    """Return the properties on which formulas branch. Times that agree can be computed together."""
    shape = form.constant, form.atomic, bool(form.breakpoints), form.bounds[0] > 0
    return form.instant, *shape, form.decay_rate > 0


@dataclass(frozen=True, eq=False)
class VaryingForm(Form):
    """A time whose form in row r is ``forms[index[r]]``.

    Its numeric properties are arrays by row. The yes-or-no properties and `breakpoints` are those
    of the first row. The former hold for all rows only if the forms have the same `kind_of`.
    """

    forms: Sequence[Form]
    index: np.ndarray

    def take(self, rows: Rows) -> Form:
        """Return the time in some rows. It is a plain form if those rows agree."""
        if not isinstance(rows, np.ndarray):
            return self.forms[int(self.index[rows])]
        used, index = np.unique(self.index[rows], return_inverse=True)
        forms = [self.forms[place] for place in used.tolist()]
        return VaryingForm(forms, index) if len(forms) > 1 else forms[0]

    def by_row(self, quantity: Callable[[Form], Any]) -> ByRow:
        """Return `quantity` of each row's form. It is called once for each distinct form."""
        return np.array([quantity(form) for form in self.forms])[self.index]

    @property
    def first(self) -> Form:
        return self.forms[int(self.index[0])]

    def taylor(self, order: int, unit: ByRow) -> np.ndarray:
        """Return the coefficients by row and power.

        Each distinct form is expanded once, in a unit of its own, and then rescaled for its rows.
        """
        own = self.by_row(lambda form: form.taylor(order, form.residual or 1.0))
        ratio = np.where(self.residual > 0, self.residual / unit, 1.0)
        return np.asarray(own * ratio[:, None] ** np.arange(order + 1))

    def moment(self, order: int) -> ByRow:
        return self.by_row(lambda form: form.moment(order))

    @cached_property
    def mean(self) -> ByRow:
        return self.by_row(lambda form: form.mean)

    @cached_property
    def residual(self) -> ByRow:
        return self.by_row(lambda form: form.residual)

    @cached_property
    def decay_rate(self) -> ByRow:
        return self.by_row(lambda form: form.decay_rate)

    @cached_property
    def tail_index(self) -> ByRow:
        return self.by_row(lambda form: form.tail_index)

    @cached_property
    def condition(self) -> ByRow:
        return self.by_row(lambda form: form.condition)

    @cached_property
    def phases(self) -> ByRow:
        return self.by_row(lambda form: form.phases)

    @cached_property
    def phases_after_delay(self) -> ByRow:
        return self.by_row(lambda form: form.phases_after_delay)

    @cached_property
    def bounds(self) -> tuple[ByRow, ByRow]:
        low, high = self.by_row(lambda form: form.bounds).T
        return low, high

    @property
    def instant(self) -> bool:
        return self.first.instant

    @property
    def constant(self) -> bool:
        return self.first.constant

    @property
    def atomic(self) -> bool:
        return self.first.atomic

    @property
    def breakpoints(self) -> tuple[float, ...]:
        return self.first.breakpoints


def take_form(form: Form, rows: Rows) -> Form:
    """Return the time in some rows, whether or not it varies among the rows."""
    return form.take(rows) if isinstance(form, VaryingForm) else form


def taylor_by_row(form: Form, order: int, unit: ByRow) -> np.ndarray:
    """Return `Form.taylor` of any form, in a unit that may differ among the rows."""
    if isinstance(unit, np.ndarray) and unit.ndim and not isinstance(form, VaryingForm):
        form = VaryingForm([form], np.zeros(len(unit), int))
    return form.taylor(order, unit)
