"""Turning the cells of a table into plain texts that mean the same.

The browser page lets users edit an uploaded table, and sends it back as CSV. So what a workbook
says by a merge or by a number format (a cell's *look*, see `sheets.looks`) must go into the text.
"""

import datetime
from contextlib import suppress

from ...model.errors import ModelError
from ..sheets.cells import cell_text
from ..sheets.clocks import clock_seconds
from ..sheets.layout import Header, split_title
from ..sheets.looks import CLOCKS, MERGED_TEXT, Formatted, Merged, unmerged
from ..units import COUNT
from .titles import meaning_of


def editable_text(header: Header, column: int, cell: object) -> str:
    """Return a text that the reader of tables takes for the same value as this cell.

    If the reader would refuse the cell, it refuses the text too. `column` is the number of the
    cell's column, from 1.
    """
    title = "".join(header.titles[column - 1 : column])
    # Only the cells below the top one of a merged range are `Merged`.
    if isinstance(cell, Merged) and cell.top > header.row and cell.value != 0:
        meaning = meaning_of(title)
        if meaning and meaning.field != "service" and meaning.is_amount:
            # A demand or set-up that is merged over several rows may be meant for each or as their
            # total. An empty text would not do, since it may stand for a default.
            return MERGED_TEXT
    cell = unmerged(cell)
    if isinstance(cell, datetime.timedelta):
        return f"{cell_text(cell.total_seconds())} s"
    if isinstance(cell, Formatted) and COUNT.fullmatch(cell.look.strip()):
        # A look such as "pcs" only names what is counted.
        return cell_text(cell.value)
    if isinstance(cell, Formatted) and cell.look in CLOCKS and title:
        # The unit in the column's title can tell h:mm from mm:ss. The text has h:mm:ss.
        with suppress(ModelError):
            seconds = clock_seconds(cell, header.unit(column, split_title(title)[1]))
            return str(datetime.timedelta(seconds=seconds or 0))
    return cell_text(cell)
