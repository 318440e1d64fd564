"""Converting the times and rates of a model's description to plain numbers in one unit.

A description is the contents of a model file as plain data, and this is the first step after
parsing it. It changes only values that carry a unit, such as "90 s", and times that name a file of
samples. Malformed parts are left as they are, for `models` to refuse. Keys have not been normalised
yet, so they are looked up in any spelling.

A *bare* number has no unit. The *power* of a value is its dimension in time: 1 for a time, -1 for a
rate and 0 for a pure number.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..model import checks
from ..model.errors import ModelError
from ..model.keys import Key, Kind
from ..model.laws.registry import LOGARITHMS
from ..model.queue import MAX_QUEUES, QUEUE_KEYS
from ..model.stop import STOP_KEYS
from .calendar import checked_hours, seconds_in
from .sheets.samples import LOG_KEYS, Samples
from .spelling import fold, located
from .text import Origin, Reading, find_file
from .times import TIME_KEYS
from .units import POWERS, RATE, TIME, UNITS, Units

UNIT_KEYS = ("time_unit", "rate_unit", "hours_per")

_FOLDED_UNIT_KEYS = set(map(fold, UNIT_KEYS))
_LISTS = (list, tuple, np.ndarray)


def in_one_unit(data: Mapping[Any, Any], folder: Path | None = None) -> dict[Any, Any]:
    """Return `data` with all times and rates in its `time_unit`, and issue the warnings.

    A model that has units but no `time_unit` gets the unit of its first service time. Files of
    samples are looked for relative to `folder`.
    """
    parts = {key: value for key, value in data.items() if fold(str(key)) not in _FOLDED_UNIT_KEYS}
    if not _has_only_bare_numbers(parts):
        return read_quantities(data, folder).warned()
    unit_keys = {key: value for key, value in data.items() if key not in parts}
    if not unit_keys:
        return parts
    return read_quantities(unit_keys).warned() | parts


def _has_only_bare_numbers(value: Any, depth: int = 7) -> bool:
    """Whether plain data surely holds no unit and names no file. This is quicker than converting.

    The deepest numbers of a model are 7 levels down: in a generator of one of the `switchover_to`.
    """
    kind = type(value)
    if kind is str:
        return str.isalpha(value[:1])  # a word or a name, since a quantity begins with its number
    if kind is dict and depth:
        for key, item in value.items():
            if type(key) is not str or fold(key) == "file":
                return False
            if type(item) is not float and not _has_only_bare_numbers(item, depth - 1):
                return False
        return True
    if kind is list and depth:
        only_numbers = set(map(type, value)) <= {float, int}  # quick even for a million samples
        return only_numbers or all(_has_only_bare_numbers(item, depth - 1) for item in value)
    return kind in (float, int, bool)


def read_quantities(
    data: Mapping[Any, Any], folder: Path | None = None, hours_per: object = None
) -> Reading:
    """Convert like `in_one_unit`, but return the warnings in a `Reading` and issue none.

    `hours_per` overrides the model's working calendar.
    """
    for key in UNIT_KEYS:
        if len(_spellings(data, key)) > 1:
            raise ModelError(f"the key {key!r} is repeated: remove one")
    hours = checked_hours(entry(data, "hours_per")) | checked_hours(hours_per)
    for key in ("time_unit", "rate_unit"):
        if entry(data, key) is not None:
            with located(key):
                UNITS.find(entry(data, key))
    units = Units(entry(data, "time_unit"), hours_per=hours, rate_unit=entry(data, "rate_unit"))
    units.note(_fixed_rates_note(data, hours))
    return Quantities(units, folder).model(data)


def _fixed_rates_note(data: Mapping[Any, Any], hours: Mapping[str, float]) -> str | None:
    """Warn if `hours` would change the rates as they were once typed, but not as they are stated.

    A saved model has bare rates per `time_unit`, even if they were typed per week.
    """
    given = [entry(data, key) for key in ("time_unit", "rate_unit")]
    own = checked_hours(entry(data, "hours_per"))
    queues = entry(data, "queues")
    if None in given or own == hours or not isinstance(queues, list):
        return None
    rates = [entry(queue, "arrival_rate") for queue in queues if isinstance(queue, Mapping)]
    if not _has_only_bare_numbers(rates):
        return None
    stated, typed = map(UNITS.find, given)
    if "shift" in (stated, typed) and "shift" not in own:
        return None
    if len({seconds_in(typed, each) / seconds_in(stated, each) for each in (own, hours)}) == 1:
        return None
    return (
        f"the model's rates are stated per {stated}, so they do not follow other working hours: "
        f"to keep the demand per {typed}, write the rates as in '310/{typed}'"
    )


def entry(data: Mapping[Any, Any], key: str) -> Any:
    """The value of `key` in any spelling, or None."""
    return next((data[spelt] for spelt in _spellings(data, key)), None)


def _spellings(data: Mapping[Any, Any], key: str) -> list[Any]:
    """The spellings of `key` that `data` has."""
    folded = fold(key)
    return [spelt for spelt in data if fold(str(spelt)) == folded]


def _changed(data: Mapping[Any, Any], key: str, change: Callable[[Any], Any]) -> dict[Any, Any]:
    """Return a copy of `data` in which `change` has been applied to the value of `key`."""
    return {**data, **{spelt: change(data[spelt]) for spelt in _spellings(data, key)}}


class Quantities:
    """Converts the parts of one model. Without a `folder`, no file is read."""

    def __init__(self, units: Units, folder: Path | None = None) -> None:
        self.units, self.folder = units, folder
        self.samples = Samples(units)
        self.owner = ""  # the part that is being read, such as "Flange.service"

    def model(self, data: Mapping[Any, Any]) -> Reading:
        """Convert a whole model. The description that results begins with its unit keys."""
        converted = _changed(data, "queues", self.queues)
        converted = _changed(converted, "route", self.route)
        stated = [spelt for key in UNIT_KEYS for spelt in _spellings(data, key)]
        unit = self.units.time_unit
        description: dict[str, Any] = unit.description_keys() if unit else {}
        description |= {key: value for key, value in converted.items() if key not in stated}
        notes: list[Warning] = [UserWarning(note) for note in self.units.notes]
        return Reading(description, notes, Origin(logs=tuple(self.samples.sources)))

    def queues(self, queues: Any) -> Any:
        """Convert the list of queues."""
        if isinstance(queues, Mapping) or not np.iterable(queues):
            return queues
        queues = checks.listed(queues, "queues", MAX_QUEUES)
        if self.folder is not None:
            tables = [queue for queue in queues if isinstance(queue, Mapping)]
            self.samples.names = [
                str(entry(queue, "name") or f"Q{i + 1}").strip() for i, queue in enumerate(tables)
            ]
        return [
            self._part(queue, entry(queue, "name") or f"Q{i + 1}", QUEUE_KEYS)
            if isinstance(queue, Mapping)
            else queue
            for i, queue in enumerate(queues)
        ]

    def route(self, stops: Any) -> Any:
        """Convert the list of stops."""
        if not isinstance(stops, _LISTS):
            return stops
        return [
            self._part(stop, f"stop {i + 1}", STOP_KEYS) if isinstance(stop, Mapping) else stop
            for i, stop in enumerate(stops)
        ]

    def _part(
        self, part: Mapping[Any, Any], name: object, keys: Mapping[str, Key]
    ) -> dict[Any, Any]:
        """Convert a queue or a stop, in the order of `keys`.

        The order matters, since a model without a `time_unit` takes the first unit that is met.
        """
        result = dict(part)
        for key in keys.values():
            if not key.power:
                continue
            for spelt in _spellings(part, key.name):
                self.owner = f"{str(name).strip()}.{key.name}"
                with located(self.owner):
                    result[spelt] = self.value(key, part[spelt])
        return result

    def value(self, key: Key, value: Any) -> Any:
        """The `value` that this key has, in the model's unit."""
        is_table = isinstance(value, Mapping)
        if key.kind is Kind.TIME:
            return self._time(value, key.name)
        if key.kind is Kind.TIME_BY_QUEUE:
            return {to: self._time(value[to], key.name) for to in value} if is_table else value
        if key.kind is Kind.RATES and is_table:
            return {period: self.numbers(rate, key.name, RATE) for period, rate in value.items()}
        return self.numbers(value, key.name, key.power) if key.power else value

    def _time(self, time: Any, what: str) -> Any:
        """Convert a time: a number, a list of samples, or a table of a law's parameters."""
        if not isinstance(time, Mapping):
            return self.numbers(time, what, TIME)
        result = {}
        for spelt, value in time.items():
            key = TIME_KEYS.get(spelt) or fold(str(spelt))
            if key in LOGARITHMS:
                value = self.units.logarithm(value)
            is_text = key in ("dist", "sha256", *LOG_KEYS)
            result[spelt] = value if is_text else self.numbers(value, key, POWERS.get(key, 0))
        return self.with_samples(result)

    def numbers(self, value: Any, what: str, power: int, depth: int = 2) -> Any:
        """Convert a number, or lists of numbers nested up to `depth` deep.

        `what` names the value in messages, and `power` is its dimension in time.
        """
        if not (depth and isinstance(value, _LISTS) and np.iterable(value)):
            return self.units.plain(value, what, power)
        if getattr(value, "dtype", None) == np.float64 or set(map(type, value)) <= {float, int}:
            if self.units.bare_unit:
                return self.units.plain(np.asarray(value, float), what, power).tolist()
            # A list of bare numbers is reported to `units` in one call, as it may be very long.
            # A list of zeros counts as a single 0, which needs no unit.
            self.units.plain(value if np.any(value) else 0.0, what, power)
            return value
        return [self.numbers(item, what, power, depth - 1) for item in value]

    def with_samples(self, time: dict[Any, Any]) -> dict[Any, Any]:
        """Return `time`; if it names a file, its samples replace the keys that locate them."""
        file = entry(time, "file")
        if file is None:
            return time
        if self.folder is None:
            raise ModelError("only a model file may name a file: give the times as samples = [...]")
        if entry(time, "samples") is not None:
            raise ModelError("give either samples or a file, not both")
        keys = {key: entry(time, key) for key in LOG_KEYS}
        samples = self.samples.read(find_file(file, self.folder), keys, self.owner)
        rest = {key: time[key] for key in time if fold(str(key)) not in LOG_KEYS}
        default = {} if _spellings(rest, "dist") else {"dist": "empirical"}
        return default | rest | {"samples": samples}
