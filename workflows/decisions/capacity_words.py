"""The wording of a capacity search's target and of its parameter's values, with their units.

A target is a limit on a statistic of each chosen queue; see `capacity_target`.
"""

from decimal import ROUND_HALF_EVEN, Context

from ...engine.files.units import TIME, Unit, typed_rate
from ...engine.transforms.measures import MEASURES
from .capacity_target import Target

SHOWN_DIGITS = 7

_MOST_NAMED = 5  # queues or limits in a sentence


def parameter_unit(target: Target) -> Unit | None:
    """The unit in which the model holds the parameter, if it has one."""
    power = target.parameter.power
    return Unit(str(target.time_unit), power) if target.time_unit and power else None


def value_words(
    target: Target, value: float, rounding: str = ROUND_HALF_EVEN, digits: int = SHOWN_DIGITS
) -> str:
    """A value of the parameter. An arrival rate is given in the unit in which it was typed."""
    unit, suffix = parameter_unit(target), ""
    if target.time_unit and target.parameter.field == "arrival_rate":
        value, per = typed_rate(value, target.time_unit)
        suffix = f"/{per}"
    elif unit:
        suffix = f" {unit.name}" if unit.power == TIME else f"/{unit.name}"
    rounded = Context(digits, rounding).create_decimal(repr(float(value)))
    return f"{float(rounded):.{SHOWN_DIGITS}g}{suffix}"


def target_words(target: Target) -> str:
    """The target as it was understood, so that a limit in the wrong unit shows."""
    is_count = MEASURES[target.measure.partition("@")[0]].discrete
    unit = f" {target.time_unit}" if target.time_unit and not is_count else ""
    if target.stat == "sf":
        statistic, unit = f"P({target.measure} > {target.at:.{SHOWN_DIGITS}g}{unit})", ""
    elif target.stat == "quantile":
        statistic = f"the {target.at:.{SHOWN_DIGITS}g} quantile of {target.measure}"
    else:
        statistic = f"the {target.stat} of {target.measure}"
        unit += "²" if unit and target.stat == "var" else ""
    queues_by_limit: dict[float, list[str]] = {}
    for queue, limit in target.limits.items():
        queues_by_limit.setdefault(limit, []).append(queue)
    limits = [
        f"{limit:.{SHOWN_DIGITS}g}{unit} at {_queues(queues)}"
        for limit, queues in list(queues_by_limit.items())[:_MOST_NAMED]
    ]
    more = ", and so on" if len(queues_by_limit) > _MOST_NAMED else ""
    return f"The target: {statistic} is at most {' and '.join(limits)}{more}."


def _queues(names: list[str]) -> str:
    return f"{len(names)} queues" if len(names) > _MOST_NAMED else ", ".join(map(repr, names))
