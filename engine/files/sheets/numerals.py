"""Numbers in cells, with a decimal point or comma and with thousands set off.

Most say what they mean by themselves. "1,500" and "1.500" do not, and are read only where the
other cells of the table leave no doubt.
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
from ..units import TIME, Unit, split_unit

_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
_DECIMAL = re.compile(r"[+-]?\d*([.,])(\d+)(?:[eE][+-]?\d+)?")
_LONGEST = 100  # characters


class Numerals:
    """Reads the numbers of a table that has these `cells`, between this `separator`."""

    def __init__(self, cells: Iterable[object], separator: str) -> None:
        self._cells, self._separator = cells, separator

    def read(self, cell: object) -> tuple[float, Unit | None]:
        """The number in a cell that is not empty, and the unit that stands beside it."""
        if isinstance(cell, datetime.timedelta):
            return cell / datetime.timedelta(seconds=1), Unit("s", TIME)
        if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
            value = float(cell) if isinstance(cell, Decimal) else cell
            return checks.number(value, "the value"), None
        if not isinstance(cell, str):
            raise _not_a_number(cell)
        text, unit = split_unit(_plain(cell))
        parts = [self._with_point(part.strip()) for part in text.split("/")]
        try:
            value = number("/".join(parts))
        except ModelError:
            raise _not_a_number(cell) from None
        return checks.number(value, "the value"), unit

    def _with_point(self, text: str) -> str:
        if match := _DOUBTFUL.fullmatch(text):
            self.check_decimal(text, match[1])
        elif match := _GROUPED.fullmatch(text):
            return f"{match[1].replace(match[2], '')}.{match[4] or 0}"
        return text.replace(",", ".")

    def check_decimal(self, text: str, mark: str) -> None:
        """Refuse a `text` such as "1,500", unless its `mark` must be the decimal one."""
        points, commas, whole = self._evidence
        if mark == ",":
            # A spreadsheet writes a last 0 only where it writes as many decimals in other cells.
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
        """How many decimals follow the sure points and commas, and if there is a whole number."""
        decimals: dict[str, set[int]] = {".": set(), ",": set()}
        whole = False
        for cell in {cell for cell in self._cells if isinstance(cell, str)}:
            text = re.sub(r"(?<=\d) ?(?![eE][-+]?\d)[^\d.,'’ ].*", "", _plain(cell))  # no unit
            whole |= text.isdigit()
            if _DOUBTFUL.fullmatch(text):
                continue
            if match := _DECIMAL.fullmatch(text):
                decimals[match[1]].add(len(match[2]))
            elif (match := _GROUPED.fullmatch(text)) and match[3]:
                decimals[match[3]].add(len(match[4]))
        return decimals["."], decimals[","], whole


def _plain(cell: str) -> str:
    """With ordinary digits, spaces and minus signs. "1½" and "10²" stay, to be refused."""
    if len(cell) > _LONGEST and len(cell := cell.strip()) > _LONGEST:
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
    if isinstance(cell, datetime.time) or re.fullmatch(r"\s*\d+(:\d\d)+\s*", str(cell)):
        return ModelError(f"{cell} is a time of day: write a number, and its unit in the header")
    if str(cell).startswith("="):
        return ModelError("this formula has no value: open the file in a spreadsheet, and save it")
    return ModelError(f"{reprlib.repr(cell)} is not a number")
