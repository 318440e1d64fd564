"""From the contents of a model file to queues, and back.

The laws, the queues and the model check their own values. Here is only what a file adds: its
shape, its spelling, and where in it a mistake stands.
"""

import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import fields
from functools import lru_cache
from typing import Any

from ..model import checks
from ..model.cycle import period_names
from ..model.errors import ModelError
from ..model.queue import DISCIPLINES, MAX_QUEUES, Queue
from .quantities import in_one_unit
from .spelling import Words, fold, located, number, table
from .times import build_time, clean_time, dump_time

_TIMES = ("service", "switchover")
_REQUIRED = (*_TIMES, "arrival_rate")
_MODEL_KEYS = Words("key", ["queues", "time_unit"])
_QUEUE_KEYS = Words("key", [field.name for field in fields(Queue)])
_DISCIPLINES = Words("discipline", DISCIPLINES)


def parse_queues(data: object) -> tuple[Queue, ...]:
    """The queues that `data` describes, checked in all but the stability of the whole."""
    queues = []
    for position, entry in enumerate(clean_model(data)["queues"]):
        name = entry.get("name", f"Q{position + 1}")
        for key in _TIMES:
            with located(f"{name}.{key}"):
                entry[key] = build_time(entry[key])
        with located(name):
            queues.append(Queue(**entry | {"name": name}))
    return tuple(queues)


def dump_queues(queues: Iterable[Queue]) -> dict[str, Any]:
    """The contents of a file that describes `queues`."""
    return {"queues": [_dump_queue(queue) for queue in queues]}


def _dump_queue(queue: Queue) -> dict[str, Any]:
    rates = queue.arrival_rate
    entry = {
        "name": queue.name,
        "discipline": queue.discipline,
        "stages": queue.stages,
        "service": dump_time(queue.service),
        "switchover": dump_time(queue.switchover),
        "arrival_rate": dict(rates) if isinstance(rates, Mapping) else rates,
    }
    return {key: value for key, value in entry.items() if value is not None}


def clean_model(data: object) -> dict[str, Any]:
    """A copy of `data` with its keywords properly spelt and its numbers as numbers in one unit."""
    given = in_one_unit(_MODEL_KEYS.table(data))
    entries = given.get("queues")
    if entries is None or isinstance(entries, Mapping):
        raise ModelError("a model needs a list of queues: begin each with the line [[queues]]")
    entries = checks.listed(entries, "queues", MAX_QUEUES)
    periods = _periods(len(entries))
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
def _periods(size: int) -> Words:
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
        entry = _QUEUE_KEYS.table(data)
        for key in ("name", "stages"):  # a null discipline is more likely a slip than a choice
            if entry.get(key) is None:
                entry.pop(key, None)
        for key in _REQUIRED:
            if key not in entry:
                raise ModelError(f"the key {key!r} is missing: add it, with 0 if there is none")
        if "name" in entry:
            entry["name"] = name
        if "discipline" in entry:
            entry["discipline"] = _DISCIPLINES.find(entry["discipline"])
        if "stages" in entry:
            entry["stages"] = number(entry["stages"], "stages")
    for key in _TIMES:
        with located(f"{name}.{key}"):
            entry[key] = clean_time(entry[key])
    with located(f"{name}.arrival_rate"):
        entry["arrival_rate"] = _clean_rates(entry["arrival_rate"], periods)
    return entry


def _clean_rates(rates: object, periods: Words) -> Any:
    if isinstance(rates, Mapping):
        return {period: number(rate, period) for period, rate in periods.table(rates).items()}
    return number(rates, "a rate without a period")
