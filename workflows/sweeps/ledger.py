"""A sweep's dealings with the store: finding what is there, and saving and counting what comes in.

A store holds two things for a sweep. Records belong to a model, whichever sweep computed them. The
sweep's listing says which model, by its key, is at each point. So a point can have all its records
and still be unlisted, if another sweep computed them. Such a point needs only to be listed.

A grade says how a record turned out. The grade of a point is that of its worst record.
"""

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
from .heading import source_of, sweep_in
from .jobs import Job
from .plan import Plan
from .tally import Tally

# The questions to one distribution share their work, so a part is split only beyond this many.
PART_VALUES = 1000

# Batches that finish within this time share a file. A longer time means fewer files, but more work
# is lost if the process is killed.
SAVE_SECONDS = 0.7

# The grades, of which a higher one overrides a lower. A flagged record has not converged.
_MISSING, _GOOD, _FLAGGED, _UNSTABLE, _FAILED = range(5)
_GRADES = {"ok": _GOOD, "unstable": _UNSTABLE, "failed": _FAILED}


class Ledger:
    """Keeps the store and the `tally` up to date for one run, which covers `total` points.

    The attribute `plan` is the given plan, with its grid snapped to the values that the store has
    for this sweep. Points are numbered as in that grid.
    """

    def __init__(self, plan: Plan, cache: Cache, total: int) -> None:
        self.plan, self._cache, self._run = plan, cache, this_run(plan.tolerance)
        self._questions = Questions.of(plan.questions)
        self._sweep = sweep_in(cache, plan)
        self._listing = cache.listing(self._sweep)
        stored = self._listing.values([parameter.path for parameter in plan.grid.parameters])
        if stored:
            self.plan = replace(plan, grid=plan.grid.snapped_to(stored))
        self._heading_is_stored = self._listing.declares(self._questions)
        self.tally = Tally(plan.name, total)
        self._counts: Counter[str] = Counter()  # of points that are done but not yet saved
        # For each point that is split over jobs: how many records are to come, and its grade so
        # far.
        self._split_points: dict[int, tuple[int, int]] = {}
        self._results: list[tuple[Job, Answers]] = []
        # The cached points that the sweep does not list yet, with their keys.
        self._unlisted: list[tuple[np.ndarray, np.ndarray]] = []
        self._saved_at, self._has_written = time.monotonic(), False
        self._is_writable: bool | None = None  # unknown until there is something to write

    def lacking(self, points: np.ndarray) -> list[Job]:
        """The jobs for what the store lacks at `points`, which must be in rising order.

        A point that has all its records is counted, and will be listed if it is not yet.
        """
        keys = self._known_keys(points)
        listed = keys != b""
        texts = np.empty(len(points), object)
        texts[~listed] = self._texts(points[~listed])
        keys[~listed] = list(map(key_of, texts[~listed]))

        # Several points may have the same model. `model` is each point's row in `grades`.
        distinct, model = distinct_keys(keys)
        grades = self._stored_grades(distinct)
        missing = grades == _MISSING
        worst = grades.max(axis=1)[model]
        todo = missing.any(axis=1)[model]
        self._count(worst[~todo], "cached")

        unlisted = ~todo & ~listed
        if unlisted.any() and not listed.any():  # `_known_keys` may have skipped the search
            unlisted[unlisted] = self._listed_keys(points[unlisted]) == b""
        if unlisted.any():
            self._unlisted.append((points[unlisted], keys[unlisted]))
        if not todo.any():
            return []

        if not self._is_writable:
            self._cache.prepare()  # raises before any work is done that could not be saved
            self._is_writable = True
        texts[todo & listed] = self._texts(points[todo & listed])
        everything = Job(points, keys, texts, worst, lacks=0, parts=[])
        return self._by_questions(everything.take(todo), np.packbits(missing, axis=1)[model[todo]])

    def _stored_grades(self, keys: np.ndarray) -> np.ndarray:
        """The grades in the store, with a row for each of `keys` and a column for each question."""
        grades = np.zeros((len(keys), len(self.plan.questions)), np.int8)
        for records in self._cache.find(keys, self._questions, self._run):
            found = _grades(records["converged"], STATUSES, records["status"])
            grades[records["model"], records["question"]] = found
        return grades

    def _by_questions(self, job: Job, lacking: np.ndarray) -> list[Job]:
        """Split `job` into jobs whose points all lack the same questions.

        `lacking` has a row of packed bits for each point, with a bit for each question.
        """
        jobs = []
        # Each row is viewed as one string of bytes, so that whole rows are compared at once.
        patterns = np.ascontiguousarray(lacking).view(f"S{lacking.shape[1]}").ravel()
        for rows in alike_rows([patterns], len(job)):
            asked = np.flatnonzero(np.unpackbits(lacking[rows[0]])).tolist()
            parts = split_parts(self.plan.questions, asked, PART_VALUES)
            jobs.append(replace(job.take(rows), lacks=len(asked), parts=parts))
        return jobs

    def _texts(self, points: np.ndarray) -> list[str]:
        """The text under which the model at each point is stored."""
        plan = self.plan
        texts = plan.template.members(plan.grid.columns(points)).texts() if len(points) else []
        return [by_method(text, plan.tolerance.method) for text in texts]

    def _known_keys(self, points: np.ndarray) -> np.ndarray:
        """Like `_listed_keys`, but all b"" without a search if the first point is not listed.

        A listed key saves building the model. But the search is slow for a shard, whose points lie
        all over the sweep, so it is made only if it is likely to succeed.
        """
        is_known = self._listed_keys(points[:1])[0] != b""
        return self._listed_keys(points) if is_known else np.zeros(len(points), KEY)

    def _listed_keys(self, points: np.ndarray) -> np.ndarray:
        """The key that earlier runs have listed at each point, or b"" where they listed none."""
        if self.plan.grid.parameters:
            return self._listing.keys_at(self.plan.grid.labels(points))
        key = key_of(by_method(self.plan.template.text(), self.plan.tolerance.method))
        return np.array([key if self._listing.has_model(key) else b""], KEY)

    def enter(self, job: Job, answers: Answers) -> None:
        """Take in the answers to a job, to be written by the next `save`."""
        self._results.append((job, answers))
        grades = _grades(answers.converged, [note.status for note in answers.notes], answers.note)
        worst = np.maximum(job.grades, grades.max(axis=1))
        if not self.tally.failure and worst.max() == _FAILED:
            reason = answers.notes[answers.note.flat[grades.argmax()]].message
            self.tally = replace(self.tally, failure=reason)
        if job.questions < job.lacks:  # a split point is counted when its last piece comes in
            [point] = job.points.tolist()
            lacks, before = self._split_points.pop(point, (job.lacks, _MISSING))
            worst = np.maximum(worst, before)
            if lacks > job.questions:
                self._split_points[point] = lacks - job.questions, int(worst[0])
                return
        self._count(worst, "computed")

    def _count(self, grades: np.ndarray, source: str) -> None:
        """Count finished points by their grades.

        A point that is neither unstable nor failed counts under `source`: "computed" or "cached".
        """
        for grade, points in enumerate(np.bincount(grades).tolist()):
            self._counts[{_UNSTABLE: "unstable", _FAILED: "failed"}.get(grade, source)] += points
            self._counts["flagged"] += points * (grade == _FLAGGED)

    def save(self, *, now: bool = False) -> None:
        """Write what has come in, and then add its points to the tally.

        This does nothing within `SAVE_SECONDS` of the last write, unless `now` is true. That marks
        the end of the run, at which the store also joins the run's small files.
        """
        if not now and time.monotonic() < self._saved_at + SAVE_SECONDS:
            return
        if self._results or self._unlisted or (self._counts and not self._heading_is_stored):
            self._write()
            self._results, self._unlisted, self._heading_is_stored = [], [], True
            self._saved_at, self._has_written = time.monotonic(), True
        if now:
            self._cache.settle()
        counts = {name: getattr(self.tally, name) + n for name, n in self._counts.items()}
        self.tally, self._counts = replace(self.tally, **counts), Counter()

    def _write(self) -> None:
        """Write one file. If the store is unwritable and no answer would be lost, only warn."""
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
        """The next file: the new records, their models' texts, and the points to be listed."""
        plan, questions, jobs = self.plan, self._questions, [job for job, _ in self._results]
        models = {
            key: text
            for job in jobs
            for key, text in zip(job.keys.tolist(), job.texts.tolist(), strict=True)
        }
        records = self._records(np.array(sorted(models), KEY))
        # The first file of a run lists all questions, which fixes their order. Later files list
        # only those that they answer, or a large request would repeat its questions in each.
        if self._has_written:
            used = np.bincount(records["question"], minlength=len(questions)) > 0
            if not used.all():
                questions = questions.take(np.flatnonzero(used))
                new_position = used.cumsum() - 1
                columns = {**records.columns, "question": new_position[records["question"]]}
                records = replace(records, questions=questions, columns=columns)
        pairs = [*((job.points, job.keys) for job in jobs), *self._unlisted]
        points = np.concatenate([np.empty(0, np.int64), *(points for points, _ in pairs)])
        points, first = np.unique(points, return_index=True)
        listed = np.concatenate([np.empty(0, KEY), *(keys for _, keys in pairs)])[first]
        sweep = (
            self._sweep if self._heading_is_stored else self._sweep._replace(source=source_of(plan))
        )
        return Contents(
            records, models, [Points(sweep, questions, listed, plan.grid.labels(points))]
        )

    def _records(self, keys: np.ndarray) -> Records:
        """The answers that have come in, as records that are sorted by model as `keys` are.

        Jobs with the same questions are joined first. Their answers can then be sorted a model at a
        time, which is quicker than sorting single records.
        """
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
    """The grade of each record. `status` holds positions in the list `statuses`."""
    by_status = np.array([_GRADES[word] for word in statuses], np.int8).take(status)
    return np.asarray(np.maximum(by_status, np.where(converged, np.int8(_GOOD), np.int8(_FLAGGED))))
