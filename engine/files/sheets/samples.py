"""Measured times, from one column of a table."""

import os
import re
from itertools import islice

import numpy as np

from ....inversion.caller import warn_caller
from ...model import checks
from ...model.errors import ModelError
from ..spelling import located
from ..text import MAX_BYTES, read_bytes
from ..units import TIME, Units, check_power, convert
from .cells import Cells, Sheet, at_cell, cell_text, read_sheets
from .layout import Header, find_header, is_total, same_title, split_title
from .numerals import Numerals

MAX_SAMPLES = 10**6
MAX_UNPACKED = 256 * 2**20  # a million rows of four columns take about 200 MB

# Numbers that are read without a second look: no thousands, no unit, nothing like "1,500".
_PLAIN = re.compile(r"(?![1-9]\d{0,2}[.,]\d{3}$)\d{1,15}(?:[.,]\d{1,30})?(?:[eE][+-]?\d)?", re.A)


def read_column(
    path: str | os.PathLike[str], column: str | None = None, units: Units | None = None
) -> np.ndarray:
    """The times under the title `column` in a CSV or .xlsx file, less the empty cells.

    A file of one column needs no `column`, nor a title. Times that have a unit, in the title or
    beside them, are converted by the model's `units`.
    """
    content = read_bytes(path)
    with located(os.fspath(path)):
        header, place = _find(read_sheets(content, MAX_BYTES, MAX_UNPACKED), column)
        rows, cells = _cells(header, place, os.fspath(path))
        return _times(header, place, rows, cells, units or Units())


def _find(sheets: list[Sheet], column: str | None) -> tuple[Header, int]:
    """The header, and the number of the column in it."""
    if column is None:
        return _only_column(sheets)
    found = find_header(sheets, lambda titles: any(same_title(title, column) for title in titles))
    if not found:
        widest = find_header(sheets, lambda titles: sum(map(bool, titles)))
        raise checks.unknown("column", column, filter(None, widest[0].titles if widest else []))
    header = found[0]
    places = [i for i, title in enumerate(header.titles, 1) if title == column] or [
        i for i, title in enumerate(header.titles, 1) if same_title(title, column)
    ]
    if len(places) > 1 or (header.sheet.name and len(found) > 1):
        raise ModelError(f"several columns are called {column!r}: give each its own title")
    return header, places[0]


def _only_column(sheets: list[Sheet]) -> tuple[Header, int]:
    firsts = [(sheet, row) for sheet in sheets for row in islice(sheet.rows(), 1)]
    if len(firsts) > 1 and re.fullmatch(r"\d+,\d+", cell_text(firsts[0][1][1][0])):
        firsts = [first for first in firsts if first[0].separator != ","]  # a decimal comma
    filled = [[i for i, cell in enumerate(row[1], 1) if cell_text(cell)] for _, row in firsts]
    if {len(places) for places in filled} != {1} or (len(firsts) > 1 and sheets[0].name):
        raise ModelError('say which column holds the times, as in column = "duration"')
    (sheet, (number, cells)), [place] = firsts[0], filled[0]
    titles = list(map(cell_text, cells))
    if re.match(r"[-+]?\.?\d", titles[place - 1]):
        return Header(sheet, number - 1, [""] * len(titles)), place
    return Header(sheet, number, titles), place


def _cells(header: Header, place: int, source: str) -> tuple[list[int], list[object]]:
    """The cells of a column that hold a sample, after the numbers of their rows."""
    rows, cells = [], []
    last: list[Cells] = []
    for number, row in header.body():
        cell = row[place - 1]
        if cell != "" and not (type(cell) is str and cell.isspace()):
            rows.append(number)
            cells.append(cell)
            last = [*last[-2:], row]
            if len(cells) > MAX_SAMPLES:
                raise ModelError(f"there are more samples than the limit of {MAX_SAMPLES:,}")
    while last and is_total(last.pop()):
        warn_caller(f"{source}: row {rows.pop()} is a total, and was left out")
        cells.pop()
    if not cells:
        raise ModelError("the column holds no times")
    return rows, cells


def _times(
    header: Header, place: int, rows: list[int], cells: list[object], units: Units
) -> np.ndarray:
    title = header.titles[place - 1]
    stated = header.unit(place, split_title(title)[1])
    numerals = Numerals(cells, header.sheet.separator)
    target = None
    if stated:
        with at_cell(header.row, place, title):
            check_power(stated, TIME, "a sample")
            target = units.target(stated, title)

    def time(cell: object) -> float:
        if type(cell) is str and _PLAIN.fullmatch(cell):
            value, unit = float(cell.replace(",", ".")), None
        else:
            value, unit = numerals.read(cell)
        if unit:
            check_power(unit, TIME, "a sample")
            value = convert(value, unit, units.target(unit, cell))
        elif stated and target:
            value = convert(value, stated, target)
        elif value:
            units.bare(cell)
        return checks.amount(value, "a sample")

    known: dict[object, float] = {}  # measured times repeat themselves
    times = np.empty(len(cells))
    for i, cell in enumerate(cells):
        if type(cell) is bool or cell not in known:
            try:
                known[cell] = time(cell)
            except ModelError:
                with at_cell(rows[i], place, title):
                    raise
        times[i] = known[cell]
    return times
