"""The loop of a sweep: hand out batches, a bounded number at once, and save what comes back."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from ..clusters.calls import Calls
from ..clusters.errors import WorkerDiedError
from ..clusters.pool import Pool
from .backlog import Backlog
from .batches import Batch, Outcome
from .jobs import Job
from .ledger import Ledger
from .plan import Plan
from .tally import Tally

# The driver looks after its workers, and reports its progress, this often.
POLL_SECONDS = 0.2
# The time left is judged by the pace over this long.
PACE_SECONDS = 60.0


class Driver:
    """Has `pool` compute what the `ledger` lacks at some `points` of a plan."""

    def __init__(self, plan: Plan, ledger: Ledger, points: range, pool: Pool) -> None:
        self._plan, self._ledger, self._pool = plan, ledger, pool
        self._backlog = Backlog(plan, ledger, points)
        self._flying: Calls[Job] = Calls(pool)
        self._suspects: list[Job] = []
        self._alone = False  # whether what is flying is a suspect on its own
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
                self._submit(self._suspects.pop())
        while len(self._flying) < self._pool.capacity and not self._alone:
            job = self._backlog.take(self._pool.workers)
            if job is None:
                break
            self._submit(job)

    def _batch(self, job: Job) -> Batch:
        plan = self._plan
        return Batch(plan.template, plan.tolerance, plan.grid.columns(job.points), job.parts)

    def _submit(self, job: Job) -> None:
        self._flying.start(job, Batch.run, self._batch(job))

    def _take_in(self) -> None:
        """Wait a moment for a batch, then take all that have come back."""
        for job, outcome in self._flying.ended(POLL_SECONDS):
            if isinstance(outcome, WorkerDiedError):
                self._narrow_down(job)
            elif outcome is None:
                self._backlog.put_back([job])
            else:
                self._enter(job, outcome)

    def _enter(self, job: Job, outcome: Outcome) -> None:
        done, rest = job.split(outcome.rows, outcome.parts)
        self._ledger.enter(done, outcome.answers)
        self._backlog.put_back(rest)
        values = done.size
        self._backlog.learn(values, outcome.seconds)
        self._values += values
        self._history.append((time.monotonic(), self._values))
        while len(self._history) > 10 and self._history[0][0] < time.monotonic() - PACE_SECONDS:
            self._history.popleft()

    def _narrow_down(self, job: Job) -> None:
        """This batch killed one worker after another. Halve it until the point is found.

        Dask also blames a batch that only waited at such a worker, so a point has a last try alone.
        """
        if len(job) > 1:
            self._submit(job.take(slice(len(job) // 2)))
            self._submit(job.take(slice(len(job) // 2, None)))
        elif not self._alone:
            self._suspects.append(job)
        else:
            reason = "every worker that tried this point died; it may need more memory"
            self._enter(job, self._batch(job).give_up(reason))

    def _tally(self) -> Tally:
        tally, now = self._ledger.tally, time.monotonic()
        left, workers = (0.0, 0) if tally.finished else (None, self._pool.workers)
        if len(self._history) > 2 and workers:
            since, before = self._history[0]
            flying = sum(job.size for job in self._flying)
            left = (self._backlog.values + flying) * (now - since) / (self._values - before)
        tally = replace(tally, seconds=now - self._started, seconds_left=left)
        return replace(tally, workers=workers, waiting="" if tally.finished else self._pool.waiting)
