"""A sweep's side of the store: what is there already, and saving and counting what comes in."""

import time
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...engine.families.columns import alike_rows
from ...store.cache import Cache
from ...store.errors import UnwritableError
from ...store.keys import distinct_keys
from ...store.questions import Questions
from ...store.tables import KEY, STATUSES, Contents, Points, Records, key_of
from ..requests.answering import Answers, rows_of, split_parts
from ..requests.caching import by_method, records_of, this_run
from .heading import source_of, sweep_of
from .jobs import Job
from .plan import Plan
from .tally import Tally

# The points of one distribution share their work, so they are split only beyond this many.
PART_VALUES = 1000

# Batches that finish within this time share a file.
SAVE_SECONDS = 0.7

# How a record turned out. A point is as bad as its worst record.
_MISSING, _GOOD, _FLAGGED, _UNSTABLE, _FAILED = range(5)
_GRADES = {"ok": _GOOD, "unstable": _UNSTABLE, "failed": _FAILED}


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
        # For a point that comes in several jobs: its records to come, and its grade so far.
        self._open: dict[int, tuple[int, int]] = {}
        self._results: list[tuple[Job, Answers]] = []
        # The cached points that the sweep does not list yet, with their keys.
        self._unlisted: list[tuple[np.ndarray, np.ndarray]] = []
        self._saved_at, self._has_written = time.monotonic(), False
        self._is_writable: bool | None = None  # until there is something to write

    def lacking(self, points: np.ndarray) -> list[Job]:
        """The jobs for those of `points` (rising) that need work. The others are counted."""
        keys = self._known_keys(points)
        listed, texts = keys != b"", np.empty(len(points), object)
        texts[~listed] = self._texts(points[~listed])
        keys[~listed] = list(map(key_of, texts[~listed]))
        distinct, model = distinct_keys(keys)
        grades = np.zeros((len(distinct), len(self.plan.questions)), np.int8)
        for records in self._cache.find(distinct, self._questions, self._run):
            found = _grades(records["converged"], STATUSES, records["status"])
            grades[records["model"], records["question"]] = found
        missing, worst = grades == _MISSING, grades.max(axis=1)[model]
        todo = missing.any(axis=1)[model]
        self._count(worst[~todo], "cached")
        new = ~todo & ~listed
        if new.any() and not listed.any():
            new[new] = self._listed_keys(points[new]) == b""
        if new.any():
            self._unlisted.append((points[new], keys[new]))
        if not todo.any():
            return []
        if not self._is_writable:
            self._cache.prepare()
            self._is_writable = True
        texts[todo & listed] = self._texts(points[todo & listed])
        everything = Job(points, keys, texts, worst, 0, [])
        return self._by_questions(everything.take(todo), np.packbits(missing, axis=1)[model[todo]])

    def _by_questions(self, job: Job, lacking: np.ndarray) -> list[Job]:
        """A job for each set of questions that points lack, given as a row of bits for each."""
        jobs, patterns = [], np.ascontiguousarray(lacking).view(f"S{lacking.shape[1]}").ravel()
        for rows in alike_rows([patterns], len(job)):
            asked = np.flatnonzero(np.unpackbits(lacking[rows[0]])).tolist()
            parts = split_parts(self.plan.questions, asked, PART_VALUES)
            jobs.append(replace(job.take(rows), lacks=len(asked), parts=parts))
        return jobs

    def _texts(self, points: np.ndarray) -> list[str]:
        plan = self.plan
        texts = plan.template.members(plan.grid.columns(points)).texts() if len(points) else []
        return [by_method(text, plan.tolerance.method) for text in texts]

    def _known_keys(self, points: np.ndarray) -> np.ndarray:
        """The key that earlier runs have listed at each point, or else b"".

        That saves building the models. But a shard's points lie all over the sweep, so they are
        sought there only if the first of them is found.
        """
        is_known = self._listed_keys(points[:1])[0] != b""
        return self._listed_keys(points) if is_known else np.zeros(len(points), KEY)

    def _listed_keys(self, points: np.ndarray) -> np.ndarray:
        if self.plan.grid.parameters:
            return self._listing.keys_at(self.plan.grid.labels(points))
        key = key_of(by_method(self.plan.template.text(), self.plan.tolerance.method))
        return np.array([key if self._listing.has_model(key) else b""], KEY)

    def enter(self, job: Job, answers: Answers) -> None:
        """Take in the answers to a job."""
        self._results.append((job, answers))
        grades = _grades(answers.converged, [note.status for note in answers.notes], answers.note)
        worst = np.maximum(job.grades, grades.max(axis=1))
        if not self.tally.failure and worst.max() == _FAILED:
            reason = answers.notes[answers.note.flat[grades.argmax()]].message
            self.tally = replace(self.tally, failure=reason)
        if job.questions < job.lacks:
            [point] = job.points.tolist()
            lacks, before = self._open.pop(point, (job.lacks, _MISSING))
            worst = np.maximum(worst, before)
            if lacks > job.questions:
                self._open[point] = lacks - job.questions, int(worst[0])
                return
        self._count(worst, "computed")

    def _count(self, grades: np.ndarray, source: str) -> None:
        """Count finished points, of which those with values are "computed" or "cached"."""
        for grade, points in enumerate(np.bincount(grades).tolist()):
            self._counts[{_UNSTABLE: "unstable", _FAILED: "failed"}.get(grade, source)] += points
            self._counts["flagged"] += points * (grade == _FLAGGED)

    def save(self, *, now: bool = False) -> None:
        """Write what has come in, unless the last file is very young, and then count it."""
        if not now and time.monotonic() < self._saved_at + SAVE_SECONDS:
            return
        if self._results or self._unlisted or (self._counts and not self._declared):
            self._write()
            self._results, self._unlisted, self._declared = [], [], True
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
        plan, questions, jobs = self.plan, self._questions, [job for job, _ in self._results]
        models = {
            key: text
            for job in jobs
            for key, text in zip(job.keys.tolist(), job.texts.tolist(), strict=True)
        }
        records = self._records(np.array(sorted(models), KEY))
        if self._has_written:  # or a large request would fill every file with all its questions
            used = np.bincount(records["question"], minlength=len(questions)) > 0
            if not used.all():
                questions = questions.take(np.flatnonzero(used))
                columns = {**records.columns, "question": (used.cumsum() - 1)[records["question"]]}
                records = replace(records, questions=questions, columns=columns)
        pairs = [*((job.points, job.keys) for job in jobs), *self._unlisted]
        points = np.concatenate([np.empty(0, np.int64), *(points for points, _ in pairs)])
        points, first = np.unique(points, return_index=True)
        listed = np.concatenate([np.empty(0, KEY), *(keys for _, keys in pairs)])[first]
        sweep = self._sweep if self._declared else self._sweep._replace(source=source_of(plan))
        return Contents(
            records, models, [Points(sweep, questions, listed, plan.grid.labels(points))]
        )

    def _records(self, keys: np.ndarray) -> Records:
        """What has come in, in the order of `keys`. Whole rows are sorted, which is quick."""
        groups: dict[bytes, list[tuple[Job, Answers]]] = {}
        for job, answers in self._results:
            groups.setdefault(rows_of(job.parts).tobytes(), []).append((job, answers))
        pieces = []
        for group in groups.values():
            found = keys.searchsorted(np.concatenate([job.keys for job, _ in group]))
            models, first = np.unique(found, return_index=True)
            answers = Answers.joined([answers for _, answers in group], axis=0).take(first)
            rows = rows_of(group[0][0].parts)
            pieces.append(records_of(answers, keys, models, self._questions, rows, self._run))
        return Records.stack(keys, self._questions, pieces).best()


def _grades(converged: np.ndarray, statuses: Sequence[str], status: np.ndarray) -> np.ndarray:
    """The grade of each record, whose `status` points into `statuses`."""
    by_status = np.array([_GRADES[word] for word in statuses], np.int8).take(status)
    return np.asarray(np.maximum(by_status, np.where(converged, np.int8(_GOOD), np.int8(_FLAGGED))))
