"""Reading a path, such as "Q1.service.mean" or "route[3].discipline", as a `Parameter`.

A path begins with the name of a queue, with "*" for all queues, or with a stop of the route. Then
comes a field, and perhaps a key of that field and positions in a list. Positions count from 1 in a
path, and from 0 in a `Parameter`. The paths "load" and "rate_factor" stand alone.
"""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

from ..files import System, located
from ..files.kinds import BATCH_PARTS, period_words
from ..files.spelling import Words, fold
from ..files.times import LISTS, TIME_KEYS
from ..files.unmodelled import refuse_unmodelled
from ..model import checks
from ..model.errors import ModelError
from ..model.keys import Key, Kind
from ..model.queue import QUEUE_KEYS
from ..model.stop import STOP_KEYS
from .parameters import LOAD, RATE_FACTOR, Parameter

EVERY_QUEUE = "*"

Finder = Callable[[str], Parameter]

_FIELDS = Words("key", [name for name, key in QUEUE_KEYS.items() if key.varies])
_STOP_FIELDS = Words("key", [name for name, key in STOP_KEYS.items() if key.varies])
# Matches "route[3].REST" and "route.3.REST".
_STOP = re.compile(r"route\s*(?:\[\s*([0-9]{1,6})\s*\]|\.([0-9]{1,6}))\s*\.(.*)", re.IGNORECASE)


def finder(system: System) -> Finder:
    """A function that gives the parameter for a path in `system`, or raises `ModelError`."""
    return lru_cache(maxsize=256)(partial(_find, system.names, system.stops))


def _find(names: Sequence[str], stops: int, path: str) -> Parameter:
    path = path.strip()
    for scaling in (RATE_FACTOR, LOAD):
        if fold(path) == fold(scaling):
            return Parameter(scaling, None, scaling, (), stops)
    name, rest = _split_off_name(path, names)
    match = _STOP.fullmatch(path)
    if match and name not in names:
        with located(path):
            return _of_stop(int(match[1] or match[2]), match[3], stops)
    if name not in names and fold(name).startswith("route"):
        raise ModelError(
            f"unknown parameter {path!r}: name a key of one stop, such as 'route[1].discipline'; "
            "another order of stops needs a sweep of its own"
        )
    if rest is None:
        refuse_unmodelled([path])
        raise ModelError(
            f"unknown parameter {path!r}: write QUEUE.KEY, such as "
            f"'{names[0]}.service.mean' or '{names[0]}.arrival_rate', or else "
            f"{RATE_FACTOR!r} or {LOAD!r}"
        )
    with located(path):
        if name not in names and name != EVERY_QUEUE:
            raise checks.unknown("queue", name, names)
        return _of_queue(name, rest, names, stops)


def _split_off_name(path: str, names: Sequence[str]) -> tuple[str, str | None]:
    """The name at the start of `path`, and the text after its dot, or None if there is no dot.

    A queue's name may contain dots itself, so the longest of `names` that fits is taken. If none
    fits, the path is split at its first dot.
    """
    splits = [(path[: dot.start()].strip(), path[dot.end() :]) for dot in re.finditer(r"\.", path)]
    fitting = (pair for pair in reversed(splits) if pair[0] in names)
    return next(fitting, splits[0] if splits else (path.strip(), None))


def _of_queue(name: str, text: str, names: Sequence[str], stops: int) -> Parameter:
    """The parameter of the queue `name` (or of all queues) whose path goes on with `text`."""
    queue = names.index(name) if name in names else None
    first, *words = _words(text)
    refuse_unmodelled([first])
    field = _FIELDS.find(first)
    if field != "switchover_to":
        steps = _steps(QUEUE_KEYS[field], words, stops)
        return Parameter(f"{name}.{field}{_steps_text(steps)}", queue, field, steps, stops)
    text = text.partition(".")[2].strip()
    to, rest = (text, None) if text in names else _split_off_name(text, names)
    if not to:
        raise ModelError(f"name the next queue, as in {name}.switchover_to.{names[-1]}")
    if to not in names:
        raise checks.unknown("queue", to, names)
    steps = _steps(QUEUE_KEYS[field], [] if rest is None else _words(rest), stops)
    path = f"{name}.switchover_to.{to}{_steps_text(steps)}"
    return Parameter(path, queue, "switchover", steps, stops, to=to)


def _of_stop(number: int, text: str, stops: int) -> Parameter:
    """The parameter of the stop `number`, counted from 1, whose path goes on with `text`."""
    if not 1 <= number <= stops:
        raise ModelError(f"the stops of the route count from 1 to {stops}")
    first, *words = _words(text)
    refuse_unmodelled([first])
    field = _STOP_FIELDS.find(first)
    steps = _steps(STOP_KEYS[field], words, stops)
    path = f"route[{number}].{field}{_steps_text(steps)}"
    return Parameter(path, None, field, steps, stops, stop=number - 1)


def _words(text: str) -> list[str]:
    """Split at dots and brackets: "means[2]" gives ["means", "2"]."""
    return text.replace("[", ".").replace("]", "").split(".")


def _steps_text(steps: Sequence[Any]) -> str:
    """The steps as a path spells them: ("means", 1) gives ".means[2]"."""
    return "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps)


def _steps(field: Key, words: Sequence[str], stops: int) -> tuple[Any, ...]:
    """The `Parameter.steps` for the `words` after a field: a key, and then positions from 0."""
    if not words:
        return ()
    if not field.has_parts:
        raise ModelError(f"{field.name} has no parts: end the path there")
    parts = {Kind.BATCH: BATCH_PARTS, Kind.RATES: period_words(stops)}.get(field.kind, TIME_KEYS)
    key, places = parts.find(words[0]), words[1:]
    if len(places) > LISTS.get(key, 0):
        raise ModelError(f"{key} has no part {places[-1]!r}: end the path before it")
    if not all(re.fullmatch(r"\s*[1-9][0-9]{0,5}\s*", place) for place in places):
        raise ModelError(f"the entries of {key} count from 1, as in {key}[1]")
    return (key, *(int(place) - 1 for place in places))
