"""The two steps of a query: choosing points and questions, and joining their records to them.

`choose` needs only the index. It applies the conditions on sweeps, parameters, models and
questions. `join_records` then reads the records of the chosen models, and applies the conditions on
the records themselves, such as value<1.

A *point* of a sweep has parameter values and the key of a model. A *question* is (queue, measure,
stat, at), and a *record* answers one question about one model. A `Points` holds one sweep, with
some or all of its points. A *run* is the algorithm's version and the tolerance of a record.
`tables` defines these classes.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .arrays import first_rows, row_numbers, rows_of
from .filters import Condition, Where
from .gathering import gather
from .index.folder import Index
from .index.view import IndexedSweep, IndexView, Location
from .keys import KEY, unpacked
from .naming import OF_QUESTIONS, OF_RECORDS, OF_RUNS, named_sweeps, read_conditions
from .questions import Question, Questions
from .tables import STATUSES, Points, Records

# The column "model" of a query shows this many digits of a key.
SHORT_KEY = 12


@dataclass(frozen=True, eq=False)
class Selection:
    """The result of a query. Its row k is the record `rows[k]` at the point `points[k]`.

    `rows` holds positions in `records`. Points are numbered through all of `sweeps`, in order.
    """

    sweeps: Sequence[Points]
    records: Records
    points: np.ndarray
    rows: np.ndarray


class ChosenPoints(NamedTuple):
    """The points and questions that meet `conditions`, before any record is read.

    Attributes
    ----------
    conditions
        The conditions of the query, spelt as in the store.
    sweeps
        The sweeps with their chosen points and questions, the latest first. If the index finds no
        point, this has one sweep without points for each `shape` (the names and types of a sweep's
        parameters), so that an empty table still has its columns.
    eligible
        All sweeps whose name and parameters fit the conditions, whether or not any point does.
    """

    conditions: Sequence[Condition]
    sweeps: Sequence[Points]
    eligible: Sequence[IndexedSweep]


def choose(view: IndexView, where: Where, named: Mapping[str, Any]) -> ChosenPoints:
    """The points and questions that pass the filters, found from the index alone.

    `where` holds conditions such as "load<=0.8", and `named` the allowed names for some columns.
    """
    known = named_sweeps(view)
    conditions = read_conditions(view, known, where, named)
    eligible = _eligible(list(known.values()), conditions)
    # The index applies rough tests to the numbers, and `_meeting_conditions` the exact ones.
    prefilters = [condition.prefilter() for condition in conditions if is_of_parameter(condition)]
    found = view.points({sweep.id for sweep in eligible}, [test for test in prefilters if test])
    if found:
        shown = [sweep for sweep in eligible if sweep.id in found]
    else:
        latest_of_shape = {sweep.shape: sweep for sweep in eligible[::-1]}
        shown = list(latest_of_shape.values())[::-1]
    sweeps = []
    for sweep in shown:
        # The sweep with its questions but no points yet, under the name that queries show.
        points = view.heading(sweep.id).under(sweep.name)
        if found:
            listed = found.pop(sweep.id)
            parameters = {name: listed.parameters[name] for name in points.parameters}
            points = replace(points, keys=unpacked(listed.keys), parameters=parameters)
        sweeps.append(_meeting_conditions(points, conditions))
    return ChosenPoints(conditions, sweeps, eligible)


def is_of_parameter(condition: Condition) -> bool:
    """Whether the condition is on a parameter of a sweep, and not on a standard column."""
    return condition.column not in ("sweep", "model", *OF_QUESTIONS, *OF_RECORDS)


def _eligible(sweeps: list[IndexedSweep], conditions: Sequence[Condition]) -> list[IndexedSweep]:
    """The sweeps whose name passes the conditions, and that have every parameter named in them."""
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
    locations: Mapping[str, Location] | None = None,
) -> Selection:
    """The rows at the points of `sweeps` whose records meet `conditions`.

    `keys` are the distinct keys at those points, and `models` has the position among them of each
    point's key, as `keys.distinct_keys` returns both. `locations` says which files hold those
    models, if the caller has asked the index already.
    """
    questions = Questions.joined(points.questions for points in sweeps)
    parts = gather(index, keys, questions, locations) if len(questions) else ()
    # Of several answers to a question, the latest algorithm wins, and then the least error.
    records = Records.stack(keys, questions, parts).best()
    for condition in conditions:
        if condition.column in OF_RECORDS:
            records = records.take(condition.holds(record_column(records, condition.column)))
    rows, points = rows_of(records["model"], models) if len(records) else (models[:0], models[:0])
    selection = Selection(sweeps, records, points, rows)
    return _without_repeats(selection) if len(sweeps) > 1 else selection


def question_column(questions: Collection[Question], name: str) -> np.ndarray:
    """For each question, its entry in the column `name`. A question without an `at` gives NaN."""
    columns, place = Questions.of(questions), OF_QUESTIONS.index(name)
    if name == "at":
        return columns.at
    return np.asarray(np.array([kind[place] for kind in columns.kinds], object)[columns.kind])


def record_column(records: Records, name: str) -> np.ndarray:
    """For each record, its entry in the column `name` of `OF_RECORDS`."""
    if name in OF_RUNS:
        return np.asarray(
            np.array([getattr(run, name) for run in records.runs], float)[records["run"]]
        )
    return np.array(STATUSES, object)[records[name]] if name == "status" else records[name]


def all_keys(sweeps: Iterable[Points]) -> np.ndarray:
    """The key at each point of `sweeps`."""
    return np.concatenate([np.empty(0, KEY), *(points.keys for points in sweeps)])


def _meeting_conditions(points: Points, conditions: Sequence[Condition]) -> Points:
    """The points and questions that meet `conditions`. A repeated point is given once."""
    passes, asked = np.ones(len(points), bool), np.ones(len(points.questions), bool)
    for condition in conditions:
        name = condition.column
        if name in points.parameters:
            passes &= condition.holds(points.parameters[name])
        elif name in OF_QUESTIONS:
            asked &= condition.holds(question_column(points.questions, name))
        elif name == "model":
            passes &= condition.holds(short_keys(points.keys))
    points = points if passes.all() else points.take(passes)
    return replace(points.distinct(), questions=Questions.of(points.questions).take(asked))


def short_keys(keys: np.ndarray) -> np.ndarray:
    """Keys as the `model` column shows them."""
    return keys.astype(f"S{SHORT_KEY}").astype(str).astype(object)


def _without_repeats(selection: Selection) -> Selection:
    """A selection over several sweeps, without the rows that it should not show.

    A sweep shows only the questions that it asks itself. If several sweeps have a record at equal
    parameter values, only the latest sweep shows it. A sweep without parameters shows a record only
    if no sweep with parameters does.
    """
    sweeps, records = selection.sweeps, selection.records
    questions = Questions.of(records.questions)
    asks = np.zeros((len(sweeps), len(questions)), bool)
    for points, row in zip(sweeps, asks, strict=True):
        row[Questions.of(points.questions).places_in(questions)] = True
    sweep_of_point = np.repeat(np.arange(len(sweeps)), [len(points) for points in sweeps])
    is_asked = asks[sweep_of_point[selection.points], records["question"][selection.rows]]
    point, rows = selection.points[is_asked], selection.rows[is_asked]
    if len(records.keys) == len(sweep_of_point):  # no model is at two points
        return replace(selection, points=point, rows=rows)
    codes = _parameter_codes(sweeps)[point]  # 0 for a row without parameters
    has_parameters = np.zeros(len(records), bool)
    has_parameters[rows[codes > 0]] = True
    kept = np.sort(first_rows([codes, rows]))
    kept = kept[(codes[kept] > 0) | ~has_parameters[rows[kept]]]
    return replace(selection, points=point[kept], rows=rows[kept])


def _parameter_codes(sweeps: Sequence[Points]) -> np.ndarray:
    """A code for each point of `sweeps`, which is equal for points with equal parameters.

    The code is 0 for a point without parameters.
    """
    alike: dict[tuple[tuple[str, bool], ...], list[int]] = {}
    for place, points in enumerate(sweeps):
        shape = sorted((name, cells.dtype == object) for name, cells in points.parameters.items())
        alike.setdefault(tuple(shape), []).append(place)
    codes, first = [np.zeros(len(points), np.intp) for points in sweeps], 1
    for names, places in alike.items():
        if names:
            group = [sweeps[place].parameters for place in places]
            numbers = row_numbers([np.concatenate([own[n] for own in group]) for n, _ in names])
            ends = np.cumsum([len(sweeps[place]) for place in places])
            for place, own in zip(places, np.split(first + numbers, ends[:-1]), strict=True):
                codes[place] = own
            first += len(numbers)
    return np.concatenate(codes)
