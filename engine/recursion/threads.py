"""How many threads one request may use."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_CHOSEN: ContextVar[int | None] = ContextVar("threads", default=None)


@contextmanager
def use_threads(count: int) -> Iterator[None]:
    """Within this block, and in this thread, a request uses at most `count` threads.

    Otherwise large requests use every core, or as many as NUMBA_NUM_THREADS or OMP_NUM_THREADS
    allow. Dask sets the latter to 1 in its workers.
    """
    if not isinstance(count, int) or count < 1:
        raise ValueError(f"the number of threads must be a whole number from 1 on, not {count!r}")
    token = _CHOSEN.set(count)
    try:
        yield
    finally:
        _CHOSEN.reset(token)


def run_all(work: Callable[[T], object], pieces: Sequence[T]) -> None:
    """A pool lives for one call only, so a forked process never inherits a dead one."""
    count = min(len(pieces), _CHOSEN.get() or _available()) if len(pieces) > 1 else 1
    if count == 1:
        for piece in pieces:
            work(piece)
        return
    with ThreadPoolExecutor(count) as pool:
        list(pool.map(work, pieces))


def _available() -> int:
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(name, "").isdecimal():
            return max(1, int(os.environ[name]))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
