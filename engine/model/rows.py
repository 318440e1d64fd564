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
    """Put the values side by side along a last axis. `shape` is that of the axis of rows."""
    if not shape:
        return np.array(values, float)
    table = np.empty((*shape, len(values)))
    for place, value in enumerate(values):
        table[..., place] = value
    return table


def listed(table: np.ndarray) -> list[ByRow]:
    """List the entries along the last axis. This undoes `stacked`."""
    return table.tolist() if table.ndim == 1 else list(table.T)


def column(value: ByRow) -> Any:
    """Return the value in a shape that broadcasts against a further last axis."""
    return value[..., None] if isinstance(value, np.ndarray) else value


def first_row(value: ByRow) -> float:
    """Return the value in the first row. If it is 0 there, it is 0 in all rows of a structure."""
    return float(value.flat[0] if isinstance(value, np.ndarray) else value)


def total(values: Iterable[ByRow]) -> ByRow:
    """Add up the values. Plain floats are rounded only once, so that 0.1 + 0.2 + 0.3 is 0.6."""
    terms = list(values)
    return sum(terms) if any(isinstance(term, np.ndarray) for term in terms) else math.fsum(terms)


def greatest(values: Iterable[ByRow], default: float = 0.0) -> ByRow:
    """Return the greatest of the values and the default, in each row."""
    found: ByRow = default
    for value in values:
        plain = isinstance(value, float) and isinstance(found, float)
        found = max(found, value) if plain else np.maximum(found, value)
    return found


def least(values: Iterable[ByRow]) -> ByRow:
    """Return the least of the values in each row, or infinity if there are none."""
    return -greatest((-value for value in values), -math.inf)


def entry(table: np.ndarray, place: int) -> ByRow:
    """Return one entry along the last axis: an array by row, or a float for a single model."""
    return table[..., place] if table.ndim > 1 else float(table[place])
