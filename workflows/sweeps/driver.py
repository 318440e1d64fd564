"""The main loop of a sweep: hand out batches, a bounded number at once, and save what returns.

The driver runs in the user's process. It takes jobs from the `Backlog`, sends each to the `Pool` as
a `SweepBatch`, and gives the answers to the `Ledger`, which saves them in the store. A *job* is
some questions at some *points*, and a point is one model of the sweep's grid.

A batch whose workers keep dying is halved until one point is left. That point is a suspect. When
all other work is done, each suspect runs alone, and it is recorded as failed only if it kills its
workers again.
"""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from ..clusters.calls import Calls
from ..clusters.errors import WorkerDiedError
from ..clusters.pool import Pool
from .backlog import Backlog
from .batches import Outcome, SweepBatch
from .jobs import Job
from .ledger import Ledger
from .plan import Plan
from .tally import Tally

# The driver looks after its workers, and reports its progress, this often.
POLL_SECONDS = 0.2
# The estimate of the time left uses the speed over this many of the latest seconds.
PACE_SECONDS = 60.0


class Driver:
    """Has `pool` compute what the `ledger` lacks at some `points` of a plan."""

    def __init__(self, plan: Plan, ledger: Ledger, points: range, pool: Pool) -> None:
        self._plan, self._ledger, self._pool = plan, ledger, pool
        self._backlog = Backlog(plan, ledger, points)
        self._running: Calls[Job] = Calls(pool)
        self._suspects: list[Job] = []
        self._suspect_runs_alone = False
        self._started = time.monotonic()
        self._values_done = 0
        self._history: deque[tuple[float, int]] = deque()  # pairs of a time and `_values_done`

    def run(self, progress: Callable[[Tally], None], stopped: Callable[[], bool]) -> Tally:
        """Run until all is done or `stopped()` is true, and return the final tally.

        Every batch that has come back is saved, even if an exception ends the loop.
        """
        reported = 0.0
        try:
            while (self._backlog or self._running or self._suspects) and not stopped():
                self._hand_out()
                self._collect_outcomes()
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
        """Submit batches until the pool is full, or one suspect if no other work is left."""
        self._pool.expect(self._backlog.seconds)
        if not self._running:
            self._suspect_runs_alone = bool(self._suspects and not self._backlog)
            if self._suspect_runs_alone:
                self._submit(self._suspects.pop())
        while len(self._running) < self._pool.capacity and not self._suspect_runs_alone:
            job = self._backlog.take(self._pool.workers)
            if job is None:
                break
            self._submit(job)

    def _batch(self, job: Job) -> SweepBatch:
        plan = self._plan
        return SweepBatch(plan.template, plan.tolerance, plan.grid.columns(job.points), job.parts)

    def _submit(self, job: Job) -> None:
        self._running.start(job, SweepBatch.run, self._batch(job))

    def _collect_outcomes(self) -> None:
        """Wait a moment for a batch, then take all that have come back."""
        for job, outcome in self._running.ended(POLL_SECONDS):
            if isinstance(outcome, WorkerDiedError):
                self._narrow_down(job)
            elif outcome is None:  # the call was lost with its worker, and is tried again
                self._backlog.put_back([job])
            else:
                self._enter(job, outcome)

    def _enter(self, job: Job, outcome: Outcome) -> None:
        """Give the finished share of a job to the ledger, and the rest back to the backlog."""
        done, rest = job.split(outcome.rows, outcome.parts)
        self._ledger.enter(done, outcome.answers)
        self._backlog.put_back(rest)
        values = done.size
        self._backlog.learn(values, outcome.seconds)
        self._values_done += values
        self._history.append((time.monotonic(), self._values_done))
        while len(self._history) > 10 and self._history[0][0] < time.monotonic() - PACE_SECONDS:
            self._history.popleft()

    def _narrow_down(self, job: Job) -> None:
        """Deal with a job whose batch killed one worker after another: halve it, or suspect it.

        Dask also blames a batch that only waited at such a worker. So a single point is given up
        only after it has run alone.
        """
        if len(job) > 1:
            self._submit(job.take(slice(len(job) // 2)))
            self._submit(job.take(slice(len(job) // 2, None)))
        elif not self._suspect_runs_alone:
            self._suspects.append(job)
        else:
            reason = "every worker that tried this point died; it may need more memory"
            self._enter(job, self._batch(job).give_up(reason))

    def _tally(self) -> Tally:
        """The ledger's counts, with the times and the state of the workers added."""
        tally, now = self._ledger.tally, time.monotonic()
        left, workers = (0.0, 0) if tally.finished else (None, self._pool.workers)
        if len(self._history) > 2 and workers:
            since, before = self._history[0]
            running = sum(job.size for job in self._running)
            values_left = self._backlog.values + running
            left = values_left * (now - since) / (self._values_done - before)
        tally = replace(tally, seconds=now - self._started, seconds_left=left)
        return replace(tally, workers=workers, waiting="" if tally.finished else self._pool.waiting)
