"""Paths such as "Q1.service.mean", which name what a sweep may vary in a model."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...engine.files.quantities import Quantities
from ...engine.files.spelling import Words, fold, number
from ...engine.files.times import SPELLINGS, clean_time
from ...engine.files.units import Units
from ...engine.model import checks
from ...engine.model.cycle import period_names
from ...engine.model.errors import ModelError
from ...engine.model.laws import LAWS
from ...engine.model.queue import DISCIPLINES

RATE_FACTOR = "rate_factor"
EVERY_QUEUE = "*"
TIMES = ("service", "switchover")

_FIELDS = Words("key", [*TIMES, "arrival_rate", "discipline", "stages"])
_TIME_KEYS = Words("key", [key for way in SPELLINGS.values() for keys in way for key in keys])
_TIME_KEYS.words["dist"] = "dist"
_KEYWORDS = {"discipline": Words("discipline", DISCIPLINES), "dist": Words("dist", LAWS)}
_LISTS = {"probs": 1, "means": 1, "initial": 1, "generator": 2}  # with their depths


class Parameter(NamedTuple):
    """One thing that varies.

    Attributes:
        path: its name in records, properly spelt.
        queue: the position of its queue, or None for all queues.
        field: a key of a queue, or `RATE_FACTOR`.
        steps: the way from there to the value: a key or a period, and positions from 0 in a list.
        size: the number of queues in the model.
    """

    path: str
    queue: int | None
    field: str
    steps: tuple[Any, ...]
    size: int

    def in_unit(self, value: Any, time_unit: str | None) -> Any:
        """`value` with whatever carries a unit converted to the model's `time_unit`."""
        if type(value) is float:
            return value
        quantities = Quantities(Units(time_unit, fixed=True))
        if not self.steps:
            return quantities.field(self.field, value)
        return quantities.field(self.field, {self.steps[0]: value})[self.steps[0]]

    def clean(self, value: Any, time_unit: str | None = None) -> Any:
        """`value` in its one spelling. Whether a model can have it shows only at its point."""
        value = self.in_unit(value, time_unit)
        key = self.steps[0] if self.steps else self.field
        if key in _KEYWORDS:
            return _KEYWORDS[key].find(value)
        if key in TIMES:
            return _floats(clean_time(value), 3)
        if key == "arrival_rate" and isinstance(value, Mapping):
            return _floats(_periods(self.size).table(value), 1)
        depth = _LISTS.get(key, 0) - len(self.steps[1:])
        if depth and not isinstance(value, list | tuple | np.ndarray):
            raise ModelError(f"each value must be a list; for one entry write {self.path}[1]")
        return _floats(value, depth)

    def check_beside(self, other: "Parameter") -> None:
        """Raises `ModelError` if one of the two would undo the other."""
        if self == other:
            raise ModelError(f"the parameter {self.path!r} is repeated: remove one")
        meet = self.queue == other.queue or None in (self.queue, other.queue)
        keys = {*self.steps, *other.steps}
        if meet and self.field == other.field and keys in ({"mean", "rate"}, {"mean", "value"}):
            raise ModelError(f"{self.path} and {other.path} both set the mean: remove one")


@lru_cache(maxsize=1)
def _periods(size: int) -> Words:
    return Words("period", [*period_names(size), "default"])


def _floats(value: Any, depth: int) -> Any:
    if depth and isinstance(value, dict):
        return {k: v if k == "dist" else _floats(v, depth - 1) for k, v in value.items()}
    if depth and isinstance(value, list | tuple | np.ndarray):
        return [_floats(item, depth - 1) for item in value]
    return checks.number(number(value, "a value"), "a value")


def find_parameter(path: str, names: Sequence[str]) -> Parameter:
    """The parameter that `path` names in a model whose queues have these `names`."""
    return _find(path.strip(), tuple(names))


@lru_cache(maxsize=256)
def _find(path: str, names: tuple[str, ...]) -> Parameter:
    if fold(path) == fold(RATE_FACTOR):
        return Parameter(RATE_FACTOR, None, RATE_FACTOR, (), len(names))
    # A queue's name may hold dots itself, so the longest name that fits is taken.
    splits = [(path[: dot.start()].strip(), path[dot.end() :]) for dot in re.finditer(r"\.", path)]
    if not splits:
        raise ModelError(
            f"unknown parameter {path!r}: write QUEUE.KEY, such as "
            f"'{names[0]}.service.mean' or '{names[0]}.arrival_rate', or else {RATE_FACTOR!r}"
        )
    name, rest = next((pair for pair in reversed(splits) if pair[0] in names), splits[0])
    try:
        if name not in names and name != EVERY_QUEUE:
            raise checks.unknown("queue", name, names)
        field, steps = _steps(rest, len(names))
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None
    spelt = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps)
    queue = names.index(name) if name in names else None
    return Parameter(f"{name}.{field}{spelt}", queue, field, steps, len(names))


def _steps(text: str, size: int) -> tuple[str, tuple[Any, ...]]:
    first, *words = text.replace("[", ".").replace("]", "").split(".")
    field = _FIELDS.find(first)
    if not words:
        return field, ()
    if field not in (*TIMES, "arrival_rate"):
        raise ModelError(f"{field} has no parts: end the path there")
    keys = _TIME_KEYS if field in TIMES else _periods(size)
    key, places = keys.find(words[0]), words[1:]
    if len(places) > _LISTS.get(key, 0):
        raise ModelError(f"{key} has no part {places[-1]!r}: end the path before it")
    if not all(re.fullmatch(r"\s*[1-9][0-9]{0,5}\s*", place) for place in places):
        raise ModelError(f"the entries of {key} count from 1, as in {key}[1]")
    return field, (key, *(int(place) - 1 for place in places))
