"""Cells of a workbook that show more than their value: through a number format, or a merge.

A cell that holds 0.2 may show "20%" or "0.2 h", and the user means what it shows. The *look* of a
cell is a short text that says what its number format adds to the value. `workbooks` wraps such
cells in `Formatted` or `Merged`, and `numerals` interprets them.
"""

import datetime
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ...model.errors import ModelError

NOT_CALCULATED = "=(not calculated)"  # stands for a formula that has no saved value

# What a format may show, besides a text such as "min" next to the number.
PERCENT, IN_THOUSANDS = "%", "(shown in thousands)"
HOURS_MINUTES, MINUTES_SECONDS, TIME_OF_DAY = "h:mm", "mm:ss", "AM/PM"
CLOCKS = {HOURS_MINUTES: "%H:%M", MINUTES_SECONDS: "%M:%S", TIME_OF_DAY: "%I:%M %p"}

# The formats that a workbook names by number alone (ECMA-376, part 1, 18.8.30), as far as they
# matter here.
BUILT_IN_FORMATS = {
    "9": "0%",
    "10": "0.00%",
    "18": "h:mm AM/PM",
    "19": "h:mm:ss AM/PM",
    "20": "h:mm",
    "45": "mm:ss",
    "47": "mm:ss.0",
}

# One piece of a number format: a quoted text, an escaped character, a [section], or a symbol.
_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|am/pm|e[+-]|.', re.IGNORECASE)


@dataclass(frozen=True)
class Formatted:
    """A `value` whose number format gives it a meaning: its `look`, as `look_of` tells it."""

    value: Any
    look: str

    def __str__(self) -> str:
        if self.look in CLOCKS:
            return f"{self.value:{CLOCKS[self.look]}}"
        if self.look == PERCENT:
            return f"{self.value * 100:.15g}%"
        return f"{self.value:.15g} {self.look.strip()}"


@dataclass(frozen=True)
class Merged:
    """A cell that is covered by the one in row `top`, which holds `value`."""

    value: Any
    top: int

    def __str__(self) -> str:
        is_float = isinstance(self.value, float)
        return repr(self.value).removesuffix(".0") if is_float else str(self.value)


# How a table that was turned into text shows a merged cell whose meaning is in doubt.
MERGED_TEXT = "(merged)"


def is_merged(cell: object) -> bool:
    """Whether the cell is covered by one above it, in a workbook or in the text made from one."""
    return isinstance(cell, Merged) or (isinstance(cell, str) and cell == MERGED_TEXT)


def unmerged(cell: Any) -> Any:
    """Return the value that covers a merged cell, or any other cell unchanged."""
    return cell.value if isinstance(cell, Merged) else cell


def check_calculated(cell: object) -> None:
    """Refuse a formula that has no saved value."""
    if isinstance(unmerged(cell), str) and unmerged(cell) == NOT_CALCULATED:
        raise ModelError(
            "this formula has no value, as it was never calculated: open the file in a "
            "spreadsheet, recalculate it (Ctrl+Shift+F9 in LibreOffice), and save it"
        )


def with_look(value: Any, look: str) -> Any:
    """Wrap `value` in `Formatted` if the look applies to its type. No look applies to a text."""
    kinds = (datetime.time,) if look in CLOCKS else (int, float)
    return Formatted(value, look) if type(value) in kinds else value


@lru_cache(maxsize=1024)
def look_of(code: str) -> str:
    """What a number format adds to the meaning of a positive number; "" if it adds nothing.

    That is one of the constants above, or the text beside the number, such as " h" for the
    format `0.0 "h"`. A text begins with a space, which tells a typed "%" from one that scales.
    """
    tokens = _TOKEN.findall(code)
    has_conditions = any(re.match(r"\[[<>=]", token) for token in tokens)
    if ";" in tokens and not has_conditions:
        tokens = tokens[: tokens.index(";")]  # the other sections are for negatives, 0 and text
    symbols = "".join(token.lower() for token in tokens if len(token) == 1)
    if "am/pm" in map(str.lower, tokens):
        return TIME_OF_DAY
    if re.search("[dy]", symbols) or any(re.fullmatch(r"\[[hHmMsS]+\]", t) for t in tokens):
        return ""  # a date or a duration, whose value says it all
    if "h" in symbols:
        return "" if "s" in symbols else HOURS_MINUTES
    if "s" in symbols:
        return MINUTES_SECONDS
    if "%" in symbols:
        return PERCENT
    if re.search(r"[0#?],+(?![0#?,])", symbols):
        return IN_THOUSANDS
    text = " ".join("".join(map(_literal, tokens)).split())
    return f" {text}" if re.search(r"""[^\W\d]|[%'"′″]""", text) else ""


def _literal(token: str) -> str:
    """The text that a part of a format puts beside the number."""
    if token[0] == '"':
        return token[1:].removesuffix('"')
    if token[0] == "\\":
        return token[1:]
    if token.startswith("[$"):  # a currency, which some use for a unit
        return token[2:-1].partition("-")[0]
    return token if len(token) == 1 and (token in " /" or token.isalpha()) else ""
