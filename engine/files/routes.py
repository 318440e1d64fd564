"""The keys of a file that say how the server goes round, and how customers come: in batches."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model import checks
from ..model.batch import BATCH_KEYS, Batch
from ..model.errors import ModelError
from ..model.queue import DISCIPLINES, MAX_QUEUES
from ..model.stop import MAX_PRIORITIES, NO_LIST, STOP_KEYS, Stop
from .spelling import Words, located, number
from .times import Dump, build_time, clean_time, dump_time

DISCIPLINE_NAMES = Words("discipline", DISCIPLINES)
BATCH_DISTS = Words("dist of a batch", BATCH_KEYS)
BATCH_PARTS = Words("batch key", ["dist", *(key for keys in BATCH_KEYS.values() for key in keys)])

_STOP_KEYS = Words("key", STOP_KEYS, {"pre-emptive": "preemptive"})
_TRUTHS = {"true": True, "false": False}


def clean_route(route: object) -> list[dict[str, Any]]:
    """Each stop as a table, with its keywords properly spelt."""
    if isinstance(route, str | Mapping):
        raise ModelError(NO_LIST)
    stops = []
    for place, given in enumerate(checks.listed(route, "route", MAX_QUEUES)):
        with located(f"route[{place + 1}]"):
            stops.append(_clean_stop(dump_stop(given) if isinstance(given, Stop) else given))
    return stops


def _clean_stop(given: object) -> dict[str, Any]:
    keys = _STOP_KEYS.table(given) if isinstance(given, Mapping) else {"serve": given}
    stop = {key: value for key, value in keys.items() if value is not None}
    if "serve" not in stop:
        raise ModelError("the key 'serve' is missing: name the queue of this stop")
    names = stop["serve"] if isinstance(stop["serve"], list | tuple) else [stop["serve"]]
    stop["serve"] = list(map(_name, checks.listed(names, "serve", MAX_PRIORITIES)))
    if "discipline" in stop:
        stop["discipline"] = DISCIPLINE_NAMES.find(stop["discipline"])
    if "preemptive" in stop:
        stop["preemptive"] = truth(stop["preemptive"])
    if "switchover" in stop:
        with located("switchover"):
            stop["switchover"] = clean_time(stop["switchover"])
    return stop


def truth(value: Any) -> Any:
    """True or false, which may be in quotes."""
    return _TRUTHS.get(value.strip().lower(), value) if isinstance(value, str) else value


def _name(name: object) -> str:
    if isinstance(name, bool) or not isinstance(name, str | int):
        raise ModelError(f"expected the name of a queue, not {reprlib.repr(name)}")
    return str(name).strip()


def build_stop(entry: Mapping[str, Any], place: int) -> Stop:
    """From an entry of `clean_route`."""
    built = dict(entry)
    if "switchover" in entry:
        with located(f"route[{place + 1}].switchover"):
            built["switchover"] = build_time(entry["switchover"])
    with located(f"route[{place + 1}]"):
        return Stop(**built)


def dump_stop(stop: Stop, dump: Dump = dump_time) -> Any:
    """In its shortest form."""
    serve = list(stop.serve) if stop.serve[1:] else stop.serve[0]
    keys = {
        "discipline": stop.discipline,
        "switchover": stop.switchover and dump(stop.switchover),
        "preemptive": stop.preemptive,
    }
    given = {key: value for key, value in keys.items() if value}
    return {"serve": serve} | given if given else serve


def clean_switchover_to(times: object) -> dict[str, Any]:
    if not isinstance(times, Mapping):
        shown = reprlib.repr(times)
        raise ModelError(f"expected a time for each next queue, as in {{ B = 1.5 }}, not {shown}")
    cleaned = {}
    for to, time in times.items():
        if _name(to) in cleaned:
            raise ModelError(f"the queue {_name(to)!r} is repeated: remove one")
        with located(_name(to)):
            cleaned[_name(to)] = clean_time(time)
    return cleaned


def clean_batch(batch: object) -> Any:
    """A size, or a table with its keywords properly spelt and its numbers as numbers."""
    if isinstance(batch, Batch):
        return batch.described()
    if not isinstance(batch, Mapping):
        return number(batch, "a batch without a dist")
    return {
        key: BATCH_DISTS.find(value) if key == "dist" else _sizes(value, key)
        for key, value in BATCH_PARTS.table(batch).items()
    }


def _sizes(value: object, key: str) -> Any:
    if isinstance(value, list | tuple | np.ndarray) and np.iterable(value):
        return [number(item, key) for item in value]
    return number(value, key)
