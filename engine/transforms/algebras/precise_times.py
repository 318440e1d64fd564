"""The LST of a single time, in mpmath."""

from functools import partial

from mpmath import mp

from ...model.forms import Form, ShiftedForm
from ...model.forms.precise import PreciseFunction
from ...model.forms.precise import meant as meant
from .precise_rules import by_rule


def lst_of(form: Form) -> PreciseFunction:
    """Make the LST of a time. Its absolute error is that of the precision in force at this call."""
    if isinstance(form, ShiftedForm):
        base, shift = lst_of(form.base), meant(form.shift)
        return lambda x: mp.exp(-shift * x) * base(x)
    return form.precise_lst() or partial(by_rule, form)
