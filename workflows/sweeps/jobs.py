"""Points of a sweep that wait for the same answers, as the driver holds them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..requests.answering import Part


@dataclass(frozen=True)
class Job:
    """Some questions at some points. The arrays have an entry for each point.

    Attributes
    ----------
    points : ndarray
        Their numbers in the grid.
    keys, texts : ndarray
        The keys of their models, and the canonical texts behind those.
    grades : ndarray
        How the worst of the records that the store has of each turned out.
    lacks : int
        How many records each lacked in the store. A job with fewer questions has a single point.
    parts : sequence of Part
        The questions.
    """

    points: np.ndarray
    keys: np.ndarray
    texts: np.ndarray
    grades: np.ndarray
    lacks: int
    parts: Sequence[Part]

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
        """The first so many parts at some of the points, and the jobs with all the rest."""
        chosen, others = self.take(rows), self.take(np.delete(np.arange(len(self)), rows))
        rest = [replace(chosen, parts=self.parts[parts:]), others]
        return replace(chosen, parts=self.parts[:parts]), [job for job in rest if job.size]
