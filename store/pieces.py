"""Contents cut into files, so that damage to one of them costs a bounded number of records."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .arrays import places_in, rows_of
from .questions import Questions
from .tables import Contents, Points, Records

MOST_RECORDS = 100_000

# Files are joined only as far as they take about this many bytes of memory together.
JOINED_BYTES = 48 * 2**20


def at_stake(contents: Contents) -> int:
    """The records that a query would miss without `contents`.

    Beside its own, they are those of the points that it lists while other files have their records.
    """
    bare = (_bare(points, contents.records) for points in contents.points)
    return len(contents.records) + sum(len(points) * len(points.questions) for points in bare)


def fullness(contents: Contents, text_bytes: int | None = None) -> float:
    """Their share of what one file may hold. Give `text_bytes` if the models were not read."""
    if text_bytes is None:
        text_bytes = sum(map(len, contents.models.values()))
    size = text_bytes + 22 * len(contents.records) + sum(p.keys.nbytes for p in contents.points)
    return max(size / JOINED_BYTES, at_stake(contents) / MOST_RECORDS)


def split(contents: Contents) -> list[Contents]:
    """Pieces with at most `MOST_RECORDS` at stake. A point goes wherever its records go."""
    if at_stake(contents) <= MOST_RECORDS:
        return [contents]
    # One piece names each sweep with its source, and with all its questions in their order.
    headings = [points.take(np.arange(0)) for points in contents.points]
    contents = replace(contents, points=[points.without_source() for points in contents.points])
    records = contents.records
    models = [places_in(records.keys, points.keys) for points in contents.points]
    pieces = []
    for rows in _shares_of_records(records, models):
        piece = with_records(contents, records.take(rows))
        is_here = np.zeros(len(records.keys) + 1, bool)  # the last is for the position -1
        is_here[records["model"][rows]] = True
        asked = Questions.of(piece.records.questions)
        pairs = zip(contents.points, models, strict=True)
        listed = [_asking(points.take(is_here[own]), asked) for points, own in pairs]
        pieces.append(replace(piece, points=[points for points in listed if len(points)]))
    nothing = with_records(contents, records.take(np.arange(0)))
    for points in contents.points:
        pieces += [replace(nothing, points=[some]) for some in _shares(_bare(points, records))]
    return [replace(pieces[0], points=[*headings, *pieces[0].points]), *pieces[1:]]


def with_records(contents: Contents, records: Records) -> Contents:
    """Some of the records of `contents`, with only the models and questions they need."""
    used, columns = {}, dict(records.columns)
    for name, size in {"model": len(records.keys), "question": len(records.questions)}.items():
        used[name] = np.bincount(records[name], minlength=size) > 0
        columns[name] = (used[name].cumsum() - 1)[records[name]]
    runs = np.bincount(records["run"], minlength=len(records.runs)) > 0
    columns["run"] = (runs.cumsum() - 1)[records["run"]]
    keys = records.keys[used["model"]]
    asked = Questions.of(records.questions).take(used["question"])
    own_runs = [run for run, is_used in zip(records.runs, runs, strict=True) if is_used]
    models = {key: contents.models[key] for key in keys.tolist()}
    return Contents(Records(keys, asked, own_runs, records.messages, columns), models)


def _shares_of_records(records: Records, listed: list[np.ndarray]) -> Iterator[np.ndarray]:
    """The rows for each file, in about equal shares.

    Models go in the order in which they are `listed`, so that neighbours in a grid share a file.
    A model is cut only if it is too large for one.
    """
    models = np.concatenate([*listed, np.arange(len(records.keys))])
    models = models[models >= 0]
    first = np.unique(models, return_index=True)[1]
    order = models[np.sort(first)]
    order = order[np.bincount(records["model"], minlength=len(order))[order] > 0]
    rows, owners = rows_of(records["model"], order)
    ends = np.append(np.flatnonzero(owners[1:] != owners[:-1]) + 1, len(rows))
    start = 0
    while start < len(rows):
        left = len(rows) - start
        files = -(-left // MOST_RECORDS)
        even = start + -(-left // files)
        fitting = ends[
            ends.searchsorted(start, "right") : ends.searchsorted(start + MOST_RECORDS, "right")
        ]
        stop = even
        if len(fitting):
            stop = int(fitting[min(int(fitting.searchsorted(even)), len(fitting) - 1)])
        yield np.sort(rows[start:stop])
        start = stop


def _bare(points: Points, records: Records) -> Points:
    return points.take(places_in(records.keys, points.keys) < 0)


def _shares(points: Points) -> Iterator[Points]:
    size = max(1, MOST_RECORDS // max(1, len(points.questions)))
    for start in range(0, len(points), size):
        yield points.take(np.arange(start, min(start + size, len(points))))


def _asking(points: Points, asked: Questions) -> Points:
    questions = Questions.of(points.questions)
    return replace(points, questions=questions.take(questions.places_in(asked) >= 0))
