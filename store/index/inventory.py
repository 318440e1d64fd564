"""What the index knows of some data files, as it is held while an index file is being made."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..keys import leading, packed
from ..questions import Questions
from ..tables import STATUSES, Contents, Points, Sweep

# An entry says that a model is in a file. From the highest bit down, it has the first 44 bits of
# the key, the file's number, and whether the model has a record for each of the file's questions.
# Two keys that begin alike only make a look-up open one file too many.
LOW_BITS = np.uint64(2**20 - 1)

# The names of a sweep's parameters in their order, each with whether its values are words.
Shape = tuple[tuple[str, bool], ...]


def file_numbers(entries: np.ndarray) -> np.ndarray:
    return np.asarray((entries & LOW_BITS) >> np.uint64(1), np.intp)


def renumbered(entries: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """With file k called `numbers[k]`, and without the files for which that is negative."""
    new = numbers[file_numbers(entries)]
    kept = entries[new >= 0] & ~(LOW_BITS - np.uint64(1))
    return np.asarray(kept | (new[new >= 0].astype(np.uint64) << np.uint64(1)))


class FileFacts(NamedTuple):
    """A data file in numbers.

    Attributes
    ----------
    size, modified
        As the file system gave them, so that a file that was touched since can be told.
    fullness
        Its share of what one file may hold.
    ok, unstable, failed
        Its records by status. Those that differ only in their tolerance count once.
    runs, questions
        As JSON, and as `Questions.to_bytes` gives them.
    guide
        From `draw_guide`, or empty.
    """

    name: str
    size: int
    modified: int
    fullness: float
    models: int
    ok: int
    unstable: int
    failed: int
    runs: bytes
    questions: bytes
    guide: bytes


class Heading(NamedTuple):
    """What the file of this number says about a sweep, apart from its points."""

    file: int
    sweep: Sweep
    shape: Shape
    asked: int
    questions: bytes


class Listed(NamedTuple):
    """Points of a sweep, with their packed keys and the numbers of the files that list them."""

    keys: np.ndarray
    files: np.ndarray
    parameters: Mapping[str, np.ndarray]

    def take(self, rows: np.ndarray) -> "Listed":
        parameters = {name: column[rows] for name, column in self.parameters.items()}
        return Listed(self.keys[rows], self.files[rows], parameters)

    @classmethod
    def join(cls, parts: Sequence["Listed"]) -> "Listed":
        if len(parts) == 1:
            return parts[0]
        parameters = {
            name: np.concatenate([part.parameters[name] for part in parts])
            for name in parts[0].parameters
        }
        keys = np.concatenate([part.keys for part in parts])
        return cls(keys, np.concatenate([part.files for part in parts]), parameters)


@dataclass(frozen=True, eq=False)
class Inventory:
    """Files are numbered by their place in `files`, and `points` go by their sweep's id."""

    files: Sequence[FileFacts]
    entries: np.ndarray
    headings: Sequence[Heading]
    points: Mapping[str, Sequence[Listed]]

    @classmethod
    def of(
        cls, name: str, stat: os.stat_result, contents: Contents, fullness: float, guide: bytes
    ) -> Self:
        """Of one file. The texts of its models are not needed."""
        records = contents.records.best()
        questions = Questions.of(records.questions)
        ok, unstable, failed = np.bincount(records["status"], minlength=len(STATUSES)).tolist()
        facts = FileFacts(
            name=name,
            size=stat.st_size,
            modified=stat.st_mtime_ns,
            fullness=fullness,
            models=len(records.keys),
            ok=ok,
            unstable=unstable,
            failed=failed,
            runs=json.dumps(records.runs).encode(),
            questions=questions.to_bytes(),
            guide=guide,
        )
        is_whole = np.bincount(records["model"], minlength=len(records.keys)) == len(questions)
        entries = (leading(records.keys) & ~LOW_BITS) | is_whole.astype(np.uint64)
        points: dict[str, list[Listed]] = {}
        for some in contents.points:
            listed = Listed(packed(some.keys), np.zeros(len(some), np.int32), some.parameters)
            points.setdefault(some.sweep.id, []).append(listed)
        return cls([facts], entries, list(map(_heading, contents.points)), points)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Of all the files in `parts`, which have none in common."""
        files: list[FileFacts] = []
        entries, headings = [], []
        points: dict[str, list[Listed]] = {}
        for part in parts:
            first = len(files)
            files += part.files
            entries.append(part.entries + np.uint64(2 * first))
            headings += [own._replace(file=own.file + first) for own in part.headings]
            for id, pieces in part.points.items():
                moved = [piece._replace(files=piece.files + first) for piece in pieces]
                points.setdefault(id, []).extend(moved)
        return cls(files, np.concatenate(entries), headings, points)

    @property
    def weight(self) -> int:
        """About the bytes that it takes in an index file."""
        points = sum(len(piece.keys) for pieces in self.points.values() for piece in pieces)
        questions = sum(map(len, {facts.questions for facts in self.files}))
        guides = sum(len(facts.guide) for facts in self.files)
        return 8 * len(self.entries) + 20 * points + 200 * len(self.files) + questions + guides


def _heading(points: Points) -> Heading:
    shape = tuple((name, column.dtype == object) for name, column in points.parameters.items())
    questions = Questions.of(points.questions)
    return Heading(0, points.sweep, shape, len(questions), questions.to_bytes())
