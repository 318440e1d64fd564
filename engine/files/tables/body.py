"""Sorting the rows below a header into queues, totals, notes and comments.

`table_body` drops the rows that can be recognised without knowing the columns. Once the columns are
known, `queue_rows` also drops the rows whose numbers add up their neighbours.
"""

from collections.abc import Sequence
from itertools import islice

from ...model.errors import ModelError, TableError
from ...model.queue import MAX_QUEUES
from ..excess import too_many_queues
from ..sheets.cells import Row, cell_text
from ..sheets.layout import Header
from ..sheets.looks import Merged
from ..sheets.numerals import Numerals
from ..sheets.totals import find_totals, is_total, mentions_total
from ..units import convert
from .columns import Column
from .omissions import Omissions


def table_body(header: Header, omissions: Omissions) -> list[Row]:
    """The rows without repetitions of the header, comments, and notes at the foot."""
    body = list(islice(header.body(), 2 * MAX_QUEUES + 1))
    if len(body) > 2 * MAX_QUEUES:
        raise too_many_queues()
    rows = []
    for row in body:
        if list(map(cell_text, row[1])) == header.titles:
            omissions.row(row, "the header again", warn=False)
        elif _is_remark(row) and cell_text(row[1][0]).startswith("#"):
            omissions.row(row, "a comment", warn=False)
        else:
            rows.append(row)
    foot = []
    while len(rows) > 1:
        above, last = rows[-2:]
        stands_apart = last[0] > above[0] + 1 or _is_remark(above) or is_total(above[1])
        if is_total(last[1]):
            foot.append((rows.pop(), "a total"))
        elif _is_remark(last) and (stands_apart or ":" in "".join(map(cell_text, last[1]))):
            foot.append((rows.pop(), "a note"))
        else:
            break
    for row, what in reversed(foot):
        omissions.row(row, what, warn=True)
    return rows


def queue_rows(
    header: Header, columns: Sequence[Column], body: Sequence[Row], omissions: Omissions
) -> list[Row]:
    """Return the rows of `body` that are not totals. A possible total is kept, with a warning."""
    if not body:
        raise TableError(f"there is no queue below the header in row {header.row}", header.row)
    names = [column.number - 1 for column in columns if column.field == "name"]
    mentions = [mentions_total(" ".join(map(cell_text, cells))) for _, cells in body]
    labelled = [
        mention or any(not cell_text(cells[i]) for i in names)
        for mention, (_, cells) in zip(mentions, body, strict=True)
    ]
    found = find_totals(_amounts(header, columns, body), labelled)
    totals = {total.position: total for total in found}
    rows = []
    for position, (number, cells) in enumerate(body):
        if position in totals:
            total = totals[position]
            first, last = body[total.first][0], body[total.last][0]
            run = f"rows {first} to {last}" if first < last else f"row {first}"
            if total.is_sure:
                omissions.row(body[position], f"a total of {run}", warn=True)
                continue
            omissions.notes.append(
                f"row {number} was read as a queue, but holds the sum of {run}: "
                "if it is a total, remove it"
            )
        elif is_total(cells) and len(body) > 1:
            message = f"row {number} is a total among the queues: remove or rename it"
            raise TableError(message, number)
        elif any(mentions_total(cell_text(cells[i])) for i in names):
            omissions.notes.append(
                f"row {number} was read as a queue, but is named like a total: "
                "if it is one, remove it"
            )
        rows.append((number, cells))
    if len(rows) > MAX_QUEUES:
        raise too_many_queues()
    return rows


def _is_remark(row: Row) -> bool:
    """Whether exactly one cell of the row is filled."""
    return sum(bool(cell_text(cell)) for cell in row[1]) == 1


def _amounts(header: Header, columns: Sequence[Column], body: Sequence[Row]) -> list[list[float]]:
    """The numbers that a total would add up, each in the unit of its column."""
    additive = [column for column in columns if column.is_additive]
    numeric = [column.number - 1 for column in columns if not column.is_text]
    numerals = Numerals([cells[i] for _, cells in body for i in numeric], header.sheet.separator)

    def amount(column: Column, cell: object) -> float:
        if isinstance(cell, Merged):  # a spreadsheet's sum counts only its top row
            return 0.0
        try:
            value, unit = numerals.read(cell, column.unit)
            if unit and column.unit and unit.name != column.unit.name:
                value = convert(value, unit, column.unit.name)
        except ModelError:  # the mistake is raised again later, if the row is a queue
            return 0.0
        return value if 1e-30 <= value <= 1e30 else 0.0

    return [[amount(each, cells[each.number - 1]) for each in additive] for _, cells in body]
