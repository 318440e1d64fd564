"""The few operations on columns that joins are made of."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np

T = TypeVar("T", bound=Hashable)


def encode(items: Iterable[T], codes: dict[T, int]) -> np.ndarray:
    """The code of each item, with new codes added to `codes` in the order of appearance."""
    return np.array([codes.setdefault(item, len(codes)) for item in items], dtype=np.intp)


def narrow(codes: np.ndarray) -> np.ndarray:
    """In the smallest type that holds them. None may be negative."""
    return codes.astype(np.min_scalar_type(codes.max(initial=0)))


def common(left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions in each of two sorted arrays without repeats of the values they share."""
    if len(left) > len(right):
        return common(right, left)[::-1]
    places = np.minimum(right.searchsorted(left), len(right) - 1)
    shared = np.flatnonzero(right[places] == left)
    return shared, places[shared]


def rows_of(column: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of a sorted `column` that hold each of `wanted`, and which of `wanted` they hold."""
    wanted = wanted.astype(column.dtype, copy=False)  # or NumPy would convert the whole column
    starts = column.searchsorted(wanted)
    counts = column.searchsorted(wanted, "right") - starts
    rows = np.repeat(starts - counts.cumsum() + counts, counts)
    rows += np.arange(len(rows))
    return rows, np.repeat(narrow(np.arange(len(wanted))), counts)


def changes(*columns: np.ndarray) -> np.ndarray:
    """Which rows differ from the row before. The first one does."""
    changed = np.zeros(len(columns[0]), bool)
    changed[:1] = True
    for column in columns:
        changed[1:] |= column[1:] != column[:-1]
    return changed


def firsts(groups: Sequence[np.ndarray], ranks: Sequence[np.ndarray] = ()) -> np.ndarray:
    """For each distinct row of `groups`, in rising order, the row that has the least `ranks`."""
    order = np.lexsort([sortable(column) for column in (*groups, *ranks)][::-1])
    return np.asarray(order[changes(*(column[order] for column in groups))])


def sortable(column: np.ndarray) -> np.ndarray:
    """`column`, or numbers in the same order if it holds Python strings."""
    if column.dtype != object:
        return column
    codes: dict[str, int] = {}
    coded = encode(column.tolist(), codes)
    return np.asarray(np.argsort(np.argsort(np.array(list(codes), dtype=object)))[coded])
