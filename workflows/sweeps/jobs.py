"""`Job`: points of a sweep that lack the same answers, as the driver holds them.

The ledger makes jobs, the backlog cuts them to size, and the driver sends each to a worker as a
batch. These jobs have nothing to do with those of a batch system such as SLURM.

A point is one model of the sweep's grid. The store knows that model by its key, which is the hash
of its canonical text.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..requests.answering import RequestPart


@dataclass(frozen=True)
class Job:
    """Some questions at some points. Each array has an entry for each point.

    Attributes
    ----------
    points : ndarray
        The numbers of the points in the grid.
    keys, texts : ndarray
        The key and the canonical text of each point's model.
    grades : ndarray
        The grade of the worst record that the store already has for each point. See `ledger`.
    lacks : int
        How many records each point lacked in the store. If the job has fewer questions than that,
        it is a piece of a single point that was split over several jobs.
    parts : sequence of RequestPart
        The questions, grouped by distribution.
    """

    points: np.ndarray
    keys: np.ndarray
    texts: np.ndarray
    grades: np.ndarray
    lacks: int
    parts: Sequence[RequestPart]

    def __len__(self) -> int:
        return len(self.points)

    @property
    def questions(self) -> int:
        """How many values it asks of each point."""
        return sum(len(part.rows) for part in self.parts)

    @property
    def size(self) -> int:
        """How many values it asks in all."""
        return len(self) * self.questions

    def take(self, rows: np.ndarray | slice) -> "Job":
        """The same questions at some of the points."""
        points, keys, texts, grades = self.points, self.keys, self.texts, self.grades
        return Job(points[rows], keys[rows], texts[rows], grades[rows], self.lacks, self.parts)

    def split(self, rows: np.ndarray, parts: int) -> tuple["Job", list["Job"]]:
        """A job for the first `parts` parts at the points in `rows`, and jobs for all the rest."""
        chosen, others = self.take(rows), self.take(np.delete(np.arange(len(self)), rows))
        rest = [replace(chosen, parts=self.parts[parts:]), others]
        return replace(chosen, parts=self.parts[:parts]), [job for job in rest if job.size]
