"""From the contents of a model file to queues, and back.

The laws, the queues and the model check their own values. Here is only what a file adds: its
shape, its spelling, and where in it a mistake stands.
"""

import reprlib
from collections.abc import Mapping
from dataclasses import fields
from functools import lru_cache
from typing import Any

from ..model import checks
from ..model.batch import Batch
from ..model.cycle import period_names
from ..model.errors import ModelError
from ..model.laws import Law
from ..model.queue import MAX_QUEUES, Queue
from ..model.route import Route
from ..model.stop import checked_route
from ..model.system import SWITCHES, System, check_skipping
from .quantities import UNIT_KEYS, in_one_unit
from .routes import (
    DISCIPLINE_NAMES,
    build_stop,
    clean_batch,
    clean_route,
    clean_switchover_to,
    dump_stop,
    truth,
)
from .spelling import Words, fold, located, number, table
from .times import TIMES, Dump, build_time, clean_time, dump_time
from .unmodelled import refuse_unmodelled

_REQUIRED = ("service", "arrival_rate")
# A null discipline is more likely a slip than a choice.
_NULLABLE = ("name", "stages", "switchover", "setup", "switchover_to", "batch", "limit")
_DUMPED = (
    "name",
    "discipline",
    "stages",
    *TIMES,
    "switchover_to",
    "arrival_rate",
    "batch",
    "limit",
)
_MODEL_KEYS = Words("key", ["queues", "route", *SWITCHES, *UNIT_KEYS])
_QUEUE_KEYS = Words("key", [field.name for field in fields(Queue)])
_CLEANERS = dict.fromkeys(TIMES, clean_time) | {
    "switchover_to": clean_switchover_to,
    "batch": clean_batch,
}


def parse_system(data: object) -> System:
    """The queues and the route that `data` describes, checked in all but stability."""
    clean = clean_model(data)
    queues = tuple(_build_queue(entry, i) for i, entry in enumerate(clean["queues"]))
    stops = [build_stop(entry, i) for i, entry in enumerate(clean.get("route", ()))]
    switches = (clean.get(key, False) for key in SWITCHES)
    system = System(queues, checked_route(stops or None, queues), *switches)
    check_skipping(system)
    if stops or not all(queue.switchover for queue in queues):
        Route.of(*system)  # refuses a missing switch-over, and what has no formula
    return system


def parse_queues(data: object) -> tuple[Queue, ...]:
    return parse_system(data).queues


def build_field(key: str, value: Any) -> Any:
    """From the value in an entry of `clean_model` to the argument of `Queue`."""
    if key != "switchover_to":
        return build_time(value) if key in TIMES else value
    times = {}
    for to, time in value.items():
        with located(to):
            times[to] = build_time(time)
    return times


def _build_queue(entry: Mapping[str, Any], position: int) -> Queue:
    name, built = entry.get("name", f"Q{position + 1}"), {}
    for key, value in entry.items():
        with located(f"{name}.{key}"):
            built[key] = build_field(key, value)
    with located(name):
        return Queue(**built | {"name": name})


def dump_system(system: System) -> dict[str, Any]:
    """The contents of a file that describes `system`."""
    entries = [
        {key: value for key in _DUMPED if (value := dump_field(queue, key)) is not None}
        for queue in system.queues
    ]
    route = {"route": list(map(dump_stop, system.route))} if system.route else {}
    return system.switches | route | {"queues": entries}


def dump_field(queue: Queue, key: str, dump: Dump = dump_time) -> Any:
    """As it stands in a file, or None if it does not."""
    return _dumped(getattr(queue, key), dump)


def _dumped(value: object, dump: Dump) -> Any:
    if isinstance(value, Law):
        return dump(value)
    if isinstance(value, Mapping):
        return {key: _dumped(each, dump) for key, each in value.items()}
    return value.described() if isinstance(value, Batch) else value


def clean_model(data: object) -> dict[str, Any]:
    """A copy of `data` with its keywords properly spelt and its numbers as numbers in one unit."""
    refuse_unmodelled(table(data))
    given = in_one_unit(_MODEL_KEYS.table(data))
    entries = given.get("queues")
    if entries is None or isinstance(entries, Mapping):
        raise ModelError("a model needs a list of queues: begin each with the line [[queues]]")
    entries = checks.listed(entries, "queues", MAX_QUEUES)
    if (route := given.pop("route", None)) is not None:
        given["route"] = clean_route(route)
    for key in SWITCHES:
        if (switch := given.pop(key, None)) is not None:
            given[key] = truth(switch)
    periods = period_words(len(given.get("route", entries)))
    queues, names = [], set()
    for position, entry in enumerate(entries):
        with located(f"queue {position + 1}"):
            name = _name(table(entry)) or f"Q{position + 1}"
            if name in names:
                raise ModelError(f"the name {name!r} is repeated: give each queue its own")
        names.add(name)
        queues.append(_clean_queue(entry, name, periods))
    return given | {"queues": queues}


@lru_cache(maxsize=8)
def period_words(size: int) -> Words:
    """The keys of a table of arrival rates, in a model of `size` stops."""
    return Words("period", [*period_names(size), "default"])


def _name(entry: Mapping[Any, Any]) -> str | None:
    name = next((value for key, value in entry.items() if fold(str(key)) == "name"), None)
    if name is None:
        return None
    if isinstance(name, bool) or not isinstance(name, str | int):
        raise ModelError(f"name must be a text in quotes, not {reprlib.repr(name)}")
    if not (text := str(name).strip()):
        raise ModelError("name is empty: fill it in, or leave the key out")
    if any(char == "\0" or "\ud800" <= char <= "\udfff" for char in text):
        raise ModelError(f"name {reprlib.repr(text)} holds a code that is not a character")
    return text


def _clean_queue(data: object, name: str, periods: Words) -> dict[str, Any]:
    with located(name):
        for key in ("route", *SWITCHES, *UNIT_KEYS):
            if key in table(data):  # TOML puts a key below [[queues]] into that queue
                raise ModelError(
                    f"{key} belongs to the whole model: put it above the first [[queues]]"
                )
        refuse_unmodelled(table(data))
        entry = _QUEUE_KEYS.table(data)
        for key in _NULLABLE:
            if entry.get(key) is None:
                entry.pop(key, None)
        for key in _REQUIRED:
            if key not in entry:
                raise ModelError(f"the key {key!r} is missing: add it")
        if "name" in entry:
            entry["name"] = name
        if "discipline" in entry:
            entry["discipline"] = DISCIPLINE_NAMES.find(entry["discipline"])
        for key in entry.keys() & {"stages", "limit"}:
            entry[key] = number(entry[key], key)
    for key, clean in _CLEANERS.items():
        if key in entry:
            with located(f"{name}.{key}"):
                entry[key] = clean(entry[key])
    with located(f"{name}.arrival_rate"):
        entry["arrival_rate"] = _clean_rates(entry["arrival_rate"], periods)
    return entry


def _clean_rates(rates: object, periods: Words) -> Any:
    if isinstance(rates, Mapping):
        return {period: number(rate, period) for period, rate in periods.table(rates).items()}
    return number(rates, "a rate without a period")
