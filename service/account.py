"""A model as it was understood, in words: what `qinvert show` prints and the page displays."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..engine.files import parse_system
from ..engine.files.calendar import as_time_unit
from ..engine.files.text import Reading
from ..engine.files.units import typed_rate
from ..engine.model.batch import Batch
from ..engine.model.laws import Law
from ..engine.model.queue import QUEUE_KEYS, Queue
from ..engine.model.stop import Stop

_DIGITS = 6  # significant digits of the rates and times that are shown
# The columns of the table of queues: those that it always has, and those that it has if used.
_ALWAYS = ("arrival_rate", "service", "switchover", "discipline")
# The other keys get a column if some queue has them, and those that hold times come first.
_IF_GIVEN = sorted(
    (name for name in QUEUE_KEYS if name not in ("name", *_ALWAYS)),
    key=lambda name: not QUEUE_KEYS[name].holds_times,
)


class AccountPart(NamedTuple):
    """A table of texts under a heading. One without a `header` is a plain list."""

    heading: str
    header: list[str]
    rows: list[list[str]]


def account_of(reading: Reading) -> list[AccountPart]:
    """Say how a model was read. It need not be stable.

    Parameters
    ----------
    reading : Reading
        The description of the model, and the origin of its parts.

    Returns
    -------
    list of AccountPart
        The units and the route, the queues, the columns and logs that they came from, and what
        was left out. A part that would be empty is left out itself.
    """
    description, origin = reading.description, reading.origin
    system, unit = parse_system(description), description.get("time_unit")
    keys = [*_ALWAYS, *(key for key in _IF_GIVEN if any(getattr(q, key) for q in system.queues))]
    queues = [
        [str(queue.name), *(_field(queue, key, unit) for key in keys)] for queue in system.queues
    ]
    facts = [f"Read from {origin.place}."] if origin.place else []
    if origin.changeovers:
        facts.append(f"Changeovers are from a matrix: {origin.changeovers}.")
    facts += _unit_facts(unit)
    if system.route:
        stops = [_stop(stop, unit) for stop in system.route]
        facts.append(f"The route is {', '.join(stops)}.")
    facts += [f"{key} is on." for key in system.switches]
    facts.append("A switchover is the time after its queue, and a setup the time before it.")
    parts = [
        AccountPart("Model", [], [[fact] for fact in facts]),
        AccountPart("Queues", ["queue", *keys], queues),
        AccountPart("Columns", ["column", "title", "read as"], list(map(list, origin.columns))),
        AccountPart("Logs", [], [[log] for log in origin.logs]),
        AccountPart("Left out", [], [[omission] for omission in origin.left_out]),
    ]
    return [part for part in parts if part.rows]


def _unit_facts(unit: str | None) -> list[str]:
    if unit is None:
        return ["No unit is stated: times, rates and results are all in the same one."]
    hours_per = as_time_unit(unit).hours_per
    calendar = [f"A {span} has {hours:g} working hours." for span, hours in hours_per.items()]
    return [f"Times and results are in {unit}.", *calendar]


def _stop(stop: Stop, unit: str | None) -> str:
    """A stop in words, such as "rush > normal (gated, preemptive)"."""
    remarks = [stop.discipline, "preemptive" * stop.preemptive]
    remarks += [f"then {_time(stop.switchover, unit)}"] if stop.switchover else []
    remark = ", ".join(filter(None, remarks))
    return " > ".join(stop.serve) + (f" ({remark})" if remark else "")


def _field(queue: Queue, key: str, unit: str | None) -> str:
    """The text of one cell in the table of queues."""
    value = getattr(queue, key)
    show = _rate if key == "arrival_rate" else _time
    if isinstance(value, Mapping):
        return "; ".join(f"{name}: {show(each, unit)}" for name, each in value.items())
    if key == "arrival_rate" or isinstance(value, Law):
        return show(value, unit)
    if isinstance(value, Batch):
        return f"mean {value.mean:.{_DIGITS}g}"
    return "-" if value is None else str(value)


def _rate(rate: Any, unit: str | None) -> str:
    if unit is None:
        return f"{rate:.{_DIGITS}g}"
    typed, per = typed_rate(rate, unit)
    return f"{typed:.{_DIGITS}g}/{per}"


def _time(law: Any, unit: str | None) -> str:
    """A law in words, such as "gamma, mean 2 min, std 1 min"."""

    def amount(time: float) -> str:
        return f"{time:.{_DIGITS}g}" + (f" {unit}" if unit and time < math.inf else "")

    mean = law.moment(1)
    if law.form.constant:
        return f"constant {amount(mean)}"
    std = math.sqrt(max(law.moment(2) - mean**2, 0.0))
    kind = f"{len(law.samples):,} samples" if law.dist == "empirical" else law.dist
    shift = f", of which {amount(law.shift)} is a shift" if law.shift else ""
    return f"{kind}, mean {amount(mean)}{shift}, std {amount(std)}"
