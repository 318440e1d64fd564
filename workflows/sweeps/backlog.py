"""The work that a sweep has still to hand out, and how much of it goes into the next batch.

Work is counted in values: a value is the answer to one question at one point. The cost of a value
is not known in advance. So the first batch is as small as can be, and later batches are sized by
the measured speed, to take about `BATCH_SECONDS` each.

A *point* is one model of the sweep's grid. A *job* is some questions at some points, and becomes a
*batch* when it is sent to a worker. Its questions come in *parts*, each to one distribution. The
`Ledger` knows what the store has.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from .jobs import Job
from .ledger import Ledger
from .plan import Plan

# The time that a batch should take. Longer batches cost the driver less, but more work is lost when
# a worker dies.
BATCH_SECONDS = 1.0
# Towards the end batches shrink, so that workers finish together, but not below this.
SHORTEST_SECONDS = 0.1
# These bound the memory of a batch.
MOST_POINTS, MOST_VALUES = 10_000, 500_000
# A batch is at most this many times as large as the largest before it. Faster growth would spare a
# short sweep some small batches, but would rely on a speed that was measured on fewer points.
GROWTH = 32

# A chunk, which is looked up in the store at once, has at most this many points and values. That
# bounds the memory of the driver.
CHUNK_POINTS, CHUNK_VALUES = 10_000, 2**23


class Backlog:
    """Goes through `points` a chunk at a time, and queues jobs for what the store lacks.

    A backlog is true as long as it has queued jobs, or points that it has not looked up.
    """

    def __init__(self, plan: Plan, ledger: Ledger, points: range) -> None:
        self._plan, self._ledger, self._unseen = plan, ledger, points
        self._jobs: deque[Job] = deque()
        self._queued_values = 0  # the number of values that `_jobs` ask for
        self._speeds: deque[float] = deque(maxlen=2)  # of the latest batches, in values a second
        self._largest = 0  # the number of values in the largest batch so far
        self._growing = True  # whether the latest batch was the largest, and still very short

    def __bool__(self) -> bool:
        return bool(self._jobs or self._unseen)

    @property
    def values(self) -> int:
        """The number of values left to hand out, if the store has none of the unseen points."""
        return self._queued_values + len(self._unseen) * len(self._plan.questions)

    @property
    def seconds(self) -> float:
        """How long one worker would need for the remaining values, or 0 while that is unknown.

        The estimate takes the faster of the last two batches, since a slow one may have had to load
        a kernel. It waits until the batches stop growing, since a point costs far less in a large
        batch.
        """
        is_known = len(self._speeds) > 1 and not self._growing
        return self.values / max(self._speeds) if is_known else 0.0

    def learn(self, values: int, seconds: float) -> None:
        """Note that a batch with this many `values` took this many `seconds`."""
        # The first batch pays for loading the kernels, and says nothing of the others.
        if self._largest and seconds:
            self._speeds.append(values / seconds)
        self._growing = values > self._largest and seconds < SHORTEST_SECONDS
        self._largest = max(self._largest, values)

    def take(self, workers: int) -> Job | None:
        """The job for the next batch, or None if the next chunk of points was all in the store."""
        if not self._jobs and self._unseen:
            self._queue_next_chunk()
        if not self._jobs:
            return None
        room = self._values_for_next_batch(max(workers, 1))  # while all jobs count as queued
        job = self._jobs.popleft()
        self._queued_values -= job.size
        points = min(int(room // job.questions), len(job), MOST_POINTS)
        parts = len(job.parts)
        # If even one point is too much, the batch gets only some of its parts. A simulated point is
        # never split, because one run answers all its parts.
        if not points and not self._plan.tolerance.simulated:
            sizes = np.cumsum([len(part.rows) for part in job.parts])
            parts = max(1, int(sizes.searchsorted(room, "right")))
        taken, rest = job.split(np.arange(max(points, 1)), parts)
        self.put_back(rest)
        return taken

    def put_back(self, jobs: Sequence[Job]) -> None:
        """Make these jobs the next to be handed out."""
        self._jobs.extendleft(reversed(jobs))
        self._queued_values += sum(job.size for job in jobs)

    def _values_for_next_batch(self, workers: int) -> float:
        """How many values the next batch may have."""
        if not self._speeds:
            return self._largest
        # A batch takes at most a third of each worker's share of the remaining time.
        share = self.seconds / (3 * workers) if workers > 1 else BATCH_SECONDS
        seconds = min(BATCH_SECONDS, max(SHORTEST_SECONDS, share))
        return min(self._speeds[-1] * seconds, GROWTH * self._largest, MOST_VALUES)

    def _queue_next_chunk(self) -> None:
        """Look up the next chunk of points in the store, and queue jobs for what is lacking."""
        count = max(1, min(CHUNK_POINTS, CHUNK_VALUES // len(self._plan.questions)))
        chunk, self._unseen = self._unseen[:count], self._unseen[count:]
        self.put_back(self._ledger.lacking(np.arange(chunk.start, chunk.stop, chunk.step)))
