"""Pydantic types that read values as leniently as model files do, for requests and sweep files."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from ..model import checks
from ..model.errors import ModelError
from .spelling import Words, number, several

T = TypeVar("T")


def _finite(value: object) -> float:
    return checks.number(number(value), "the value")


def _text(value: object) -> object:
    return str(value).strip() if type(value) in (str, int) else value


Number = Annotated[float, BeforeValidator(_finite)]
"""A finite number, which may be in quotes or a fraction such as "3/5"."""

Integer = Annotated[int, BeforeValidator(lambda value: number(value))]
"""A whole number, which may be in quotes."""

Text = Annotated[str, BeforeValidator(_text)]
"""A text without the spaces around it."""

Listed = Annotated[list[T], BeforeValidator(several)]
"""A list, for which an array or a single item may stand."""


def keyword(kind: str, words: Iterable[str]) -> BeforeValidator:
    """For `Annotated[str, keyword("scale", ["linear", "log"])]`: one of `words`, in any case."""
    return BeforeValidator(Words(kind, words).find)


class Section(BaseModel):
    """A table whose keys may be in any letter case, and in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _spell_keys(cls, data: Any) -> Any:
        if isinstance(data, cls):
            return data
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        return Words("key", keys).table(data)

    @classmethod
    def parse(cls, data: object) -> Self:
        """Validate `data`, or raise a `ModelError` that names the first mistake and its key."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise ModelError(first_mistake(error.errors())) from None


def first_mistake(errors: Iterable[Mapping[str, Any]]) -> str:
    """One line for pydantic's list of errors. Entries of lists count from 1."""
    error = next(iter(errors))
    steps = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in error["loc"])
    place = "".join(steps).removeprefix(".")
    if error["type"] == "missing":
        return f"the key {place!r} is missing"
    message = str(error["msg"]).removeprefix("Value error, ").replace("Input should", "must")
    return f"{place}: {message}" if place else message
