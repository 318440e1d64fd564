"""Numbers with an axis of models.

Models that share a structure are computed together, as the rows of arrays. That axis comes first,
and a single model simply lacks it. So one piece of code serves both, if it counts its axes from the
end: `rates[..., queue, period]`. A number that all rows share may stay a plain float.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

# A float for one model, and an array with an entry for each row for several.
ByRow: TypeAlias = Any

# Some rows of an array, or the number of one row, which then loses the axis.
Rows: TypeAlias = np.ndarray | int


def stacked(values: Sequence[ByRow], shape: tuple[int, ...]) -> np.ndarray:
    """The values side by side along a last axis, for rows of this shape."""
    if not shape:
        return np.array(values, float)
    table = np.empty((*shape, len(values)))
    for place, value in enumerate(values):
        table[..., place] = value
    return table


def listed(table: np.ndarray) -> list[ByRow]:
    """The entries along the last axis. This undoes `stacked`."""
    return table.tolist() if table.ndim == 1 else list(table.T)


def column(value: ByRow) -> Any:
    """The value in a shape that broadcasts against a further last axis."""
    return value[..., None] if isinstance(value, np.ndarray) else value


def first_row(value: ByRow) -> float:
    """Enough to tell whether a number is 0, as the rows of a structure agree in that."""
    return float(value.flat[0] if isinstance(value, np.ndarray) else value)


def total(values: Iterable[ByRow]) -> ByRow:
    """Their sum. That of plain floats is rounded only once, so that 0.1 + 0.2 + 0.3 is 0.6."""
    terms = list(values)
    return sum(terms) if any(isinstance(term, np.ndarray) for term in terms) else math.fsum(terms)


def greatest(values: Iterable[ByRow], default: float = 0.0) -> ByRow:
    """The greatest of the values and the default, in each row."""
    found: ByRow = default
    for value in values:
        plain = isinstance(value, float) and isinstance(found, float)
        found = max(found, value) if plain else np.maximum(found, value)
    return found


def least(values: Iterable[ByRow]) -> ByRow:
    """The least of the values, in each row; infinite if there are none."""
    return -greatest((-value for value in values), -math.inf)


def entry(table: np.ndarray, place: int) -> ByRow:
    """One entry along the last axis."""
    return table[..., place] if table.ndim > 1 else float(table[place])
