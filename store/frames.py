"""The rows of a query as a pandas DataFrame, or as a list of dicts.

A `Selection` has only a point and a record for each row. Here those become the columns that
docs/store.md describes. A result may have millions of rows, so text columns are categorical.

A point has the parameter values of one model in a sweep, and a record has one value computed for
that model. `tables` defines both.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .arrays import narrow
from .naming import OF_QUESTIONS, OF_RUNS
from .selection import Selection, question_column, short_keys
from .tables import STATUSES, Points

# Rows are turned into dicts this many at a time, which bounds the memory of a streamed result.
RECORDS_AT_ONCE = 10_000

# The columns that say how a value was computed, and in which unit its times are.
PROVENANCE = (*OF_RUNS, "time_unit")


def to_frame(selection: Selection, shown: Sequence[Points] | None = None) -> pd.DataFrame:
    """A table with a row for each row of `selection`.

    The sweeps in `shown` decide which columns there are. By default they are the sweeps that have
    rows. The frame's `attrs` has the names of the `parameters`, and each column of `PROVENANCE`
    that is the same in all rows.
    """
    sweeps, records = selection.sweeps, selection.records
    points = selection.points.astype(np.intp)
    sweep_of_point = np.repeat(np.arange(len(sweeps)), [len(piece) for piece in sweeps])
    if shown is None:
        with_rows = np.unique(sweep_of_point[_used(points, len(sweep_of_point))]).tolist()
        shown = [sweeps[k] for k in with_rows] or sweeps
    parameters = list(dict.fromkeys(name for piece in shown for name in piece.parameters))

    names = np.array([piece.sweep.name for piece in sweeps], object)
    columns = {"sweep": _take(names, narrow(sweep_of_point)[points])}
    if not all(piece.parameters for piece in shown):
        columns["model"] = _take(short_keys(records.keys), records["model"][selection.rows])
    columns |= {name: _take(_parameter(sweeps, name), points) for name in parameters}
    question = records["question"][selection.rows].astype(np.intp)
    columns |= {n: _take(question_column(records.questions, n), question) for n in OF_QUESTIONS}
    columns |= {name: records[name][selection.rows] for name in ("value", "error", "converged")}
    for name, words in {"status": STATUSES, "message": records.messages}.items():
        columns[name] = _take(np.array(words, object), records[name][selection.rows])

    run = records["run"][selection.rows]
    used = _used(run, len(records.runs))
    attrs: dict[str, Any] = {"parameters": parameters}
    for name in OF_RUNS:
        dtype = np.int16 if name == "algorithm" else float
        settings = np.array([getattr(own, name) for own in records.runs], dtype)
        columns[name] = settings.take(run)
        if len(set(settings[used].tolist())) == 1:
            attrs[name] = settings[used][0].item()
    units = {piece.sweep.time_unit for piece in shown}
    if units - {None}:
        labels = np.array([piece.sweep.time_unit or np.nan for piece in sweeps], object)
        columns["time_unit"] = _take(labels, narrow(sweep_of_point)[points])
        if len(units) == 1:
            attrs["time_unit"] = units.pop()
    frame = pd.DataFrame(columns, copy=False)
    frame.attrs.update(attrs)
    return frame


def to_records(frame: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Dicts of plain Python values, with None for a missing `at`, parameter or unit."""
    names = list(frame.columns)
    for start in range(0, len(frame), RECORDS_AT_ONCE):
        columns = [_cells(frame[name].iloc[start : start + RECORDS_AT_ONCE]) for name in names]
        yield from (dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True))


def _cells(column: "pd.Series[Any]") -> list[Any]:
    """The column as Python values. NaN becomes None, except as a value or an error."""
    if column.name in ("value", "error"):
        return column.tolist()
    return [cell if cell == cell else None for cell in column.tolist()]


def _parameter(sweeps: Sequence[Points], name: str) -> np.ndarray:
    """A parameter's value at all points of `sweeps`. It is NaN in sweeps that do not have it."""
    return np.concatenate([s.parameters.get(name, np.full(len(s), np.nan)) for s in sweeps])


def _take(cells: np.ndarray, places: np.ndarray) -> Any:
    """`cells[places]`. Text becomes categorical, which saves making a string for each row."""
    if cells.dtype != object:
        return cells.take(places)
    codes, words = pd.factorize(np.where(_used(places, len(cells)), cells, np.nan))
    codes = codes.astype(np.min_scalar_type(-len(words) - 1))
    return pd.Categorical.from_codes(codes.take(places), pd.Index(words), validate=False)


def _used(places: np.ndarray, size: int) -> np.ndarray:
    """For each position from 0 up to `size`, whether it occurs in `places`."""
    return np.bincount(places, minlength=size) > 0
