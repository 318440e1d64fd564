"""What a store holds, in the form that it has in memory.

A record answers one question about one model. A sweep is a list of points, and each point has
parameter values and the key of a model. Records belong to models and not to points, so a result is
stored once, however many sweeps use it.

`Records` and `Points` hold these as columns. `Contents` is all that goes into one data file.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from .arrays import common, encode, first_rows, narrow, rows_of
from .keys import KEY as KEY
from .keys import key_of as key_of
from .questions import Question as Question
from .questions import Questions

STATUSES = ("ok", "unstable", "failed")
OK, UNSTABLE, FAILED = range(3)

# The columns of records. Those in CODED hold positions in lists, counted from 0.
CODED = ("model", "question", "run", "message", "status")
COLUMNS = (*CODED, "value", "error", "converged")


class Run(NamedTuple):
    """How records were computed: the algorithm's version, the tolerance, and the release.

    The first three fields, `run[:3]`, decide whether two runs give the same results.
    """

    algorithm: int
    atol: float
    rtol: float
    package_version: str


@dataclass(frozen=True, eq=False)
class Records:
    """A table of records, with an array in `columns` for each name in `COLUMNS`.

    The columns "model", "question", "run" and "message" hold positions in `keys`, `questions`,
    `runs` and `messages`. The column "status" holds positions in `STATUSES`. `keys` is sorted and
    has no repeats. `records["value"]` gives a column.
    """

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
        """The records in `rows`, which are positions or a mask. The lists stay as they are."""
        return replace(self, columns={name: self[name][rows] for name in COLUMNS})

    def about(self, keys: np.ndarray, questions: Collection[Question]) -> Self:
        """The records about these `keys` and `questions`, recoded as positions in those two.

        The records must be sorted by model, and `keys` must be sorted and have no repeats.
        """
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
        """The records of all `parts` in one table.

        The parts must already use positions in these `keys` and `questions`. Their lists of runs
        and of messages are merged.
        """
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
        """The best record for each model and question, sorted by model and then by question.

        A later algorithm comes first, then a record that has not failed, and then the least error.
        With `of_each_tolerance`, one record is kept for each algorithm and tolerance.
        """
        cell = self["model"].astype(np.int64) * len(self.questions) + self["question"]
        if (cell[1:] > cell[:-1]).all():  # sorted already, and without repeats
            return self
        order = np.argsort(cell, kind="stable")
        if np.diff(cell[order]).all():  # without repeats
            return self.take(order)
        setting = encode((run[:3] if of_each_tolerance else () for run in self.runs), {})
        algorithm = np.array([run.algorithm for run in self.runs])
        ranks = [-algorithm[self["run"]], self["status"] == FAILED, self["error"]]
        return self.take(first_rows([cell, setting[self["run"]]], ranks))


class Sweep(NamedTuple):
    """The heading of a sweep.

    Attributes
    ----------
    id : str
        Runs with the same id give the same model for the same parameter values, and form one sweep.
    name : str
        The name that the user gave it.
    started : float
        When it was last run, in seconds since 1970.
    model : str
        The JSON text of the model whose parameters vary, or "null" if none vary. The unit of time,
        if there is one, is its first key.
    source : str
        That model as the user gave it, if `model` is not enough to compute new points. Only some of
        a sweep's files have it, and the index does not.
    """

    id: str
    name: str
    started: float
    model: str
    source: str = ""

    def in_unit(self, time_unit: str) -> "Sweep":
        """The heading with this unit of time. A unit only labels results, and is in no key."""
        rest = "}" if self.model == "null" else f",{self.model[1:]}"
        return self._replace(model=f'{{"time_unit":"{time_unit}"{rest}')

    @property
    def time_unit(self) -> str | None:
        """The unit of time, read without parsing the model, which may hold a million samples."""
        found = re.match(r'\{"time_unit":"(\w+)"', self.model)
        return found[1] if found else None


@dataclass(frozen=True, eq=False)
class Points:
    """Some points of a `sweep`, and the `questions` that the sweep asks at each point.

    `keys` has the key of each point's model. `parameters` has a column for each parameter, by its
    name, which holds either floats or Python strings.
    """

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
        """The same points, with `name` as the name of their sweep."""
        return replace(self, sweep=self.sweep._replace(name=name))

    def without_source(self) -> Self:
        return replace(self, sweep=self.sweep._replace(source=""))

    def distinct(self) -> Self:
        """The points without repeats, sorted by their parameters, or by key if they have none."""
        return self.take(first_rows(list(self.parameters.values()) or [self.keys]))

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
        """The points of all `pieces` of one sweep. The first piece must be the latest."""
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
    """All that one data file holds.

    `records` are sorted by model, and `models` has the text of each of their models, by key.
    `points` are those that the file lists, whose records may be in other files.
    """

    records: Records
    models: Mapping[bytes, str]
    points: Sequence[Points] = field(default_factory=list)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The contents of all `parts`, without repeats. Each tolerance keeps its best record."""
        models = {key: text for part in parts for key, text in part.models.items()}
        keys = np.array(sorted(models), KEY)
        questions = Questions.joined(part.records.questions for part in parts)
        renumbered = [_renumber(part.records, keys, questions) for part in parts]
        records = Records.stack(keys, questions, renumbered).best(of_each_tolerance=True)
        sweeps = Points.by_sweep(points for part in parts for points in part.points)
        return cls(records, models, [points.distinct() for points in sweeps])


def _renumber(records: Records, keys: np.ndarray, questions: Questions) -> Records:
    """The records with positions in `keys` and `questions`, which must contain all of theirs.

    Only the columns are recoded, as `Records.stack` needs them.
    """
    columns = {
        "model": keys.searchsorted(records.keys)[records["model"]],
        "question": Questions.of(records.questions).places_in(questions)[records["question"]],
    }
    return replace(records, columns={**records.columns, **columns})
