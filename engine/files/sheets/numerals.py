"""Reading the numbers in cells, with a decimal point or comma and with thousands separators.

Most numbers can be read in only one way. "1,500" and "1.500" are *ambiguous*: the mark may set off
decimals or thousands. They are read only where the other cells of the table show which it is.
"""

import datetime
import re
import reprlib
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property
from numbers import Real

from ...model import checks
from ...model.errors import ModelError
from ..spelling import number
from ..units import COUNT, PER_PIECE, TIME, Unit, convert, parse_unit, split_unit
from .clocks import clock_seconds
from .looks import MINUTES_SECONDS, PERCENT, Formatted, check_calculated, unmerged

_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
# Groups: the whole part, its thousands separator, the decimal mark, and the decimals.
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
_DECIMAL = re.compile(r"[+-]?\d*([.,])(\d+)(?:[eE][+-]?\d+)?")
_LONGEST = 100  # characters
_SECONDS = Unit("s", TIME)


class Numerals:
    """Reads the numbers of one table.

    `cells` are all its numeric cells, which serve as evidence about the decimal mark. `separator`
    is the character between the cells of a CSV file.
    """

    def __init__(self, cells: Iterable[object], separator: str) -> None:
        self._cells, self._separator = cells, separator

    def read(self, cell: object, stated: Unit | None = None) -> tuple[float, Unit | None]:
        """The number that the user sees in a cell that is not empty, and its unit.

        That is the unit beside the number or in its format, or else the one that is `stated` for
        its column. A percentage is refused.
        """
        cell = unmerged(cell)
        value, unit = self._read(cell, stated)
        if not (stated and unit and unit.power == stated.power == TIME):
            return value, unit
        if stated.clock == MINUTES_SECONDS and unit.name in ("s", "min"):
            hours = convert(value, unit, "h")
            if hours >= 24:  # a spreadsheet stores a typed 25:30 as 25:30:00
                raise ModelError(
                    f"the cell holds {hours:.4g} hours, though the title says mm:ss: "
                    "write it as h:mm:ss, as in 0:25:30"
                )
        # The title says for how many pieces a time is, unless the cell says so itself.
        if stated.pieces > 1 and unit.pieces == 1 and not PER_PIECE.search(_plain(str(cell))):
            unit = unit._replace(pieces=stated.pieces)
        return value, unit

    def _read(self, cell: object, stated: Unit | None) -> tuple[float, Unit | None]:
        if isinstance(cell, datetime.timedelta):
            return cell / datetime.timedelta(seconds=1), _SECONDS
        seconds = clock_seconds(cell, stated)
        if seconds is not None:
            return _in_stated_unit(seconds, _SECONDS, stated)
        if self.percentage(cell) is not None:
            raise ModelError(f"{cell} is a percentage, which only a spread or a chance can be")
        if isinstance(cell, Formatted):
            return _in_stated_unit(self._number(cell.value)[0], _format_unit(cell), stated)
        value, unit = self._number(cell)
        if stated and stated.clock and value and not unit:
            raise ModelError(f"{value:g} is not written as {stated.clock}, which the title says")
        return value, unit or stated

    def percentage(self, cell: object) -> float | None:
        """0.2 for a cell that shows 20%, and None for one that shows no percent sign."""
        cell = unmerged(cell)
        if isinstance(cell, Formatted) and cell.look.strip() == PERCENT:
            return float(cell.value if cell.look == PERCENT else cell.value / 100)
        if isinstance(cell, str) and _plain(cell).endswith("%"):
            return self._number(_plain(cell)[:-1])[0] / 100
        return None

    def _number(self, cell: object) -> tuple[float, Unit | None]:
        """Read a number or a text, and return the value with the unit typed after it, if any."""
        if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
            value = float(cell) if isinstance(cell, Decimal) else cell
            return checks.number(value, "the value"), None
        if not isinstance(cell, str):
            raise _not_a_number(cell)
        check_calculated(cell)
        text, unit = split_unit(_plain(cell))
        parts = [self._with_point(part.strip()) for part in text.split("/")]
        try:
            value = number("/".join(parts))
        except ModelError:
            raise _not_a_number(cell) from None
        return checks.number(value, "the value"), unit

    def _with_point(self, text: str) -> str:
        """Rewrite a number with a decimal point and without thousands separators."""
        ambiguous = _AMBIGUOUS.fullmatch(text)
        if ambiguous:
            mark = ambiguous[1]
            if self._sets_off_thousands(mark):
                return text.replace(mark, "")
            self.check_decimal(text, mark)
            return text.replace(",", ".")
        grouped = _GROUPED.fullmatch(text)
        if grouped:
            whole, thousands_mark, _, decimals = grouped.groups()
            return f"{whole.replace(thousands_mark, '')}.{decimals or 0}"
        return text.replace(",", ".")

    def _sets_off_thousands(self, mark: str) -> bool:
        """Whether the `mark` in an ambiguous number surely is a thousands separator.

        That holds only for a comma, in a table whose other cells have decimal points and no decimal
        commas. It never holds between semicolons: there the comma is the usual decimal mark, even
        if somebody has typed a point in other cells.
        """
        points, commas, _ = self._evidence
        return mark == "," and self._separator in (",", "\t") and bool(points) and not commas

    def check_decimal(self, text: str, mark: str) -> None:
        """Refuse a `text` such as "1,500", unless its `mark` must be the decimal one."""
        points, commas, whole = self._evidence
        if mark == ",":
            # A spreadsheet writes 1.5 as 1,500 only if it shows three decimals in other cells too.
            certain = commas and not points and (3 in commas or not text.endswith("0"))
        else:
            certain = not commas and (points or not whole or self._separator not in (";", "\t"))
        if not certain:
            decimal = text.rstrip("0").rstrip(mark) if text.endswith("0") else f"{text}0"
            raise ModelError(
                f"{text!r} is ambiguous, as the {'comma' if mark == ',' else 'point'} may set off "
                f"thousands or decimals: write {text.replace(mark, '')} or {decimal}"
            )

    @cached_property
    def _evidence(self) -> tuple[set[int], set[int], bool]:
        """What the unambiguous texts of the table show about its decimal mark.

        Returns the numbers of decimals seen after a point, those seen after a comma, and whether
        some text is a whole number.
        """
        decimals: dict[str, set[int]] = {".": set(), ",": set()}
        whole = False
        for cell in {cell for cell in self._cells if isinstance(cell, str)}:
            text = re.sub(r"(?<=\d) ?(?![eE][-+]?\d)[^\d.,'’ ].*", "", _plain(cell))  # no unit
            whole |= text.isdigit()
            if _AMBIGUOUS.fullmatch(text):
                continue
            decimal = _DECIMAL.fullmatch(text)
            if decimal:
                decimals[decimal[1]].add(len(decimal[2]))
                continue
            grouped = _GROUPED.fullmatch(text)
            if grouped and grouped[3]:
                decimals[grouped[3]].add(len(grouped[4]))
        return decimals["."], decimals[","], whole


def _format_unit(cell: Formatted) -> Unit | None:
    """The unit that a number format shows. A count such as "pcs" adds nothing to the title."""
    look = cell.look.strip()
    if COUNT.fullmatch(look):
        return None
    try:
        return parse_unit(look)
    except ModelError:
        raise ModelError(
            f"the cell's format shows it as {str(cell)!r}, which is no unit of time: give it a "
            "plain number format, and put the unit in the title"
        ) from None


def _in_stated_unit(
    value: float, unit: Unit | None, stated: Unit | None
) -> tuple[float, Unit | None]:
    """Convert a value from the `unit` of its cell's format to the unit `stated` for its column.

    The format of one cell should not change the unit of the results. Only the units from ms to h
    are converted here, as longer ones need the working calendar.
    """
    if not unit or not stated:
        return value, unit or stated
    if unit.power != stated.power or not {unit.name, stated.name} <= {"ms", "s", "min", "h"}:
        return value, unit
    converted = convert(value, unit._replace(pieces=1), stated.name)
    return converted, stated._replace(pieces=unit.pieces)


def _plain(cell: str) -> str:
    """Normalise the digits, spaces and minus signs of a text. An overlong text gives "".

    "1½" and "10²" are kept as they are, so that they are refused rather than misread.
    """
    if len(cell) > _LONGEST:
        cell = cell.strip()
        if len(cell) > _LONGEST:
            return ""
    if not cell.isascii():
        cell = "".join(
            char if unicodedata.category(char) == "No" else unicodedata.normalize("NFKC", char)
            for char in cell.replace("−", "-").replace("\u200b", "")
        )
    return " ".join(cell.split())


def _not_a_number(cell: object) -> ModelError:
    if isinstance(cell, datetime.date):
        return ModelError(f"{cell} is a date: format the cell as a number, and type it again")
    if str(cell).startswith("="):
        return ModelError("this formula has no value: open the file in a spreadsheet, and save it")
    return ModelError(f"{reprlib.repr(cell)} is not a number")
