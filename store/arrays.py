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
    return ranges(starts, counts), np.repeat(narrow(np.arange(len(wanted))), counts)


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """So many numbers from each of `starts` on, one range after another."""
    rows = np.repeat(starts - counts.cumsum() + counts, counts)
    rows += np.arange(len(rows))
    return rows


def places_in(ranked: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The position of each of `wanted` in a sorted array, or -1."""
    if not len(ranked):
        return np.full(len(wanted), -1)
    places = np.minimum(ranked.searchsorted(wanted), len(ranked) - 1)
    return np.where(ranked[places] == wanted, places, -1)


def row_numbers(columns: Sequence[np.ndarray]) -> np.ndarray:
    """A number for each row of `columns`, which only equal rows share."""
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
    """Which rows differ from the row before. The first one does."""
    changed = np.zeros(len(columns[0]), bool)
    changed[:1] = True
    for column in columns:
        changed[1:] |= column[1:] != column[:-1]
    return changed


def firsts(groups: Sequence[np.ndarray], ranks: Sequence[np.ndarray] = ()) -> np.ndarray:
    """For each distinct row of `groups`, in rising order, the row that has the least `ranks`."""
    numbers = [sortable(column) for column in groups]
    if _is_rising(numbers):
        return np.arange(len(numbers[0]))
    order = np.lexsort([*numbers, *ranks][::-1])
    return np.asarray(order[changes(*(column[order] for column in numbers))])


def _is_rising(columns: Sequence[np.ndarray]) -> bool:
    """Whether each row comes after the one before, as words do in a dictionary."""
    rises = columns[-1][1:] > columns[-1][:-1]
    for column in columns[-2::-1]:
        rises = (column[1:] > column[:-1]) | ((column[1:] == column[:-1]) & rises)
    return bool(rises.all())


def sortable(column: np.ndarray) -> np.ndarray:
    """`column`, or numbers in the same order if it holds Python strings."""
    if column.dtype != object:
        return column
    codes: dict[str, int] = {}
    coded = encode(column.tolist(), codes)
    return np.asarray(np.argsort(np.argsort(np.array(list(codes), dtype=object)))[coded])
