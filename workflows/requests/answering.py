"""From questions to the engine's calls, one distribution at a time."""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from ...engine import SIMULATED
from ...engine.model.errors import UndefinedMeasureError
from ...engine.polling import PollingModel
from ...engine.transforms.measures import MEASURES
from ...inversion.result import Result
from .request import Question, Tolerance


class Answers(NamedTuple):
    """The answers of one call, as arrays. `message` is for those that have not converged.

    `remark` is for the others. It tells whoever reads a store that a value is simulated.
    """

    value: np.ndarray
    error: np.ndarray
    converged: np.ndarray
    message: str
    status: str = "ok"
    remark: str = ""

    @classmethod
    def of(cls, result: Result, remark: str = "") -> "Answers":
        arrays = result.value.ravel(), result.error.ravel(), result.converged.ravel()
        return cls(*arrays, result.message, remark=remark)

    @classmethod
    def missing(cls, size: int, reason: str, status: str = "ok") -> "Answers":
        nothing = np.full(size, np.nan)
        return cls(nothing, nothing, np.zeros(size, bool), reason, status)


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


def answer_part(model: PollingModel, part: Part, tolerance: Tolerance) -> list[Answers]:
    """In the order of `part.rows`. A measure that the model lacks is NaN, with the reason."""
    queue = part.queue if part.queue in model.names else None
    answers = []
    try:
        distribution = model.distribution(part.measure, queue)
        for stat, at in part.calls:
            answers.append(Answers.of(distribution.evaluate(stat, at, **tolerance._asdict())))
    except UndefinedMeasureError as reason:
        left = len(part.rows) - sum(len(some.value) for some in answers)
        answers.append(Answers.missing(left, str(reason)))
    return answers


def simulate_parts(
    model: PollingModel,
    parts: Sequence[Part],
    tolerance: Tolerance,
    progress: Callable[[float], None] = lambda share: None,
) -> list[list[Answers]]:
    """What `answer_part` gives for each of `parts`, from one run of the simulator."""
    from ...engine.simulation.distribution import simulate_together, simulated

    calls, undefined = [], {}
    for k, part in enumerate(parts):
        try:
            queue = part.queue if part.queue in model.names else None
            distribution = simulated(model.distribution(part.measure, queue))
            calls += [(distribution, stat, at) for stat, at in part.calls]
        except UndefinedMeasureError as reason:
            undefined[k] = [Answers.missing(len(part.rows), str(reason))]
    results = simulate_together(calls, tolerance.atol, tolerance.rtol, progress)
    answers = (Answers.of(result, SIMULATED) for result in results)
    return [
        undefined.get(k) or list(islice(answers, len(part.calls))) for k, part in enumerate(parts)
    ]
