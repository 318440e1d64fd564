"""The outline of a query's result, from which one page of rows is read at the cost of one page.

The HTTP service makes an outline for the first page of a query, and cuts all later pages from it.
So the pages fit together, even if the store grows meanwhile.

An outline lists the result's points, each with its number of rows. Most points are complete (see
`coverage`): the index shows that they have one row for each question. Their records stay in the
store until a page needs them. The rows at all other points are read at once, and are copied into
the outline.

An outline is a `Pack`. Its header describes the sweeps, and the blocks into which their points are
cut. In the header, "is_plain" marks the complete points.
"""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .arrays import encode
from .coverage import complete_points
from .gathering import gather
from .index.folder import Index
from .index.pack import Pack, Packer
from .index.view import IndexView
from .keys import KEY, distinct_keys
from .naming import OF_RECORDS
from .querying import Filters
from .questions import Questions
from .selection import ChosenPoints, Selection, all_keys, join_records
from .tables import COLUMNS, Points, Records, Run, Sweep

# Points are kept in blocks of this many, of which a page reads the few that it needs.
BLOCK_POINTS = 8192
# A result with at most this many rows is copied whole. That is quick, and its pages then need not
# open the store.
FEW_ROWS = 20_000
# Rows are copied about this many at a time, which bounds the memory for reading their records.
ROWS_AT_ONCE = 10**6

# A copied row. Its "model" is the position of its point in the block.
_ROW = np.dtype(
    [
        *[(name, "<u4") for name in ("model", "question", "run", "message")],
        *[("status", "u1"), ("value", "<f8"), ("error", "<f8"), ("converged", "?")],
    ]
)


class LostRowsError(Exception):
    """The store no longer has records that an outline counts on."""


def draw_outline(index: Index, filters: Filters) -> bytes:
    """The outline of the rows that pass `filters`, as the bytes that `Outline` reads."""

    def ask(view: IndexView) -> tuple[ChosenPoints, np.ndarray, np.ndarray]:
        chosen = filters.choose(view)
        return chosen, *complete_points(view, chosen.sweeps)

    chosen, is_complete, file_of_point = index.consult(ask)
    sweeps = chosen.sweeps
    questions = Questions.joined(points.questions for points in sweeps)
    # The number of rows at each point, if it is complete.
    counts = np.repeat([len(own.questions) for own in sweeps], list(map(len, sweeps))).astype(int)
    # A condition on the records themselves, such as value<1, can be tested only by reading them.
    if counts.sum() <= FEW_ROWS or any(own.column in OF_RECORDS for own in chosen.conditions):
        is_complete[:] = False
    copied = _read_rows_to_copy(
        index, chosen, questions, np.flatnonzero(~is_complete), file_of_point
    )
    counts = np.where(is_complete, counts, np.bincount(copied["model"], minlength=len(counts)))

    packer = Packer()
    described: list[dict[str, Any]] = []
    blocks = []
    first = 0  # the number of the sweep's first point, counted through all sweeps
    for points in sweeps:
        own = np.flatnonzero(counts[first : first + len(points)])
        for start in range(0, len(own), BLOCK_POINTS):
            rows = own[start : start + BLOCK_POINTS]
            numbers = rows + first
            block = _pack_points(packer, points.take(rows), counts[numbers], is_complete[numbers])
            block |= {"sweep": len(described), "copied": packer.add(_rows_at(copied, numbers))}
            blocks.append(block)
        if len(own) or not counts.any():  # an empty result keeps its sweeps, for their columns
            described.append(_pack_sweep(packer, points, questions))
        first += len(points)
    header = {"sweeps": described, "blocks": blocks, "questions": packer.add(questions.to_bytes())}
    lists = json.dumps([copied.runs, copied.messages]).encode()
    return packer.finish(header | {"lists": packer.add(lists)})


def _read_rows_to_copy(
    index: Index,
    chosen: ChosenPoints,
    questions: Questions,
    points: np.ndarray,
    file_of_point: np.ndarray,
) -> Records:
    """The rows at `points`, in the order of the result.

    Points are numbered through all chosen sweeps. The column "model" of the returned records holds
    the number of each row's point.
    """
    sweeps = chosen.sweeps
    starts = np.cumsum([0, *map(len, sweeps)])
    keys = all_keys(sweeps)[points] if len(points) else np.empty(0, KEY)
    # The models are read in rounds. All points of a model must be in one round, so that repeats are
    # seen. Models of one file go together, so that few rounds open each file.
    distinct, models = distinct_keys(keys)
    file_of_model = np.zeros(len(distinct), file_of_point.dtype)
    np.maximum.at(file_of_model, models, file_of_point[points])
    rank_by_file = file_of_model.argsort(kind="stable").argsort()
    models_per_round = max(1, ROWS_AT_ONCE // max(1, len(questions)))
    round_of_model = rank_by_file // models_per_round

    def parts() -> Iterator[Records]:
        for number in range(round_of_model.max(initial=-1) + 1):
            some = points[round_of_model[models] == number]
            shares = np.split(some, some.searchsorted(starts[1:-1]))
            taken = [
                own.take(rows - at) for own, rows, at in zip(sweeps, shares, starts, strict=False)
            ]
            found = join_records(index, taken, chosen.conditions, *distinct_keys(all_keys(taken)))
            records = found.records.take(found.rows)
            yield replace(records, columns={**records.columns, "model": some[found.points]})

    rows = Records.stack(distinct, questions, parts())
    return rows.take(rows["model"].argsort(kind="stable"))


def _rows_at(copied: Records, points: np.ndarray) -> np.ndarray:
    """The `copied` rows at the `points` of one block, as a table of `_ROW`."""
    column = copied["model"]
    start, stop = column.searchsorted([points[0], points[-1] + 1])
    table = np.zeros(stop - start, _ROW)
    for name in COLUMNS:
        table[name] = copied[name][start:stop]
    table["model"] = points.searchsorted(table["model"])
    return table


def _pack_sweep(packer: Packer, points: Points, questions: Questions) -> dict[str, Any]:
    """A sweep's entry in the header. "asked" has its questions, as positions in `questions`."""
    asked = np.sort(Questions.of(points.questions).places_in(questions)).astype("<u4")
    return {
        "name": points.sweep.name,
        "time_unit": points.sweep.time_unit,
        "parameters": {name: cells.dtype.str for name, cells in points.parameters.items()},
        "asked": packer.add(asked),
    }


def _pack_points(
    packer: Packer, points: Points, counts: np.ndarray, is_complete: np.ndarray
) -> dict[str, Any]:
    """Add a block of points to `packer`, and return the block's entry in the header.

    Each parameter takes two pieces: its numbers or codes, and the list of words for those codes.
    """
    columns = []
    for cells in points.parameters.values():
        words: dict[str, int] = {}
        numbers = encode(cells.tolist(), words) if cells.dtype == object else cells
        columns.append([packer.add(numbers), packer.add(json.dumps(list(words)).encode())])
    pieces = {"keys": points.keys, "counts": counts.astype("<u4"), "is_plain": is_complete}
    numbered = {name: packer.add(piece) for name, piece in pieces.items()}
    return numbered | {"rows": int(counts.sum()), "parameters": columns}


class Outline:
    """A result of `total` rows, read from what `draw_outline` gave."""

    def __init__(self, pack: Pack) -> None:
        self._pack, self._blocks = pack, pack.header["blocks"]
        self._starts = np.cumsum([0, *(block["rows"] for block in self._blocks)]).tolist()
        self.total: int = self._starts[-1]

    def rows(self, index: Index, start: int, stop: int) -> Selection:
        """The rows from `start` up to `stop`. Raises `LostRowsError` if the store has lost some.

        The selection has every sweep of the result, so all pages have the same columns.
        """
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
        """The points at which these `rows` of a block lie, and a record for each row.

        The records' column "model" holds positions among those points.
        """
        pack = self._pack
        counts = pack.array(block["counts"], "<u4").astype(np.intp)
        ends = counts.cumsum()
        first, last = ends.searchsorted([rows.start, rows.stop - 1], "right").tolist()
        points = self._points(block).take(np.arange(first, last + 1))
        # Take the copied rows of these points from the outline, and the others from the store.
        table = pack.array(block["copied"], _ROW)
        table = table[(first <= table["model"]) & (table["model"] <= last)]
        columns = {name: table[name] for name in COLUMNS} | {"model": table["model"] - first}
        runs, messages = json.loads(pack.piece(pack.header["lists"]))
        parts = [Records(points.keys, questions, [Run(*run) for run in runs], messages, columns)]
        complete = np.flatnonzero(pack.array(block["is_plain"], bool)[first : last + 1])
        if len(complete):
            asked = pack.array(pack.header["sweeps"][block["sweep"]]["asked"], "<u4")
            parts.append(_read_complete_points(index, points.keys, complete, questions, asked))
        records = Records.stack(points.keys, questions, parts)
        # The page may begin and end in the middle of a point's rows.
        skipped = ends[first] - counts[first]
        order = records["model"].argsort(kind="stable")
        return points, records.take(order[rows.start - skipped : rows.stop - skipped])

    def _points(self, block: dict[str, Any]) -> Points:
        """All points of a block."""
        empty = _no_points(self._pack.header["sweeps"][block["sweep"]])
        parameters = {}
        for name, (piece, words) in zip(empty.parameters, block["parameters"], strict=True):
            labels = np.array(json.loads(self._pack.piece(words)), object)
            cells = self._pack.array(piece, np.intp if len(labels) else float)
            parameters[name] = labels[cells] if len(labels) else cells
        return replace(empty, keys=self._pack.array(block["keys"], KEY), parameters=parameters)


def _no_points(described: dict[str, Any]) -> Points:
    """The sweep that an entry of the header describes, with its parameters but without points."""
    sweep = Sweep("", described["name"], 0.0, "null")
    sweep = sweep.in_unit(described["time_unit"]) if described["time_unit"] else sweep
    parameters = {name: np.empty(0, dtype) for name, dtype in described["parameters"].items()}
    return Points(sweep, [], np.empty(0, KEY), parameters)


def _read_complete_points(
    index: Index, keys: np.ndarray, points: np.ndarray, questions: Questions, asked: np.ndarray
) -> Records:
    """The best record at each of `points` for each of the questions at the positions `asked`.

    `points` are positions in `keys`. Raises `LostRowsError` if a record is missing.
    """
    order = keys[points].argsort()
    ranked, own = keys[points[order]], questions.take(asked)
    records = Records.stack(ranked, own, gather(index, ranked, own)).best()
    if len(records) < len(points) * len(asked):
        raise LostRowsError
    columns = {"model": points[order][records["model"]], "question": asked[records["question"]]}
    return replace(records, columns={**records.columns, **columns})
