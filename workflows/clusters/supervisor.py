"""Keeping a cluster's jobs in the queue while a sweep runs, and cancelling them at its end.

Dask's own scaling overlooks the end of a job that has several workers or never had one, and hides
a cancellation that fails. So dask-jobqueue only writes the scripts and starts the scheduler.

A job with a worker at the scheduler is known to be well. The batch system is asked only about the
others, which are called idle here.
"""

import threading
import time
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Self

import dask

from . import systems
from .errors import ClusterError
from .replies import JobId, JobStatus, Outlook
from .worker_log import WorkerLog

TICK_SECONDS = 0.25  # between two rounds of the supervising thread

# The batch system is asked this soon after a submission, and then ever less often.
FIRST_LOOK_SECONDS = 2.0

# Some sites answer `qstat` from a cache. So a job counts as ended only when every listing has left
# it out for this long. A longer time bears more lag, and is slower to replace a job that failed.
UNLISTED_SECONDS = 30.0

# SLURM revises a job's reason about once a minute. A limit on the user that outlasts two revisions,
# while none of the user's jobs runs, is one that the job exceeds on its own.
USER_LIMIT_SECONDS = 120.0

# If so many jobs in a row end before a worker has reached the scheduler, none ever will.
TRIES = 3

# Dask gives up on a batch at the fourth death of a worker. Twice as many deaths for each worker,
# without any result, cannot be blamed on one bad point.
DEATHS = 8

CANCELLING_THREADS = 8


@dataclass
class _SubmittedJob:
    """A job and its latest status, which is None while the listings leave it out."""

    id: JobId
    status: JobStatus | None = JobStatus("submitted", Outlook.ALIVE)  # noqa: RUF009  (immutable)
    status_since: float = field(default_factory=time.monotonic)

    @property
    def state(self) -> str:
        return self.status.state if self.status else "not listed"

    def update(self, status: JobStatus | None) -> Outlook:
        """Take note of a new listing, and return ALIVE, ENDED or NEVER_STARTS."""
        now = time.monotonic()
        if status != self.status:
            self.status, self.status_since = status, now
        lasted = now - self.status_since
        if status is None:
            return Outlook.ENDED if lasted > UNLISTED_SECONDS else Outlook.ALIVE
        if status.outlook is Outlook.OVER_USER_LIMIT:
            return Outlook.NEVER_STARTS if lasted > USER_LIMIT_SECONDS else Outlook.ALIVE
        return status.outlook


class JobSupervisor:
    """A context manager within which a thread keeps `size` jobs queued or running.

    The thread reports through two attributes that it sets on the cluster. `waiting` gives the
    states of the jobs, and `failure` says why it has given up.

    Parameters
    ----------
    cluster : dask_jobqueue.JobQueueCluster
        A cluster whose scheduler runs, and which has no jobs of its own.
    size : int
        The number of jobs.
    job_options : dict
        The keywords for each of dask-jobqueue's jobs.
    """

    def __init__(self, cluster: Any, size: int, job_options: dict[str, Any]) -> None:
        self._cluster, self._size, self._options = cluster, size, job_options
        self._log = WorkerLog()
        self._jobs: dict[str, _SubmittedJob] = {}  # by the name that the job's workers bear
        self._names = (f"job{number}" for number in count(1))
        self._uncancelled: list[JobId] = []
        self._jobs_with_workers = 0  # how many jobs have ever had a worker
        self._failures_in_a_row = 0  # of jobs that ended without a worker
        self._submitted_at = self._next_look = self._next_submission = 0.0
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
        """Submit the jobs that are lacking. Only the refusal of the very first one is an error."""
        while len(self._jobs) < self._size and self._failures_in_a_row < TRIES:
            if self._ended.is_set() or time.monotonic() < self._next_submission:
                return
            name = next(self._names)
            address = self._cluster.scheduler.contact_address or self._cluster.scheduler.address
            try:
                id = systems.submit(self._cluster.job_cls(address, name=name, **self._options))
            except ClusterError as error:
                if not self._submitted_at:
                    raise
                self._cluster.waiting = error
                self._next_submission = time.monotonic() + self._patience
                warnings.warn(f"{error}; it will be tried again", stacklevel=1)
                return
            self._jobs[name] = _SubmittedJob(id)
            self._submitted_at = time.monotonic()
            self._next_look = self._submitted_at + min(FIRST_LOOK_SECONDS, self._patience)

    def _drop_ended(self) -> None:
        """Drop the jobs whose workers have left, and those of which the system gives no hope."""
        log, now = self._log, time.monotonic()
        if not log.has_results and log.deaths >= DEATHS * max(log.most_at_once, 1):
            raise ClusterError(
                f"workers have died {log.deaths} times without finishing anything: "
                "ask for more memory or time, and read the jobs' output files"
            )
        if len(log.last_seen) > self._jobs_with_workers:
            self._jobs_with_workers = len(log.last_seen)
            self._failures_in_a_row = 0
        for name in self._idle():
            if now > log.last_seen.get(name, now) + self._patience:
                self._drop(name)
        if now > self._next_look and self._idle():
            self._next_look = now + min(now - self._submitted_at, self._patience)
            self._ask_the_system()

    def _idle(self) -> dict[str, _SubmittedJob]:
        working = set(self._log.job_of_worker.copy().values())
        return {name: job for name, job in self._jobs.items() if name not in working}

    def _ask_the_system(self) -> None:
        asked = self._idle()
        try:
            listed = systems.statuses(self._cluster.job_cls, [job.id for job in asked.values()])
        except ClusterError as error:
            self._cluster.waiting = f"the batch system does not list the jobs: {error}"
            return
        trouble = ""
        for name in sorted(asked.keys() & self._idle().keys()):  # workers may have come meanwhile
            job = asked[name]
            outlook = job.update(listed.get(job.id))
            if outlook is Outlook.ALIVE:
                continue
            self._drop(name)
            if outlook is Outlook.NEVER_STARTS:
                self._failures_in_a_row = TRIES
                trouble = f"job {job.id.text} can never start: it is {job.state}"
            elif name not in self._log.last_seen:
                self._failures_in_a_row += 1
                trouble = trouble or (
                    "jobs end before their workers reach the scheduler: read the output of job "
                    f"{job.id.text}, and check the options interface, memory and "
                    "job_script_prologue"
                )
        self._cluster.waiting = self._describe_jobs()
        if trouble and self._failures_in_a_row >= TRIES:
            if not self._jobs:
                raise ClusterError(trouble)
            warnings.warn(trouble, stacklevel=1)

    def _describe_jobs(self) -> str:
        states = Counter(job.state for job in self._jobs.values())
        counted = ", ".join(f"{number} {state}" for state, number in states.items())
        return f"jobs: {counted}" if counted else "the last jobs have ended"

    def _drop(self, name: str) -> None:
        id = self._jobs.pop(name).id
        # PBS and SGE refuse to cancel a job that has ended, so a failure is no news yet.
        if systems.cancel(self._cluster.job_cls, id):
            self._uncancelled.append(id)
        if name in self._log.last_seen:  # This job worked, so the next one may work too.
            self._failures_in_a_row = 0

    def _cancel(self, ids: list[JobId]) -> None:
        """Cancel these jobs, with a second try. Warn of those that may still be in the queue."""
        job_type = self._cluster.job_cls
        for _ in range(2):
            with ThreadPoolExecutor(CANCELLING_THREADS) as threads:
                failures = {id: threads.submit(systems.cancel, job_type, id) for id in ids}
            ids = [id for id in ids if failures[id].result()]
        with suppress(ClusterError):
            listed = systems.statuses(job_type, ids)
            ids = [id for id in ids if id in listed and listed[id].outlook is not Outlook.ENDED]
        for cluster in sorted({id.cluster for id in ids}):
            there = [id for id in ids if id.cluster == cluster]
            command = [*systems.cancel_command(job_type, cluster), *(id.text for id in there)]
            warnings.warn(
                f"{job_type.cancel_command} failed ({failures[there[0]].result()}), "
                f"so jobs may still be in the queue: run {' '.join(command)}",
                stacklevel=1,
            )
