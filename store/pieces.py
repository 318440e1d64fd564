"""Cutting `Contents` into files, so that damage to one file loses a bounded number of records.

The records at stake in a file are those that queries would miss without it. They are its own
records, and also those at points that it lists while other files hold their records. A file's
fullness is its share of the limits on records at stake and on memory, whichever share is larger.

A file *lists* a point of a sweep if it has that point's parameter values and the key of its model.
`tables` defines points, records and `Contents`.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .arrays import places_in, rows_of
from .questions import Questions
from .tables import Contents, Points, Records

# The most records at stake in one file. Larger files are fewer to open, but damage costs more.
MOST_RECORDS = 100_000

# Files are joined only as far as they take about this many bytes of memory together.
JOINED_BYTES = 48 * 2**20


def at_stake(contents: Contents) -> int:
    """The number of records that queries would miss without `contents`."""
    elsewhere = (_points_without_records(points, contents.records) for points in contents.points)
    return len(contents.records) + sum(len(points) * len(points.questions) for points in elsewhere)


def fullness(contents: Contents, text_bytes: int | None = None) -> float:
    """The share of one file that `contents` fill, where 1 is a full file.

    `text_bytes` is the length of the models' texts. Give it if `contents` do not have those texts.
    """
    if text_bytes is None:
        text_bytes = sum(map(len, contents.models.values()))
    # A record takes about 22 bytes: two floats, a flag and five small codes.
    size = text_bytes + 22 * len(contents.records) + sum(p.keys.nbytes for p in contents.points)
    return max(size / JOINED_BYTES, at_stake(contents) / MOST_RECORDS)


def split(contents: Contents) -> list[Contents]:
    """`contents` in pieces, each with at most `MOST_RECORDS` at stake.

    A point is listed in every piece that has records of its model. Points whose records are in
    other files get pieces of their own.
    """
    if at_stake(contents) <= MOST_RECORDS:
        return [contents]
    # Only the first piece has each sweep's source, and all its questions in their order.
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
        pieces += [
            replace(nothing, points=[some])
            for some in _shares_of_points(_points_without_records(points, records))
        ]
    return [replace(pieces[0], points=[*headings, *pieces[0].points]), *pieces[1:]]


def with_records(contents: Contents, records: Records) -> Contents:
    """Contents with only these `records`, and the models, questions and runs that they use.

    `records` are some of those in `contents`. The result lists no points.
    """
    used, columns = {}, dict(records.columns)
    for name, size in {"model": len(records.keys), "question": len(records.questions)}.items():
        used[name] = np.bincount(records[name], minlength=size) > 0
        new_position = used[name].cumsum() - 1
        columns[name] = new_position[records[name]]
    runs = np.bincount(records["run"], minlength=len(records.runs)) > 0
    columns["run"] = (runs.cumsum() - 1)[records["run"]]
    keys = records.keys[used["model"]]
    asked = Questions.of(records.questions).take(used["question"])
    own_runs = [run for run, is_used in zip(records.runs, runs, strict=True) if is_used]
    models = {key: contents.models[key] for key in keys.tolist()}
    return Contents(Records(keys, asked, own_runs, records.messages, columns), models)


def _shares_of_records(records: Records, listed: list[np.ndarray]) -> Iterator[np.ndarray]:
    """The rows of `records` for each file, in about equal shares.

    `listed` has an array for each sweep, with the position in `records.keys` of each point's model,
    or -1. Models are taken in that order, so that neighbours in a grid share a file. A model's
    records are divided only if they do not fit in one file.
    """
    models = np.concatenate([*listed, np.arange(len(records.keys))])
    models = models[models >= 0]
    first = np.unique(models, return_index=True)[1]
    order = models[np.sort(first)]
    order = order[np.bincount(records["model"], minlength=len(order))[order] > 0]
    rows, owners = rows_of(records["model"], order)
    model_ends = np.append(np.flatnonzero(owners[1:] != owners[:-1]) + 1, len(rows))
    start = 0
    while start < len(rows):
        left = len(rows) - start
        files = math.ceil(left / MOST_RECORDS)
        even_stop = start + math.ceil(left / files)
        # Of the models' ends that fit in this file, take the first from `even_stop` on, or the
        # last.
        low, high = model_ends.searchsorted([start, start + MOST_RECORDS], "right")
        fitting = model_ends[low:high]
        stop = even_stop
        if len(fitting):
            stop = int(fitting[min(int(fitting.searchsorted(even_stop)), len(fitting) - 1)])
        yield np.sort(rows[start:stop])
        start = stop


def _points_without_records(points: Points, records: Records) -> Points:
    """The points whose model is not among the models of `records`."""
    return points.take(places_in(records.keys, points.keys) < 0)


def _shares_of_points(points: Points) -> Iterator[Points]:
    """The points in groups with at most `MOST_RECORDS` at stake, or else one by one."""
    size = max(1, MOST_RECORDS // max(1, len(points.questions)))
    for start in range(0, len(points), size):
        yield points.take(np.arange(start, min(start + size, len(points))))


def _asking(points: Points, asked: Questions) -> Points:
    """The points with only those of their questions that are in `asked`."""
    questions = Questions.of(points.questions)
    return replace(points, questions=questions.take(questions.places_in(asked) >= 0))
