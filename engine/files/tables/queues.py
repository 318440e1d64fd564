"""A model as a table: a row for each queue, in the order of visit."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from ...model.cycle import period_names
from ...model.errors import ModelError, TableError
from ...model.queue import MAX_QUEUES
from ..excess import too_many_queues
from ..sheets.cells import Row, Sheet, at_cell, cell_text, column_letters, frame_sheet, read_sheets
from ..sheets.layout import MAX_TITLE_ROWS, Header, find_header, is_total
from ..spelling import Words, located
from ..text import Reading, guess_warning
from .columns import REQUIRED, STOP, Column, count_known, read_columns
from .rows import RowReader

# Of a text, and of a workbook when it is unpacked: 2,000 queues in 30 columns take 3 MB there.
MAX_TEXT, MAX_UNPACKED = 8 * 2**20, 64 * 2**20


def parse_table(content: bytes, source: str, folder: Path | None) -> Reading:
    """The model in a CSV file or a workbook, and notes on what was left out or guessed."""
    with located(source):
        header = table_header(content)
    place = f"{source}, sheet {header.sheet.name!r}" if header.sheet.name else source
    with located(place):
        description, notes = _describe(header, folder)
    warnings: list[Warning] = [UserWarning(f"{place}: {note}") for note in notes]
    names = "".join(queue.get("name", "") for queue in description["queues"])
    if header.sheet.guessed and not names.isascii():
        warnings.append(guess_warning(source))
    return Reading(description, warnings)


def table_header(content: bytes) -> Header:
    """The sheet and the row at which the model begins."""
    return _header(read_sheets(content, MAX_TEXT, MAX_UNPACKED))


def parse_frame(frame: Any) -> Reading:
    """The same for a DataFrame, whose rows count as in a file: the header is row 1."""
    if len(frame) > 2**20:
        raise too_many_queues()
    description, notes = _describe(_header([frame_sheet(frame)]), None)
    return Reading(description, list(map(UserWarning, notes)))


def _header(sheets: Sequence[Sheet]) -> Header:
    found = find_header(sheets, count_known)
    if not found or count_known(list(found[0].titles)) < 2:
        raise TableError(
            f"no header was found in the first {MAX_TITLE_ROWS} rows: a table needs the columns "
            f"{', '.join(REQUIRED)} side by side, and a row for each queue below them"
        )
    whole = [each.sheet.name for each in found if count_known(list(each.titles)) >= len(REQUIRED)]
    if len(whole) > 1 and all(whole):
        raise ModelError(
            f"the sheets {whole[0]!r} and {whole[1]!r} both hold a model: hide or remove one"
        )
    return found[0]


def _describe(header: Header, folder: Path | None) -> tuple[dict[str, Any], list[str]]:
    columns, unused = read_columns(header)
    rows, notes = _queue_rows(header)
    unused += [
        f"{column_letters(i + 1)} (no title)"
        for i, title in enumerate(header.titles)
        if not title and any(cell_text(cells[i]) for _, cells in rows)
    ]
    if unused:
        more = f" and {len(unused) - 20} more" if len(unused) > 20 else ""
        notes.append(f"these columns are not used: {', '.join(unused[:20])}{more}")
    stops = _stops(columns, rows)
    periods = Words("period", period_names(len(stops)))
    for column in columns:
        if column.field == "arrival_rate" and column.key:
            with at_cell(header.row, column.number, column.title):
                periods.find(column.key)
    reader = RowReader(header, columns, rows, folder)
    queues = [reader.queue(i, rows[i], i == stop[0]) for stop in stops for i in stop]
    names = [queue.get("name", f"Q{i + 1}") for i, queue in enumerate(queues)]
    route = {"route": [[names[i] for i in stop] for stop in stops]} if queues[len(stops) :] else {}
    unit = reader.units.time_unit
    return ({"time_unit": unit} if unit else {}) | route | {"queues": queues}, notes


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


def _queue_rows(header: Header) -> tuple[list[Row], list[str]]:
    """Without repetitions of the header, and without comments, totals and notes at the foot."""
    body = list(islice(header.body(), 2 * MAX_QUEUES + 1))
    rows = [row for row in body if list(map(cell_text, row[1])) != header.titles]

    def is_remark(row: Row) -> bool:
        return sum(bool(cell_text(cell)) for cell in row[1]) == 1

    kept = [row for row in rows if not (is_remark(row) and cell_text(row[1][0]).startswith("#"))]
    notes = []
    while len(kept) > 1:
        (above, _), (number, cells) = kept[-2:]
        text = "".join(map(cell_text, cells))
        if is_total(cells):
            notes.append(f"row {number} is a total, and was left out")
        elif is_remark(kept[-1]) and (number > above + 1 or ":" in text or is_remark(kept[-2])):
            notes.append(f"row {number} is a note, and was left out: {text[:60]!r}")
        else:
            break
        kept.pop()
    if len(kept) > MAX_QUEUES or len(body) > 2 * MAX_QUEUES:
        raise too_many_queues()
    if not kept:
        raise TableError(f"there is no queue below the header in row {header.row}", header.row)
    if total := next((number for number, cells in kept[:-1] if is_total(cells)), None):
        raise TableError(f"row {total} is a total among the queues: remove or rename it", total)
    return kept, notes[::-1]
