"""A sweep's side of the store: what is there already, and saving and counting what comes in."""

import time
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...store.cache import Cache
from ...store.errors import UnwritableError
from ...store.questions import Questions
from ...store.tables import FAILED, KEY, UNSTABLE, Contents, Points, Records, key_of
from ..requests.caching import by_method, this_run
from .batches import Job, Outcome
from .heading import source_of, sweep_of
from .plan import Plan
from .tally import Tally

# Batches that finish within this time share a file.
SAVE_SECONDS = 0.7

# How a record turned out. A point is as bad as its worst record.
_MISSING, _GOOD, _FLAGGED, _UNSTABLE, _FAILED = range(5)


class Ledger:
    """Points are numbered as in the grid of `plan`.

    That is the given plan, but with the stored value wherever only round-off parts one from it.
    """

    def __init__(self, plan: Plan, cache: Cache, total: int) -> None:
        self.plan, self._cache, self._run = plan, cache, this_run(plan.tolerance)
        self._questions = Questions.of(plan.questions)
        self._sweep = sweep_of(plan)
        self._listing = cache.listing(self._sweep)
        stored = self._listing.values([parameter.path for parameter in plan.grid.parameters])
        if stored:
            self.plan = replace(plan, grid=plan.grid.meeting(stored))
        self._declared = self._listing.declares(self._questions)
        self.tally = Tally(plan.name, total)
        self._counts: Counter[str] = Counter()  # of points that are done but not yet saved
        self._open: dict[int, tuple[int, int]] = {}  # point: its records to come, its grade so far
        self._results: list[tuple[Sequence[Job], Outcome]] = []
        self._unlisted: dict[int, bytes] = {}  # cached points that the sweep does not have yet
        self._saved_at, self._has_written = time.monotonic(), False
        self._is_writable: bool | None = None  # until there is something to write

    def _text(self, values: Sequence[Any] | None = None) -> str:
        return by_method(self.plan.template.text(values), self.plan.tolerance.method)

    def lacking(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of `points` (rising) that need work, and for each which questions it lacks."""
        keys, listed = self._keys(points)
        distinct, model = np.unique(keys, return_inverse=True)
        grades = np.zeros((len(distinct), len(self.plan.questions)), np.int8)
        for records in self._cache.find(distinct, self._questions, self._run):
            grades[records["model"], records["question"]] = _grades(records.columns)
        lacks, worst = (grades == _MISSING).sum(axis=1)[model], grades.max(axis=1)[model]
        for grade, count in enumerate(np.bincount(worst[lacks == 0]).tolist()):
            self._count(grade, "cached", count)
        new, todo = (lacks == 0) & ~listed, lacks > 0
        if new.any() and not listed.any():
            new[new] = self._listed_keys(points[new]) == b""
        if todo.any() and not self._is_writable:
            self._cache.prepare()
            self._is_writable = True
        self._unlisted.update(zip(points[new].tolist(), keys[new].tolist(), strict=True))
        states = zip(lacks[todo].tolist(), worst[todo].tolist(), strict=True)
        self._open.update(zip(points[todo].tolist(), states, strict=True))
        return points[todo], grades[model[todo]] == _MISSING

    def _keys(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The key at each point, and whether it was taken from what earlier runs have listed.

        That saves building the models. But a shard's points lie all over the sweep, so they are
        sought there only if the first of them is found.
        """
        is_known = self._listed_keys(points[:1])[0] != b""
        keys = self._listed_keys(points) if is_known else np.zeros(len(points), KEY)
        listed = keys != b""
        texts = map(self._text, self.plan.grid.values(points[~listed]))
        keys[~listed] = list(map(key_of, texts))
        return keys, listed

    def _listed_keys(self, points: np.ndarray) -> np.ndarray:
        if self.plan.grid.parameters:
            return self._listing.keys_at(self.plan.grid.labels(points))
        key = key_of(self._text())
        return np.array([key if self._listing.has_model(key) else b""], KEY)

    def enter(self, jobs: Sequence[Job], outcome: Outcome) -> None:
        """Take in the records of `jobs`."""
        self._results.append((jobs, outcome))
        sizes = np.array([job.size for job in jobs])
        grades = _grades(outcome.columns)
        worst = np.maximum.reduceat(grades, sizes.cumsum() - sizes)
        for job, size, grade in zip(jobs, sizes.tolist(), worst.tolist(), strict=True):
            lacks, before = self._open.pop(job.point)
            if lacks > size:
                self._open[job.point] = lacks - size, max(before, grade)
            else:
                self._count(max(before, grade), "computed", 1)
        if not self.tally.failure and worst.max() == _FAILED:
            reason = outcome.messages[outcome.columns["message"][grades.argmax()]]
            self.tally = replace(self.tally, failure=reason)

    def _count(self, grade: int, source: str, points: int) -> None:
        self._counts[{_UNSTABLE: "unstable", _FAILED: "failed"}.get(grade, source)] += points
        self._counts["flagged"] += points * (grade == _FLAGGED)

    def save(self, *, now: bool = False) -> None:
        """Write what has come in, unless the last file is very young, and then count it."""
        if not now and time.monotonic() < self._saved_at + SAVE_SECONDS:
            return
        if self._results or self._unlisted or (self._counts and not self._declared):
            self._write()
            self._results, self._unlisted, self._declared = [], {}, True
            self._saved_at, self._has_written = time.monotonic(), True
        if now:
            self._cache.settle()
        counts = {name: getattr(self.tally, name) + n for name, n in self._counts.items()}
        self.tally, self._counts = replace(self.tally, **counts), Counter()

    def _write(self) -> None:
        """A sweep that only lists cached points can do without writing."""
        try:
            self._cache.add(self._contents())
        except UnwritableError as error:
            if self._results:
                raise
            if self._is_writable is not False:
                message = f"queries will not list all these points under {self.plan.name!r}"
                warnings.warn(f"{message}: {error}", stacklevel=1)
            self._is_writable = False

    def _contents(self) -> Contents:
        plan, questions = self.plan, self._questions
        values = {job.point: job.values for jobs, _ in self._results for job in jobs}
        texts = {point: self._text(given) for point, given in values.items()}
        key_at = {point: key_of(text) for point, text in texts.items()}
        models = {key_at[point]: text for point, text in texts.items()}
        keys = np.array(sorted(models), KEY)
        parts = []
        for jobs, outcome in self._results:
            model = keys.searchsorted(np.array([key_at[job.point] for job in jobs], KEY))
            columns = outcome.columns | {"model": model.repeat([job.size for job in jobs])}
            parts.append(Records(keys, questions, [self._run], outcome.messages, columns))
        records = Records.stack(keys, questions, parts).best()
        if self._has_written:  # or a large request would fill every file with all its questions
            used, question = np.unique(records["question"], return_inverse=True)
            questions = questions.take(used)
            columns = {**records.columns, "question": question}
            records = replace(records, questions=questions, columns=columns)
        key_at |= self._unlisted
        labels = plan.grid.labels(np.array(list(key_at), np.int64))
        listed = np.array(list(key_at.values()), KEY)
        sweep = self._sweep if self._declared else self._sweep._replace(source=source_of(plan))
        return Contents(records, models, [Points(sweep, questions, listed, labels)])


def _grades(columns: Mapping[str, np.ndarray]) -> np.ndarray:
    grades = np.where(columns["converged"], np.int8(_GOOD), np.int8(_FLAGGED))
    grades[columns["status"] == UNSTABLE] = _UNSTABLE
    grades[columns["status"] == FAILED] = _FAILED
    return grades
