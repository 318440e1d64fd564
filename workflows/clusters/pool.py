"""Running pieces of work: in this process, or on Dask once that is asked for or pays."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, nullcontext
from typing import TYPE_CHECKING, Any, TypeVar

from ...engine.recursion.threads import run_all, use_threads
from .calls import Calls
from .errors import WorkerDiedError
from .place import Place

if TYPE_CHECKING:
    from .dispatch import Dispatcher

T = TypeVar("T")
R = TypeVar("R")

# A function that is told how much is done, and how much is expected in all.
Progress = Callable[[int, int], None]

# Starting workers takes a few seconds, so each should have at least this much to do.
SECONDS_FOR_A_WORKER = 4.0

# Work shorter than this is left to one thread: several would mostly wait for the interpreter.
SECONDS_ALONE = 0.5

# While `map` waits for results, it looks after the workers this often.
TEND_SECONDS = 0.5


class Pool(ExitStack):
    """A context manager that runs work in one place.

    Nothing is started before there is work for it. Leaving the block cancels the work that is still
    out, and stops whatever was started.

    Parameters
    ----------
    place : Place
        Where the work is to run. If the user chose no place, work begins in this process, and
        `expect` may move it to local workers.
    """

    def __init__(self, place: Place) -> None:
        super().__init__()
        self._place = place
        self._dispatcher: Dispatcher | None = None
        self._opened = time.monotonic()

    @property
    def workers(self) -> int:
        """How many calls can run at once. On a cluster that changes as jobs start and end.

        Ask this, or `capacity`, a few times a second while calls are out. That is when the pool
        looks after its workers, and raises `ClusterError` if there is no hope of any.
        """
        if self._dispatcher is None:
            return 1
        self._dispatcher.tend()
        return self._dispatcher.monitor.threads

    @property
    def waiting(self) -> str:
        """What holds up some or all of the workers, if anything is known to."""
        return self._dispatcher.monitor.waiting if self._dispatcher else ""

    @property
    def capacity(self) -> int:
        """How many calls should be out, so that each worker has its next one at hand."""
        return 1 if self._dispatcher is None else 2 * max(self.workers, 1)

    def expect(self, seconds: float) -> None:
        """Note that one core would need `seconds` for what is left, and move it if that pays."""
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
        """Apply `work` to each piece, in threads of this process or on Dask.

        Parameters
        ----------
        work : callable
            Takes a piece, and returns anything but None.
        pieces : sequence
        finished : callable
            Is given each piece once it is done, one piece at a time.
        later : int, optional
            The number of like pieces that further calls will bring. If it is given, what is left
            moves to local workers when that pays.

        Returns
        -------
        list
            The results, in the order of the pieces.
        """
        done: dict[int, R] = {}
        end_times: list[float] = []
        lock = threading.Lock()

        def enter(index: int, result: R) -> None:
            with lock:
                done[index] = result
                finished(pieces[index])
                end_times.append(time.monotonic())
                # The pace counts from the end of the first piece, which may have loaded kernels.
                if later is not None and len(done) > 1:
                    seconds_per_piece = (end_times[-1] - end_times[0]) / (len(done) - 1)
                    self.expect(seconds_per_piece * (len(pieces) - len(done) + later))

        def work_here(index: int) -> None:
            if self._place.is_this_process:  # until `expect` decides otherwise
                enter(index, work(pieces[index]))

        seconds_alone = max(0, self._opened + SECONDS_ALONE - time.monotonic())
        with use_threads(1) if self._place.workers == 1 else nullcontext():
            run_all(work_here, range(len(pieces)), seconds_alone)
        left = {index: piece for index, piece in enumerate(pieces) if index not in done}
        for index, result in self._on_dask(work, left):
            enter(index, result)
        return [done[index] for index in range(len(pieces))]

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Start a call. Once the returned future is done, give it to `result`.

        In this process the call is made at once, and has ended when this returns.
        """
        if self._place.is_this_process:
            future: Future[Any] = Future()
            future.set_result(function(*arguments))
            return future
        if self._dispatcher is None:
            client = self.enter_context(self._place.connect())
            from .dispatch import Dispatcher  # only now: local workers start while Dask is imported

            self._dispatcher = Dispatcher(client)
            self.callback(self._dispatcher.close)
        return self._dispatcher.submit(function, *arguments)

    def result(self, future: Future[Any]) -> Any:
        """Return the result of a call that has ended, or None if it was lost with its worker.

        Raises
        ------
        WorkerDiedError
            If each worker that tried the call died.
        ClusterError
            If the call raised on its worker, or a worker has another qinvert.
        """
        if self._dispatcher is not None and future in self._dispatcher:
            return self._dispatcher.result(future)
        return future.result()

    def _on_dask(self, work: Callable[[T], R], left: dict[int, T]) -> Iterator[tuple[int, R]]:
        """Yield the index and the result of each piece in `left`, as the results come."""
        calls: Calls[tuple[int, T]] = Calls(self)
        while left or calls:
            while len(calls) < self.capacity and left:
                index, piece = left.popitem()
                calls.start((index, piece), work, piece)
            for (index, piece), result in calls.ended(TEND_SECONDS):
                if isinstance(result, WorkerDiedError):
                    raise result
                if result is None:
                    left[index] = piece
                else:
                    yield index, result
