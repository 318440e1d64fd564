"""From questions to the engine's calls, one distribution at a time."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..engine.errors import UndefinedMeasureError
from ..engine.measures import MEASURES
from ..engine.model import PollingModel
from .request import Question, Tolerance


class Answer(NamedTuple):
    """What a record says about its question."""

    value: float
    error: float
    converged: bool
    message: str = ""
    status: str = "ok"

    @classmethod
    def missing(cls, reason: str, status: str = "ok") -> "Answer":
        return cls(math.nan, math.nan, False, reason, status)


class Part(NamedTuple):
    """Questions to one distribution, which shares its work among them.

    Attributes:
        calls: each stat with its points, or with None.
        rows: the positions of these questions in their request, in the order of `calls`.
    """

    queue: str
    measure: str
    calls: list[tuple[str, np.ndarray | None]]
    rows: list[int]


def split_parts(
    questions: Sequence[Question], rows: Iterable[int], most: int | None = None
) -> list[Part]:
    """The `questions` at `rows`, by distribution, and those to a time `most` at once."""
    groups: dict[tuple[str, str], list[int]] = {}
    for row in rows:
        groups.setdefault(questions[row][:2], []).append(row)
    parts = []
    for (queue, measure), group in groups.items():
        # One FFT gives all the probabilities of a count, so nothing is gained by splitting those.
        step = most if most and not MEASURES[measure.partition("@")[0]].discrete else len(group)
        for start in range(0, len(group), step):
            some = group[start : start + step]
            parts.append(Part(queue, measure, _calls(questions[row] for row in some), some))
    return parts


def _calls(questions: Iterable[Question]) -> list[tuple[str, np.ndarray | None]]:
    runs = groupby(questions, key=lambda question: question[2])
    points = ((stat, [question[3] for question in run]) for stat, run in runs)
    return [(stat, None if at == [None] else np.array(at)) for stat, at in points]


def answer_part(model: PollingModel, part: Part, tolerance: Tolerance) -> list[Answer]:
    """An answer for each of `part.rows`. A measure that the model lacks is NaN, with the reason."""
    queue = part.queue if part.queue in model.names else None
    answers = []
    try:
        distribution = model.distribution(part.measure, queue)
        for stat, at in part.calls:
            result = distribution.evaluate(stat, at, atol=tolerance.atol, rtol=tolerance.rtol)
            columns = (np.ravel(c).tolist() for c in (result.value, result.error, result.converged))
            answers += [
                Answer(value, error, converged, "" if converged else result.message)
                for value, error, converged in zip(*columns, strict=True)
            ]
    except UndefinedMeasureError as error:
        answers += [Answer.missing(str(error))] * (len(part.rows) - len(answers))
    return answers
