"""What a store holds, as it is held in memory.

A record answers one question about one model. A sweep is a list of points, each of which gives
parameter values and points to a model. So a result is stored once, however many sweeps use it.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from .arrays import common, encode, firsts, narrow, rows_of
from .keys import KEY as KEY
from .keys import key_of as key_of
from .questions import Question as Question
from .questions import Questions

STATUSES = ("ok", "unstable", "failed")
OK, UNSTABLE, FAILED = range(3)

# The columns of records. The first five are positions in lists, from 0.
CODED = ("model", "question", "run", "message", "status")
COLUMNS = (*CODED, "value", "error", "converged")


class Run(NamedTuple):
    """How records were computed."""

    algorithm: int
    atol: float
    rtol: float
    package_version: str


@dataclass(frozen=True, eq=False)
class Records:
    """`COLUMNS`, and the lists that they point into. `keys` is sorted and has no repeats."""

    keys: np.ndarray
    questions: Collection[Question]
    runs: Sequence[Run]
    messages: Sequence[str]
    columns: Mapping[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.columns["model"])

    def __getitem__(self, column: str) -> np.ndarray:
        return self.columns[column]

    def take(self, rows: np.ndarray) -> Self:
        return replace(self, columns={name: self[name][rows] for name in COLUMNS})

    def about(self, keys: np.ndarray, questions: Collection[Question]) -> Self:
        """Those about `keys` and `questions`, to point into these. Needs rows sorted by model."""
        own, theirs = common(self.keys, keys)
        renumbered = Questions.of(self.questions).places_in(Questions.of(questions))
        rows, owners = rows_of(self["model"], own)
        question = renumbered.take(self["question"][rows])
        asked = question >= 0
        rows = rows[asked]
        columns = {name: self[name][rows] for name in COLUMNS[2:]}
        columns |= {"model": narrow(theirs).take(owners[asked]), "question": question[asked]}
        return replace(self, keys=keys, questions=questions, columns=columns)

    @classmethod
    def stack(
        cls, keys: np.ndarray, questions: Collection[Question], parts: Iterable[Self]
    ) -> Self:
        """All rows of `parts`, which all point into these `keys` and `questions`."""
        runs: dict[Run, int] = {}
        messages = {"": 0}
        empty = {"value": float, "error": float, "converged": bool}
        pieces = {name: [np.empty(0, empty.get(name, np.uint8))] for name in COLUMNS}
        for part in parts:
            recoded = {
                "run": narrow(encode(part.runs, runs)).take(part["run"]),
                "message": narrow(encode(part.messages, messages)).take(part["message"]),
            }
            for name, column in {**part.columns, **recoded}.items():
                pieces[name].append(column)
        columns = {name: np.concatenate(pieces.pop(name)) for name in COLUMNS}
        return cls(keys, questions, list(runs), list(messages), columns)

    def best(self, *, of_each_tolerance: bool = False) -> Self:
        """One record for each model and question, sorted by them.

        It is of the latest algorithm, has not failed if any has not, and has the least error.
        """
        cell = self["model"].astype(np.int64) * len(self.questions) + self["question"]
        if (cell[1:] > cell[:-1]).all():
            return self
        order = np.argsort(cell, kind="stable")
        if np.diff(cell[order]).all():
            return self.take(order)
        setting = encode((run[:3] if of_each_tolerance else () for run in self.runs), {})
        algorithm = np.array([run.algorithm for run in self.runs])
        ranks = [-algorithm[self["run"]], self["status"] == FAILED, self["error"]]
        return self.take(firsts([cell, setting[self["run"]]], ranks))


class Sweep(NamedTuple):
    """A family of models. Sweeps of one `id` give the same model for the same parameter values.

    Attributes:
        started: when it was last run, in seconds since 1970.
        model: the text of the model whose parameters vary.
        source: that model as it was given, if its text is not enough to compute new points. Only
            some of a sweep's files have it, and the index has none.
    """

    id: str
    name: str
    started: float
    model: str
    source: str = ""

    def in_unit(self, time_unit: str) -> "Sweep":
        """The unit only labels results, so it stands in no key."""
        rest = "}" if self.model == "null" else f",{self.model[1:]}"
        return self._replace(model=f'{{"time_unit":"{time_unit}"{rest}')

    @property
    def time_unit(self) -> str | None:
        """Found without parsing the model, which may hold a million samples."""
        return found[1] if (found := re.match(r'\{"time_unit":"(\w+)"', self.model)) else None


@dataclass(frozen=True, eq=False)
class Points:
    """Points of a sweep: their models' keys, and for each parameter floats or Python strings."""

    sweep: Sweep
    questions: Collection[Question]
    keys: np.ndarray
    parameters: Mapping[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.keys)

    def take(self, rows: np.ndarray) -> Self:
        parameters = {name: column[rows] for name, column in self.parameters.items()}
        return replace(self, keys=self.keys[rows], parameters=parameters)

    def under(self, name: str) -> Self:
        """With this as the name of their sweep."""
        return replace(self, sweep=self.sweep._replace(name=name))

    def without_source(self) -> Self:
        return replace(self, sweep=self.sweep._replace(source=""))

    def distinct(self) -> Self:
        """Each point once, in the order of its parameters."""
        return self.take(firsts(list(self.parameters.values()) or [self.keys]))

    @classmethod
    def by_sweep(cls, pieces: Iterable[Self]) -> list[Self]:
        """`pieces` joined into one for each sweep, the latest sweep first."""
        groups: dict[str, list[Self]] = {}
        # One piece of each run has all its questions, and so gives their order.
        for piece in sorted(pieces, key=lambda p: (-p.sweep.started, -len(p.questions))):
            groups.setdefault(piece.sweep.id, []).append(piece)
        return [cls.join(group) for group in groups.values()]

    @classmethod
    def join(cls, pieces: Sequence[Self]) -> Self:
        """Pieces of one sweep, of which the first is the latest."""
        source = next((piece.sweep.source for piece in pieces if piece.sweep.source), "")
        questions = Questions.joined(piece.questions for piece in pieces)
        keys = np.concatenate([piece.keys for piece in pieces])
        parameters = {
            name: np.concatenate([piece.parameters[name] for piece in pieces])
            for name in pieces[0].parameters
        }
        return cls(pieces[0].sweep._replace(source=source), questions, keys, parameters)


@dataclass(frozen=True, eq=False)
class Contents:
    """All that one file holds. `records` are sorted by model; `models` has the text of each."""

    records: Records
    models: Mapping[bytes, str]
    points: Sequence[Points] = field(default_factory=list)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Everything in `parts`, and nothing twice."""
        models = {key: text for part in parts for key, text in part.models.items()}
        keys = np.array(sorted(models), KEY)
        questions = Questions.joined(part.records.questions for part in parts)
        renumbered = [_renumber(part.records, keys, questions) for part in parts]
        records = Records.stack(keys, questions, renumbered).best(of_each_tolerance=True)
        sweeps = Points.by_sweep(points for part in parts for points in part.points)
        return cls(records, models, [points.distinct() for points in sweeps])


def _renumber(records: Records, keys: np.ndarray, questions: Questions) -> Records:
    columns = {
        "model": keys.searchsorted(records.keys)[records["model"]],
        "question": Questions.of(records.questions).places_in(questions)[records["question"]],
    }
    return replace(records, columns={**records.columns, **columns})
