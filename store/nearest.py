"""What to tell someone whose conditions on numbers have left nothing."""

from collections.abc import Mapping, Sequence

import numpy as np

from .filters import Condition
from .index.survey import Survey
from .questions import Questions
from .selection import Choice, is_of_parameter


def nearest_values(survey: Survey, choice: Choice) -> list[str]:
    """A sentence for each column that has no value as it was asked for, with the nearest ones.

    If each parameter has such values but no point has them all, it names the nearest point.
    """
    ids = {sweep.id for sweep in choice.eligible}
    by_column: dict[str, list[Condition]] = {}
    for condition in choice.conditions:
        if is_of_parameter(condition) or condition.column == "at":
            by_column.setdefault(condition.column, []).append(condition)
    if not ids and any(map(is_of_parameter, choice.conditions)):
        return []
    sentences = []
    has_points = any(map(len, choice.sweeps))
    for name, conditions in by_column.items():
        if name == "at":
            asking = [points.sweep.id for points in choice.sweeps if len(points)]
            stored = [Questions.of(survey.heading(id).questions).at for id in asking]
        else:
            stored = [] if has_points else survey.values(name, ids)
        numbers = np.concatenate([np.empty(0), *(own for own in stored if own.dtype != object)])
        sentences += _about_column(numbers[~np.isnan(numbers)], conditions)
    by_column.pop("at", None)
    if not sentences and not has_points and len(by_column) > 1:
        sentences += _about_points(survey, ids, by_column)
    return sentences


def _about_column(numbers: np.ndarray, conditions: Sequence[Condition]) -> list[str]:
    bounds = _bounds(conditions)
    if not bounds or not len(numbers):
        return []
    if np.logical_and.reduce([condition.holds(numbers) for condition in conditions]).any():
        return []
    below, above = numbers[numbers <= min(bounds)], numbers[numbers >= max(bounds)]
    between = numbers[(min(bounds) < numbers) & (numbers < max(bounds))]
    ends = [pick(side) for pick, side in ((np.max, below), (np.min, above)) if len(side)]
    inner = [between.min(), between.max()] if len(between) else []
    nearest = [f"{value:.12g}" for value in sorted({*ends, *inner})]
    verb = "values are" if len(nearest) > 1 else "value is"
    return [f"no record has {_text(conditions)}: the nearest {verb} {' and '.join(nearest)}"]


def _about_points(
    survey: Survey, ids: set[str], by_column: Mapping[str, Sequence[Condition]]
) -> list[str]:
    """The distance in each parameter counts as a share of the range of its stored values."""
    sweeps = [listed.parameters for listed in survey.points(ids).values()]
    if not sweeps:
        return []
    columns = {name: np.concatenate([own[name] for own in sweeps]) for name in by_column}
    distance = np.zeros(len(next(iter(columns.values()))))
    for name, cells in columns.items():
        for condition in by_column[name]:
            bounds, gap = _bounds([condition]), np.ones(len(cells))
            if cells.dtype != object and bounds:
                gap = np.min([abs(cells - bound) for bound in bounds], axis=0) / (
                    np.ptp(cells) or 1
                )
            if cells.dtype != object or condition.sign in ("=", "!="):
                distance += np.where(condition.holds(cells), 0, gap**2)
    row = distance.argmin()
    if not distance[row]:
        return []
    point = ", ".join(f"{name}={_shown(cells[row])}" for name, cells in columns.items())
    asked = _text([condition for conditions in by_column.values() for condition in conditions])
    return [f"no point has {asked}: the nearest has {point}"]


def _bounds(conditions: Sequence[Condition]) -> list[float]:
    """The numbers that `conditions` aim at."""
    try:
        return [own.number(value) for own in conditions if own.sign != "!=" for value in own.values]
    except ValueError:
        return []


def _text(conditions: Sequence[Condition]) -> str:
    def values(condition: Condition) -> str:
        listed = " or ".join(map(_shown, condition.values[:5]))
        return listed + " or ..." * (len(condition.values) > 5)

    return " and ".join(f"{own.column}{own.sign}{values(own)}" for own in conditions)


def _shown(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
