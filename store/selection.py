"""A query: choose points and questions, read only their records, and join the three."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .arrays import firsts, row_numbers, rows_of
from .filters import Condition, Where
from .gathering import gather
from .index.shelf import Index
from .index.survey import Home, KnownSweep, Survey
from .keys import KEY, unpacked
from .naming import OF_QUESTIONS, OF_RECORDS, OF_RUNS, named_sweeps, read_conditions
from .questions import Question, Questions
from .tables import STATUSES, Points, Records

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


class Choice(NamedTuple):
    """The points and questions that meet `conditions`, before any record is read.

    Attributes
    ----------
    sweeps
        Those with such points, the latest first. If there are none, one of each shape stands here
        without points, so that an empty table still has its columns.
    eligible
        All sweeps whose name and parameters fit the conditions.
    """

    conditions: Sequence[Condition]
    sweeps: Sequence[Points]
    eligible: Sequence[KnownSweep]


def choose(survey: Survey, where: Where, named: Mapping[str, Any]) -> Choice:
    """The part of a query that the index answers."""
    known = named_sweeps(survey)
    conditions = read_conditions(survey, known, where, named)
    eligible = _eligible(list(known.values()), conditions)
    sieves = [condition.sieve() for condition in conditions if is_of_parameter(condition)]
    found = survey.points({sweep.id for sweep in eligible}, [own for own in sieves if own])
    samples = {sweep.shape: sweep for sweep in eligible[::-1]} if not found else {}
    sweeps = []
    for sweep in [sweep for sweep in eligible if sweep.id in found] or [*samples.values()][::-1]:
        points = survey.heading(sweep.id).under(sweep.name)
        if found:
            listed = found.pop(sweep.id)
            parameters = {name: listed.parameters[name] for name in points.parameters}
            points = replace(points, keys=unpacked(listed.keys), parameters=parameters)
        sweeps.append(_narrow(points, conditions))
    return Choice(conditions, sweeps, eligible)


def is_of_parameter(condition: Condition) -> bool:
    return condition.column not in ("sweep", "model", *OF_QUESTIONS, *OF_RECORDS)


def _eligible(sweeps: list[KnownSweep], conditions: Sequence[Condition]) -> list[KnownSweep]:
    for condition in conditions:
        if condition.column == "sweep":
            passes = condition.holds(np.array([sweep.name for sweep in sweeps], object))
            sweeps = [sweeps[place] for place in np.flatnonzero(passes).tolist()]
    needed = {condition.column for condition in conditions if is_of_parameter(condition)}
    fitting = {shape for shape in {s.shape for s in sweeps} if needed <= dict(shape).keys()}
    return [sweep for sweep in sweeps if sweep.shape in fitting]


def join_records(
    index: Index,
    sweeps: Sequence[Points],
    conditions: Sequence[Condition],
    keys: np.ndarray,
    models: np.ndarray,
    homes: Mapping[str, Home] | None = None,
) -> Selection:
    """The rows at the points of `sweeps` whose records meet `conditions`.

    `keys` and `models` are the `distinct_keys` of those points, and `homes` is as for `gather`.
    """
    questions = Questions.joined(points.questions for points in sweeps)
    parts = gather(index, keys, questions, homes) if len(questions) else ()
    records = Records.stack(keys, questions, parts).best()
    for condition in conditions:
        if condition.column in OF_RECORDS:
            records = records.take(condition.holds(record_column(records, condition.column)))
    rows, points = rows_of(records["model"], models) if len(records) else (models[:0], models[:0])
    selection = Selection(sweeps, records, points, rows)
    return _without_repeats(selection) if len(sweeps) > 1 else selection


def question_column(questions: Collection[Question], name: str) -> np.ndarray:
    """One of `OF_QUESTIONS`, with NaN where there is no `at`."""
    columns, place = Questions.of(questions), OF_QUESTIONS.index(name)
    if name == "at":
        return columns.at
    return np.asarray(np.array([kind[place] for kind in columns.kinds], object)[columns.kind])


def record_column(records: Records, name: str) -> np.ndarray:
    """One of `OF_RECORDS`."""
    if name in OF_RUNS:
        return np.asarray(
            np.array([getattr(run, name) for run in records.runs], float)[records["run"]]
        )
    return np.array(STATUSES, object)[records[name]] if name == "status" else records[name]


def all_keys(sweeps: Iterable[Points]) -> np.ndarray:
    """The key at each point of `sweeps`."""
    return np.concatenate([np.empty(0, KEY), *(points.keys for points in sweeps)])


def _narrow(points: Points, conditions: Sequence[Condition]) -> Points:
    """The points and questions that meet `conditions`."""
    rows, asked = np.ones(len(points), bool), np.ones(len(points.questions), bool)
    for condition in conditions:
        name = condition.column
        if name in points.parameters:
            rows &= condition.holds(points.parameters[name])
        elif name in OF_QUESTIONS:
            asked &= condition.holds(question_column(points.questions, name))
        elif name == "model":
            rows &= condition.holds(short_keys(points.keys))
    points = points if rows.all() else points.take(rows)
    return replace(points.distinct(), questions=Questions.of(points.questions).take(asked))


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
    for points, row in zip(sweeps, asks, strict=True):
        row[Questions.of(points.questions).places_in(questions)] = True
    sweep = np.repeat(np.arange(len(sweeps)), [len(points) for points in sweeps])
    own = asks[sweep[selection.points], records["question"][selection.rows]]
    point, rows = selection.points[own], selection.rows[own]
    if len(records.keys) == len(sweep):  # no model is at two points
        return replace(selection, points=point, rows=rows)
    labelled = _labels(sweeps)[point]
    has_parameters = np.zeros(len(records), bool)
    has_parameters[rows[labelled > 0]] = True
    kept = np.sort(firsts([labelled, rows]))
    kept = kept[(labelled[kept] > 0) | ~has_parameters[rows[kept]]]
    return replace(selection, points=point[kept], rows=rows[kept])


def _labels(sweeps: Sequence[Points]) -> np.ndarray:
    """A number for each point, which those of equal parameters share. It is 0 if there are none."""
    alike: dict[tuple[tuple[str, bool], ...], list[int]] = {}
    for place, points in enumerate(sweeps):
        shape = sorted((name, cells.dtype == object) for name, cells in points.parameters.items())
        alike.setdefault(tuple(shape), []).append(place)
    labels, first = [np.zeros(len(points), np.intp) for points in sweeps], 1
    for names, places in alike.items():
        if names:
            group = [sweeps[place].parameters for place in places]
            numbers = row_numbers([np.concatenate([own[n] for own in group]) for n, _ in names])
            ends = np.cumsum([len(sweeps[place]) for place in places])
            for place, own in zip(places, np.split(first + numbers, ends[:-1]), strict=True):
                labels[place] = own
            first += len(numbers)
    return np.concatenate(labels)
