"""Reading a log: a table in which each row holds one measured time.

The time stands in one column, or is the difference between a column of starts and one of ends.
`Log` finds these columns, reads every row and leaves out the totals. `samples` then picks the rows
for each queue and converts their units. A *place* is the number of a column, from 1.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cached_property
from itertools import islice

import numpy as np

from ...model import checks
from ...model.errors import ModelError
from ..units import TIME, UNITS, Unit, check_power, convert
from .cells import RowCells, Sheet, at_cell, cell_text
from .clocks import seconds_between
from .layout import Header, find_header, is_unit, same_title, split_title
from .looks import MINUTES_SECONDS, Merged, unmerged
from .numerals import Numerals
from .sums import find_sums
from .totals import is_total, with_totals

MAX_SAMPLES = 10**6

# Numbers that `float` can read directly: no thousands, no unit, and not ambiguous like "1,500".
_PLAIN = re.compile(r"(?![1-9]\d{0,2}[.,]\d{3}$)\d{1,15}(?:[.,]\d{1,30})?(?:[eE][+-]?\d)?", re.A)
_ROUGH_SECONDS = {"ms": 1e-3, "min": 60, "h": 3600}  # enough to add up the cells of one column

Measured = tuple[float, Unit | None]  # a time, and its unit if it has one


class Log:
    """The rows of a table that hold a time, less the totals among them.

    Parameters
    ----------
    sheets : sequence of Sheet
        The sheets of the file.
    titles : sequence of str
        The title of the column of times, or those of the start and the end. A file of one column
        needs none.

    Attributes
    ----------
    numbers, rows : list
        The number and the cells of each row that holds a time.
    times : list
        For each of them its time and unit, or the mistake in it. A mistake matters only to a
        queue that takes its row.
    notes : list of str
        Warnings about rows that were left out, or that may be totals.
    """

    def __init__(self, sheets: Sequence[Sheet], titles: Sequence[str]) -> None:
        self.header, place = _find(sheets, titles[0]) if titles else _only_column(sheets)
        self.places = [place, *(self.place(title) for title in titles[1:])]
        self.title = self.header.titles[place - 1]
        self.stated = self.header.unit(place, split_title(self.title)[1])
        if self.stated:
            with at_cell(self.header.row, place, self.title):
                check_power(self.stated, TIME, "a sample")
        self.notes: list[str] = []
        self.numbers: list[int] = []
        self.rows: list[RowCells] = []
        self._collect_rows()
        self.times = self._read_times()
        self._leave_out_totals()

    def place(self, title: str) -> int:
        """The number of the column that has this title."""
        return _place(self.header, title)

    def unit_in_words(self) -> tuple[Unit | None, bool]:
        """The unit that a title such as "Minutes spent" speaks of, and whether that is sure.

        It is sure if the word is a plural that follows no number, or is the whole title.
        "Second pass", "Day 1" and "24 hours line" need not be about a unit.
        """
        words = [word for word in re.findall(r"[^\W\d_]+", self.title) if word not in ("d", "s")]
        named = {UNITS.get(word) for word in words if len(word) > 1} - {None, "shift"}
        if len(named) != 1:
            return None, False
        unit = Unit(str(named.pop()), TIME)
        plurals = re.findall(r"(?<![^\W_])(?<!\d )[^\W\d_]{2,}s(?![^\W_])", self.title, re.I)
        return unit, is_unit(self.title) or unit.name in map(UNITS.get, plurals)

    def _collect_rows(self) -> None:
        """Fill `numbers` and `rows`, skipping rows without a time and repeats of the header."""
        first, last = self.places[0] - 1, self.places[-1] - 1
        titles = list(self.header.titles)
        unfinished = []
        for number, cells in self.header.body():
            start, end = cells[first], cells[last]
            if type(start) is Merged and type(end) is Merged:  # counted in its top row
                continue
            lacks_start = _is_blank(start)
            lacks_end = lacks_start if first == last else _is_blank(end)
            if lacks_start or lacks_end:
                if lacks_start != lacks_end:
                    unfinished.append(number)
            elif start != self.title or list(map(cell_text, cells)) != titles:
                self.numbers.append(number)
                self.rows.append(tuple(cells))  # a million lists would slow the garbage collector
                if len(self.rows) > MAX_SAMPLES:
                    raise ModelError(f"there are more samples than the limit of {MAX_SAMPLES:,}")
        if unfinished:
            self.notes.append(f"left out for lack of a start or an end: {_rows(unfinished)}")

    def _read_times(self) -> list[Measured | ModelError]:
        """Return the time in each row, or the error that reading it gave."""
        columns = [[unmerged(cells[place - 1]) for cells in self.rows] for place in self.places]
        cells = [cell for column in columns for cell in column]
        numerals = Numerals(cells, self.header.sheet.separator)
        known: dict[tuple[object, ...], Measured | ModelError] = {}  # times repeat themselves
        times = []
        for given in zip(*columns, strict=True):
            if given not in known or type(given[0]) is bool:  # True would be found under 1
                try:
                    known[given] = self._time(numerals, *given)
                except ModelError as error:
                    known[given] = error.with_traceback(None)
            times.append(known[given])
        return times

    def _time(self, numerals: Numerals, cell: object, end: object = None) -> Measured:
        """Read the time in `cell`, or the time from `cell` to `end` if that is given."""
        if end is not None:
            return self._duration(numerals, cell, end)
        if type(cell) is str and _PLAIN.fullmatch(cell) and not (self.stated and self.stated.clock):
            value, unit = float(cell.replace(",", ".")), self.stated
        else:
            value, unit = numerals.read(cell, self.stated)
        if unit:
            check_power(unit, TIME, "a sample")
        return checks.amount(value, "a sample"), unit

    def _duration(self, numerals: Numerals, start: object, end: object) -> Measured:
        """Return the time between two readings of a stopwatch, or else two time stamps."""
        stated = self._stopwatch
        if stated:  # as time stamps, 12:30 and 13:10 would be 40 minutes apart
            readings = [numerals.read(cell, stated) for cell in (start, end)]
            first, last = (round(convert(x, unit or stated, "s"), 9) for x, unit in readings)
            if last < first:
                raise ModelError(f"the end, {cell_text(end)[:40]}, is before the start")
            return float(Decimal(repr(last)) - Decimal(repr(first))), Unit("s", TIME)
        if not any(":" in str(cell) for cell in (start, end)):
            with suppress(ModelError):
                first, unit = self._time(numerals, start)
                last, end_unit = numerals.read(end, self._end_unit or self.stated)
                if unit == end_unit and first <= last:
                    return float(Decimal(repr(last)) - Decimal(repr(first))), unit
        return seconds_between(start, end), Unit("s", TIME)

    @cached_property
    def _end_unit(self) -> Unit | None:
        """The unit in the title of the column of ends."""
        title = self.header.titles[self.places[1] - 1]
        return self.header.unit(self.places[1], split_title(title)[1])

    @cached_property
    def _stopwatch(self) -> Unit | None:
        """The unit "mm:ss", if the title of the starts or of the ends has it."""
        units = [self.stated]
        with suppress(ModelError):  # a title such as "End (local)"
            units.append(self._end_unit)
        return next((unit for unit in units if unit and unit.clock == MINUTES_SECONDS), None)

    def _leave_out_totals(self) -> None:
        """Drop the rows that surely are totals, and warn of those that may be."""
        if not self.rows:
            return
        labels = with_totals({cell for cells in self.rows for cell in cells if type(cell) is str})
        labelled = np.array([not labels.isdisjoint(cells) for cells in self.rows])
        filled = np.array([len(cells) - cells.count("") for cells in self.rows])
        sizes = np.array([_size(time) for time in self.times])
        sparse = 2 * filled <= filled.max()
        has_one_column = len(self.places) == 1
        sums = find_sums(sizes, labelled, sparse) if has_one_column else []
        totals = {total.position for total in sums if total.is_sure}
        totals |= {i for i in np.flatnonzero(labelled).tolist() if is_total(self.rows[i])}
        suspected = {total.position for total in sums} - totals
        if labelled.mean() <= 0.5:  # in more rows than that, the word is part of a name
            suspected |= set(np.flatnonzero(labelled).tolist()) - totals
        if totals:
            verb = "are totals, and were" if len(totals) > 1 else "is a total, and was"
            self.notes.append(f"{_rows([self.numbers[i] for i in sorted(totals)])} {verb} left out")
        if suspected:
            rows = _rows([self.numbers[i] for i in sorted(suspected)])
            self.notes.append(
                f"{rows}: taken as measured, but the label or the sum of its neighbours suggests "
                "a total; if it is one, remove it"
            )
        if totals:
            kept = [i for i in range(len(self.rows)) if i not in totals]
            self.numbers = [self.numbers[i] for i in kept]
            self.rows = [self.rows[i] for i in kept]
            self.times = [self.times[i] for i in kept]


def _is_blank(cell: object) -> bool:
    return type(cell) is str and not cell.strip()


def _size(time: Measured | ModelError) -> float:
    """Return a time on a scale that a column's cells share, for adding up; 0 for a mistake."""
    if isinstance(time, ModelError):
        return 0.0
    value, unit = time
    return value * _ROUGH_SECONDS.get(unit.name, 1) if unit else value


def _rows(numbers: Sequence[int]) -> str:
    """Name these rows for a message, as in "rows 4, 7, 8"."""
    more = f" and {len(numbers) - 20:,} more" if len(numbers) > 20 else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:20]))}{more}"


def _find(sheets: Sequence[Sheet], column: str) -> tuple[Header, int]:
    """The header that has this column, and the number of the column in it."""
    found = find_header(sheets, lambda titles: any(same_title(title, column) for title in titles))
    if not found:
        widest = find_header(sheets, lambda titles: sum(map(bool, titles)))
        raise checks.unknown("column", column, filter(None, widest[0].titles if widest else []))
    if found[0].sheet.name and len(found) > 1:
        raise ModelError(f"several columns are called {column!r}: give each its own title")
    return found[0], _place(found[0], column)


def _place(header: Header, column: str) -> int:
    """Return the number of the one column with this title. An exact match takes precedence."""
    titles = list(enumerate(header.titles, 1))
    exact = [place for place, title in titles if title == column]
    places = exact or [place for place, title in titles if same_title(title, column)]
    if not places:
        raise checks.unknown("column", column, filter(None, header.titles))
    if len(places) > 1:
        raise ModelError(f"several columns are called {column!r}: give each its own title")
    return places[0]


def _only_column(sheets: Sequence[Sheet]) -> tuple[Header, int]:
    """Return the header and the column's number, for a file that has a single column.

    If the first cell is a number, the file has no header, and one with empty titles is made up.
    """
    firsts = [(sheet, row) for sheet in sheets for row in islice(sheet.rows(), 1)]
    if len(firsts) > 1 and re.fullmatch(r"\d+,\d+", cell_text(firsts[0][1][1][0])):
        firsts = [first for first in firsts if first[0].separator != ","]  # a decimal comma
    filled = [[i for i, cell in enumerate(row[1], 1) if cell_text(cell)] for _, row in firsts]
    if {len(places) for places in filled} != {1} or (len(firsts) > 1 and firsts[0][0].name):
        raise ModelError('say which column holds the times, as in column = "duration"')
    sheet, (number, cells) = firsts[0]
    [place] = filled[0]
    titles = list(map(cell_text, cells))
    if re.match(r"[-+]?\.?\d|=\(", titles[place - 1]):
        return Header(sheet, number - 1, [""] * len(titles)), place
    return Header(sheet, number, titles), place
