"""How many threads one request may use, and sharing its work among them."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Generic, TypeVar

T = TypeVar("T")
R = TypeVar("R")

# Gives the number of threads that are allowed at this moment.
_ALLOWED: ContextVar[Callable[[], int] | None] = ContextVar("threads", default=None)


@contextmanager
def use_threads(count: int) -> Iterator[None]:
    """Limit the threads of the computations in a `with` block, which this thread starts.

    Otherwise large requests use every core, or as many as NUMBA_NUM_THREADS or OMP_NUM_THREADS
    allow. Dask sets the latter to 1 in its workers.

    Parameters
    ----------
    count : int
        The most threads that one request may use.

    Examples
    --------
    >>> import qinvert as qi
    >>> wait = qi.load_model("examples/two_queues.toml").waiting_time("Q1")
    >>> with qi.use_threads(1):
    ...     print(f"{wait.mean():.4f}")
    3.7500
    """
    if not isinstance(count, int) or count < 1:
        raise ValueError(f"the number of threads must be a whole number from 1 on, not {count!r}")
    token = _ALLOWED.set(lambda: count)
    try:
        yield
    finally:
        _ALLOWED.reset(token)


def run_all(work: Callable[[T], R], pieces: Sequence[T], patience: float = 0.0) -> list[R]:
    """Return `work` of each piece, in order, and share the pieces among the allowed threads.

    The calling thread begins at once, and the others join it after `patience` seconds. A call of
    `run_all` within `work` shares the same allowance of threads, and raises `CancelledError` if
    another piece has failed. A pool lives for one call only, so a forked process never inherits a
    dead one.
    """
    allowed = _ALLOWED.get()
    if allowed:
        threads = allowed()
    elif len(pieces) > 1:
        threads = available_cores()
    else:
        threads = 1
    extra_threads = min(len(pieces), threads) - 1
    if extra_threads < 1:
        return [work(piece) for piece in pieces]
    team = _Team(work, pieces, threads)
    with ThreadPoolExecutor(extra_threads) as pool:
        try:
            futures = [
                pool.submit(copy_context().run, team.join, patience) for _ in range(extra_threads)
            ]
            copy_context().run(team.join, 0.0)
            for future in futures:
                future.result()
        except BaseException as error:  # Ctrl-C can come between two pieces too
            team.fail(error)
    return team.results()


class _Team(Generic[T, R]):
    """The threads that work on one list of pieces."""

    def __init__(self, work: Callable[[T], R], pieces: Sequence[T], threads: int) -> None:
        self._work, self._left, self._threads = work, deque(enumerate(pieces)), threads
        self._done: dict[int, R] = {}
        self._errors: list[BaseException] = []
        self._busy: set[int] = set()
        self._closed = threading.Event()  # no piece is left to begin

    def join(self, patience: float) -> None:
        """Wait for `patience` seconds, and then work on pieces until none is left."""
        self._closed.wait(patience)
        _ALLOWED.set(self._share)
        self._busy.add(threading.get_ident())
        try:
            for place, piece in iter(self._take, None):
                self._done[place] = self._work(piece)
        except BaseException as error:
            self.fail(error)
        finally:
            self._busy.remove(threading.get_ident())
            self._closed.set()

    def fail(self, error: BaseException) -> None:
        self._errors.append(error)
        self._left.clear()
        self._closed.set()

    def results(self) -> list[R]:
        if self._errors:
            raise self._errors[0]
        return [self._done[place] for place in range(len(self._done))]

    def _take(self) -> tuple[int, T] | None:
        try:
            return self._left.popleft()
        except IndexError:
            return None

    def _share(self) -> int:
        """Return how many threads one piece may use. The last piece that runs gets all of them."""
        if self._errors:
            raise CancelledError
        return max(1, self._threads // max(1, len(self._busy)))


def available_cores() -> int:
    """How many cores this process may use, by its environment and its affinity."""
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(name, "").isdecimal():
            return max(1, int(os.environ[name]))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
