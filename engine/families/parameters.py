"""What a sweep may vary in a model, and the values that it can take."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..files.kinds import BATCH_DISTS, clean_value, period_words, truth
from ..files.quantities import Quantities
from ..files.spelling import number
from ..files.times import DISTS, LISTS, SPREADS
from ..files.units import Units
from ..model import checks
from ..model.errors import ModelError
from ..model.keys import Key, Kind
from ..model.laws.registry import POWERS
from ..model.queue import QUEUE_KEYS
from ..model.stop import STOP_KEYS

# The two parameters that scale all arrival rates: by a factor, and last of all to a given load.
RATE_FACTOR, LOAD = "rate_factor", "load"

_SCALING = Key(RATE_FACTOR, Kind.AMOUNT, "A pure number by which all arrival rates are scaled.")


class Parameter(NamedTuple):
    """One thing that varies.

    Attributes:
        path: its name in records, properly spelt.
        queue: the position of its queue, or None for all queues and for a stop.
        field: a key of a queue or a stop, `RATE_FACTOR` or `LOAD`.
        steps: the way from there to the value: a key or a period, and positions from 0 in a list.
        size: the number of stops in the model.
        stop: the position of its stop, if it belongs to the route.
        to: the next queue, for a switch-over that is an entry of `switchover_to`.
    """

    path: str
    queue: int | None
    field: str
    steps: tuple[Any, ...]
    size: int
    stop: int | None = None
    to: str | None = None

    @property
    def key(self) -> Key:
        """The row of its `field` in the table of keys."""
        return (QUEUE_KEYS if self.stop is None else STOP_KEYS).get(self.field, _SCALING)

    @property
    def power(self) -> int:
        """The power of time in which its values are measured."""
        is_key_of_law = self.key.holds_times and self.steps
        return POWERS.get(self.steps[0], 0) if is_key_of_law else self.key.power

    @property
    def depth(self) -> int:
        """How many axes one of its values has: 0 for a number, and 1 for a list such as `probs`."""
        return LISTS.get(self.steps[0], 0) - len(self.steps[1:]) if self.steps else 0

    def in_unit(self, value: Any, time_unit: str | None) -> Any:
        """`value` with whatever carries a unit converted to the model's `time_unit`."""
        if isinstance(value, float):
            return value
        quantities = Quantities(Units(time_unit, fixed=True))
        if not self.steps:
            return quantities.value(self.key, value)
        return quantities.value(self.key, {self.steps[0]: value})[self.steps[0]]

    def clean(self, value: Any, time_unit: str | None = None) -> Any:
        """`value` in its one spelling. Whether a model can have it shows only at its point."""
        value, key = self.in_unit(value, time_unit), self.key
        if self.steps[:1] == ("dist",):
            return (BATCH_DISTS if key.kind is Kind.BATCH else DISTS).find(value)
        if key.kind is Kind.SWITCH:
            value = truth(value)
            if not isinstance(value, bool | np.bool_):
                raise ModelError(f"a value must be true or false, not {value!r:.60}")
            return str(value).lower()  # a word, as records have no column of truths
        if key.kind is Kind.WORD:
            return clean_value(key, value, self.size)
        if key.kind in (Kind.TIME, Kind.BATCH) and not self.steps:
            return _floats(clean_value(key, value, self.size), 3)
        if key.kind is Kind.RATES and not self.steps and isinstance(value, Mapping):
            return _floats(period_words(self.size).table(value), 1)
        if self.depth and not isinstance(value, list | tuple | np.ndarray):
            raise ModelError(f"each value must be a list; for one entry write {self.path}[1]")
        return _floats(value, self.depth)

    def check_beside(self, other: "Parameter") -> None:
        """Raises `ModelError` if one of the two would undo the other."""
        if self == other:
            raise ModelError(f"the parameter {self.path!r} is repeated: remove one")
        meet = self.queue == other.queue or None in (self.queue, other.queue)
        meet = meet and (self.stop, self.to) == (other.stop, other.to)
        keys = {*self.steps, *other.steps}
        if meet and self.field == other.field and keys in ({"mean", "rate"}, {"mean", "value"}):
            raise ModelError(f"{self.path} and {other.path} both set the mean: remove one")
        if meet and self.field == other.field and len(keys) > 1 and keys <= {*SPREADS, "sigma"}:
            raise ModelError(f"{self.path} and {other.path} both set the spread: remove one")


def _floats(value: Any, depth: int) -> Any:
    if depth and isinstance(value, dict):
        return {k: v if k == "dist" else _floats(v, depth - 1) for k, v in value.items()}
    if depth and isinstance(value, list | tuple | np.ndarray):
        return [_floats(item, depth - 1) for item in value]
    return checks.number(number(value, "a value"), "a value")
