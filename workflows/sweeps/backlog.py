"""The work that a sweep has still to hand out, and how much of it makes a batch."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from .jobs import Job
from .ledger import Ledger
from .plan import Plan

# A longer batch costs the driver less, and loses more if its worker dies.
BATCH_SECONDS = 1.0
# Towards the end batches shrink, so that workers finish together, but not below this.
SHORTEST_SECONDS = 0.1
# These bound the memory of a batch.
MOST_POINTS, MOST_VALUES = 10_000, 500_000
# A batch is at most so many times as large as any before it. Faster growth spares a short sweep
# some small batches, and trusts a pace that was measured on fewer points.
GROWTH = 32

# So many points, or records, are looked up at once. This bounds the memory of the driver.
CHUNK_POINTS, CHUNK_VALUES = 10_000, 2**23


class Backlog:
    """Goes through `points` a chunk at a time, and leaves out what the store has."""

    def __init__(self, plan: Plan, ledger: Ledger, points: range) -> None:
        self._plan, self._ledger, self._unseen = plan, ledger, points
        self._jobs: deque[Job] = deque()
        self._waiting = 0  # the number of values that `_jobs` ask for
        self._rates: deque[float] = deque(maxlen=2)  # of the latest batches, in values a second
        self._largest, self._growing = 0, True

    def __bool__(self) -> bool:
        return bool(self._jobs or self._unseen)

    @property
    def values(self) -> int:
        """How many are left to hand out, if the store has none of the points still unseen."""
        return self._waiting + len(self._unseen) * len(self._plan.questions)

    @property
    def seconds(self) -> float:
        """How long one worker would take over them, or 0 while there is no telling.

        One slow batch tells nothing, as it may have been the first to need some kernel. Nor do the
        first short ones, since a point costs far less in a large batch.
        """
        is_known = len(self._rates) > 1 and not self._growing
        return self.values / max(self._rates) if is_known else 0.0

    def learn(self, values: int, seconds: float) -> None:
        """Note that a batch of so many values took so long."""
        # The first batch pays for loading the kernels, and says nothing of the others.
        if self._largest and seconds:
            self._rates.append(values / seconds)
        self._growing = values > self._largest and seconds < SHORTEST_SECONDS
        self._largest = max(self._largest, values)

    def take(self, workers: int) -> Job | None:
        """The job for the next batch, or None if the next chunk of points was all in the store."""
        if not self._jobs and self._unseen:
            self._look_ahead()
        if not self._jobs:
            return None
        job, room = self._jobs.popleft(), self._room(max(workers, 1))
        self._waiting -= job.size
        points, parts = min(int(room // job.questions), len(job), MOST_POINTS), len(job.parts)
        # Where a whole point is too much, some of its parts go. But one simulation answers all.
        if not points and not self._plan.tolerance.simulated:
            sizes = np.cumsum([len(part.rows) for part in job.parts])
            parts = max(1, int(sizes.searchsorted(room, "right")))
        taken, rest = job.split(np.arange(max(points, 1)), parts)
        self.put_back(rest)
        return taken

    def put_back(self, jobs: Sequence[Job]) -> None:
        """Make these jobs the next to be handed out."""
        self._jobs.extendleft(reversed(jobs))
        self._waiting += sum(job.size for job in jobs)

    def _room(self, workers: int) -> float:
        """How many values the next batch may have."""
        if not self._rates:
            return self._largest
        share = self.seconds / (3 * workers) if workers > 1 else BATCH_SECONDS
        seconds = min(BATCH_SECONDS, max(SHORTEST_SECONDS, share))
        return min(self._rates[-1] * seconds, GROWTH * self._largest, MOST_VALUES)

    def _look_ahead(self) -> None:
        count = max(1, min(CHUNK_POINTS, CHUNK_VALUES // len(self._plan.questions)))
        chunk, self._unseen = self._unseen[:count], self._unseen[count:]
        self.put_back(self._ledger.lacking(np.arange(chunk.start, chunk.stop, chunk.step)))
