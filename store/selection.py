"""A query: choose points and questions, read only their records, and join the three."""

import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .arrays import common, encode, firsts, rows_of
from .directory import Directory
from .filters import Condition, Where, advice, parse_where, several, spelt
from .layout import Reader
from .questions import Question, Questions
from .tables import KEY, STATUSES, Points, Records, Sweep

OF_QUESTIONS = ("queue", "measure", "stat", "at")
OF_RECORDS = ("value", "error", "converged", "status")
SHORT_KEY = 12


@dataclass(frozen=True, eq=False)
class Selection:
    """Row k of the result is the record `rows[k]` at the point `points[k]`.

    Points are numbered through all of `sweeps`.
    """

    sweeps: Sequence[Points]
    records: Records
    points: np.ndarray
    rows: np.ndarray


def lasting_name(sweep: Sweep) -> str:
    """A name that no later sweep takes, such as "name@1a2b3c"."""
    return f"{sweep.name}@{sweep.id[:6]}"


def list_sweeps(directory: Directory) -> list[Points]:
    """All sweeps, the latest first. One whose name a later sweep took has its lasting name."""
    sweeps = Points.by_sweep(piece for found in directory.scan(Reader.points) for piece in found)
    taken = set()
    for place, points in enumerate(sweeps):
        sweep = points.sweep
        if sweep.name in taken:
            sweeps[place] = replace(points, sweep=sweep._replace(name=lasting_name(sweep)))
        taken.add(sweep.name)
    return sweeps


def select(directory: Directory, where: Where, named: Mapping[str, Any]) -> Selection:
    """The rows that meet `where`, and have one of the `named` values in each of those columns."""
    sweeps = list_sweeps(directory)
    conditions = _conditions(sweeps, where, named)
    chosen = (_narrow(points, conditions) for points in sweeps)
    sweeps = [points for points in chosen if points is not None]
    keys, models = np.unique(_all_keys(sweeps), return_inverse=True)
    questions = Questions.joined(points.questions for points in sweeps)

    def read(reader: Reader) -> list[Records]:
        wanted = len(common(reader.keys, keys)[0])
        return [reader.records().about(keys, questions)] if wanted else []

    parts = (part for found in directory.scan(read) for part in found)
    records = Records.stack(keys, questions, parts).best()
    for condition in conditions:
        if condition.column in OF_RECORDS:
            records = records.take(condition.holds(_cells(records, condition.column)))
    rows, points = rows_of(records["model"], models)
    selection = Selection(sweeps, records, points, rows)
    return _without_repeats(selection) if len(sweeps) > 1 else selection


def question_column(questions: Collection[Question], name: str) -> np.ndarray:
    """One of `OF_QUESTIONS`, with NaN where there is no `at`."""
    columns, place = Questions.of(questions), OF_QUESTIONS.index(name)
    if name == "at":
        return columns.at
    return np.asarray(np.array([kind[place] for kind in columns.kinds], object)[columns.kind])


def _all_keys(sweeps: Iterable[Points]) -> np.ndarray:
    return np.concatenate([np.empty(0, KEY), *(points.keys for points in sweeps)])


def _cells(records: Records, name: str) -> np.ndarray:
    return np.array(STATUSES, object)[records[name]] if name == "status" else records[name]


def _conditions(sweeps: list[Points], where: Where, named: Mapping[str, Any]) -> list[Condition]:
    if not sweeps:  # a sweep that has just begun may yet bring any name
        parse_where(where, [])
        return []
    parameters = dict.fromkeys(name for points in sweeps for name in points.parameters)
    conditions = parse_where(where, [*parameters, "sweep", "model", *OF_QUESTIONS, *OF_RECORDS])
    for column, values in named.items():
        if values is not None:
            conditions.append(Condition(column, "=", several(values)))
    return [_spell(condition, sweeps) for condition in conditions]


def _spell(condition: Condition, sweeps: list[Points]) -> Condition:
    """With its words spelt as in the store. A word that is not there is worth a warning."""
    known: dict[str, None]
    aliases = {}
    if condition.column == "sweep":
        known = dict.fromkeys(points.sweep.name for points in sweeps)
        aliases = {lasting_name(points.sweep): points.sweep.name for points in sweeps}
    elif condition.column in OF_QUESTIONS[:3]:
        columns = (question_column(points.questions, condition.column) for points in sweeps)
        known = dict.fromkeys(word for column in columns for word in column)
    elif condition.column == "status":
        known = dict.fromkeys(STATUSES)
    elif labels := _labels(sweeps, condition.column):
        known = labels
    else:
        return condition
    texts = map(str, condition.values)
    words = [aliases.get(word, word) for text in texts for word in _listed(text, known | aliases)]
    for word in words:
        if spelt(word, known) is None:
            message = f"no record has the {condition.column} {word!r}: {advice(word, known)}"
            warnings.warn(message, stacklevel=2)
    return replace(condition, values=tuple(spelt(word, known) or word for word in words))


def _listed(text: str, known: Collection[str]) -> list[str]:
    """The words in "mean,std", unless that is a name itself."""
    words = [word.strip() for word in text.split(",")]
    return words if text not in known and all(spelt(word, known) for word in words) else [text]


def _labels(sweeps: list[Points], name: str) -> dict[str, None]:
    """The values of a parameter that holds words, such as a discipline."""
    columns = [points.parameters[name] for points in sweeps if name in points.parameters]
    if any(column.dtype != object for column in columns):
        return {}
    return dict.fromkeys(word for column in columns for word in column.tolist())


def _narrow(points: Points, conditions: list[Condition]) -> Points | None:
    """The points and questions that meet `conditions`; None if the sweep cannot meet them."""
    rows, asked = np.ones(len(points), bool), np.ones(len(points.questions), bool)
    for condition in sorted(conditions, key=lambda condition: condition.column != "sweep"):
        name = condition.column
        if name in points.parameters:
            rows &= condition.holds(points.parameters[name])
        elif name in OF_QUESTIONS:
            asked &= condition.holds(question_column(points.questions, name))
        elif name == "model":
            rows &= condition.holds(short_keys(points.keys))
        elif name == "sweep":
            if not condition.holds(np.array([points.sweep.name], object)).all():
                return None
        elif name not in OF_RECORDS:
            return None
    return replace(
        points.take(rows).distinct(), questions=Questions.of(points.questions).take(asked)
    )


def short_keys(keys: np.ndarray) -> np.ndarray:
    """Keys as the `model` column shows them."""
    return keys.astype(f"S{SHORT_KEY}").astype(str).astype(object)


def _without_repeats(selection: Selection) -> Selection:
    """Keep each sweep to its own questions, and list what several have in common once.

    It stands under the latest of them, and without parameters only if no sweep gives it any.
    """
    sweeps, records = selection.sweeps, selection.records
    questions = Questions.of(records.questions)
    asks = np.zeros((len(sweeps), len(questions)), bool)
    labels: dict[tuple[Any, ...], int] = {(): 0}
    label = []
    for points, row in zip(sweeps, asks, strict=True):
        row[Questions.of(points.questions).places_in(questions)] = True
        names = tuple(sorted(points.parameters))
        values = zip(*(points.parameters[name].tolist() for name in names), strict=True)
        label.append(encode(((names, v) for v in values) if names else [()] * len(points), labels))
    sweep = np.repeat(np.arange(len(sweeps)), [len(points) for points in sweeps])
    own = asks[sweep[selection.points], records["question"][selection.rows]]
    point, rows = selection.points[own], selection.rows[own]
    labelled = np.concatenate(label)[point]
    has_parameters = np.zeros(len(records), bool)
    has_parameters[rows[labelled > 0]] = True
    kept = np.sort(firsts([labelled, rows]))
    kept = kept[(labelled[kept] > 0) | ~has_parameters[rows[kept]]]
    return replace(selection, points=point[kept], rows=rows[kept])
