"""How the value of each `Kind` of key is read from a file, and written to one.

Once `quantities` has converted its units, a value is read in two steps. `clean_value` normalises
the spelling and returns plain data, which a sweep can still edit. `build_value` then turns the
times in that data into laws.

`model.keys` describes each key of a queue or a stop by a `Key`, whose `Kind` says what it holds: a
time, a rate, a word, and so on.
"""

import reprlib
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ..model import checks
from ..model.batch import BATCH_KEYS, Batch
from ..model.errors import ModelError
from ..model.keys import Key, Kind
from ..model.laws import Law
from ..model.periods import period_names
from .spelling import Words, located, number
from .times import Dump, build_time, clean_time, dump_time

BATCH_DISTS = Words("dist of a batch", BATCH_KEYS)
BATCH_PARTS = Words("batch key", ["dist", *(key for keys in BATCH_KEYS.values() for key in keys)])

_TRUTHS = {"true": True, "false": False}


def clean_value(key: Key, value: Any, stops: int) -> Any:
    """Give a key's value with its keywords properly spelt, and its numbers as numbers.

    Parameters
    ----------
    key : Key
        The key to which the value belongs.
    value : object
        The value as it was typed, but without units.
    stops : int
        The number of stops in the model, which determines the names of its periods.

    Returns
    -------
    object
        Plain data. Whether its numbers make sense is left to the model.
    """
    match key.kind:
        case Kind.TIME:
            return clean_time(value)
        case Kind.TIME_BY_QUEUE:
            return _clean_times_by_queue(value)
        case Kind.RATES:
            return _clean_rates(value, stops)
        case Kind.BATCH:
            return _clean_batch(value)
        case Kind.COUNT | Kind.AMOUNT:
            return number(value, key.name)
        case Kind.WORD:
            return _choices(key).find(value)
        case Kind.SWITCH:
            return truth(value)
        case Kind.QUEUES:
            names = value if isinstance(value, list | tuple) else [value]
            return list(map(_name, checks.listed(names, key.name, key.most)))
        case Kind.NAME:
            return value


def build_value(key: Key, value: Any) -> Any:
    """Turn a result of `clean_value` into the argument of `Queue` or `Stop`."""
    if key.kind is Kind.TIME:
        return build_time(value)
    if key.kind is not Kind.TIME_BY_QUEUE:
        return value
    times = {}
    for name, time in value.items():
        with located(name):
            times[name] = build_time(time)
    return times


def dump_value(value: object, dump: Dump = dump_time) -> Any:
    """A field of a queue or a stop as it stands in a file. `dump` writes its laws."""
    if isinstance(value, Law):
        return dump(value)
    if isinstance(value, Mapping):
        return {name: dump_value(each, dump) for name, each in value.items()}
    return value.described() if isinstance(value, Batch) else value


@lru_cache(maxsize=8)
def period_words(stops: int) -> Words:
    """The keys of a table of arrival rates, in a model of so many `stops`."""
    return Words("period", [*period_names(stops), "default"])


def truth(value: Any) -> Any:
    """Turn the texts "true" and "false" into booleans, and return any other value unchanged."""
    return _TRUTHS.get(value.strip().lower(), value) if isinstance(value, str) else value


@lru_cache
def _choices(key: Key) -> Words:
    return Words(key.name, key.choices)


def _name(name: object) -> str:
    if isinstance(name, bool) or not isinstance(name, str | int):
        raise ModelError(f"expected the name of a queue, not {reprlib.repr(name)}")
    return str(name).strip()


def _clean_times_by_queue(times: object) -> dict[str, Any]:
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


def _clean_rates(rates: object, stops: int) -> Any:
    if not isinstance(rates, Mapping):
        return number(rates, "a rate without a period")
    by_period = period_words(stops).table(rates)
    return {period: number(rate, period) for period, rate in by_period.items()}


def _clean_batch(batch: object) -> Any:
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
