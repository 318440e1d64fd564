"""The short notation for lists of points, such as "1,5,3/2", "0..2..0.5" and "30 min,2 h".

Points are the arguments at which a statistic is asked for, such as the times t of P(W ≤ t). A range
is FIRST..LAST or FIRST..LAST..STEP, and includes LAST if a step lands on it.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ..model.errors import ModelError
from .spelling import number
from .units import TIME, Units, split_unit

MAX_RANGE = 10**6

# A function that turns a point, as it was typed, into a number.
Read = Callable[[Any], Any]


def plain_point(point: object) -> Any:
    return number(point, "a point")


def time_reader(time_unit: str | None) -> Read:
    """Return a function that reads a time such as "2 h" as a number in the model's `time_unit`."""
    units = Units(time_unit, fixed=True)
    return lambda point: plain_point(units.plain(point, "a point", TIME))


def parse_points(text: str, read: Read = plain_point) -> Iterator[float]:
    """The numbers in a list such as "1,5,3/2", where "0..9" and "0..2..0.5" are ranges."""
    if read is not plain_point:
        _check_units(text)
    return (point for item in text.split(",") for point in _item(item, read))


def expand_ranges(items: Iterable[Any], read: Read = plain_point) -> Iterator[Any]:
    """Yield the `items`, with texts read as numbers and ranges expanded.

    The total is limited, because a few short ranges can stand for many millions of points.
    """
    count = 0
    for item in items:
        is_text = isinstance(item, str)
        if is_text and ".." in item:
            points: Iterable[Any] = parse_points(item, read)
        else:
            points = [read(item) if is_text else item]
        for point in points:
            count += 1
            if count > MAX_RANGE + 1:
                raise ModelError(f"there are too many points; the limit is {MAX_RANGE:,}")
            yield point


def _check_units(text: str) -> None:
    """Refuse a list in which only some numbers have a unit.

    The writer of "1,2 h" or "1..4 h" means hours throughout, but the bare 1 would be read in the
    model's unit. So would the default step of a range.
    """
    parts = [split_unit(part) for part in re.split(r",|\.\.", text)]
    if not any(unit for _, unit in parts):
        return
    if any(not unit and amount.strip() != "0" for amount, unit in parts):
        raise ModelError(f"in {text!r:.60}, give each number its unit, as in 1h,2h or 0..4h..30min")
    if any(item.count("..") == 1 for item in text.split(",")):
        raise ModelError("a range with units needs its step, as in 0..4h..30min")


def _item(text: str, read: Read) -> Iterable[float]:
    """Return the points of one item of a list: a single number, or a range."""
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
    # The 1e-9 keeps a last point that round-off puts just beyond LAST. Rounding to 15 digits makes
    # 3 * 0.1 the same number as a typed 0.3.
    steps = math.floor((last - first) / step + 1e-9)
    return (float(f"{first + k * step:.15g}") for k in range(steps + 1))
