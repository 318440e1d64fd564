"""What all laws share: their checks, their form, and a constant that may be added."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from decimal import Decimal
from functools import cached_property
from typing import ClassVar

from .. import checks
from ..errors import ModelError
from ..forms import Form, ShiftedForm, UniformForm


@dataclass(frozen=True, repr=False)
class Law(ABC):
    """The distribution of a time. `dist` is its name in a model file, the fields are its keys.

    `shift` is a constant that is added to the time which the other fields describe.
    """

    dist: ClassVar[str]
    shift: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        self._keep(shift=checks.amount(self.shift, "shift"))
        self._check()

    @classmethod
    def parameters(cls) -> tuple[str, ...]:
        """The fields other than `shift`."""
        return tuple(field.name for field in fields(cls) if field.name != "shift")

    @cached_property
    def form(self) -> Form:
        """The law as the mathematics sees it."""
        return self._form()

    def moment(self, order: int) -> float:
        """E[T ** order]."""
        return self.form.moment(order)

    def __repr__(self) -> str:
        keys = [*self.parameters(), *["shift"] * bool(self.shift)]
        return f"{type(self).__name__}({', '.join(f'{k}={getattr(self, k)!r}' for k in keys)})"

    @abstractmethod
    def _check(self) -> None:
        """Refuse senseless fields, and keep the others in their one type."""

    @abstractmethod
    def _form(self) -> Form: ...

    def _shifted(self, form: Form) -> Form:
        """For a form that is unbounded, or else the constant 0."""
        if not form.mean:
            return UniformForm(self.shift, self.shift)
        return ShiftedForm(form, self.shift) if self.shift else form

    def _later(self, time: float) -> float:
        """`time` plus the shift, as if the sum had been typed: 0.1 and 0.2 make 0.3."""
        return float(Decimal(repr(time)) + Decimal(repr(self.shift))) if self.shift else time

    def _keep(self, **fields: object) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)


def within(value: object, what: str, least: float, most: float, mend: str = "") -> float:
    """A number in this range. `mend` is the advice for one below it."""
    if not least <= (number := checks.number(value, what)) <= most:
        hint = f": {mend}" if mend and number < least else ""
        raise ModelError(f"{what} must lie between {least:g} and {most:g}, but is {number:g}{hint}")
    return number
