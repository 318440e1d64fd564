"""The jobs of a cluster: so many are kept in the queue, and none is left there at the end.

Dask's own scaling overlooks the end of a job that has several workers or never had one, and hides
a cancellation that fails. So dask-jobqueue only writes the scripts and starts the scheduler.
"""

import threading
import time
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Self

import dask
from distributed import SchedulerPlugin

from . import systems
from .errors import ClusterError

TICK_SECONDS = 0.25
# The batch system is asked this soon after a submission, and then ever less often.
FIRST_LOOK_SECONDS = 2.0

# If so many jobs in a row end before a worker has reached the scheduler, none ever will.
TRIES = 3
# Dask gives up on a batch at the fourth death. Twice as many, and no result, is not one bad point.
DEATHS = 8

CANCELLING_THREADS = 8


class _WorkerLog(SchedulerPlugin):  # type: ignore[misc]
    """Hears of every worker, however short its life. The workers of the job J are "J" or "J-K"."""

    def __init__(self) -> None:
        self.present: dict[str, str] = {}  # by its address, the job of each worker
        self.last_seen: dict[str, float] = {}  # of each job that has had a worker
        self.deaths = self.most = 0
        self.has_results = False

    def add_worker(self, scheduler: Any, worker: str) -> None:
        job = str(scheduler.workers[worker].name).partition("-")[0]
        self.present[worker], self.last_seen[job] = job, time.monotonic()
        self.most = max(self.most, len(self.present))

    def remove_worker(self, scheduler: Any, worker: str, **_: Any) -> None:
        self.last_seen[self.present[worker]] = time.monotonic()
        del self.present[worker]
        self.deaths += 1

    def transition(self, key: str, start: str, finish: str, *_: Any, **__: Any) -> None:
        self.has_results |= finish == "memory"


@dataclass
class _Job:
    id: str
    submitted: float = field(default_factory=time.monotonic)
    state: str = "submitted"


class JobSupervisor:
    """Within its block, a thread looks after `size` jobs of a cluster of dask-jobqueue.

    It tells `cluster.waiting` how the jobs stand, and `cluster.failure` why it has given up.
    """

    def __init__(self, cluster: Any, size: int, job_options: dict[str, Any]) -> None:
        self._cluster, self._size, self._options = cluster, size, job_options
        self._log = _WorkerLog()
        self._jobs: dict[str, _Job] = {}
        self._names = (f"job{number}" for number in count(1))
        self._uncancelled: list[str] = []
        self._arrivals = self._futile = 0
        self._submitted_at = self._look_at = self._retry_at = 0.0
        # A worker that is only being restarted is back within this time.
        lost = dask.config.get("distributed.deploy.lost-worker-timeout")
        self._patience: float = dask.utils.parse_timedelta(lost)
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._supervise, daemon=True)

    def __enter__(self) -> Self:
        self._cluster.scheduler.add_plugin(self._log)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        try:
            self._thread.join()
        finally:  # also after one more Ctrl-C
            self._cancel([*self._uncancelled, *(job.id for job in self._jobs.copy().values())])

    def _supervise(self) -> None:
        try:
            while not self._ended.is_set():
                self._drop_ended()
                self._top_up()
                self._ended.wait(TICK_SECONDS)
        except Exception as error:
            self._cluster.failure = str(error)

    def _top_up(self) -> None:
        while len(self._jobs) < self._size and self._futile < TRIES:
            if self._ended.is_set() or time.monotonic() < self._retry_at:
                return
            name = next(self._names)
            address = self._cluster.scheduler.contact_address or self._cluster.scheduler.address
            try:
                id = systems.submit(self._cluster.job_cls(address, name=name, **self._options))
            except ClusterError as error:
                if not self._submitted_at:
                    raise
                self._cluster.waiting, self._retry_at = error, time.monotonic() + self._patience
                warnings.warn(f"{error}; it will be tried again", stacklevel=1)
                return
            self._jobs[name], self._submitted_at = _Job(id), time.monotonic()
            self._look_at = self._submitted_at + min(FIRST_LOOK_SECONDS, self._patience)

    def _drop_ended(self) -> None:
        log, now = self._log, time.monotonic()
        if not log.has_results and log.deaths >= DEATHS * max(log.most, 1):
            raise ClusterError(
                f"workers have died {log.deaths} times without finishing anything: "
                "ask for more memory or time, and read the jobs' output files"
            )
        if len(log.last_seen) > self._arrivals:
            self._arrivals, self._futile = len(log.last_seen), 0
        for name in self._idle():
            if now > log.last_seen.get(name, now) + self._patience:
                self._drop(name)
        if now > self._look_at and self._idle():
            self._look_at = now + min(now - self._submitted_at, self._patience)
            self._ask_the_system()

    def _idle(self) -> list[str]:
        working = set(self._log.present.copy().values())
        return [name for name in self._jobs if name not in working]

    def _ask_the_system(self) -> None:
        if (standings := systems.standings(self._cluster.job_cls)) is None:
            return
        trouble = ""
        for name in self._idle():
            job = self._jobs[name]
            if (standing := standings.get(job.id)) and not standing.stuck:
                job.state = standing.state
                continue
            self._drop(name)
            if standing:
                self._futile = TRIES
                trouble = f"job {job.id} can never start: it is {standing.state}"
            elif name not in self._log.last_seen:
                self._futile += 1
                trouble = trouble or (
                    f"jobs end before their workers reach the scheduler: read the output of job "
                    f"{job.id}, and check the options interface, memory and job_script_prologue"
                )
        states = Counter(job.state for job in self._jobs.values())
        listed = ", ".join(f"{n} {state}" for state, n in states.items())
        self._cluster.waiting = f"jobs: {listed}" if listed else "the last jobs have ended"
        if trouble and self._futile >= TRIES:
            if not self._jobs:
                raise ClusterError(trouble)
            warnings.warn(trouble, stacklevel=1)

    def _drop(self, name: str) -> None:
        id = self._jobs.pop(name).id
        if systems.cancel(self._cluster.job_cls, id):  # as PBS and SGE say of one that has ended
            self._uncancelled.append(id)
        if name in self._log.last_seen:  # it worked, so the next may too
            self._futile = 0

    def _cancel(self, ids: list[str]) -> None:
        """Those that fail get a second try, and then a warning unless they have ended anyway."""
        kind = self._cluster.job_cls
        for _ in range(2):
            with ThreadPoolExecutor(CANCELLING_THREADS) as threads:
                tries = {id: threads.submit(systems.cancel, kind, id) for id in ids}
            ids = [id for id in ids if tries[id].result()]
        if ids and (standings := systems.standings(kind)) is not None:
            ids = [id for id in ids if id in standings]
        if ids:
            warnings.warn(
                f"{kind.cancel_command} failed ({tries[ids[0]].result()}), so jobs may still be "
                f"in the queue: run {kind.cancel_command} {' '.join(ids)}",
                stacklevel=1,
            )
