"""Where batches of work run: in this process, or on Dask once that is asked for or pays."""

import pickle
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from ...engine.recursion.threads import run_all
from .errors import ClusterError
from .monitor import COUNT_SECONDS, WorkerMonitor
from .place import Place, reaching

T = TypeVar("T")
R = TypeVar("R")

# Is told how much is done, and how much is expected in all.
Progress = Callable[[int, int], None]

# Starting workers takes a few seconds, so each should have at least this much to do.
SECONDS_FOR_A_WORKER = 4.0

# Work shorter than this is left to one thread: several would mostly wait for the interpreter.
SECONDS_ALONE = 0.5

FETCH_SECONDS = 10


class WorkerDiedError(ClusterError):
    """Dask gave up on a task, as each worker that tried it died."""


class Pool(ExitStack):
    """Nothing is started before there is work for it. Leaving the block stops what was started."""

    def __init__(self, place: Place) -> None:
        super().__init__()
        self._place = place
        self._client: Any = None
        self._monitor: WorkerMonitor | None = None
        self._opened = time.monotonic()

    @property
    def workers(self) -> int:
        """How many batches can run at once. On a cluster that changes as jobs start and end."""
        return self._monitor.threads() if self._monitor else 1

    @property
    def waiting(self) -> str:
        """Why there are no workers, where that is known."""
        return self._monitor.waiting if self._monitor else ""

    @property
    def capacity(self) -> int:
        """A worker has its next batch at hand while it computes one."""
        return 1 if self._client is None else 2 * max(self.workers, 1)

    def expect(self, seconds: float) -> None:
        """So much work is left. If no place was chosen, this decides on local workers."""
        if self._place == Place() and seconds > 2 * SECONDS_FOR_A_WORKER:
            from dask.system import CPU_COUNT

            if CPU_COUNT > 1:
                self._place = Place(workers=min(CPU_COUNT, int(seconds / SECONDS_FOR_A_WORKER)))

    def map(
        self,
        work: Callable[[T], R],
        pieces: Sequence[T],
        finished: Callable[[T], None],
        later: int | None = None,
    ) -> list[R]:
        """`work` of each piece, in threads. `finished` is told of each piece, one at a time.

        With `later`, the number of like pieces that further calls will bring, what is left moves
        to Dask if that pays.
        """
        done: dict[int, R] = {}
        ended, lock = [], threading.Lock()

        def enter(i: int, result: R) -> None:
            with lock:
                done[i] = result
                finished(pieces[i])
                ended.append(time.monotonic())
                # The pace counts from the end of the first piece, which may have loaded kernels.
                if later is not None and len(done) > 1:
                    pace = (ended[-1] - ended[0]) / (len(done) - 1)
                    self.expect(pace * (len(pieces) - len(done) + later))

        def here(i: int) -> None:
            if self._place == Place():
                enter(i, work(pieces[i]))

        run_all(here, range(len(pieces)), max(0, self._opened + SECONDS_ALONE - time.monotonic()))
        for i, result in self._on_dask(work, {i: x for i, x in enumerate(pieces) if i not in done}):
            enter(i, result)
        return [done[i] for i in range(len(pieces))]

    def _on_dask(self, work: Callable[[T], R], left: dict[int, T]) -> Iterator[tuple[int, R]]:
        """The results of numbered pieces, as they come."""
        flying: dict[Any, tuple[int, T]] = {}
        landed: SimpleQueue[Any] = SimpleQueue()
        try:
            while left or flying:
                while len(flying) < self.capacity and left:  # counts the workers, and may raise
                    i, piece = left.popitem()
                    flying[future := self.submit(work, piece)] = i, piece
                    future.add_done_callback(landed.put)
                try:
                    i, piece = flying.pop(future := landed.get(timeout=COUNT_SECONDS))
                except Empty:
                    continue
                if (result := self.result(future)) is None:
                    left[i] = piece
                else:
                    yield i, result
        finally:
            self.cancel(list(flying))

    def submit(self, function: Callable[..., T], *arguments: Any) -> Any:
        """A future, Dask's or the standard library's."""
        if self._place == Place():
            future: Future[T] = Future()
            future.set_result(function(*arguments))
            return future
        if self._client is None:
            self._client = self.enter_context(self._place.connect())
            self._monitor = WorkerMonitor(self._client)
        # Pickled here, or Dask would search every job for futures, and pickle it several times.
        call = pickle.dumps((function, arguments))
        with reaching(self._client):
            return self._client.submit(_call, call, key=f"qinvert-{uuid.uuid4().hex}")

    def result(self, future: Any) -> Any:
        """That of a future that has landed, or None if it was lost with its worker since."""
        if isinstance(future, Future):
            return future.result()
        from distributed import KilledWorker

        with reaching(self._client):
            try:
                if future.status != "error":
                    return future.result(timeout=FETCH_SECONDS)
                error = future.exception()
            except TimeoutError:
                return None
            finally:
                future.release()
        if isinstance(error, KilledWorker):
            raise WorkerDiedError("each worker that tried a batch died, perhaps for lack of memory")
        raise ClusterError(
            f"a worker could not run a batch ({type(error).__name__}: {error}); "
            "workers need the same Python and qinvert as this process"
        ) from error

    def cancel(self, futures: Sequence[Any]) -> None:
        if self._client is not None and futures:
            with suppress(ClusterError), reaching(self._client):
                self._client.cancel([f for f in futures if not isinstance(f, Future)])


def _call(pickled: bytes) -> Any:
    function, arguments = pickle.loads(pickled)  # noqa: S301  (as Dask does with every task)
    return function(*arguments)
