"""How many workers of a Dask client are at work, and why none is."""

import time
import warnings
from typing import Any

from .errors import ClusterError
from .place import reaching

COUNT_SECONDS = 0.5

# After so long without a worker, there is a warning. If they are all paused, there is an error.
SILENT_SECONDS, PAUSED_SECONDS = 60.0, 30.0


class WorkerMonitor:
    """`waiting` says why there is no worker, where that is known."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads, self._counted_at = 0, -COUNT_SECONDS
        self._unpaused_at = self._working_at = time.monotonic()
        self._has_warned = False
        self.waiting = ""

    def threads(self) -> int:
        """Raises if there is no hope of any."""
        if (now := time.monotonic()) < self._counted_at + COUNT_SECONDS:
            return self._threads
        client, self._counted_at = self._client, now
        if failure := getattr(client.cluster, "failure", None):
            raise ClusterError(f"{failure}; all that was finished is in the store")
        with reaching(client):
            self._threads = sum(client.sync(client.scheduler.ncores_running).values())
            is_paused = not self._threads and bool(client.nthreads())
        if not is_paused:
            self._unpaused_at = now
        elif now > self._unpaused_at + PAUSED_SECONDS:
            raise ClusterError(
                "Dask has paused every worker for lack of memory: give each 1 GB or more; "
                "all that was finished is in the store"
            )
        if self._threads:
            self._working_at, self._has_warned, self.waiting = now, False, ""
        else:
            jobs = str(getattr(client.cluster, "waiting", ""))
            self._wait("all are paused for lack of memory" if is_paused else jobs, now)
        return self._threads

    def _wait(self, reason: str, now: float) -> None:
        self.waiting = reason
        if now > self._working_at + SILENT_SECONDS and not self._has_warned:
            self._has_warned = True
            reason = reason or "none has reached the scheduler"
            warnings.warn(f"still waiting for workers ({reason})", stacklevel=1)
