"""The loop of a sweep: hand out batches, a bounded number at once, and save what comes back."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

from ...engine import ALGORITHM_VERSION
from ..clusters.errors import ClusterError, WorkerDiedError
from ..clusters.pool import Pool
from .backlog import Backlog
from .batches import Job, Outcome, give_up, run_batch, split_jobs
from .ledger import Ledger
from .plan import Plan
from .tally import Tally

POLL_SECONDS = 0.2
# The time left is judged by the pace over this long.
PACE_SECONDS = 60.0


class Driver:
    def __init__(self, plan: Plan, ledger: Ledger, points: range, pool: Pool) -> None:
        self._plan, self._ledger, self._pool = plan, ledger, pool
        self._backlog = Backlog(plan, ledger, points)
        self._flying: dict[Any, list[Job]] = {}
        self._suspects: list[Job] = []
        self._alone = False  # whether what is flying is a suspect on its own
        self._landed: SimpleQueue[Any] = SimpleQueue()
        self._started = time.monotonic()
        self._values = 0
        self._history: deque[tuple[float, int]] = deque()  # times, with `_values` at each

    def run(self, progress: Callable[[Tally], None], stopped: Callable[[], bool]) -> Tally:
        """However this ends, every batch that has come back is saved."""
        reported = 0.0
        try:
            while (self._backlog or self._flying or self._suspects) and not stopped():
                self._hand_out()
                self._take_in()
                self._ledger.save()
                if time.monotonic() > reported + POLL_SECONDS:
                    progress(self._tally())
                    reported = time.monotonic()
        finally:
            self._ledger.save(now=True)
        tally = self._tally()
        progress(tally)
        return tally

    def _hand_out(self) -> None:
        self._pool.expect(self._backlog.seconds)
        if not self._flying:
            self._alone = bool(self._suspects and not self._backlog)
            if self._alone:
                self._submit([self._suspects.pop()])
        while len(self._flying) < self._pool.capacity and not self._alone:
            if not (jobs := self._backlog.take(self._pool.workers)):
                break
            self._submit(jobs)

    def _submit(self, jobs: list[Job]) -> None:
        future = self._pool.submit(run_batch, self._plan.template, self._plan.tolerance, jobs)
        self._flying[future] = jobs
        future.add_done_callback(self._landed.put)

    def _take_in(self) -> None:
        """Wait a moment for a batch, then take all that have landed."""
        try:
            landed = [self._landed.get(timeout=POLL_SECONDS if self._flying else 0)]
        except Empty:
            return
        landed += [self._landed.get() for _ in range(self._landed.qsize())]
        for future in landed:
            try:
                outcome = self._pool.result(future)
            except WorkerDiedError:
                self._narrow_down(self._flying.pop(future))
                continue
            if outcome is not None:
                self._enter(self._flying.pop(future), outcome)
            else:
                self._backlog.put_back(self._flying.pop(future))

    def _enter(self, jobs: list[Job], outcome: Outcome) -> None:
        if outcome.algorithm != ALGORITHM_VERSION:
            raise ClusterError("the workers have another version of qinvert: install the same one")
        done, rest = split_jobs(jobs, outcome.parts)
        self._ledger.enter(done, outcome)
        self._backlog.put_back(rest)
        values = len(outcome.columns["value"])
        self._backlog.learn(values, outcome.seconds)
        self._values += values
        self._history.append((time.monotonic(), self._values))
        while len(self._history) > 10 and self._history[0][0] < time.monotonic() - PACE_SECONDS:
            self._history.popleft()

    def _narrow_down(self, jobs: list[Job]) -> None:
        """This batch killed one worker after another. Halve it until the point is found.

        Dask also blames a batch that only waited at such a worker, so a point has a last try alone.
        """
        if len(jobs) > 1:
            self._submit(jobs[: len(jobs) // 2])
            self._submit(jobs[len(jobs) // 2 :])
        elif not self._alone:
            self._suspects += jobs
        else:
            reason = "every worker that tried this point died; it may need more memory"
            self._enter(jobs, give_up(jobs[0], reason))

    def _tally(self) -> Tally:
        tally, now = self._ledger.tally, time.monotonic()
        left, workers = (0.0, 0) if tally.finished else (None, self._pool.workers)
        if len(self._history) > 2 and workers:
            since, before = self._history[0]
            flying = sum(job.size for jobs in self._flying.values() for job in jobs)
            left = (self._backlog.values + flying) * (now - since) / (self._values - before)
        tally = replace(tally, seconds=now - self._started, seconds_left=left)
        return replace(tally, workers=workers, waiting="" if tally.finished else self._pool.waiting)
