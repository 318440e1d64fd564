"""Reading changeover times that depend on both the queue that is left and the one that is next.

They come as a from-to matrix on a sheet or in a file of its own, or as columns `switchover_to.X` in
the model's table. The *source* of a changeover is the queue that is left, which a row names. Its
*target* is the next queue, which a column names. `changeovers` adds the times to the model.
"""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ....inversion.hints import likely_spelling
from ...model import checks
from ...model.errors import ModelError, TableError
from ...model.laws import Law
from ...model.queue import MAX_QUEUES
from ..sheets.cells import Row, Sheet, at_cell, cell_text, column_letters, frame_sheet, read_sheets
from ..sheets.layout import MAX_TITLE_ROWS, Header, split_title
from ..sheets.looks import unmerged
from ..sheets.numerals import Numerals
from ..spelling import fold
from ..text import read_bytes
from ..units import TIME, Unit, Units, check_power
from .captions import stated_unit
from .directions import direction

# The size limits of a text and of an unzipped workbook. 2,000 queues in 30 columns unzip to 3 MB.
MAX_TEXT, MAX_UNPACKED = 8 * 2**20, 64 * 2**20
# A matrix of 500 products, which takes some seconds to read.
MAX_ENTRIES = 250_000

# The time of a changeover is `changeovers[source][target]`.
Changeovers = dict[str, dict[str, Any]]

_TOWARDS = re.compile(r"(?:switch|change)[ _-]?over[ _-]?to[ ._:]+(.+)", re.IGNORECASE)
_NO_TIME = ("", "-", "–", "—")
_LABEL_COLUMNS = 8  # the names of the rows stand in one of the first so many
_MOST_NAMED = 8  # in a warning


@dataclass(frozen=True)
class Matrix:
    """A square table below `header`, whose rows are named in column number `labels`."""

    header: Header
    labels: int

    @classmethod
    def find(cls, sheet: Sheet) -> "Matrix | None":
        """Return the matrix on a sheet, or None.

        A matrix is recognised by a row that repeats the names which stand in a column below it. The
        row and column that share the most names are taken, if they share at least two.
        """
        try:
            rows = list(islice(sheet.rows(), MAX_TITLE_ROWS))
        except TableError:  # the wrong separator
            return None
        texts = [[cell_text(unmerged(cell)) for cell in cells[:MAX_QUEUES]] for _, cells in rows]
        most, found = 1, None
        for place, titles in enumerate(texts):
            for column in range(min(_LABEL_COLUMNS, len(titles))):
                below = {fold(row[column]) for row in texts[place + 1 :] if row[column:]} - {""}
                across = [fold(title) for title in titles[column + 1 :] if title]
                shared = len(below.intersection(across))
                is_square = 2 * shared > max(min(len(across), len(texts) - place - 1), len(below))
                if shared > most and is_square:
                    most, found = shared, cls(Header(sheet, rows[place][0], titles), column + 1)
        return found

    @property
    def place(self) -> str:
        """Where it stands, in words."""
        sheet = f"sheet {self.header.sheet.name!r}, " if self.header.sheet.name else ""
        return f"{sheet}header in row {self.header.row}"

    def read(
        self, names: Sequence[str], units: Units, usual: Unit | None
    ) -> tuple[Changeovers, list[str]]:
        """The times between the queues of these `names`, and what the user must be told.

        Numbers are in the unit that the text around the matrix names, or else in the `usual` one.
        """
        known = _by_any_spelling(names)
        rows = list(islice(self.header.body(), 2 * MAX_QUEUES))
        across = dict(list(enumerate(self.header.titles, 1))[self.labels :])
        down = {number: cell_text(unmerged(cells[self.labels - 1])) for number, cells in rows}
        targets, sources = _named(across, known, "column"), _named(down, known, "row")
        if min(len(targets), len(sources)) < 2:
            raise ModelError(
                f"the matrix is for {_listing(list(across.values()))}, but the queues are "
                f"{_listing(names)}: name its rows and columns as the queues are named"
            )
        stated, notes = stated_unit([*self._captions()]), []
        unit = stated or usual
        owned = [(sources[row[0]], row) for row in rows if row[0] in sources]
        reader = _TimeReader(self.header, owned, units)
        times = reader.read({number: (name, unit) for number, name in targets.items()})
        if unit and not stated and reader.met_bare:
            notes.append(
                f"the matrix names no unit, so its times were taken in {unit.name}: "
                f"state it in the corner, as in 'From \\ To ({unit.name})'"
            )
        transposed, warnings = direction([*self._captions()], self._above(), self._beside(rows))
        notes += warnings
        if transposed:
            times = {a: {b: times[b][a] for b in times if a in times[b]} for a in targets.values()}
        labels = dict.fromkeys([*across.values(), *down.values()])
        unknown_labels = [text for text in labels if text and not _look_up(text, known)]
        return times, notes + _mismatch_notes(times, names, unknown_labels)

    def _captions(self) -> Iterator[str]:
        """The corner, the texts above the matrix, and the name of its sheet."""
        yield " ".join(self.header.titles[: self.labels])
        for number, cells in islice(self.header.sheet.rows(), MAX_TITLE_ROWS):
            if number < self.header.row:
                yield " ".join(filter(None, map(cell_text, cells)))[:1000]
        yield self.header.sheet.name

    def _above(self) -> list[str]:
        """The texts in the row just above the names of the columns."""
        rows = islice(self.header.sheet.rows(), MAX_TITLE_ROWS)
        cells = next((cells for number, cells in rows if number == self.header.row - 1), ())
        return [cell_text(unmerged(cell)) for cell in cells[self.labels - 1 :]]

    def _beside(self, rows: Sequence[Row]) -> list[str]:
        """The texts in the corner, and to the left of the names of these `rows`."""
        left = (cell for _, cells in rows for cell in cells[: self.labels - 1])
        return [*self.header.titles[: self.labels], *(cell_text(unmerged(cell)) for cell in left)]


def chosen_matrix(choice: object, sheets: Sequence[Sheet], may_read_files: bool) -> Matrix:
    """Return the matrix that `choice` stands for.

    `choice` is the name of one of the `sheets`, the path or the bytes of a file, or a DataFrame.
    """
    own = [
        sheet for sheet in sheets if isinstance(choice, str) and fold(sheet.name) == fold(choice)
    ]
    if own:
        candidates = own
    elif isinstance(choice, bytes):
        candidates = read_sheets(choice, MAX_TEXT, MAX_UNPACKED)
    elif hasattr(choice, "itertuples"):
        frame: Any = choice
        # An index of numbers counts as a column only if it has a name. It may be part numbers.
        candidates = [frame_sheet(frame)]
        if not any(frame.index.names) and frame.index.nlevels == 1:
            candidates.append(frame_sheet(frame.rename_axis(index="queue")))
    elif not isinstance(choice, str | os.PathLike):
        raise ModelError(f"expected a file, a sheet's name or a DataFrame, not {choice!r:.60}")
    elif may_read_files and (os.path.exists(choice) or not sheets):  # noqa: PTH110  (never raises)
        candidates = read_sheets(read_bytes(choice), MAX_TEXT, MAX_UNPACKED)
    else:
        sheet_names = _listing([sheet.name for sheet in sheets])
        others = f"; the other sheets are {sheet_names}" if sheets else ""
        or_file = " or file" if may_read_files else ""
        raise ModelError(f"there is no such sheet{or_file}{others}")
    found = [matrix for matrix in map(Matrix.find, candidates) if matrix]
    if not found:
        raise ModelError(
            "no matrix was found: it needs the queues' names along a row, and again down a column "
            "on the left, with the time from each row to each column"
        )
    named = [matrix.header.sheet.name for matrix in found]
    if len(named) > 1 and all(named):
        raise ModelError(
            f"the sheets {_listing(named)} all hold a matrix: hide or remove the others"
        )
    return found[0]


def pair_columns(header: Header) -> dict[int, str]:
    """By the number of each `switchover_to.X` column of a table: the X, perhaps with its unit.

    A title in words, such as "Changeover to next", need not be about a queue. Such titles count
    only if one of them names a text in the table, or a queue by its default name.
    """
    matches = enumerate(map(_TOWARDS.fullmatch, header.titles), 1)
    found = {number: match[1] for number, match in matches if match}
    if all(" to " in header.titles[number - 1].lower() for number in found):
        names = {fold(name) for text in found.values() for name in (text, split_title(text)[0])}
        rows = islice(header.body(), 2 * MAX_QUEUES if found else 0)
        texts = (fold(cell_text(cell).lstrip("'")) for _, cells in rows for cell in cells)
        if not any(re.fullmatch(r"q\d+", name) for name in names) and names.isdisjoint(texts):
            return {}
    return found


def read_pair_columns(
    header: Header, rows: Sequence[Row], names: Sequence[str], units: Units
) -> Changeovers:
    """The times in the `switchover_to.X` columns, in the `rows` of the queues of these `names`."""
    if not pair_columns(header):
        return {}
    known, targets = _by_any_spelling(names), {}
    for number, text in pair_columns(header).items():
        name, unit = (text, "") if _look_up(text, known) else split_title(text)
        with at_cell(header.row, number, header.titles[number - 1]):
            if not _look_up(name, known):
                raise checks.unknown("queue", name, names)
        targets[number] = name, header.unit(number, unit)
    queues = _named({number: name for number, (name, _) in targets.items()}, known, "column")
    reader = _TimeReader(header, list(zip(names, rows, strict=True)), units)
    return reader.read({number: (queues[number], targets[number][1]) for number in targets})


class _TimeReader:
    """Reads times from `rows`, each of which comes with the name of its queue."""

    def __init__(self, header: Header, rows: Sequence[tuple[str, Row]], units: Units) -> None:
        self._header, self._rows, self._units = header, rows, units
        self.met_bare = False  # whether some number had no unit of its own

    def read(self, targets: Mapping[int, tuple[str, Unit | None]]) -> Changeovers:
        """Read the times. `targets` gives the queue and the unit of each column, by its number."""
        if len(targets) * len(self._rows) > MAX_ENTRIES:
            raise ModelError(f"the matrix has more than the limit of {MAX_ENTRIES:,} entries")
        every = [cells[column - 1] for _, (_, cells) in self._rows for column in targets]
        numerals = Numerals(every, self._header.sheet.separator)
        times: Changeovers = {}
        for source, (number, cells) in self._rows:
            times[source] = {}
            for column, (target, unit) in targets.items():
                cell = unmerged(cells[column - 1])
                blanks = (*_NO_TIME, "x", "0") if source == target else _NO_TIME
                if cell_text(cell).lower() not in blanks:
                    with at_cell(number, column, self._header.titles[column - 1]):
                        time = self._time(numerals, cell, unit)
                    if source != target or time != 0:
                        times[source][target] = time
        return times

    def _time(self, numerals: Numerals, cell: object, stated: Unit | None) -> Any:
        if isinstance(cell, Law) and not stated:  # in a DataFrame
            return cell
        value, unit = numerals.read(cell, stated)
        checks.amount(value, "a changeover time")
        self.met_bare |= unit is stated and value != 0
        if unit:
            check_power(unit, TIME, "a changeover time")
            return float(self._units.convert(value, unit, cell))
        if value:
            self._units.bare(cell)
        return value


def _by_any_spelling(names: Sequence[str]) -> dict[str, str]:
    """Map each name, and its folded form, to the name.

    The folded forms are left out if two queues differ only in letter case or spaces.
    """
    folded = {fold(name): name for name in names}
    return (folded if len(folded) == len(names) else {}) | {name: name for name in names}


def _look_up(text: str, known: Mapping[str, str]) -> str | None:
    return known.get(text) or known.get(fold(text))


def _named(texts: Mapping[int, str], known: Mapping[str, str], kind: str) -> dict[int, str]:
    """By the number of each row or column that names a queue: that queue."""
    places: dict[str, int] = {}
    for number, text in texts.items():
        name = _look_up(text, known)
        if name and places.setdefault(name, number) != number:
            shown = [column_letters(k) if kind == "column" else k for k in (places[name], number)]
            raise ModelError(f"the {kind}s {shown[0]} and {shown[1]} are both {name!r}: remove one")
    return {number: name for name, number in places.items()}


def _mismatch_notes(
    times: Changeovers, names: Sequence[str], unknown_labels: Sequence[str]
) -> list[str]:
    """Warn of labels that name no queue, and of changeovers for which the matrix has no time."""
    notes = []
    if unknown_labels:
        meant = likely_spelling(unknown_labels[0], names)
        hint = f" (did you mean {meant!r}?)" if meant else ""
        notes.append(f"these are no queues, and were left out: {_listing(unknown_labels)}{hint}")
    missing = ((a, b) for a in names for b in names if a != b and b not in times.get(a, ()))
    for source, target in islice(missing, 1):
        notes.append(
            f"the matrix has no time for some changeovers, such as {source!r} to {target!r}: "
            "those keep the model's usual set-up"
        )
    return notes


def _listing(names: Sequence[str]) -> str:
    """Quote the first few names for a message."""
    shown = ", ".join(map(repr, names[:_MOST_NAMED]))
    return f"{shown}, ..." if len(names) > _MOST_NAMED else shown
