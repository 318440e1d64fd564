"""Recording the rows, columns and sheets of a table that its model does not use.

Everything that is left out is listed in the account of the reading, which `qinvert show` prints.
Whatever might change the answer also gets a warning.
"""

from collections.abc import Sequence
from itertools import islice

from ..sheets.cells import Row, RowCells, Sheet, cell_text, column_letters
from ..sheets.layout import MAX_TITLE_ROWS, Header, split_title
from ..unmodelled import why_unmodelled
from .columns import with_likely_spelling
from .matrices import Matrix
from .titles import is_lot_size

_MOST_NAMED = 20  # columns in one warning


class Omissions:
    """Collects what is left out while a table is read.

    Attributes
    ----------
    notes : list of str
        The warnings, for omissions that might change the answer.
    matrices : tuple of str
        The sheets that were left out, and look like a changeover matrix.
    """

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.matrices: tuple[str, ...] = ()
        self._rows: dict[int, str] = {}
        self._others: list[str] = []

    @property
    def left_out(self) -> list[str]:
        """A line for each omission: first the rows, then the columns and sheets."""
        return [self._rows[number] for number in sorted(self._rows)] + self._others

    def row(self, row: Row, what: str, *, warn: bool) -> None:
        """Leave out a row, which is `what`: "a note", for instance."""
        number, cells = row
        self._rows[number] = f"row {number}, {what}: {_beginning(cells)!r}"
        if warn:
            self.notes.append(f"row {number} is {what}, and was left out: {_beginning(cells)!r}")

    def rows_above(self, header: Header) -> None:
        """Leave out the rows above the header, without a warning."""
        for row in islice(header.sheet.rows(), MAX_TITLE_ROWS):
            if row[0] < header.row and _beginning(row[1]):
                self.row(row, "above the header", warn=False)

    def columns(self, header: Header, unused: Sequence[int], rows: Sequence[Row]) -> None:
        """Leave out the columns that have these numbers."""
        plain, explained = [], []
        for number in unused:
            title, letters = header.titles[number - 1], column_letters(number)
            if not title and not any(cell_text(cells[number - 1]) for _, cells in rows):
                continue
            self._others.append(f"column {letters}: {repr(title) if title else 'no title'}")
            consequence = _consequence(title)
            if consequence:
                explained.append(f"column {letters} ({title}) is not used: {consequence}")
            else:
                plain.append(with_likely_spelling(title) if title else f"{letters} (no title)")
        if plain:
            more = f" and {len(plain) - _MOST_NAMED} more" if plain[_MOST_NAMED:] else ""
            self.notes.append(f"these columns are not used: {', '.join(plain[:_MOST_NAMED])}{more}")
        self.notes += explained

    def sheets(self, sheets: Sequence[Sheet]) -> None:
        """Leave out these sheets. Those that hold numbers get a warning."""
        for sheet in sheets:
            reason = ", hidden or a chart" if sheet.hidden else ""
            self._others.append(f"sheet {sheet.name!r}{reason}")
        self.matrices = tuple(sheet.name for sheet in sheets if Matrix.find(sheet))
        self.notes += map(matrix_advice, self.matrices)
        others = [sheet for sheet in sheets if sheet.name not in self.matrices]
        with_numbers = [repr(sheet.name) for sheet in others if _holds_numbers(sheet)]
        if with_numbers:
            self.notes.append(f"these sheets are not used: {', '.join(with_numbers[:_MOST_NAMED])}")


def matrix_advice(sheet: str) -> str:
    """What to say of a sheet that looks like a changeover matrix, but was not chosen."""
    return (
        f"sheet {sheet!r} looks like a changeover matrix, and is not used: "
        f"choose it as the changeovers, with --changeovers {sheet!r} on the command line"
    )


def _beginning(cells: RowCells) -> str:
    return ", ".join(filter(None, map(cell_text, cells[:100])))[:60]


def _consequence(title: str) -> str | None:
    """What it means for the answer that a column is not used, if its author expects otherwise."""
    if is_lot_size(title):
        return (
            "pieces were taken to arrive one at a time. If they are ordered together, that "
            "changes the answer: call this column batch, and give the orders' arrival_rate"
        )
    return why_unmodelled(split_title(title)[0])


def _holds_numbers(sheet: Sheet) -> bool:
    rows = islice(sheet.rows(), MAX_TITLE_ROWS)
    return any(cell_text(cell)[:1].isdigit() for _, cells in rows for cell in cells if cell != "")
