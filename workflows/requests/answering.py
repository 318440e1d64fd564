"""From questions to calls of the engine or the simulator, for one model or for many.

A question asks for one value, and is a tuple (queue, measure, stat, at). The questions to one
distribution share most of their work, so they are grouped into a `RequestPart` and answered
together. `Answers` holds the results as arrays.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby, islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...engine import SIMULATED
from ...engine.model.errors import UndefinedMeasureError
from ...engine.polling import PollingModel
from ...engine.transforms.measures import MEASURES
from ...inversion.result import Result
from .request import Question, Tolerance

if TYPE_CHECKING:
    from ...engine.families.stack import RowResults, Stack


class Note(NamedTuple):
    """The message that goes with a value, and its `status`: "ok", "unstable" or "failed"."""

    message: str
    status: str = "ok"


class Answers(NamedTuple):
    """Arrays with a row for each model and a column for each question.

    `note` holds positions in the list `notes`. A note says why a value has not converged, or that
    the value is simulated.
    """

    value: np.ndarray
    error: np.ndarray
    converged: np.ndarray
    note: np.ndarray
    notes: Sequence[Note]

    @classmethod
    def of_rows(cls, results: "RowResults") -> "Answers":
        """The answers from one call to a stack. A row's message goes to its unconverged values."""
        value, error, converged, messages = results
        note = np.zeros(value.shape, np.uint32)
        for code, row in enumerate(messages, 1):
            note[row, ~converged[row]] = code
        return cls(value, error, converged, note, [Note(""), *map(Note, messages.values())])

    @classmethod
    def of_simulation(cls, result: Result) -> "Answers":
        """The answers for one simulated model. Even a converged value has a note that says so."""
        value, error, met = (
            x.reshape(1, -1) for x in (result.value, result.error, result.converged)
        )
        notes = [Note(result.message), Note(SIMULATED)]  # for `met` false, and for `met` true
        return cls(value, error, met, met.astype(np.uint32), notes)

    @classmethod
    def missing(cls, notes: Sequence[Note], questions: int) -> "Answers":
        """Answers that are all NaN, with a row for each of `notes`, which gives the reason."""
        codes: dict[Note, int] = {}
        note = np.array([[codes.setdefault(each, len(codes))] for each in notes], np.uint32)
        nothing = np.full((len(notes), questions), np.nan)
        converged = np.zeros(nothing.shape, bool)
        return cls(nothing, nothing, converged, note.repeat(questions, axis=1), list(codes))

    @classmethod
    def joined(cls, pieces: Sequence["Answers"], axis: int) -> "Answers":
        """The pieces joined along the models (axis 0), or along the questions (axis 1)."""
        if len(pieces) == 1:
            return pieces[0]
        codes: dict[Note, int] = {}
        recoded = []
        for piece in pieces:
            own = [codes.setdefault(note, len(codes)) for note in piece.notes]
            is_unchanged = own == list(range(len(own)))
            recoded.append(piece.note if is_unchanged else np.array(own, np.uint32)[piece.note])
        value = np.concatenate([piece.value for piece in pieces], axis)
        error = np.concatenate([piece.error for piece in pieces], axis)
        converged = np.concatenate([piece.converged for piece in pieces], axis)
        return cls(value, error, converged, np.concatenate(recoded, axis), list(codes))

    def take(self, models: np.ndarray) -> "Answers":
        """The answers for some of the models."""
        arrays = self.value, self.error, self.converged, self.note
        value, error, converged, note = (array[models] for array in arrays)
        return Answers(value, error, converged, note, self.notes)


class RequestPart(NamedTuple):
    """Questions to one distribution, which shares its work among them.

    Attributes
    ----------
    queue, measure : str
        They name the distribution.
    calls : list
        Each stat with its array of points, or with None if the stat takes no point.
    rows : ndarray
        The positions of these questions in their request, in the order of `calls`.
    """

    queue: str
    measure: str
    calls: list[tuple[str, np.ndarray | None]]
    rows: np.ndarray


def split_parts(
    questions: Sequence[Question], rows: Iterable[int], most: int | None = None
) -> list[RequestPart]:
    """Group the `questions` at the positions `rows` into a part for each distribution.

    The questions to the distribution of a time are split further, into parts of at most `most`.
    """
    groups: dict[tuple[str, str], list[int]] = {}
    for row in rows:
        groups.setdefault(questions[row][:2], []).append(row)
    parts = []
    for (queue, measure), group in groups.items():
        # One FFT gives all the probabilities of a count, so nothing is gained by splitting those.
        is_count = MEASURES[measure.partition("@")[0]].discrete
        step = most if most and not is_count else len(group)
        for start in range(0, len(group), step):
            some = group[start : start + step]
            calls = _calls(questions[row] for row in some)
            parts.append(RequestPart(queue, measure, calls, np.array(some)))
    return parts


def rows_of(parts: Sequence[RequestPart]) -> np.ndarray:
    """The positions in their request of all questions of these parts."""
    return np.concatenate([part.rows for part in parts])


def _calls(questions: Iterable[Question]) -> list[tuple[str, np.ndarray | None]]:
    """One call for each run of consecutive questions that ask for the same stat."""
    runs = groupby(questions, key=lambda question: question[2])
    points = ((stat, [question[3] for question in run]) for stat, run in runs)
    return [(stat, None if at == [None] else np.array(at)) for stat, at in points]


def answer_part(stack: "Stack", part: RequestPart, tolerance: Tolerance) -> Answers:
    """The answers to `part` for all models of `stack`, with columns in the order of `part.rows`.

    If the models lack the measure, the values are NaN and their note gives the reason.
    """
    queue = part.queue if part.queue in stack.names else None  # None is an arbitrary customer
    answers = []
    try:
        distribution = stack.distribution(part.measure, queue)
        for stat, at in part.calls:
            answers.append(Answers.of_rows(distribution.by_row(stat, at, *tolerance)))
    except UndefinedMeasureError as reason:
        left = len(part.rows) - sum(some.value.shape[1] for some in answers)
        answers.append(Answers.missing([Note(str(reason))] * stack.size, left))
    return Answers.joined(answers, axis=1)


def simulate_parts(
    model: PollingModel,
    parts: Sequence[RequestPart],
    tolerance: Tolerance,
    progress: Callable[[float], None] = lambda share: None,
) -> Answers:
    """The answers to all `parts` for one model, from one run of the simulator."""
    from ...engine.simulation.distribution import simulate_together, simulated

    calls, undefined = [], {}
    for k, part in enumerate(parts):
        try:
            queue = part.queue if part.queue in model.names else None
            distribution = simulated(model.distribution(part.measure, queue))
            calls += [(distribution, stat, at) for stat, at in part.calls]
        except UndefinedMeasureError as reason:
            undefined[k] = [Answers.missing([Note(str(reason))], len(part.rows))]
    results = simulate_together(calls, tolerance.atol, tolerance.rtol, progress)
    answers = map(Answers.of_simulation, results)
    pieces: list[Answers] = []
    for k, part in enumerate(parts):
        pieces += undefined[k] if k in undefined else islice(answers, len(part.calls))
    return Answers.joined(pieces, axis=1)
