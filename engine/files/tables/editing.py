"""The cells of a table as plain texts that mean the same, for editing away from the workbook."""

import datetime
from contextlib import suppress

from ...model.errors import ModelError
from ..sheets.cells import cell_text
from ..sheets.clocks import clock_seconds
from ..sheets.layout import Header, split_title
from ..sheets.looks import CLOCKS, Formatted, Merged, unmerged
from ..units import COUNT
from .titles import meaning_of


def editable_text(header: Header, column: int, cell: object) -> str:
    """A text that reads as this cell of the column does, or is refused if the cell is."""
    title = "".join(header.titles[column - 1 : column])
    if isinstance(cell, Merged) and cell.top > header.row and cell.value != 0:
        meaning = meaning_of(title)
        if meaning and meaning.field != "service" and meaning.is_amount:
            return ""
    cell = unmerged(cell)
    if isinstance(cell, datetime.timedelta):
        return f"{cell_text(cell.total_seconds())} s"
    if isinstance(cell, Formatted) and COUNT.fullmatch(cell.look.strip()):
        return cell_text(cell.value)
    if isinstance(cell, Formatted) and cell.look in CLOCKS and title:
        with suppress(ModelError):
            seconds = clock_seconds(cell, header.unit(column, split_title(title)[1]))
            return str(datetime.timedelta(seconds=seconds or 0))
    return cell_text(cell)
