"""Turning the cells of a table into plain texts that mean the same, for editing on the page."""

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
    """Return a text that is read as the same value as this cell, or refused if the cell is.

    `column` is the number of the cell's column, from 1.
    """
    title = "".join(header.titles[column - 1 : column])
    if isinstance(cell, Merged) and cell.top > header.row and cell.value != 0:
        meaning = meaning_of(title)
        if meaning and meaning.field != "service" and meaning.is_amount:
            return ""  # a merged demand or set-up is refused, and so is an empty one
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
