"""Work that the models of a sweep share, as they differ in a few numbers only."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

R = TypeVar("R")

_KEPT = 512  # results; more than the values along an axis of most grids, times the queues
_SMALL = 400  # numbers in the arguments; beyond, a result is large, and cheap beside its use


def remembered(function: Callable[..., R]) -> Callable[..., R]:
    """For a pure function of one hashable value and some arrays, whose result nobody changes."""

    @lru_cache(maxsize=_KEPT)
    def by_content(first: Any, *contents: tuple[bytes, np.dtype[Any], tuple[int, ...]]) -> R:
        arrays = (np.frombuffer(data, kind).reshape(shape) for data, kind, shape in contents)
        return function(first, *arrays)

    def call(first: Any, *arrays: np.ndarray) -> R:
        if sum(array.size for array in arrays) > _SMALL:
            return function(first, *arrays)
        return by_content(first, *((array.tobytes(), array.dtype, array.shape) for array in arrays))

    return call
