"""Durations that are written like a clock, and the time between two time stamps.

"12:30" may be hours and minutes, or minutes and seconds. A wrong guess would be off by a factor of
60, so such a cell is refused unless its format or its column's title settles the matter.
"""

import datetime
import re
from contextlib import suppress

from ...model.errors import ModelError
from ..units import Unit
from .cells import cell_text
from .looks import HOURS_MINUTES, MINUTES_SECONDS, TIME_OF_DAY, Formatted, check_calculated

# A duration such as "1 day, 2:03:04.5". Groups: the days, up to three numbers, and the decimals.
_CLOCK = re.compile(r"(?:(\d{1,5}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d))?([.,]\d{1,9})?")
# A time stamp. Groups: the date if there is one, hours, minutes, seconds, and AM or PM.
_TIME = re.compile(r"(?:(\S+)[ ,]+)?(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([AP]M)?", re.I)
_DATE = re.compile(r"(\d{1,4})([-./])(\d\d?)\2(\d{1,4})")
_ANY_DAY = datetime.datetime(1, 1, 1)  # the date of a time stamp that has none


def clock_seconds(cell: object, stated: Unit | None) -> float | None:
    """Return the seconds in a cell such as 0:12:00, or None if the cell is not like a clock.

    `stated` is the unit in the title of the cell's column, if there is one.
    """
    if isinstance(cell, datetime.time):
        return _since_midnight(cell)
    if isinstance(cell, Formatted) and isinstance(cell.value, datetime.time):
        return _formatted_seconds(cell.value, cell.look, stated)
    match = _CLOCK.fullmatch(cell_text(cell)) if isinstance(cell, str) and ":" in cell else None
    if not match:
        return None
    days, first, second, third, decimals = match.groups()
    fraction = float("0." + decimals[1:]) if decimals else 0.0
    form = stated.clock if stated else ""
    if third or (form == HOURS_MINUTES and not decimals):
        hours = 24 * int(days or 0) + int(first)
        return 3600 * hours + 60 * int(second) + int(third or 0) + fraction
    if not days and (form == MINUTES_SECONDS or decimals):
        return 60 * int(first) + int(second) + fraction
    raise _ambiguous(match[0])


def _formatted_seconds(time: datetime.time, look: str, stated: Unit | None) -> float:
    """Return the seconds in a workbook's time cell, whose number format has this `look`."""
    if look == TIME_OF_DAY:
        raise ModelError(f"{time:%I:%M %p} is a time of day: format a duration as [h]:mm:ss")
    if look == MINUTES_SECONDS and time.hour:
        raise ModelError(f"the cell shows {time:%M:%S} but holds {time}: format it as [h]:mm:ss")
    if look == HOURS_MINUTES and stated and stated.clock != HOURS_MINUTES:
        # A spreadsheet takes a typed 12:30 for hours and minutes, whatever the title says.
        if stated.clock == MINUTES_SECONDS:
            return 60 * time.hour + time.minute
        if not stated.clock and (stated.name == "s" or (stated.name == "min" and time.hour)):
            raise _ambiguous(f"{time.hour}:{time:%M}")
    return _since_midnight(time)


def _ambiguous(text: str) -> ModelError:
    return ModelError(
        f"{text} may be hours and minutes, or minutes and seconds: write it as h:mm:ss, or end "
        "the title in (h:mm) or (mm:ss)"
    )


def _since_midnight(time: datetime.time) -> float:
    return 3600 * time.hour + 60 * time.minute + time.second + time.microsecond / 1e6


def seconds_between(start: object, end: object) -> float:
    """Return the seconds from one time stamp to another.

    A date such as 03/04/2026 is read both ways, and refused only if that makes a difference.
    """
    spans = set()
    for day_first in (True, False):
        with suppress(ValueError, OverflowError):
            first, last = _moment(start, day_first), _moment(end, day_first)
            dates_agree = (first.year == _ANY_DAY.year) == (last.year == _ANY_DAY.year)
            zones_agree = (first.tzinfo is None) == (last.tzinfo is None)
            if dates_agree and zones_agree:  # both stamps have a date or neither; so too a zone
                spans.add((last - first).total_seconds())
    forward = [span for span in spans if span >= 0]
    if len(forward) == 1:
        return forward[0]
    check_calculated(start)
    check_calculated(end)
    both = f"from {cell_text(start)[:40]!r} to {cell_text(end)[:40]!r}"
    if not spans:
        raise ModelError(f"cannot tell the time {both}: write both like 2026-11-02 09:00:08")
    if not forward:
        raise ModelError(f"{both}, the end is before the start: correct it, or add the dates")
    raise ModelError(f"{both}, the day or the month may come first: write dates like 2026-11-02")


def _moment(cell: object, day_first: bool) -> datetime.datetime:
    """Read a cell as a time stamp, or raise a `ValueError` if it is not one."""
    value = cell.value if isinstance(cell, Formatted) else cell
    if isinstance(value, datetime.datetime):
        return value
    if isinstance(value, datetime.timedelta):
        return _ANY_DAY + value
    text = cell_text(value)
    if re.match(r"\d{4}-\d\d-", text):
        with suppress(ValueError):
            return datetime.datetime.fromisoformat(text)
    match = _TIME.fullmatch(text)
    if not match:
        return _date(text, day_first)
    date, hour, minute, second, half = match.groups()
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    seconds = float((second or "0").replace(",", "."))
    midnight = _date(date, day_first) if date else _ANY_DAY
    return midnight + datetime.timedelta(hours=hours, minutes=int(minute), seconds=seconds)


def _date(text: str, day_first: bool) -> datetime.datetime:
    """Read a date. `day_first` decides about 03/04/2026; with dots, the day always comes first."""
    match = _DATE.fullmatch(text)
    if not match:
        raise ValueError(text)
    first, second, third = int(match[1]), int(match[3]), int(match[4])
    if len(match[1]) == 4:
        return datetime.datetime(first, second, third)
    day, month = (first, second) if day_first or match[2] == "." else (second, first)
    return datetime.datetime(third if third > 99 else 2000 + third, month, day)
