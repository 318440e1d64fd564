"""Submitted sweeps: run one at a time, and kept on disk so that a restart takes them up again.

A *job* is one submitted sweep with its status, and has a JSON file in the folder `jobs` of the
store. Its id is a hash of the request. The store knows the sweep by a name instead.
"""

import hashlib
import json
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ....store.files import make_shared_folder, write_whole
from ...output import note
from ..limits import Limits, RefusedError
from ..messages.replies import SweepStatus
from .processes import GRACE_SECONDS, Child

MAX_QUEUED = 100
MAX_ENDED = 1000  # older jobs are forgotten; their records stay in the store
_ACTIVE = ("queued", "running")


class SweepJob(BaseModel):
    """The contents of a job's file."""

    status: SweepStatus
    request: str  # JSON
    submitted: float
    stored_name: str | None = None  # finds its records even after another sweep took its name


def job_id(request: dict[str, Any]) -> str:
    """The id of a sweep, which is the same for equal requests."""
    return hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()[:16]


class SweepJobs:
    """The submitted sweeps, and the thread that runs them in turn.

    `start(job)` starts a child process for a sweep. The child sends its progress, and in the end
    None if it is done, or else an exception.
    """

    def __init__(self, folder: Path, limits: Limits, start: Callable[[SweepJob], Child]) -> None:
        self._folder, self._limits, self._start = folder, limits, start
        self._changed = threading.Condition()
        self._closed = False
        self._jobs = {job.status.id: job for job in self._load()}
        self._thread = threading.Thread(target=self._run_all, daemon=True)
        self._thread.start()

    def submit(self, request: dict[str, Any], status: SweepStatus, stored_name: str) -> SweepStatus:
        """Queue a sweep, unless an equal one is already queued or running."""
        with self._changed:
            active = {id: job for id, job in self._jobs.items() if job.status.state in _ACTIVE}
            if status.id in active:
                return active[status.id].status
            if len(active) >= MAX_QUEUED:
                raise RefusedError(429, f"the limit of {MAX_QUEUED} unfinished sweeps is reached")
            job = SweepJob(
                status=status,
                request=json.dumps(request),
                submitted=time.time(),
                stored_name=stored_name,
            )
            self._save(job)
            self._jobs.pop(status.id, None)
            ended = [id for id in self._jobs if id not in active]
            for id in ended[:-MAX_ENDED]:
                del self._jobs[id]
                self._path(id).unlink(missing_ok=True)
            self._jobs[status.id] = job
            self._changed.notify()
            return status

    def statuses(self) -> list[SweepStatus]:
        with self._changed:
            return [job.status for job in self._jobs.values()]

    def stored_names(self) -> dict[str, str]:
        """By id, the name under which a query finds each sweep."""
        with self._changed:
            return {id: job.stored_name or job.status.name for id, job in self._jobs.items()}

    def status(self, id: str) -> SweepStatus:
        return self._find(id).status

    def cancel(self, id: str) -> SweepStatus:
        job = self._find(id)
        self._end(job, "cancelled")
        return job.status

    def close(self) -> None:
        """Let the running sweep save its work. Its file still says that it is to be run."""
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join()

    def _find(self, id: str) -> SweepJob:
        with self._changed:
            if id not in self._jobs:
                raise RefusedError(404, "there is no sweep with this id: GET /sweeps lists them")
            return self._jobs[id]

    def _run_all(self) -> None:
        for job in iter(self._next, None):
            try:
                self._follow(job, self._start(job))
            except Exception as error:
                with suppress(OSError):  # the disk may be the cause
                    self._end(job, "failed", str(error))

    def _next(self) -> SweepJob | None:
        """Wait for a queued job, and mark it as running. None means that the server is closing."""
        with self._changed:
            while not self._closed:
                for job in self._jobs.values():
                    if job.status.state == "queued":
                        self._update(job, state="running")
                        return job
                self._changed.wait()
        return None

    def _follow(self, job: SweepJob, child: Child) -> None:
        """Pass on a child's progress until its job ends or runs out of time, and then stop it."""
        deadline = math.inf  # until the first news, which comes once the kernels are compiled
        try:
            while not self._closed and job.status.state == "running":
                if child.connection.poll(0.1):
                    deadline = min(deadline, time.monotonic() + self._limits.max_sweep_seconds)
                    self._receive(job, child.connection.recv())
                if time.monotonic() > deadline:
                    raise self._limits.refusal("max_sweep_seconds", "the time in seconds ran out")
        except EOFError:
            raise RuntimeError("the sweep's process died: submit it again to go on") from None
        finally:
            child.process.terminate()
            child.process.join(GRACE_SECONDS)
            child.kill()
            child.connection.close()

    def _receive(self, job: SweepJob, news: dict[str, Any] | Exception | None) -> None:
        if isinstance(news, Exception):
            raise news
        if news is None:
            self._end(job, "done")
        else:
            self._update(job, **news)

    def _update(self, job: SweepJob, **changes: Any) -> None:
        with self._changed:
            job.status = job.status.model_copy(update=changes)

    def _end(self, job: SweepJob, state: str, message: str = "") -> None:
        with self._changed:
            if job.status.state in _ACTIVE:
                self._update(job, state=state, message=message, seconds_left=None)
                self._save(job)

    def _path(self, id: str) -> Path:
        return self._folder / f"{id}.json"

    def _save(self, job: SweepJob) -> None:
        make_shared_folder(self._folder)
        write_whole(self._path(job.status.id), job.model_dump_json().encode(), shared=True)

    def _load(self) -> list[SweepJob]:
        jobs = []
        for path in self._folder.glob("*.json"):
            try:
                jobs.append(SweepJob.model_validate_json(path.read_bytes()))
            except ValueError:
                note(f"warning: {path} is damaged and left out: submit that sweep again")
            except OSError as error:
                note(f"warning: {path} cannot be read ({error.strerror}), and is left out")
        return sorted(jobs, key=lambda job: job.submitted)
