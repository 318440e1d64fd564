"""A record of the workers that the jobs of a batch system have brought to the scheduler."""

import time
from typing import Any

from distributed import SchedulerPlugin


class WorkerLog(SchedulerPlugin):  # type: ignore[misc]
    """A plugin that Dask's scheduler tells of every worker, however short its life.

    The workers of the job named J are named "J" or, if there are several, "J-0", "J-1" and so on.

    Attributes
    ----------
    job_of_worker : dict
        For the address of each worker that is present, the name of its job.
    last_seen : dict
        For each job that has had a worker, when one last came or left, by `time.monotonic`.
    deaths : int
        How many workers have left.
    most_at_once : int
        The largest number of workers that were present together.
    has_results : bool
        Whether any task has been finished.
    """

    def __init__(self) -> None:
        self.job_of_worker: dict[str, str] = {}
        self.last_seen: dict[str, float] = {}
        self.deaths = 0
        self.most_at_once = 0
        self.has_results = False

    def add_worker(self, scheduler: Any, worker: str) -> None:
        job = str(scheduler.workers[worker].name).partition("-")[0]
        self.job_of_worker[worker] = job
        self.last_seen[job] = time.monotonic()
        self.most_at_once = max(self.most_at_once, len(self.job_of_worker))

    def remove_worker(self, scheduler: Any, worker: str, **_: Any) -> None:
        self.last_seen[self.job_of_worker[worker]] = time.monotonic()
        del self.job_of_worker[worker]
        self.deaths += 1

    def transition(self, key: str, start: str, finish: str, *_: Any, **__: Any) -> None:
        if finish == "memory":  # Dask's word for a task whose result is on a worker
            self.has_results = True
