"""Contents cut into files, so that damage to one of them costs a bounded number of records."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .questions import Questions
from .tables import Contents, Points, Records

MOST_RECORDS = 100_000


def at_stake(contents: Contents) -> int:
    """The records that a query would miss without `contents`.

    Beside its own, they are those of the points that it lists while other files have their records.
    """
    bare = (_bare(points, contents.records) for points in contents.points)
    return len(contents.records) + sum(len(points) * len(points.questions) for points in bare)


def split(contents: Contents) -> list[Contents]:
    """Pieces with at most `MOST_RECORDS` at stake. A point goes wherever its records go."""
    if at_stake(contents) <= MOST_RECORDS:
        return [contents]
    records = contents.records
    count = -(-len(records) // MOST_RECORDS)
    shares = np.array_split(np.arange(len(records)), count) if count else []
    pieces = [_with_records(contents, records.take(rows)) for rows in shares]
    nothing = _with_records(contents, records.take(np.arange(0)))
    for points in contents.points:
        pieces += [replace(nothing, points=[some]) for some in _shares(_bare(points, records))]
    # One piece names each sweep with all its questions, in their order.
    headings = [points.take(np.arange(0)) for points in contents.points]
    return [replace(pieces[0], points=[*headings, *pieces[0].points]), *pieces[1:]]


def _bare(points: Points, records: Records) -> Points:
    return points.take(~np.isin(points.keys, records.keys))


def _shares(points: Points) -> Iterator[Points]:
    size = max(1, MOST_RECORDS // max(1, len(points.questions)))
    for start in range(0, len(points), size):
        yield points.take(np.arange(start, min(start + size, len(points))))


def _with_records(contents: Contents, records: Records) -> Contents:
    """Some of the records of `contents`, with only the models, questions and points they need."""
    keys = records.keys[np.unique(records["model"])]
    asked = Questions.of(records.questions).take(np.unique(records["question"]))
    listed = []
    for points in contents.points:
        if len(own := points.take(np.isin(points.keys, keys))):
            questions = Questions.of(points.questions)
            listed.append(replace(own, questions=questions.take(questions.places_in(asked) >= 0)))
    models = {key: contents.models[key] for key in keys.tolist()}
    return Contents(records.about(keys, asked), models, listed)
