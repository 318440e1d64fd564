"""Reading and writing the `route` of a model file, which is a list of stops.

A stop is written as the name of a queue, as a list of names in order of priority, or as a table
with the key `serve`. As in `kinds`, reading has two steps: `clean_route`, then `build_stop`.
"""

from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

from ..model import checks
from ..model.errors import ModelError
from ..model.queue import MAX_QUEUES
from ..model.stop import NO_LIST, STOP_KEYS, Stop
from .kinds import build_value, clean_value, dump_value
from .spelling import Words, located
from .times import Dump, dump_time

_STOP_WORDS = Words("key", STOP_KEYS, {"pre-emptive": "preemptive"})


def clean_route(route: object) -> list[dict[str, Any]]:
    """Return each stop as a table, with its keywords properly spelt."""
    if isinstance(route, str | Mapping):
        raise ModelError(NO_LIST)
    entries = checks.listed(route, "route", MAX_QUEUES)
    stops = []
    for place, given in enumerate(entries):
        with located(f"route[{place + 1}]"):
            entry = dump_stop(given) if isinstance(given, Stop) else given
            stops.append(_clean_stop(entry, len(entries)))
    return stops


def _clean_stop(given: object, stops: int) -> dict[str, Any]:
    keys = _STOP_WORDS.table(given) if isinstance(given, Mapping) else {"serve": given}
    stop = {name: value for name, value in keys.items() if value is not None}
    if "serve" not in stop:
        raise ModelError("the key 'serve' is missing: name the queue of this stop")
    for name, key in STOP_KEYS.items():
        if name in stop:
            with located(name) if key.has_parts else nullcontext():
                stop[name] = clean_value(key, stop[name], stops)
    return stop


def build_stop(entry: Mapping[str, Any], place: int) -> Stop:
    """Build a stop from an entry of `clean_route`. `place` is its position in the route, from 0."""
    built = {}
    for name, value in entry.items():
        with located(f"route[{place + 1}].{name}"):
            built[name] = build_value(STOP_KEYS[name], value)
    with located(f"route[{place + 1}]"):
        return Stop(**built)


def dump_stop(stop: Stop, dump: Dump = dump_time) -> Any:
    """Return a stop in its shortest form: only the value of `serve`, if the rest is default."""
    serve = list(stop.serve) if stop.serve[1:] else stop.serve[0]
    others = {
        name: dump_value(getattr(stop, name), dump)
        for name, key in STOP_KEYS.items()
        if name != "serve" and getattr(stop, name) != key.default
    }
    return {"serve": serve} | others if others else serve
