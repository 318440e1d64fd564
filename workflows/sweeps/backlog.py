"""The work that a sweep has still to hand out, and how much of it makes a batch."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ..requests.answering import Part, split_parts
from .batches import Job, split_jobs
from .ledger import Ledger
from .plan import Plan

BATCH_SECONDS = 1.0
# Towards the end batches shrink, so that workers finish together, but not below this.
SHORTEST_SECONDS = 0.1
MOST_JOBS, MOST_VALUES = 5000, 200_000

# The points of one distribution share their work, so they are split only beyond this many.
PART_VALUES = 1000

# So many points, or records, are looked up at once. This bounds the memory of the driver.
CHUNK_POINTS, CHUNK_VALUES = 10_000, 2**23


class Backlog:
    """Goes through `points` a chunk at a time, and leaves out what the store has."""

    def __init__(self, plan: Plan, ledger: Ledger, points: range) -> None:
        self._plan, self._ledger, self._unseen = plan, ledger, points
        self._jobs: deque[Job] = deque()
        self._waiting = 0  # the number of values that `_jobs` ask for
        self._rates: deque[float] = deque(maxlen=2)  # of the latest batches, in values a second
        self._largest = 0

    def __bool__(self) -> bool:
        return bool(self._jobs or self._unseen)

    @property
    def values(self) -> int:
        """How many are left to hand out, if the store has none of the points still unseen."""
        return self._waiting + len(self._unseen) * len(self._plan.questions)

    @property
    def seconds(self) -> float:
        """How long one worker would take over them, or 0 while there is no telling.

        One slow batch tells nothing, as it may have been the first to need some kernel.
        """
        return self.values / max(self._rates) if len(self._rates) > 1 else 0.0

    def learn(self, values: int, seconds: float) -> None:
        """A batch of so many values took so long."""
        # The first batch pays for loading the kernels, and says nothing of the others.
        if self._largest and seconds:
            self._rates.append(values / seconds)
        self._largest = max(self._largest, values)

    def take(self, workers: int) -> list[Job]:
        """The next batch. It is empty if the next chunk of points was all in the store."""
        if not self._jobs and self._unseen:
            self._look_ahead()
        room = self._room(max(workers, 1))
        batch: list[Job] = []
        while self._jobs and len(batch) < MOST_JOBS and (size := self._jobs[0].size) <= room:
            batch.append(self._jobs.popleft())
            room, self._waiting = room - size, self._waiting - size
        return batch or self._take_parts(room)

    def put_back(self, jobs: Sequence[Job]) -> None:
        self._jobs.extendleft(reversed(jobs))
        self._waiting += sum(job.size for job in jobs)

    def _room(self, workers: int) -> float:
        if not self._rates:
            return self._largest
        seconds = min(BATCH_SECONDS, max(SHORTEST_SECONDS, self.seconds / (3 * workers)))
        return min(self._rates[-1] * seconds, 8 * self._largest, MOST_VALUES)

    def _take_parts(self, room: float) -> list[Job]:
        """As much of a point as fits, where a whole one is too much for a batch."""
        if not self._jobs:
            return []
        job = self._jobs.popleft()
        self._waiting -= job.size
        fitting = np.cumsum([len(part.rows) for part in job.parts]).searchsorted(room, "right")
        if self._plan.tolerance.simulated:  # one run answers all the parts of a point
            return [job]
        batch, rest = split_jobs([job], max(1, int(fitting)))
        self.put_back(rest)
        return batch

    def _look_ahead(self) -> None:
        questions = self._plan.questions
        count = max(1, min(CHUNK_POINTS, CHUNK_VALUES // len(questions)))
        chunk, self._unseen = self._unseen[:count], self._unseen[count:]
        points, lacking = self._ledger.lacking(np.arange(chunk.start, chunk.stop, chunk.step))
        shared: dict[bytes, list[Part]] = {}
        values = self._plan.grid.values(points)
        for point, given, lacks in zip(points.tolist(), values, lacking, strict=True):
            if (pattern := lacks.tobytes()) not in shared:
                shared[pattern] = split_parts(questions, lacks.nonzero()[0].tolist(), PART_VALUES)
            self._jobs.append(Job(point, given, shared[pattern]))
        self._waiting += int(lacking.sum())
