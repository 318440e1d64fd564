"""Columns of parameter values: arrays with one entry, or row, for each model of a family.

A column holds either floats or Python objects. The objects are words, tables (such as a whole law)
and lists. The functions here find equal rows, so that work is done once for all of them.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np


def column_of(values: Sequence[Any]) -> np.ndarray:
    """A one-dimensional array of these values. A value that is a list stays a single entry."""
    numbers = all(isinstance(value, float) for value in values)
    return np.fromiter(values, float if numbers else object, len(values))


def distinct_rows(columns: Iterable[np.ndarray], size: int) -> tuple[np.ndarray, np.ndarray]:
    """Group the rows that agree in all columns. Objects agree only if they are the same object.

    Returns
    -------
    first : ndarray
        The first row of each group.
    group : ndarray
        For each of the `size` rows, the position of its group in `first`.
    """
    first, group = np.zeros(1, int), np.zeros(size, int)
    for column in columns if size > 1 else ():
        codes = np.fromiter(map(id, column), np.uint64) if column.dtype == object else column
        if len(first) > 1:  # one integer stands for the pair of the group so far and this value
            codes = group * size + np.unique(codes, return_inverse=True)[1]
        _, first, group = np.unique(codes, return_index=True, return_inverse=True)
    return first, group


def alike_rows(columns: Iterable[np.ndarray], size: int) -> list[np.ndarray]:
    """The groups of rows that agree in all columns, each as an array of rising row numbers."""
    _, group = distinct_rows(columns, size)
    if not size:
        return []
    group_ends = np.bincount(group).cumsum()
    return np.split(group.argsort(kind="stable"), group_ends[:-1])
