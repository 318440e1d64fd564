"""Lists of questions. A question says what a record answers: (queue, measure, stat, at).

A request may have a million questions, which mostly differ only in their point `at`. So a list is
held as two columns: the point, and a code for the rest, which is called the question's kind.
"""

import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import groupby
from operator import itemgetter

import numpy as np

from .arrays import encode, narrow

Question = tuple[str, str, str, float | None]  # queue, measure, stat, at
Kind = tuple[str, str, str]  # the same without `at`


@dataclass(frozen=True, eq=False)
class Questions(Collection[Question]):
    """A list of questions without repeats.

    Question i has the kind `kinds[kind[i]]` and the point `at[i]`, which is NaN for None.
    """

    kinds: Sequence[Kind]
    kind: np.ndarray
    at: np.ndarray

    @classmethod
    def of(cls, questions: Collection[Question]) -> "Questions":
        """The questions as columns. They must have no repeats."""
        if isinstance(questions, Questions):
            return questions
        kinds: dict[Kind, int] = {}
        runs = [(kind, len(list(run))) for kind, run in groupby(questions, itemgetter(0, 1, 2))]
        kind = narrow(encode((kind for kind, _ in runs), kinds)).repeat([size for _, size in runs])
        return cls(list(kinds), kind, np.array(list(map(itemgetter(3), questions)), float))

    @classmethod
    def joined(cls, lists: Iterable[Collection[Question]]) -> "Questions":
        """Each question of `lists` once, in the order of appearance."""
        kinds: dict[Kind, int] = {}
        pieces = [cls.of(questions) for questions in lists] or [cls.of([])]
        if len(pieces) == 1:
            return pieces[0]
        kind = np.concatenate([encode(piece.kinds, kinds)[piece.kind] for piece in pieces])
        at = np.concatenate([piece.at for piece in pieces])
        first = np.sort(np.unique(_sortable(kind, at), return_index=True)[1])
        return cls(list(kinds), narrow(kind[first]), at[first])

    @classmethod
    def from_json(cls, text: bytes) -> "Questions":
        """The inverse of `to_json`."""
        return cls.of(json.loads(text))

    @staticmethod
    @lru_cache(maxsize=2)  # most files and sweeps ask the same
    def from_bytes(content: bytes) -> "Questions":
        """The inverse of `to_bytes`."""
        start = content.index(b"\n") + 1
        kinds, count = json.loads(content[:start])
        at = np.frombuffer(content, "<f8", count, start)
        kind = np.frombuffer(content, _kind_type(kinds), count, start + at.nbytes)
        return Questions(list(map(tuple, kinds)), kind, at)

    def to_bytes(self) -> bytes:
        """The form in the index: a line of JSON with the kinds and the count, then the columns."""
        columns = self.at.astype("<f8"), self.kind.astype(_kind_type(self.kinds))
        line = json.dumps([self.kinds, len(self)]) + "\n"
        return b"".join([line.encode(), *(column.tobytes() for column in columns)])

    def to_json(self) -> str:
        """The form in a data file. JSON has no infinity, but 1e999 is valid and is read as one."""
        starts = [json.dumps(kind)[:-1] for kind in self.kinds]
        words = {"nan": "null", "inf": "1e999", "-inf": "-1e999"}
        rows = zip(self.kind.tolist(), map(repr, self.at.tolist()), strict=True)
        return f"[{','.join([f'{starts[kind]}, {words.get(at, at)}]' for kind, at in rows])}]"

    def __len__(self) -> int:
        return len(self.kind)

    def __iter__(self) -> Iterator[Question]:
        rows = zip(self.kind.tolist(), self.at.tolist(), strict=True)
        for kind, at in rows:
            queue, measure, stat = self.kinds[kind]
            yield queue, measure, stat, at if at == at else None

    def __contains__(self, question: object) -> bool:
        return any(own == question for own in self)

    def take(self, rows: np.ndarray) -> "Questions":
        return Questions(self.kinds, self.kind[rows], self.at[rows])

    def places_in(self, other: "Questions") -> np.ndarray:
        """The position in `other` of each of these questions, or -1 where `other` lacks it.

        For speed, the shorter list is looked up in the longer one.
        """
        if len(self) <= len(other):
            return other._find(self)
        places, theirs = np.full(len(self), -1, np.int32), self._find(other)
        places[theirs[theirs >= 0]] = np.flatnonzero(theirs >= 0)
        return places

    def _find(self, wanted: "Questions") -> np.ndarray:
        """The position in this list of each of `wanted`, or -1."""
        codes, ranked, order = self._index
        recoded = np.array([codes.get(kind, -1) for kind in wanted.kinds], int)
        sought = _sortable(recoded[wanted.kind], wanted.at)
        found = np.minimum(ranked.searchsorted(sought), len(ranked) - 1)
        return np.where(ranked[found] == sought, order[found], -1).astype(np.int32)

    @cached_property
    def _index(self) -> tuple[dict[Kind, int], np.ndarray, np.ndarray]:
        """For searching: the code of each kind, the sorted questions, and their positions."""
        pairs = _sortable(self.kind, self.at)
        order = pairs.argsort(kind="stable")
        return {kind: code for code, kind in enumerate(self.kinds)}, pairs[order], order


def _kind_type(kinds: Sequence[Kind]) -> str:
    return "u1" if len(kinds) <= 256 else "<u4"


def _sortable(kind: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Each question as the complex number kind + i * at, which NumPy sorts by kind and then at.

    A missing point becomes 0. That is unambiguous, since a kind has points either always or never.
    """
    pairs = kind.astype(complex)
    pairs.imag = np.where(np.isnan(at), 0.0, at)
    return pairs
