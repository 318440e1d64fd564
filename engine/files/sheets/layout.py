"""Finding a table on its sheet.

From the top down, a sheet may hold some free text, the *header* with a *title* for each column, an
optional row of units, and the *body* with the data. A title may end in a unit, as in "Demand
(1/h)".
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from ...model.errors import ModelError, TableError
from ..spelling import fold
from ..units import PER_PIECE, Unit, parse_unit
from .cells import Row, RowCells, Sheet, at_cell, cell_text

MAX_TITLE_ROWS = 100  # the header is looked for in the first so many rows
MAX_COLUMNS = 16_384  # as many as a spreadsheet has

# A title that ends in brackets, unless they hold only digits as in "probs[2]".
_BRACKETED = re.compile(r"(.*?) ?[(\[]([^()\[\]]*[^()\[\]\d][^()\[\]]*)[)\]]")
_RULE = re.compile(r"[-=:+| ]{3,}|```\w*|")  # a line under a header, or a Markdown fence


@dataclass(frozen=True)
class Header:
    """The row of `sheet` that names its columns, with the row of `units` below it, if any."""

    sheet: Sheet
    row: int
    titles: Sequence[str]
    units: Sequence[str] = ()

    def unit(self, column: int, stated: str) -> Unit | None:
        """Return the unit of a column (from 1), or None if it has none.

        The unit is either `stated` at the end of the title, or stands in the row of units.
        """
        below = "".join(self.units[column - 1 : column])
        with at_cell(self.row, column, self.titles[column - 1]):
            units = {parse_unit(text) for text in (stated, below) if text not in ("", "-")}
            if len(units) > 1:
                raise ModelError(f"the row below gives another unit, {below}: remove one")
        return units.pop() if units else None

    def body(self) -> Iterator[Row]:
        """Yield the rows below the header and its units, padded to a cell for each title."""
        width, first_width = len(self.titles), 0
        rows = (row for row in self.sheet.rows() if row[0] > self.row)
        unit_rows = 1 if self.units else 0
        for number, cells in islice(filter(_has_content, rows), unit_rows, None):
            first_width = first_width or len(cells)
            if len(cells) != width or first_width > width:
                self._check_width(number, cells, first_width)
                cells = [*cells, *[""] * (width - len(cells))]
            yield number, cells

    def _check_width(self, number: int, cells: RowCells, first_width: int) -> None:
        """Refuse a row whose length suggests an unquoted separator within a cell.

        Such a separator shifts the rest of the row to the right. The cells that pass the last title
        may all be empty, so a row between commas is also compared with the first row of the body.
        """
        width, mark = len(self.titles), self.sheet.separator
        uneven = mark == "," and len(cells) != first_width and max(len(cells), first_width) > width
        if any(map(cell_text, cells[width:])) or uneven:
            above = f" and the first row {first_width}" if first_width != len(cells) else ""
            raise TableError(
                f"row {number} has {len(cells)} cells, but the header has {width}{above}: give "
                f"each column a title, and put quotes around a name or number that holds {mark!r}",
                number,
            )


def find_header(sheets: Iterable[Sheet], score: Callable[[list[str]], int]) -> list[Header]:
    """Return the most likely header of each sheet, with the best of them first.

    `score` rates the texts of a row as titles. A sheet in which no row scores above 0 is left out.
    """
    found = []
    for sheet in sheets:
        rows: list[tuple[int, list[str]]] = []
        # An error means the wrong separator, or a mistake that is raised again with the body.
        with suppress(TableError):
            for number, cells in islice(filter(_has_content, sheet.rows()), MAX_TITLE_ROWS):
                rows.append((number, [cell_text(cell)[:200] for cell in cells[:MAX_COLUMNS]]))
        scores = [score(titles) for _, titles in rows]
        best = max(scores, default=0)
        if best:
            (number, titles), *below = rows[scores.index(best) :]
            units = _units(below[0][1], titles) if below else []
            found.append((best, Header(sheet, number, titles, units)))
    return [header for _, header in sorted(found, key=lambda pair: -pair[0])]


def _units(texts: list[str], titles: list[str]) -> list[str]:
    """The units in the row below a header; none if it is a row of the body."""
    # A title that is merged over both rows stands in this one too.
    own = ["" if titles[i : i + 1] == [text] else text for i, text in enumerate(texts)]
    units = [text.strip("()[] ") for text in own]
    if any(re.match(r"[-+]?[.,]?\d(?! ?/ ?[^\W\d])", unit) for unit in units):
        return []
    return units if any(is_unit(unit) and fold(unit) != "shift" for unit in units) else []


def is_unit(text: str) -> bool:
    try:
        parse_unit(text)
    except ModelError:
        return False
    return True


def split_title(title: str) -> tuple[str, str]:
    """Split a title such as "Demand (1/h)" or "setup_min" into a name and the text of a unit.

    The text of the unit is empty if the title has none.
    """
    title = unicodedata.normalize("NFKC", title).strip(" :*")
    bracketed = _BRACKETED.fullmatch(title)
    if bracketed:
        return bracketed[1], bracketed[2].strip()
    if title.endswith("%"):
        return re.sub(r"(?: in)?[ _,]*%$", "", title), "%"
    for gap in re.finditer(r"[ _,]+|(?=/)", title):
        unit = title[gap.end() :].replace("_", " ")
        if gap.start() and is_unit(unit) and fold(unit) != "shift":  # not in "Night shift"
            return title[: gap.start()], unit
    # An unknown unit such as "per month" is split off too, so that it is refused, not ignored.
    per = re.fullmatch(r"(.+)[ _](per[ _]\w+)", PER_PIECE.sub("", title), re.IGNORECASE)
    if per:
        return per[1], per[2].replace("_", " ")
    return title, ""


def same_title(title: str, wanted: str) -> bool:
    """Whether `title` is the one `wanted`, which may leave out the unit."""
    name = title if title.endswith("%") else split_title(title)[0]
    return fold(wanted) in (fold(title), fold(name))


def _has_content(row: Row) -> bool:
    """Whether a row holds more than white space, a ruled line or a Markdown fence."""
    first = row[1][0]
    if type(first) is not str or first[:1].isalnum():  # the usual case, told quickly
        return True
    return not _RULE.fullmatch("".join(map(cell_text, row[1])))
