"""What a sweep may vary in a model, and the values that it can take."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..files.models import period_words
from ..files.quantities import Quantities
from ..files.routes import BATCH_DISTS, DISCIPLINE_NAMES, clean_batch, truth
from ..files.spelling import Words, number
from ..files.times import LISTS, SPREADS, TIMES, clean_time
from ..files.units import Units
from ..model import checks
from ..model.errors import ModelError
from ..model.laws import LAWS

# The two parameters that scale all arrival rates: by a factor, and last of all to a given load.
RATE_FACTOR, LOAD = "rate_factor", "load"

_KEYWORDS = {"discipline": DISCIPLINE_NAMES, "dist": Words("dist", LAWS)}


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
    def depth(self) -> int:
        """How many axes one of its values has: 0 for a number, and 1 for a list such as `probs`."""
        return LISTS.get(self.steps[0], 0) - len(self.steps[1:]) if self.steps else 0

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
        if self.field == "batch" and key in ("batch", "dist"):
            return BATCH_DISTS.find(value) if self.steps else _floats(clean_batch(value), 2)
        if key == "preemptive":
            if not isinstance(value := truth(value), bool | np.bool_):
                raise ModelError(f"a value must be true or false, not {value!r:.60}")
            return str(value).lower()  # a word, as records have no column of truths
        if key in _KEYWORDS:
            return _KEYWORDS[key].find(value)
        if key in TIMES:
            return _floats(clean_time(value), 3)
        if key == "arrival_rate" and isinstance(value, Mapping):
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
