"""`Inventory`: what the index knows of some data files, in memory, before it is written.

An inventory has four things:

- the `FileFacts` of each data file;
- an entry for each model in each file, which is a 64-bit number (see `LOW_BITS`);
- a `Heading` for each sweep in each file;
- the `ListedPoints` of each sweep.
"""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..keys import leading, packed
from ..questions import Questions
from ..tables import STATUSES, Contents, Points, Sweep

# An entry says that a model is in a file. From the highest bit down, it has:
#   44 bits: the prefix of the model's key, which is `entry & ~LOW_BITS`;
#   19 bits: the number of the file;
#    1 bit:  whether the model has a record for every question of the file.
# If two keys have the same prefix, the only harm is that a look-up opens one file too many.
LOW_BITS = np.uint64(2**20 - 1)

# A sweep's shape: the names of its parameters in order, each with whether its values are words.
Shape = tuple[tuple[str, bool], ...]


def file_numbers(entries: np.ndarray) -> np.ndarray:
    """The number of the file in each entry."""
    return np.asarray((entries & LOW_BITS) >> np.uint64(1), np.intp)


def renumbered(entries: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The entries with file k renumbered to `numbers[k]`, or dropped if that is negative."""
    new = numbers[file_numbers(entries)]
    file_bits = LOW_BITS - np.uint64(1)
    kept = entries[new >= 0] & ~file_bits
    return np.asarray(kept | (new[new >= 0].astype(np.uint64) << np.uint64(1)))


class FileFacts(NamedTuple):
    """What the index knows of a data file as a whole.

    Attributes
    ----------
    name
        The file's name in the store's directory.
    size, modified
        Its bytes and its time in nanoseconds when it was indexed, which reveal a later change.
    fullness
        Its share of what one file may hold.
    models
        The number of models that have records in it.
    ok, unstable, failed
        The numbers of its records by status. Only the best record for a question counts.
    runs, questions
        Its runs in JSON, and its questions as `Questions.to_bytes` gives them.
    block_map
        The result of `excerpts.make_block_map`, which is empty for a small file.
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
    block_map: bytes


class Heading(NamedTuple):
    """What the data file with the number `file` says about a sweep, apart from its points.

    `questions` are the sweep's questions in that file, from `Questions.to_bytes`. `asked` is their
    number.
    """

    file: int
    sweep: Sweep
    shape: Shape
    asked: int
    questions: bytes


class ListedPoints(NamedTuple):
    """Points of a sweep, with their packed keys and the numbers of the files that list them."""

    keys: np.ndarray
    files: np.ndarray
    parameters: Mapping[str, np.ndarray]

    def take(self, rows: np.ndarray) -> "ListedPoints":
        parameters = {name: column[rows] for name, column in self.parameters.items()}
        return ListedPoints(self.keys[rows], self.files[rows], parameters)

    @classmethod
    def join(cls, parts: Sequence["ListedPoints"]) -> "ListedPoints":
        """The points of all `parts`, which belong to one sweep."""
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
    """The index of some data files. A file's number is its position in `files`.

    `points` has the listed points of each sweep, in pieces, by the sweep's id.
    """

    files: Sequence[FileFacts]
    entries: np.ndarray
    headings: Sequence[Heading]
    points: Mapping[str, Sequence[ListedPoints]]

    @classmethod
    def of(
        cls, name: str, stat: os.stat_result, contents: Contents, fullness: float, block_map: bytes
    ) -> Self:
        """The inventory of one data file. `contents` need not have the texts of the models."""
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
            block_map=block_map,
        )
        is_whole = np.bincount(records["model"], minlength=len(records.keys)) == len(questions)
        entries = (leading(records.keys) & ~LOW_BITS) | is_whole.astype(np.uint64)
        points: dict[str, list[ListedPoints]] = {}
        for some in contents.points:
            listed = ListedPoints(packed(some.keys), np.zeros(len(some), np.int32), some.parameters)
            points.setdefault(some.sweep.id, []).append(listed)
        return cls([facts], entries, list(map(_heading, contents.points)), points)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The inventory of all the files in `parts`. No file may be in two parts."""
        files: list[FileFacts] = []
        entries, headings = [], []
        points: dict[str, list[ListedPoints]] = {}
        for part in parts:
            first = len(files)
            files += part.files
            entries.append(part.entries + np.uint64(2 * first))  # the number begins at bit 1
            headings += [own._replace(file=own.file + first) for own in part.headings]
            for id, pieces in part.points.items():
                moved = [piece._replace(files=piece.files + first) for piece in pieces]
                points.setdefault(id, []).extend(moved)
        return cls(files, np.concatenate(entries), headings, points)

    @property
    def weight(self) -> int:
        """An estimate of the bytes that it takes in an index file."""
        points = sum(len(piece.keys) for pieces in self.points.values() for piece in pieces)
        questions = sum(map(len, {facts.questions for facts in self.files}))
        block_maps = sum(len(facts.block_map) for facts in self.files)
        return 8 * len(self.entries) + 20 * points + 200 * len(self.files) + questions + block_maps


def _heading(points: Points) -> Heading:
    shape = tuple((name, column.dtype == object) for name, column in points.parameters.items())
    questions = Questions.of(points.questions)
    return Heading(0, points.sweep, shape, len(questions), questions.to_bytes())
