"""Running calls on a Dask client, so that no single worker can hold up the rest.

Dask waits for minutes before it gives up on a worker that is frozen or cut off, and for ever on one
whose computing thread hangs. So a call that is held by such a worker is sent to a second one as
well, and the first result counts. Calls have no side effects, so a copy costs only its time.
"""

import pickle
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from distributed import KilledWorker

from .envelope import seal
from .errors import ClusterError, WorkerDiedError
from .identity import check_scheduler, check_workers
from .monitor import WorkerMonitor
from .place import reaching

# A result that cannot be fetched in this time is taken to be lost with its worker.
FETCH_SECONDS = 10

# A call that has been out for this long gets one copy if some worker has nothing to do. Batches
# take about a second, but a single point can take a minute, and a copy of that is wasted.
OVERDUE_SECONDS = 30.0


@dataclass(eq=False)
class _Call:
    """A call, with the Dask future of each attempt at it. `first` gets the first one that ends.

    `sealed` is the function with its arguments, as `envelope.seal` pickles them.
    """

    sealed: bytes
    first: Future[Any] = field(default_factory=Future)
    attempts: list[Any] = field(default_factory=list)
    sent_at: float = field(default_factory=time.monotonic)

    def attempt_ended(self, attempt: Any) -> None:
        with suppress(InvalidStateError):  # Another attempt was quicker.
            self.first.set_result(attempt)


class Dispatcher:
    """Sends calls to the workers of a client, and fetches their results.

    Parameters
    ----------
    client : distributed.Client

    Raises
    ------
    ClusterError
        If the client's scheduler has another qinvert.
    """

    def __init__(self, client: Any) -> None:
        with reaching(client):
            check_scheduler(client)
        self._client = client
        self.monitor = WorkerMonitor(client)
        self._calls: dict[Future[Any], _Call] = {}
        # The attempts that were overtaken, with the time of their call. They are not cancelled,
        # because the scheduler would then take their stuck worker for free, and give it more.
        self._overtaken: dict[Any, float] = {}

    def __contains__(self, future: Future[Any]) -> bool:
        return future in self._calls

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Start a call. Once the returned future is done, give it to `result`."""
        call = _Call(seal(function, *arguments))
        self._calls[call.first] = call
        self._attempt(call)
        return call.first

    def result(self, future: Future[Any]) -> Any:
        """Fetch the result of a call from its worker. `Pool.result` lists the outcomes."""
        call, attempt = self._calls.pop(future), future.result()
        self._overtaken |= {other: call.sent_at for other in call.attempts if other is not attempt}
        with reaching(self._client):
            try:
                if attempt.status != "error":
                    return attempt.result(timeout=FETCH_SECONDS)
                error = attempt.exception()
            except TimeoutError:
                return None
            finally:
                attempt.release()
        if isinstance(error, KilledWorker):
            raise WorkerDiedError("each worker that tried a batch died, perhaps for lack of memory")
        # The likeliest cause is a worker with another qinvert, which deserves its own message.
        with reaching(self._client), suppress(TimeoutError):
            workers = self.monitor.survey()
            names = {address: w.name for address, w in workers.items() if not w.is_frozen}
            check_workers(self._client, names)
        raise ClusterError(
            f"a worker could not run a batch ({type(error).__name__}: {error}); "
            "workers need the same Python and qinvert as this process"
        ) from error

    def tend(self) -> None:
        """Keep the monitor up to date, and send copies of the calls that are held up."""
        self._overtaken = {late: sent for late, sent in self._overtaken.items() if not late.done()}
        now = time.monotonic()
        oldest_call = next(iter(self._calls.values()), None)
        oldest = min([oldest_call.sent_at if oldest_call else now, *self._overtaken.values()])
        if self.monitor.refresh(longest_wait=now - oldest):
            self._copy_held_up_calls()

    def close(self) -> None:
        """Cancel every attempt that is still out."""
        attempts = [attempt for call in self._calls.values() for attempt in call.attempts]
        attempts += self._overtaken
        self._calls, self._overtaken = {}, {}
        if attempts:
            with suppress(ClusterError), reaching(self._client):
                self._client.cancel(attempts)

    def _attempt(self, call: _Call, worker: str | None = None) -> None:
        """Send `call` to any worker, or by preference to the one at the address `worker`."""
        preference = {"workers": [worker], "allow_other_workers": True} if worker else {}
        key = f"qinvert-{uuid.uuid4().hex}"
        with reaching(self._client):
            attempt = self._client.submit(pickle.loads, call.sealed, key=key, **preference)
        call.attempts.append(attempt)
        attempt.add_done_callback(call.attempt_ended)

    def _copy_held_up_calls(self) -> None:
        workers = self.monitor.surveyed
        holder_of = {key: worker for worker in workers.values() for key in worker.tasks}
        free_threads = {
            address: worker.threads - len(worker.tasks)
            for address, worker in workers.items()
            if worker.is_available
        }
        if not free_threads:
            return
        for call in self._calls.values():
            holders = [holder_of.get(attempt.key) for attempt in call.attempts]
            if not all(holders):  # An attempt has just ended, or still waits at the scheduler.
                continue
            freest = max(free_threads, key=free_threads.__getitem__)
            is_frozen = all(holder and holder.is_frozen for holder in holders)
            is_compiling = any(holder and holder.is_compiling for holder in holders)
            is_overdue = time.monotonic() > call.sent_at + OVERDUE_SECONDS and not is_compiling
            if is_frozen or (is_overdue and len(holders) == 1 and free_threads[freest] > 0):
                self._attempt(call, freest)
                free_threads[freest] -= 1
