"""Operations on columns, from which the store builds its searches and joins.

A column is a one-dimensional array. A table is a sequence of columns of equal length, and a row is
one position in all of them. A code is a position in a list, which stands for the item there.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np

T = TypeVar("T", bound=Hashable)


def encode(items: Iterable[T], codes: dict[T, int]) -> np.ndarray:
    """The code of each item. An item that `codes` lacks is added to it, with the next free code."""
    return np.array([codes.setdefault(item, len(codes)) for item in items], dtype=np.intp)


def narrow(codes: np.ndarray) -> np.ndarray:
    """The codes in the smallest unsigned type that holds them. No code may be negative."""
    return codes.astype(np.min_scalar_type(codes.max(initial=0)))


def common(left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions in `left`, and in `right`, of the values that both have.

    Both arrays must be sorted and have no repeats. The shorter one is looked up in the longer.
    """
    if len(left) > len(right):
        return common(right, left)[::-1]
    places = np.minimum(right.searchsorted(left), len(right) - 1)
    shared = np.flatnonzero(right[places] == left)
    return shared, places[shared]


def rows_of(column: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find all rows of a sorted `column` that hold a value in `wanted`.

    Returns these rows in the order of `wanted`, and for each row the position of its value there.
    """
    sought = wanted.astype(column.dtype, copy=False)  # or NumPy would convert the whole column
    starts = column.searchsorted(sought)
    counts = column.searchsorted(sought, "right") - starts
    counts[sought != wanted] = 0  # a value that is too large for the column's type wraps around
    return ranges(starts, counts), np.repeat(narrow(np.arange(len(wanted))), counts)


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The concatenation of `arange(start, start + count)` for all starts and counts."""
    rows = np.repeat(starts - counts.cumsum() + counts, counts)
    rows += np.arange(len(rows))
    return rows


def places_in(ranked: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The position of each of `wanted` in the sorted array `ranked`, or -1 if it is not there."""
    if not len(ranked):
        return np.full(len(wanted), -1)
    places = np.minimum(ranked.searchsorted(wanted), len(ranked) - 1)
    return np.where(ranked[places] == wanted, places, -1)


def row_numbers(columns: Sequence[np.ndarray]) -> np.ndarray:
    """A number for each row of `columns`. Two rows get the same number only if they are equal."""
    numbers = [sortable(column) for column in columns]
    order = np.lexsort(numbers[::-1])
    result = np.empty(len(order), np.intp)
    result[order] = changes(*(column[order] for column in numbers)).cumsum() - 1
    return result


def find_rows(table: Sequence[np.ndarray], wanted: Sequence[np.ndarray]) -> np.ndarray:
    """For each row of the columns `wanted`, a row of the columns `table` that equals it, or -1."""
    size = len(table[0])
    numbers = row_numbers([np.concatenate(pair) for pair in zip(table, wanted, strict=True)])
    rows = np.full(len(numbers), -1)
    rows[numbers[:size]] = np.arange(size)
    return np.asarray(rows[numbers[size:]])


def changes(*columns: np.ndarray) -> np.ndarray:
    """For each row, whether it differs from the row before. This is true for the first row."""
    changed = np.zeros(len(columns[0]), bool)
    changed[:1] = True
    for column in columns:
        changed[1:] |= column[1:] != column[:-1]
    return changed


def first_rows(groups: Sequence[np.ndarray], ranks: Sequence[np.ndarray] = ()) -> np.ndarray:
    """One row number for each distinct row of the table `groups`, in the sorted order of those.

    Among equal rows, the one that sorts first by the columns `ranks` is taken, and then the
    earliest.
    """
    numbers = [sortable(column) for column in groups]
    if _is_rising(numbers):
        return np.arange(len(numbers[0]))
    order = np.lexsort([*numbers, *ranks][::-1])
    return np.asarray(order[changes(*(column[order] for column in numbers))])


def _is_rising(columns: Sequence[np.ndarray]) -> bool:
    """Whether the rows are in strictly rising lexicographic order."""
    rises = columns[-1][1:] > columns[-1][:-1]
    for column in columns[-2::-1]:
        rises = (column[1:] > column[:-1]) | ((column[1:] == column[:-1]) & rises)
    return bool(rises.all())


def sortable(column: np.ndarray) -> np.ndarray:
    """`column` itself, or the alphabetical rank of each entry if it holds Python strings."""
    if column.dtype != object:
        return column
    codes: dict[str, int] = {}
    coded = encode(column.tolist(), codes)
    return np.asarray(np.argsort(np.argsort(np.array(list(codes), dtype=object)))[coded])
