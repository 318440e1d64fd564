"""Checks on the numbers and names that make up a model.

Each check returns the value in the type that the model keeps, or raises `ModelError`. Its argument
`what` names the value in the message.
"""

import math
from collections.abc import Iterable, Mapping
from numbers import Real

import numpy as np

from ...inversion.hints import likely_spelling
from .errors import ModelError

# Times and rates in this range keep squares and products of them inside double precision.
SMALLEST, LARGEST = 1e-30, 1e30

# A message lists up to this many choices. That covers every set of keywords, but not many queues.
_MOST_SHOWN = 24


def number(value: object, what: str) -> float:
    """Check a finite number of either sign."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ModelError(f"{what} must be a number, not {value!r}")
    try:
        result = float(value) + 0.0  # -0.0 becomes 0.0
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise ModelError(f"{what} must be a finite number, not {result}")
    return result


def amount(value: object, what: str) -> float:
    """Check a time or a rate, which must be 0 or lie between `SMALLEST` and `LARGEST`."""
    result = number(value, what)
    if result < 0:
        raise ModelError(f"{what} must not be negative, but is {result:g}")
    if result and not SMALLEST <= result <= LARGEST:
        raise ModelError(
            f"{what} must be 0 or between {SMALLEST:g} and {LARGEST:g}, but is {result:g}"
        )
    return result


def level(value: object, what: str) -> float:
    """Check a probability that is neither 0 nor 1."""
    result = number(value, what)
    if not 0 < result < 1:
        raise ModelError(f"{what} must lie between 0 and 1, such as 0.95, but is {result:g}")
    return result


def count(value: object, what: str, most: int) -> int:
    """Check a whole number from 1 to `most`."""
    result = number(value, what)
    if not result.is_integer() or not 1 <= result <= most:
        raise ModelError(f"{what} must be a whole number from 1 to {most}, but is {result:g}")
    return int(result)


def listed(values: object, what: str, most: int) -> list[object]:
    """Check a list of 1 to `most` items."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ModelError(f"{what} must be a list, not {values!r}")
    items = list(values)
    if not 1 <= len(items) <= most:
        raise ModelError(f"{what} must have from 1 to {most} entries, but has {len(items)}")
    return items


def amounts(values: object, what: str, most: int) -> np.ndarray:
    """Check a list of 1 to `most` amounts. Plain numbers are checked in one vectorised pass."""
    array = np.asarray(values) if hasattr(values, "__array__") else np.empty(0)
    if array.dtype.kind not in "fiu" or array.ndim != 1 or not 1 <= len(array) <= most:
        items = listed(values, what, most)
        plain = set(map(type, items)) == {float}
        array = np.array(items if plain else [number(item, what) for item in items])
    array = array.astype(float) + 0.0
    allowed = (array == 0) | ((array >= SMALLEST) & (array <= LARGEST))
    if not allowed.all():
        amount(array[~allowed][0], what)  # raises the error for the first wrong entry
    return np.asarray(array)


def probabilities(values: object, what: str, most: int) -> tuple[float, ...]:
    """Check a list of probabilities, whose sum must be 1 to within round-off."""
    result = tuple(amounts(values, what, most).tolist())
    total = math.fsum(result)
    if abs(total - 1) > 1e-12:
        raise ModelError(f"{what} must sum to 1, but the sum is {total:.13g}")
    return result


def unknown(
    kind: str, word: object, known: Iterable[str], aliases: Mapping[str, str] | None = None
) -> ModelError:
    """Make the error for a word that is not in `known` or `aliases`, with its likely spelling."""
    names = list(dict.fromkeys(known))
    shown = ", ".join(names if len(names) <= _MOST_SHOWN else [*names[:4], "...", names[-1]])
    meanings = {**(aliases or {}), **{name: name for name in names}}
    spelling = likely_spelling(str(word), meanings)
    hint = f": did you mean {meanings[spelling]!r}?" if spelling else ""
    return ModelError(f"unknown {kind} {word!r}{hint} (choose from {shown})")
