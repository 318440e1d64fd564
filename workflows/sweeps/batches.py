"""A batch of a sweep, as a worker computes it."""

import threading
import time
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ...engine import ALGORITHM_VERSION
from ...engine.families.template import Template
from ...engine.model.errors import ModelError, UnstableModelError
from ...engine.polling import PollingModel
from ...engine.recursion.threads import use_threads
from ..requests.answering import Answers, Part, answer_part, simulate_parts
from ..requests.caching import pack
from ..requests.request import Tolerance

# A batch that proves dearer than was thought stops after this long, and hands the rest back.
MOST_SECONDS = 2.0

_latest = threading.local()


class Job(NamedTuple):
    """Some or all of the questions at one point, which has these parameter `values`."""

    point: int
    values: tuple[Any, ...]
    parts: Sequence[Part]

    @property
    def size(self) -> int:
        return sum(len(part.rows) for part in self.parts)


class Outcome(NamedTuple):
    """The records for the first parts of a batch, in order, and how long those took."""

    parts: int
    messages: list[str]
    columns: dict[str, np.ndarray]
    seconds: float
    algorithm: int

    @classmethod
    def of(cls, parts: Sequence[Part], answers: Sequence[Answers], seconds: float) -> "Outcome":
        messages, columns = pack(answers)
        columns["question"] = np.fromiter(chain.from_iterable(p.rows for p in parts), np.uint32)
        return cls(len(parts), messages, columns, seconds, ALGORITHM_VERSION)


def run_batch(template: Template, tolerance: Tolerance, jobs: Sequence[Job]) -> Outcome:
    """Never raises for a point: what goes wrong there becomes its records."""
    start = time.perf_counter()
    parts: list[Part] = []
    answers: list[Answers] = []
    with use_threads(1):
        for done, answered in (pair for job in jobs for pair in _run(template, tolerance, job)):
            parts += done
            answers += answered
            if time.perf_counter() - start > MOST_SECONDS:
                break
    return Outcome.of(parts, answers, time.perf_counter() - start)


def give_up(job: Job, reason: str) -> Outcome:
    return Outcome.of(job.parts, [Answers.missing(job.size, reason, "failed")], 0.0)


def split_jobs(jobs: Sequence[Job], parts: int) -> tuple[list[Job], list[Job]]:
    """The jobs with the first so many parts, and those with the others."""
    for place, job in enumerate(jobs):
        if parts < len(job.parts):
            head = [job._replace(parts=job.parts[:parts])] if parts else []
            tail = job._replace(parts=job.parts[parts:])
            return [*jobs[:place], *head], [tail, *jobs[place + 1 :]]
        parts -= len(job.parts)
    return list(jobs), []


def _run(
    template: Template, tolerance: Tolerance, job: Job
) -> Iterator[tuple[Sequence[Part], list[Answers]]]:
    """The job's parts with their answers: one by one, or all at once from a simulation."""
    try:
        model = _model(template, job)
        if tolerance.simulated:
            yield job.parts, list(chain.from_iterable(simulate_parts(model, job.parts, tolerance)))
            return
    except Exception as error:
        yield from (([part], _missing(part, error)) for part in job.parts)
        return
    for part in job.parts:
        try:
            answers = answer_part(model, part, tolerance)
        except Exception as error:
            answers = _missing(part, error)
        yield [part], answers


def _model(template: Template, job: Job) -> PollingModel:
    """A large point comes in many batches, which share the work that its model remembers."""
    system = template.system(job.values)
    model: PollingModel | None = getattr(_latest, "model", None)
    if model is None or model._system != system:
        model = _latest.model = PollingModel._of(system)
    return model


def _missing(part: Part, error: Exception) -> list[Answers]:
    status = "unstable" if isinstance(error, UnstableModelError) else "failed"
    reason = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
    return [Answers.missing(len(part.rows), reason, status)]
