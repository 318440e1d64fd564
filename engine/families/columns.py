"""Columns of parameter values, with an entry for each model of a family.

A column holds floats, or else Python objects: words, tables and lists.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np


def column_of(values: Sequence[Any]) -> np.ndarray:
    """The column with these values, each of which is one entry even if it is a list."""
    numbers = all(isinstance(value, float) for value in values)
    return np.fromiter(values, float if numbers else object, len(values))


def distinct_rows(columns: Iterable[np.ndarray], size: int) -> tuple[np.ndarray, np.ndarray]:
    """Find the rows that agree in all columns. Objects agree only if they are the same object.

    Returns
    -------
    first : ndarray
        The first row of each kind.
    kind : ndarray
        For each of the `size` rows, the position of its kind in `first`.
    """
    first, kind = np.zeros(1, int), np.zeros(size, int)
    for column in columns if size > 1 else ():
        codes = np.fromiter(map(id, column), np.uint64) if column.dtype == object else column
        if len(first) > 1:
            codes = kind * size + np.unique(codes, return_inverse=True)[1]
        _, first, kind = np.unique(codes, return_index=True, return_inverse=True)
    return first, kind


def alike_rows(columns: Iterable[np.ndarray], size: int) -> list[np.ndarray]:
    """The rows in groups that agree in all columns, each group in rising order."""
    _, kind = distinct_rows(columns, size)
    return np.split(kind.argsort(kind="stable"), np.bincount(kind).cumsum()[:-1]) if size else []
