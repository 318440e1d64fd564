"""`Parameter`: one thing that a family or a sweep varies in a model, and the values it takes.

`paths` makes a parameter from a path such as "Q1.service.mean", and `edits` applies its values.
"""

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

# Two parameters scale all arrival rates. The first multiplies them by its value. The second is
# applied after all others, and scales the rates so that the model has that load.
RATE_FACTOR, LOAD = "rate_factor", "load"

_SCALING = Key(RATE_FACTOR, Kind.AMOUNT, "A pure number by which all arrival rates are scaled.")


class Parameter(NamedTuple):
    """One thing that varies.

    Attributes
    ----------
    path : str
        Its name in records, in the standard spelling.
    queue : int or None
        The position of its queue. It is None if it applies to all queues, or belongs to a stop.
    field : str
        A key of a queue or of a stop, or else `RATE_FACTOR` or `LOAD`.
    steps : tuple
        The way from the field to the value: a key or a period, and then positions from 0 in a list.
        "Q1.service.means[2]" has the steps ("means", 1). A whole field has none.
    size : int
        The number of stops in the model.
    stop : int or None
        The position of its stop, if it belongs to the route.
    to : str or None
        The name of the next queue, if it is a switch-over in the table `switchover_to`.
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
        """The description of its `field`, from the table of a queue's or a stop's keys."""
        return (QUEUE_KEYS if self.stop is None else STOP_KEYS).get(self.field, _SCALING)

    @property
    def power(self) -> int:
        """The power of time in the unit of its values: 1 for a duration, and -1 for a rate."""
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
        """`value` in its standard spelling and in the model's unit, with all numbers as floats.

        Raises `ModelError` for a value of the wrong type. Whether a model can have the value is
        checked only when that model is built.
        """
        value, key = self.in_unit(value, time_unit), self.key
        if self.steps[:1] == ("dist",):
            return (BATCH_DISTS if key.kind is Kind.BATCH else DISTS).find(value)
        if key.kind is Kind.SWITCH:
            value = truth(value)
            if not isinstance(value, bool | np.bool_):
                raise ModelError(f"a value must be true or false, not {value!r:.60}")
            return str(value).lower()  # a word, since stored parameters are numbers or text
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
        """Raise `ModelError` if this parameter and `other` set the same thing."""
        if self == other:
            raise ModelError(f"the parameter {self.path!r} is repeated: remove one")
        share_a_queue = self.queue == other.queue or None in (self.queue, other.queue)
        same_field = (self.stop, self.to, self.field) == (other.stop, other.to, other.field)
        if not (share_a_queue and same_field):
            return
        keys = {*self.steps, *other.steps}
        if keys in ({"mean", "rate"}, {"mean", "value"}):
            raise ModelError(f"{self.path} and {other.path} both set the mean: remove one")
        if len(keys) > 1 and keys <= {*SPREADS, "sigma"}:
            raise ModelError(f"{self.path} and {other.path} both set the spread: remove one")


def _floats(value: Any, depth: int) -> Any:
    """`value` with its numbers as floats. It may have tables and lists up to `depth` deep."""
    if depth and isinstance(value, dict):
        return {k: v if k == "dist" else _floats(v, depth - 1) for k, v in value.items()}
    if depth and isinstance(value, list | tuple | np.ndarray):
        return [_floats(item, depth - 1) for item in value]
    return checks.number(number(value, "a value"), "a value")
