"""Lists of points in short, such as "1,5,3/2" and "0..2..0.5"."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from ..model.errors import ModelError
from .spelling import number

MAX_RANGE = 10**6


def parse_points(text: str) -> Iterator[float]:
    """The numbers in a list such as "1,5,3/2", where "0..9" and "0..2..0.5" are ranges."""
    return (point for item in text.split(",") for point in _item(item))


def expand_ranges(items: Iterable[Any]) -> Iterator[Any]:
    """`items`, with the points of each range in its place. A few letters may stand for millions."""
    count = 0
    for item in items:
        for point in parse_points(item) if isinstance(item, str) and ".." in item else [item]:
            if (count := count + 1) > MAX_RANGE + 1:
                raise ModelError(f"there are too many points; the limit is {MAX_RANGE:,}")
            yield point


def _item(text: str) -> Iterable[float]:
    parts = [number(part, "a point") for part in text.split("..", 2)]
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
