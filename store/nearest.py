"""Warnings for a query that finds nothing, which name the nearest values that are stored.

`selection.choose` has already applied the query's conditions, and its `ChosenPoints` are the input
here. A point is one combination of a sweep's parameter values. The column `at` is the argument of a
statistic, such as the t of a tail probability.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from .filters import Condition
from .index.view import IndexView
from .naming import OF_QUESTIONS, OF_RUNS
from .questions import Questions
from .selection import ChosenPoints, is_of_parameter, question_column, record_column
from .tables import Records

# The numeric columns that come from a record or its run.
NUMBERS_OF_RECORDS = ("value", "error", *OF_RUNS)


def nearest_values(view: IndexView, chosen: ChosenPoints) -> list[str]:
    """A sentence for each column in which no stored value meets the conditions.

    If each parameter has a matching value but no point matches in all, the one sentence names the
    nearest point.
    """
    ids = {sweep.id for sweep in chosen.eligible}
    by_column: dict[str, list[Condition]] = {}
    for condition in chosen.conditions:
        if is_of_parameter(condition) or condition.column == "at":
            by_column.setdefault(condition.column, []).append(condition)
    if not ids and any(map(is_of_parameter, chosen.conditions)):
        return []
    sentences = []
    has_points = any(map(len, chosen.sweeps))
    for name, conditions in by_column.items():
        if name == "at":
            asking = [points.sweep.id for points in chosen.sweeps if len(points)]
            stored = [Questions.of(view.heading(id).questions).at for id in asking]
        else:
            stored = [] if has_points else view.values(name, ids)
        numbers = np.concatenate([np.empty(0), *(own for own in stored if own.dtype != object)])
        sentences += _about_column(numbers[~np.isnan(numbers)], conditions)
    by_column.pop("at", None)
    if not sentences and not has_points and len(by_column) > 1:
        sentences += _about_points(view, ids, by_column)
    return sentences + _about_words(view, chosen)


def nearest_results(records: Records, conditions: Sequence[Condition]) -> list[str]:
    """A sentence for each numeric column of `records` in which no entry meets the conditions."""
    sentences = []
    for name in NUMBERS_OF_RECORDS:
        numbers = record_column(records, name)
        own = [condition for condition in conditions if condition.column == name]
        sentences += _about_column(numbers[~np.isnan(numbers)], own)
    return sentences


def _about_words(view: IndexView, chosen: ChosenPoints) -> list[str]:
    """A sentence for each condition on words that only sweeps outside the query can meet.

    A word that no sweep of the store has is left out, as `naming` has warned of it.
    """
    ids = {sweep.id for sweep in chosen.eligible}
    texts = {name for sweep in chosen.eligible for name, is_text in sweep.shape if is_text}
    sentences = []
    for condition in chosen.conditions if ids else ():
        name = condition.column
        if name in OF_QUESTIONS[:3]:
            own = [question_column(view.heading(id).questions, name) for id in ids]
            anywhere = {kind[OF_QUESTIONS.index(name)] for kind in view.kinds()}
        elif name in texts:
            own = view.values(name, ids)
            stored = view.values(name, {sweep.id for sweep in view.sweeps})
            anywhere = {word for some in stored for word in some.tolist()}
        else:
            continue
        words = sorted({str(word) for some in own for word in some.tolist()})
        is_met = condition.holds(np.array(words, object)).any()
        if not is_met and not anywhere.isdisjoint(map(str, condition.values)):
            listed = ", ".join(words[:20]) + ", ..." * (len(words) > 20)
            sentences.append(f"no record has {_text([condition])}: the chosen sweeps have {listed}")
    return sentences


def _about_column(numbers: np.ndarray, conditions: Sequence[Condition]) -> list[str]:
    """A list with a sentence on the nearest of `numbers`, or an empty one if some number passes."""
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
    view: IndexView, ids: set[str], by_column: Mapping[str, Sequence[Condition]]
) -> list[str]:
    """A list with a sentence on the stored point that is nearest to meeting all conditions.

    The distance is a sum of squares over the conditions that a point misses. A numeric gap counts
    as a share of the range of that parameter's stored values, and a wrong word counts as 1.
    """
    sweeps = [listed.parameters for listed in view.points(ids).values()]
    if not sweeps:
        return []
    columns = {name: np.concatenate([own[name] for own in sweeps]) for name in by_column}
    distance = np.zeros(len(next(iter(columns.values()))))
    for name, cells in columns.items():
        for condition in by_column[name]:
            bounds, gap = _bounds([condition]), np.ones(len(cells))
            if cells.dtype != object and bounds:
                spread = np.ptp(cells) or 1
                gap = np.min([abs(cells - bound) for bound in bounds], axis=0) / spread
            if cells.dtype != object or condition.sign in ("=", "!="):
                distance += np.where(condition.holds(cells), 0, gap**2)
    row = distance.argmin()
    if not distance[row]:
        return []
    point = ", ".join(f"{name}={_shown(cells[row])}" for name, cells in columns.items())
    asked = _text([condition for conditions in by_column.values() for condition in conditions])
    return [f"no point has {asked}: the nearest has {point}"]


def _bounds(conditions: Sequence[Condition]) -> list[float]:
    """The numbers in `conditions`, except after "!=". The list is empty if some value is a word."""
    try:
        return [own.number(value) for own in conditions if own.sign != "!=" for value in own.values]
    except ValueError:
        return []


def _text(conditions: Sequence[Condition]) -> str:
    """The conditions as a message shows them."""

    def values(condition: Condition) -> str:
        listed = " or ".join(map(_shown, condition.values[:5]))
        return listed + " or ..." * (len(condition.values) > 5)

    return " and ".join(f"{own.column}{own.sign}{values(own)}" for own in conditions)


def _shown(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
