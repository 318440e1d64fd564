"""Reading a whole table into the description of a model, as a model file would give it.

The table has a row for each queue, in the order of visit. `parse_table` and `parse_frame` find the
header, and `_describe` leads the remaining steps.

A *description* is the model as plain data. Neighbouring rows may share a *stop*, a place on the
route at which their queues are served by priority.
"""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from ...model.errors import ModelError, TableError
from ...model.periods import period_names
from ..excess import too_many_queues
from ..options import NO_OPTIONS, ModelOptions
from ..sheets.cells import Row, Sheet, at_cell, cell_text, column_letters, frame_sheet, read_sheets
from ..sheets.layout import MAX_TITLE_ROWS, Header, find_header
from ..spelling import Words, located
from ..text import Origin, Reading, guess_warning
from .body import queue_rows, table_body
from .changeovers import check_setups, choose_matrix, with_matrix, with_pairs
from .columns import REQUIRED, Column, read_columns
from .matrices import MAX_TEXT, MAX_UNPACKED, Matrix, pair_columns, read_pair_columns
from .omissions import Omissions, matrix_advice
from .rows import RowReader
from .titles import STOP, count_known


def parse_table(
    content: bytes, source: str, folder: Path | None, options: ModelOptions = NO_OPTIONS
) -> Reading:
    """The model in a CSV file or a workbook, and notes on what was left out or guessed."""
    with located(source):
        sheets = read_sheets(content, MAX_TEXT, MAX_UNPACKED)
        header = _header(sheets)
    place = f"{source}, sheet {header.sheet.name!r}" if header.sheet.name else source
    others = [sheet for sheet in sheets if sheet.name and sheet is not header.sheet]
    matrix = choose_matrix(options, others, may_read_files=folder is not None)
    with located(place):
        description, notes, origin = _describe(header, others, folder, options, matrix)
    warnings: list[Warning] = [UserWarning(f"{place}: {note}") for note in notes]
    names = "".join(queue.get("name", "") for queue in description["queues"])
    if header.sheet.guessed and not names.isascii():
        warnings.append(guess_warning(source))
    return Reading(description, warnings, origin)


def table_header(content: bytes) -> Header:
    """The sheet and the row at which the model begins."""
    return _header(read_sheets(content, MAX_TEXT, MAX_UNPACKED))


def parse_frame(frame: Any, options: ModelOptions = NO_OPTIONS) -> Reading:
    """Read the model in a DataFrame. Messages count its rows as in a file: the header is row 1."""
    if len(frame) > 2**20:
        raise too_many_queues()
    matrix = choose_matrix(options, [], may_read_files=True)
    return _describe(_header([frame_sheet(frame)]), [], None, options, matrix)


def _header(sheets: Sequence[Sheet]) -> Header:
    """Find the row whose titles name the most keys of a queue; it must name at least two."""
    found = find_header(sheets, count_known)
    if not found or count_known(list(found[0].titles)) < 2:
        widest = find_header(sheets, lambda titles: sum(map(bool, titles)))
        titles = [repr(title) for header in widest[:1] for title in header.titles if title]
        fullest = f"; the fullest row has {', '.join(titles[:12])}"[:600] if titles else ""
        raise TableError(
            f"no header was found in the first {MAX_TITLE_ROWS} rows: a table needs the columns "
            f"{', '.join(REQUIRED)} side by side, and a row for each queue below them{fullest}"
        )
    whole = [each.sheet.name for each in found if count_known(list(each.titles)) >= len(REQUIRED)]
    if len(whole) > 1 and all(whole):
        raise ModelError(
            f"the sheets {whole[0]!r} and {whole[1]!r} both hold a model: hide or remove one"
        )
    return found[0]


def _describe(
    header: Header,
    other_sheets: Sequence[Sheet],
    folder: Path | None,
    options: ModelOptions,
    matrix: Matrix | None,
) -> Reading:
    """Read the table below `header`. `matrix` holds its changeover times, if one was chosen."""
    # Decide which rows and columns are used.
    omissions = Omissions()
    omissions.rows_above(header)
    body = table_body(header, omissions)
    try:
        columns, unused = read_columns(header, body, has_matrix=matrix is not None)
    except TableError as mistake:  # the set-ups that are missed may stand on another sheet
        for sheet in filter(Matrix.find, other_sheets if matrix is None else ()):
            mistake.args = (f"{mistake}; {matrix_advice(sheet.name)}",)
        raise
    rows = queue_rows(header, columns, body, omissions)
    omissions.columns(header, unused, rows)
    omissions.sheets([s for s in other_sheets if matrix is None or s is not matrix.header.sheet])

    # Read the queues, stop by stop.
    stops = _stops(columns, rows)
    periods = Words("period", period_names(len(stops)))
    for column in columns:
        if column.field == "arrival_rate" and column.key:
            with at_cell(header.row, column.number, column.title):
                periods.find(column.key)
    has_pairs = bool(matrix or pair_columns(header))
    reader = RowReader(header, columns, rows, folder, options.hours_per, has_pairs)
    queues = [reader.queue(i, rows[i], leads=i == stop[0]) for stop in stops for i in stop]
    names = [queue.get("name", f"Q{i + 1}") for i, queue in enumerate(queues)]
    shares_stops = len(queues) > len(stops)
    route = {"route": [[names[i] for i in stop] for stop in stops]} if shares_stops else {}

    # Add the changeover times that depend on the next queue.
    queues = with_pairs(queues, names, read_pair_columns(header, rows, names, reader.units))
    if matrix:
        usual = next((c.unit for c in columns if c.field in ("switchover", "setup")), None)
        queues, matrix_notes = with_matrix(queues, names, matrix, reader.units, usual)
        omissions.notes += matrix_notes
    leaders = [queues[stop[0]] for stop in stops]
    omissions.notes += check_setups(header, columns, leaders, bool(options.skip_empty))

    # Put the description together, with the account of where its parts stood.
    unit = reader.units.time_unit
    description = (unit.description_keys() if unit else {}) | route | {"queues": queues}
    notes = omissions.notes + [note + _hours_hint(header, note) for note in reader.units.notes]
    on_sheet = f"sheet {header.sheet.name!r}, " if header.sheet.name else ""
    readings = {column.number: column.reading for column in columns}
    readings |= dict.fromkeys(pair_columns(header), "switchover_to")
    origin = Origin(
        place=f"{on_sheet}header in row {header.row}, queues in rows {rows[0][0]} to {rows[-1][0]}",
        columns=tuple(
            (column_letters(number), header.titles[number - 1], readings[number])
            for number in sorted(readings)
        ),
        logs=tuple(reader.samples.sources),
        left_out=tuple(omissions.left_out),
        changeovers=matrix.place if matrix else "",
        matrices=omissions.matrices,
        rows=tuple(number for number, _ in rows),
    )
    return Reading(description, [UserWarning(note) for note in notes], origin)


def _hours_hint(header: Header, note: str) -> str:
    """Return an addition to a `note` about the default length of a day or week, or "".

    The addition quotes working hours, such as "80 h/week", that stand in the text above the table.
    """
    span = re.match(r"a (day|week) was taken", note)
    if not span:
        return ""
    for number, cells in islice(header.sheet.rows(), MAX_TITLE_ROWS):
        text = " ".join(map(cell_text, cells))[:1000]
        stated = re.search(rf"[\d.,]+ ?(?:h|hrs?|hours) ?(?:/|per|a) ?{span[1]}", text, re.I)
        if stated and number < header.row:
            return f" (row {number} says {stated[0]!r})"
    return ""


def _stops(columns: Sequence[Column], rows: Sequence[Row]) -> list[list[int]]:
    """The positions of the rows of each stop. A row without a label is a stop of its own."""
    column = next((column for column in columns if column.field == STOP), None)
    stops: dict[str | int, list[int]] = {}
    for position, (number, cells) in enumerate(rows):
        label = cell_text(cells[column.number - 1]) if column else ""
        stop = stops.setdefault(label or position, [])
        if column and stop and stop[-1] != position - 1:
            with at_cell(number, column.number, column.title):
                raise ModelError(
                    f"row {rows[stop[-1]][0]} has this stop too: put its rows together, "
                    "with the highest priority first"
                )
        stop.append(position)
    return list(stops.values())
