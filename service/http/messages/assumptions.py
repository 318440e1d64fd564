"""Warnings that a request relies on the default length of a day or a week.

Elsewhere such a warning is issued where a value is converted. In the service that happens in a
thread or in a worker process, or not at all if the answer is cached, so the caller would never see
it. This module finds the same warnings from the request alone, for the headers of the reply.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress

from ....engine.files.calendar import assumption
from ....engine.files.quantities import entry, read_quantities
from ....engine.files.spelling import fold
from ....engine.files.units import split_unit
from ....engine.model.errors import ModelError
from .requests import parse_body

# Matches the units d, day and week in all their spellings, where they are not part of a word.
_DAY_OR_WEEK = re.compile(rb"(?<![a-z])(d|days?|wk|weeks?)(?![a-z])", re.IGNORECASE)
# The keys of a request, other than the model, in which a value may have a unit.
_WITH_UNITS = {"outputs", "atmost", "sf", "start", "stop", "grid", "points"}
# The keys within those that hold names. A queue may be called "3 d".
_NAMES = {"queues", "measure"}


def may_assume(body: bytes) -> bool:
    """Whether a request may have a day or a week in it. Nothing is parsed, so this is quick."""
    return bool(_DAY_OR_WEEK.search(body))


def assumptions(body: bytes) -> list[str]:
    """The warnings for a request in JSON. There are none if its model has a mistake."""
    request = parse_body(body)
    model = entry(request, "model")
    if not isinstance(model, Mapping):
        return []
    try:
        reading = read_quantities(model)
    except ModelError:  # the backend refuses the request, and says why
        return []
    notes = [str(note) for note in reading.notes]
    own = reading.description.get("time_unit")
    if own is None:
        return notes
    values = [value for key, value in request.items() if fold(key) in _WITH_UNITS]
    converted = sorted(set(_units_in(values)) - {own})
    involved = [*converted, own] if converted else []
    return notes + list(filter(None, (assumption(unit, own.hours_per) for unit in involved)))


def _units_in(values: list[object]) -> Iterator[str]:
    """Yield the unit of each text such as "2 d" or "0..4h..1h" in `values`, however nested."""
    pending = list(values)
    while pending:
        value = pending.pop()
        if isinstance(value, list):
            pending += value
        elif isinstance(value, Mapping):
            pending += [item for key, item in value.items() if fold(key) not in _NAMES]
        elif isinstance(value, str):
            for part in re.split(r",|\.\.", value):
                with suppress(ModelError):  # the backend refuses an unknown unit
                    _, unit = split_unit(part)
                    if unit:
                        yield unit.name
