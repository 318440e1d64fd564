"""The result of a query, fixed at one moment, from which any rows are had at their own cost.

An outline lists the result's points. At most of them the index vouches for a record to each
question, so those records are neither counted nor copied: they are read when their rows are wanted.
The rows at all other points are read at once, and stand in the outline.
"""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .arrays import encode
from .coverage import plain_points
from .gathering import gather
from .index.pack import Pack, Packer
from .index.shelf import Index
from .index.survey import Survey
from .keys import KEY, distinct_keys
from .naming import OF_RECORDS
from .querying import Filters
from .questions import Questions
from .selection import Choice, Selection, all_keys, join_records
from .tables import COLUMNS, Points, Records, Run, Sweep

# Points are kept in blocks of this many, of which a page reads the few that it needs.
BLOCK_POINTS = 8192
# A result of no more rows than this is copied whole, which is quick and spares its pages the store.
FEW_ROWS = 20_000
# Records are read for so many rows at a time.
ROWS_AT_ONCE = 10**6

_ROW = np.dtype(
    [
        *[(name, "<u4") for name in ("model", "question", "run", "message")],
        *[("status", "u1"), ("value", "<f8"), ("error", "<f8"), ("converged", "?")],
    ]
)


class LostRowsError(Exception):
    """The store no longer has records that an outline counts on."""


def draw_outline(index: Index, filters: Filters) -> bytes:
    """The bytes that `Outline` reads."""

    def ask(survey: Survey) -> tuple[Choice, np.ndarray, np.ndarray]:
        choice = filters.choose(survey)
        return choice, *plain_points(survey, choice.sweeps)

    choice, is_plain, homes = index.consult(ask)
    sweeps = choice.sweeps
    questions = Questions.joined(points.questions for points in sweeps)
    counts = np.repeat([len(own.questions) for own in sweeps], list(map(len, sweeps))).astype(int)
    if counts.sum() <= FEW_ROWS or any(own.column in OF_RECORDS for own in choice.conditions):
        is_plain[:] = False
    copied = _copy(index, choice, questions, np.flatnonzero(~is_plain), homes)
    counts = np.where(is_plain, counts, np.bincount(copied["model"], minlength=len(counts)))

    packer, described, blocks, first = Packer(), list[Any](), [], 0
    for points in sweeps:
        own = np.flatnonzero(counts[first : first + len(points)])
        for start in range(0, len(own), BLOCK_POINTS):
            rows = own[start : start + BLOCK_POINTS]
            numbers = rows + first
            block = _pack_points(packer, points.take(rows), counts[numbers], is_plain[numbers])
            block |= {"sweep": len(described), "copied": packer.add(_rows_at(copied, numbers))}
            blocks.append(block)
        if len(own) or not counts.any():
            described.append(_pack_sweep(packer, points, questions))
        first += len(points)
    header = {"sweeps": described, "blocks": blocks, "questions": packer.add(questions.to_bytes())}
    lists = json.dumps([copied.runs, copied.messages]).encode()
    return packer.finish(header | {"lists": packer.add(lists)})


def _copy(
    index: Index, choice: Choice, questions: Questions, points: np.ndarray, homes: np.ndarray
) -> Records:
    """The rows at these points, in order. In place of its model, a row has its point's number."""
    sweeps = choice.sweeps
    starts = np.cumsum([0, *map(len, sweeps)])
    keys = all_keys(sweeps)[points] if len(points) else np.empty(0, KEY)
    # Points of one model must be read together, and those of one file had better be.
    distinct, models = distinct_keys(keys)
    home = np.zeros(len(distinct), homes.dtype)
    np.maximum.at(home, models, homes[points])
    turn = home.argsort(kind="stable").argsort() // max(1, ROWS_AT_ONCE // max(1, len(questions)))

    def parts() -> Iterator[Records]:
        for number in range(turn.max(initial=-1) + 1):
            some = points[turn[models] == number]
            shares = np.split(some, some.searchsorted(starts[1:-1]))
            taken = [
                own.take(rows - at) for own, rows, at in zip(sweeps, shares, starts, strict=False)
            ]
            found = join_records(index, taken, choice.conditions, *distinct_keys(all_keys(taken)))
            records = found.records.take(found.rows)
            yield replace(records, columns={**records.columns, "model": some[found.points]})

    rows = Records.stack(distinct, questions, parts())
    return rows.take(rows["model"].argsort(kind="stable"))


def _rows_at(copied: Records, points: np.ndarray) -> np.ndarray:
    column = copied["model"]
    start, stop = column.searchsorted([points[0], points[-1] + 1])
    table = np.zeros(stop - start, _ROW)
    for name in COLUMNS:
        table[name] = copied[name][start:stop]
    table["model"] = points.searchsorted(table["model"])
    return table


def _pack_sweep(packer: Packer, points: Points, questions: Questions) -> dict[str, Any]:
    asked = np.sort(Questions.of(points.questions).places_in(questions)).astype("<u4")
    return {
        "name": points.sweep.name,
        "time_unit": points.sweep.time_unit,
        "parameters": {name: cells.dtype.str for name, cells in points.parameters.items()},
        "asked": packer.add(asked),
    }


def _pack_points(
    packer: Packer, points: Points, counts: np.ndarray, is_plain: np.ndarray
) -> dict[str, Any]:
    columns = []
    for cells in points.parameters.values():
        words: dict[str, int] = {}
        numbers = encode(cells.tolist(), words) if cells.dtype == object else cells
        columns.append([packer.add(numbers), packer.add(json.dumps(list(words)).encode())])
    pieces = {"keys": points.keys, "counts": counts.astype("<u4"), "is_plain": is_plain}
    numbered = {name: packer.add(piece) for name, piece in pieces.items()}
    return numbered | {"rows": int(counts.sum()), "parameters": columns}


class Outline:
    """A result of `total` rows, read from what `draw_outline` gave."""

    def __init__(self, pack: Pack) -> None:
        self._pack, self._blocks = pack, pack.header["blocks"]
        self._starts = np.cumsum([0, *(block["rows"] for block in self._blocks)]).tolist()
        self.total: int = self._starts[-1]

    def rows(self, index: Index, start: int, stop: int) -> Selection:
        """Those from `start` up to `stop`, with every sweep of the result."""
        header = self._pack.header
        questions = Questions.from_bytes(self._pack.piece(header["questions"]))
        pieces = [[_no_points(described)] for described in header["sweeps"]]
        parts, count = [], 0
        for block, first in zip(self._blocks, self._starts, strict=False):
            if first < stop and start < first + block["rows"]:
                own = range(block["rows"])[max(0, start - first) : stop - first]
                points, records = self._block_rows(index, block, questions, own)
                pieces[block["sweep"]].append(points)
                model = records["model"].astype(np.intp) + count
                parts.append(replace(records, columns={**records.columns, "model": model}))
                count += len(points)
        sweeps = [Points.join(own) for own in pieces]
        records = Records.stack(all_keys(sweeps), questions, parts)
        return Selection(sweeps, records, records["model"], np.arange(len(records)))

    def _block_rows(
        self, index: Index, block: dict[str, Any], questions: Questions, rows: range
    ) -> tuple[Points, Records]:
        """The points that have these rows of a block, and the records, which point to them."""
        pack = self._pack
        counts = pack.array(block["counts"], "<u4").astype(np.intp)
        ends = counts.cumsum()
        first, last = ends.searchsorted([rows.start, rows.stop - 1], "right").tolist()
        points = self._points(block).take(np.arange(first, last + 1))
        table = pack.array(block["copied"], _ROW)
        table = table[(first <= table["model"]) & (table["model"] <= last)]
        columns = {name: table[name] for name in COLUMNS} | {"model": table["model"] - first}
        runs, messages = json.loads(pack.piece(pack.header["lists"]))
        parts = [Records(points.keys, questions, [Run(*run) for run in runs], messages, columns)]
        plain = np.flatnonzero(pack.array(block["is_plain"], bool)[first : last + 1])
        if len(plain):
            asked = pack.array(pack.header["sweeps"][block["sweep"]]["asked"], "<u4")
            parts.append(_read(index, points.keys, plain, questions, asked))
        records = Records.stack(points.keys, questions, parts)
        skipped = ends[first] - counts[first]
        order = records["model"].argsort(kind="stable")
        return points, records.take(order[rows.start - skipped : rows.stop - skipped])

    def _points(self, block: dict[str, Any]) -> Points:
        empty = _no_points(self._pack.header["sweeps"][block["sweep"]])
        parameters = {}
        for name, (piece, words) in zip(empty.parameters, block["parameters"], strict=True):
            labels = np.array(json.loads(self._pack.piece(words)), object)
            cells = self._pack.array(piece, np.intp if len(labels) else float)
            parameters[name] = labels[cells] if len(labels) else cells
        return replace(empty, keys=self._pack.array(block["keys"], KEY), parameters=parameters)


def _no_points(described: dict[str, Any]) -> Points:
    sweep = Sweep("", described["name"], 0.0, "null")
    sweep = sweep.in_unit(described["time_unit"]) if described["time_unit"] else sweep
    parameters = {name: np.empty(0, dtype) for name, dtype in described["parameters"].items()}
    return Points(sweep, [], np.empty(0, KEY), parameters)


def _read(
    index: Index, keys: np.ndarray, points: np.ndarray, questions: Questions, asked: np.ndarray
) -> Records:
    """The best record at each of `points` for each of the questions at the positions `asked`."""
    order = keys[points].argsort()
    ranked, own = keys[points[order]], questions.take(asked)
    records = Records.stack(ranked, own, gather(index, ranked, own)).best()
    if len(records) < len(points) * len(asked):
        raise LostRowsError
    columns = {"model": points[order][records["model"]], "question": asked[records["question"]]}
    return replace(records, columns={**records.columns, **columns})
