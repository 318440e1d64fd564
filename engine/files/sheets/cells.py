"""The rows of a CSV file, a workbook or a DataFrame, in one common form: the `Sheet`.

Rows and columns are numbered from 1, as in a spreadsheet. An empty cell is "". The separator of a
CSV file is not known at first, so such a file gives one `Sheet` for each possible separator.
`layout` later picks the sheet in which it finds the best header.
"""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from ...model.errors import ModelError, TableError
from ...model.queue import MAX_QUEUES
from ..text import OLD_OFFICE, ZIP, check_size, decode

# Separators are tried in this order. The comma is last, as it also stands within numbers.
SEPARATORS = "\t;|,"

MAX_ROWS = 2**20  # as many as a spreadsheet has, empty ones included

RowCells = Sequence[Any]
Row = tuple[int, RowCells]  # the number of a row, from 1, and its cells


@dataclass(frozen=True)
class Sheet:
    """A sheet of a workbook, or a text as it reads with one separator.

    Attributes
    ----------
    read : callable
        Gives the rows from the first on. The rows of a text are split only as they are needed.
    name : str
        The name of a workbook's sheet; empty for a text or a DataFrame.
    separator : str
        The character between the cells of a text.
    guessed : bool
        Whether the encoding of the text is a guess.
    hidden : bool
        Whether the sheet is hidden or is a chart. It then gives no rows.
    """

    read: Callable[[], Iterable[RowCells]]
    name: str = ""
    separator: str = ""
    guessed: bool = False
    hidden: bool = False

    def rows(self) -> Iterator[Row]:
        """Yield the rows that are not empty, each with its number."""
        number = 0
        try:
            for number, cells in enumerate(self.read(), 1):
                if any(cells) or cells.count("") < len(cells):
                    yield number, cells
        except csv.Error:
            raise TableError(
                f"row {number + 1}: a quote is not closed, or text follows it, or a cell is too "
                'long; within quotes, write a quote twice, as in "1/2"" pipe"',
                number + 1,
            ) from None


def read_sheets(content: bytes, most_text: int, most_unpacked: int) -> list[Sheet]:
    """Return the sheets of a workbook, or a sheet for each separator that a text may have.

    `most_text` limits the characters of a text, and `most_unpacked` the bytes of an unzipped
    workbook.
    """
    check_size(content)
    if content.startswith(OLD_OFFICE):
        raise ModelError("this is an .xls workbook, or one with a password: save it as plain .xlsx")
    if content.startswith(ZIP):
        from .workbooks import read_workbook

        readers = read_workbook(content, most_unpacked)
        return [Sheet(read or list, name, hidden=not read) for name, read in readers.items()]
    text, guessed = decode(content)
    if text.count("\n") > MAX_ROWS or len(text) > most_text:
        raise ModelError(
            f"the table has {text.count(chr(10)):,} rows in {len(text) / 2**20:,.0f} MB, and the "
            f"limit is {MAX_ROWS:,} in {most_text // 2**20} MB; a model has {MAX_QUEUES:,} queues "
            "at most"
        )
    stated = re.match(r'"?sep=([^\n"])"?\n', text, re.IGNORECASE)  # a line that Excel obeys
    text = text[stated.end() :] if stated else text
    # The semicolon is always tried: in a text without one, it gives a single column whose commas
    # are decimal commas.
    separators = stated[1] if stated else [m for m in SEPARATORS if m == ";" or m in text]
    return [Sheet(partial(_split, text, mark), "", mark, guessed) for mark in separators]


def _split(text: str, separator: str) -> Iterator[list[str]]:
    """Split a text into rows of cells, strictly, so that an open quote cannot swallow rows."""
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=True)


def frame_sheet(frame: Any) -> Sheet:
    """Return a DataFrame as a sheet whose first row is the header.

    An index that has a name, or consists of distinct texts, becomes the first column.
    """
    index = frame.index
    if any(index.names) or (index.inferred_type == "string" and index.is_unique):
        frame = frame.reset_index(
            names=[name or "queue" for name in index.names], allow_duplicates=True
        )
    titles = [" ".join(map(str, t)) if isinstance(t, tuple) else t for t in frame.columns]

    def rows() -> Iterator[RowCells]:
        yield ["" if str(title).startswith("Unnamed: ") else title for title in titles]
        for cells, gaps in zip(frame.itertuples(False, None), frame.isna().to_numpy(), strict=True):
            yield ["" if gap else _plain(cell) for cell, gap in zip(cells, gaps, strict=True)]

    return Sheet(rows)


def _plain(cell: Any) -> Any:
    return cell.tolist() if hasattr(cell, "tolist") else cell


def cell_text(cell: object) -> str:
    """A cell as people see it: on one line, and 12 for the number 12.0."""
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    return " ".join(str(cell).replace("\u200b", "").replace("\ufeff", "").split())


def column_letters(column: int) -> str:
    """A for column 1, and AA for column 27."""
    before, last = divmod(column - 1, 26)
    return (column_letters(before) if before else "") + chr(ord("A") + last)


@contextmanager
def at_cell(row: int, column: int, header: str = "") -> Iterator[None]:
    """Turns a `ModelError` raised inside into a `TableError` of this cell."""
    try:
        yield
    except TableError:
        raise
    except ModelError as error:
        title = f" ({header[:60]})" if header else ""
        place = f"row {row}, column {column_letters(column)}{title}"
        raise TableError(f"{place}: {error}", row, column) from None
