"""Lists of points in short, such as "1,5,3/2", "0..2..0.5" and "30 min,2 h"."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ..model.errors import ModelError
from .spelling import number
from .units import TIME, Units, split_unit

MAX_RANGE = 10**6

# From a point as it was typed to the number that it stands for.
Read = Callable[[Any], Any]


def plain_point(point: object) -> Any:
    return number(point, "a point")


def time_reader(time_unit: str | None) -> Read:
    """For times that may carry a unit, in a model that has this one."""
    units = Units(time_unit, fixed=True)
    return lambda point: plain_point(units.plain(point, "a point", TIME))


def parse_points(text: str, read: Read = plain_point) -> Iterator[float]:
    """The numbers in a list such as "1,5,3/2", where "0..9" and "0..2..0.5" are ranges."""
    if read is not plain_point:
        _check_units(text)
    return (point for item in text.split(",") for point in _item(item, read))


def expand_ranges(items: Iterable[Any], read: Read = plain_point) -> Iterator[Any]:
    """`items`, with texts read and ranges spelt out. A few letters may stand for millions."""
    count = 0
    for item in items:
        is_text = isinstance(item, str)
        if is_text and ".." in item:
            points: Iterable[Any] = parse_points(item, read)
        else:
            points = [read(item) if is_text else item]
        for point in points:
            if (count := count + 1) > MAX_RANGE + 1:
                raise ModelError(f"there are too many points; the limit is {MAX_RANGE:,}")
            yield point


def _check_units(text: str) -> None:
    """People mean hours throughout "1,2 h" and "1..4 h", where a bare number is in another unit."""
    parts = [split_unit(part) for part in re.split(r",|\.\.", text)]
    if not any(unit for _, unit in parts):
        return
    if any(not unit and amount.strip() != "0" for amount, unit in parts):
        raise ModelError(f"in {text!r:.60}, give each number its unit, as in 1h,2h or 0..4h..30min")
    if any(item.count("..") == 1 for item in text.split(",")):
        raise ModelError("a range with units needs its step, as in 0..4h..30min")


def _item(text: str, read: Read) -> Iterable[float]:
    parts = list(map(read, text.split("..", 2)))
    if any(map(math.isnan, parts)):
        raise ModelError("a point must be a number, not nan")
    if len(parts) == 1:
        return parts
    first, last, step = [*parts, 1.0][:3]
    if "..." in text or not (0 < step < math.inf and 0 <= (last - first) / step <= MAX_RANGE):
        raise ModelError(
            f"the range {text!r} must be FIRST..LAST or FIRST..LAST..STEP, rising, "
            f"and of {MAX_RANGE:,} steps at most"
        )
    if len(parts) == 2 and 0 < last - first < 1:
        raise ModelError(
            f"the range {text!r} is shorter than its step of 1: add one, as in 0..2..0.5"
        )
    steps = math.floor((last - first) / step + 1e-9)
    return (float(f"{first + k * step:.15g}") for k in range(steps + 1))
