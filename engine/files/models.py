"""Building a `System` (queues and a route) from a model's description, and the reverse.

A description is the content of a model file as plain data. The laws, the queues and the model check
their own values. This module checks only the structure and the spelling of the description, and
adds the place of a mistake to its message.
"""

import reprlib
from collections.abc import Mapping
from typing import Any

from ..model import checks
from ..model.errors import ModelError
from ..model.queue import MAX_QUEUES, QUEUE_KEYS, Queue
from ..model.route import Route
from ..model.stop import checked_route
from ..model.system import SWITCHES, System, check_skipping
from .kinds import build_value, clean_value, dump_value
from .quantities import UNIT_KEYS, in_one_unit
from .routes import build_stop, clean_route, dump_stop
from .spelling import Words, fold, located, table
from .unmodelled import refuse_unmodelled

_MODEL_LEVEL_KEYS = ("route", *SWITCHES, *UNIT_KEYS)
_MODEL_WORDS = Words("key", ["queues", *_MODEL_LEVEL_KEYS])
_QUEUE_WORDS = Words("key", QUEUE_KEYS)


def parse_system(data: object) -> System:
    """Build the queues and the route that `data` describes. Everything but stability is checked."""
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
    """Return only the queues of `parse_system(data)`."""
    return parse_system(data).queues


def _build_queue(entry: Mapping[str, Any], position: int) -> Queue:
    name, built = entry.get("name", f"Q{position + 1}"), {}
    for key, value in entry.items():
        with located(f"{name}.{key}"):
            built[key] = build_value(QUEUE_KEYS[key], value)
    with located(name):
        return Queue(**built | {"name": name})


def dump_system(system: System) -> dict[str, Any]:
    """The contents of a file that describes `system`."""
    route = {"route": list(map(dump_stop, system.route))} if system.route else {}
    return system.switches | route | {"queues": list(map(_dump_queue, system.queues))}


def _dump_queue(queue: Queue) -> dict[str, Any]:
    values = {name: getattr(queue, name) for name in QUEUE_KEYS}
    return {name: dump_value(value) for name, value in values.items() if value is not None}


def clean_model(data: object) -> dict[str, Any]:
    """A copy of `data` with its keywords properly spelt and its numbers as numbers in one unit."""
    refuse_unmodelled(table(data))
    given = in_one_unit(_MODEL_WORDS.table(data))
    entries = given.get("queues")
    if entries is None or isinstance(entries, Mapping):
        raise ModelError("a model needs a list of queues: begin each with the line [[queues]]")
    entries = checks.listed(entries, "queues", MAX_QUEUES)
    route = given.pop("route", None)
    if route is not None:
        given["route"] = clean_route(route)
    stops = len(given.get("route", entries))
    for word, key in SWITCHES.items():
        switch = given.pop(word, None)
        if switch is not None:
            given[word] = clean_value(key, switch, stops)
    queues, names = [], set()
    for position, entry in enumerate(entries):
        with located(f"queue {position + 1}"):
            name = _name(table(entry)) or f"Q{position + 1}"
            if name in names:
                raise ModelError(f"the name {name!r} is repeated: give each queue its own")
        names.add(name)
        queues.append(_clean_queue(table(entry), name, stops))
    return given | {"queues": queues}


def _name(entry: Mapping[Any, Any]) -> str | None:
    """Return the checked name of a queue's table, or None if the table has no name."""
    name = next((value for key, value in entry.items() if fold(str(key)) == "name"), None)
    if name is None:
        return None
    if isinstance(name, bool) or not isinstance(name, str | int):
        raise ModelError(f"name must be a text in quotes, not {reprlib.repr(name)}")
    text = str(name).strip()
    if not text:
        raise ModelError("name is empty: fill it in, or leave the key out")
    if any(char == "\0" or "\ud800" <= char <= "\udfff" for char in text):
        raise ModelError(f"name {reprlib.repr(text)} holds a code that is not a character")
    return text


def _clean_queue(data: Mapping[Any, Any], name: str, stops: int) -> dict[str, Any]:
    """Do for the table of one queue what `clean_model` does for the model."""
    with located(name):
        for misplaced in _MODEL_LEVEL_KEYS:
            if misplaced in data:  # TOML puts a key below [[queues]] into that queue
                raise ModelError(
                    f"{misplaced} belongs to the whole model: put it above the first [[queues]]"
                )
        refuse_unmodelled(data)
        entry = {
            word: value
            for word, value in _QUEUE_WORDS.table(data).items()
            if value is not None or not QUEUE_KEYS[word].may_be_none
        }
        for key in QUEUE_KEYS.values():
            if key.required and key.name not in entry:
                raise ModelError(f"the key {key.name!r} is missing: add it")
    if "name" in entry:
        entry["name"] = name
    for word, value in entry.items():
        key = QUEUE_KEYS[word]
        # The message about a single word or number names its key already.
        with located(f"{name}.{word}" if key.has_parts else name):
            entry[word] = clean_value(key, value, stops)
    return entry
