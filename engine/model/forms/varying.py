"""A time that differs among the rows of a family of models.

It holds the distinct forms, so a law needs no code for arrays, and a grid that comes back to a
value works it out once.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..rows import ByRow, Rows
from .base import Form


def kind_of(form: Form) -> Hashable:
    """What the formulas branch on. Times of one kind can be the rows of one computation."""
    shape = form.constant, form.atomic, bool(form.breakpoints), form.bounds[0] > 0
    return form.instant, *shape, form.decay_rate > 0


@dataclass(frozen=True, eq=False)
class VaryingForm(Form):
    """Row r has the time `forms[index[r]]`.

    Numbers are arrays by row. Everything else is that of the first row, and so holds for all rows
    only if their forms are of one kind.
    """

    forms: Sequence[Form]
    index: np.ndarray

    def take(self, rows: Rows) -> Form:
        """The time of some rows, which is a plain form if they agree."""
        if not isinstance(rows, np.ndarray):
            return self.forms[int(self.index[rows])]
        used, index = np.unique(self.index[rows], return_inverse=True)
        forms = [self.forms[place] for place in used.tolist()]
        return VaryingForm(forms, index) if len(forms) > 1 else forms[0]

    def by_row(self, quantity: Callable[[Form], Any]) -> ByRow:
        """Something of each row's form, worked out once for each distinct one."""
        return np.array([quantity(form) for form in self.forms])[self.index]

    @property
    def first(self) -> Form:
        return self.forms[int(self.index[0])]

    def taylor(self, order: int, unit: ByRow) -> np.ndarray:
        """By row and power. Each form is expanded in a unit of its own, and then rescaled."""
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
    """The time of some rows, whether or not it varies."""
    return form.take(rows) if isinstance(form, VaryingForm) else form


def taylor_by_row(form: Form, order: int, unit: ByRow) -> np.ndarray:
    """`Form.taylor` of any form, in a unit that may differ among the rows."""
    if isinstance(unit, np.ndarray) and unit.ndim and not isinstance(form, VaryingForm):
        form = VaryingForm([form], np.zeros(len(unit), int))
    return form.taylor(order, unit)
