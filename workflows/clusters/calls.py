"""The calls that are out on a pool. Sweeps and searches both wait for their workers here.

A call is *out* from when it is handed to the `Pool` until its result has been taken.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from queue import Empty, SimpleQueue
from typing import Any, Generic, Protocol, TypeVar

from .errors import WorkerDiedError

T = TypeVar("T")


class _Runner(Protocol):
    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]: ...

    def result(self, future: Future[Any]) -> Any: ...


class Calls(Generic[T]):
    """Calls that have been started on `pool`, each with a label that says what it is for."""

    def __init__(self, pool: _Runner) -> None:
        self._pool = pool
        self._out: dict[Future[Any], T] = {}
        self._ended: SimpleQueue[Future[Any]] = SimpleQueue()

    def __len__(self) -> int:
        return len(self._out)

    def __iter__(self) -> Iterator[T]:
        return iter(self._out.values())

    def start(self, label: T, function: Callable[..., Any], *arguments: Any) -> None:
        """Start the call of a function that returns anything but None."""
        future = self._pool.submit(function, *arguments)
        self._out[future] = label
        future.add_done_callback(self._ended.put)

    def ended(self, seconds: float) -> Iterator[tuple[T, Any]]:
        """Wait at most so long for a call to end, and yield all that have, with their results.

        The result is None if the call was lost with its worker, and may be started again. It is a
        `WorkerDiedError` if each worker that tried the call died.
        """
        try:
            futures = [self._ended.get(timeout=seconds if self._out else 0)]
        except Empty:
            return
        futures += [self._ended.get() for _ in range(self._ended.qsize())]
        for future in futures:
            try:
                result = self._pool.result(future)
            except WorkerDiedError as error:
                result = error
            yield self._out.pop(future), result
