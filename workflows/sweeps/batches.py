"""A batch of a sweep, as a worker computes it: arrays of parameters in, arrays of answers out.

A batch has a row for each of its points, and its questions come in parts, each to one distribution.
Workers never touch the store. A batch may return before it is done, and its `Outcome` tells the
driver what is finished.

A *point* is one model of the sweep's grid. The models of a batch fall into *blocks* of one
structure, and the engine computes the rows of a block together, as a `Stack`.
"""

import threading
import time
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...engine.families.members import Members
from ...engine.families.stack import Stack
from ...engine.families.template import Template
from ...engine.model.cycle import Cycle
from ...engine.model.errors import ModelError, UnstableModelError
from ...engine.model.forms.varying import kind_of
from ...engine.polling import PollingModel
from ...engine.recursion.threads import use_threads
from ..requests.answering import Answers, Note, RequestPart, answer_part, simulate_parts
from ..requests.request import Tolerance

# A batch that is slower than expected stops after this long, and hands the rest back.
MOST_SECONDS = 2.0

# Another kind of law can make a model a thousand times as slow. So if a block has more than
# LARGE_BLOCK rows, and its kinds of laws are new to the batch, TRIAL_ROWS rows are timed first.
# That costs one more call, and keeps a batch from running for minutes.
LARGE_BLOCK, TRIAL_ROWS = 128, 16

# The stack that `_lone_stack` built last on this thread, and the canonical text of its model.
_latest = threading.local()


class Outcome(NamedTuple):
    """What a batch has finished: the `answers` to its first `parts` parts, at these `rows`.

    `seconds` is the time that the worker took.
    """

    rows: np.ndarray
    parts: int
    answers: Answers
    seconds: float


@dataclass(frozen=True)
class SweepBatch:
    """The questions in `parts`, for the models of `template` at the rows of some `columns`."""

    template: Template
    tolerance: Tolerance
    columns: Sequence[np.ndarray]
    parts: Sequence[RequestPart]

    def run(self) -> Outcome:
        """Compute the answers. An exception at a point is not raised, but noted in its answers.

        If time runs out, a batch of several points leaves some points undone, and a batch of a
        single point leaves some parts undone.
        """
        start, size = time.perf_counter(), len(self.columns[0]) if self.columns else 1
        by_part = size == 1 and not self.tolerance.simulated
        done: list[tuple[np.ndarray, Answers]] = []
        with use_threads(1):
            for piece in self._by_part() if by_part else self._by_rows(np.arange(size)):
                done.append(piece)
                if time.perf_counter() - start > MOST_SECONDS:
                    break
        answers = Answers.joined([answers for _, answers in done], axis=1 if by_part else 0)
        rows = done[0][0] if by_part else np.concatenate([rows for rows, _ in done])
        parts = len(done) if by_part else len(self.parts)
        return Outcome(rows, parts, answers, time.perf_counter() - start)

    def give_up(self, reason: str) -> Outcome:
        """The outcome that records a batch of one point as failed, for this reason."""
        return Outcome(
            np.zeros(1, int), len(self.parts), self._missing([Note(reason, "failed")]), 0
        )

    def _by_part(self) -> Iterator[tuple[np.ndarray, Answers]]:
        """For a batch of one point: its row and the answers, for one part after another."""
        row = np.zeros(1, int)
        try:
            stack = _lone_stack(self.template.members(self.columns), self.template.unchanged.names)
        except Exception as error:
            yield from ((row, Answers.missing([_note(error)], len(p.rows))) for p in self.parts)
        else:
            yield from ((row, self._answer(stack, part)) for part in self.parts)

    def _by_rows(self, rows: np.ndarray) -> Iterator[tuple[np.ndarray, Answers]]:
        """Groups of these `rows`, each with its answers to all parts.

        After an exception, the unanswered rows are tried again in two halves, and so on until the
        row that raises is alone. Only that row is recorded as failed.
        """
        members = self.template.members([column[rows] for column in self.columns])
        left = np.ones(len(rows), bool)
        compute = self._simulated if self.tolerance.simulated else self._exact
        try:
            for own, answers in compute(members):
                left[own] = False
                yield rows[own], answers
        except Exception as error:
            if np.count_nonzero(left) == 1:
                yield rows[left], self._missing([_note(error)])
            else:
                for half in np.array_split(rows[left], 2):
                    yield from self._by_rows(half)

    def _simulated(self, members: Members) -> Iterator[tuple[np.ndarray, Answers]]:
        """Each row of `members` with its answers, from a simulation of its own."""
        for row in range(members.size):
            try:
                model = PollingModel._of(members.system(row))
                answers = simulate_parts(model, self.parts, self.tolerance)
            except Exception as error:
                answers = self._missing([_note(error)])
            yield np.array([row]), answers

    def _exact(self, members: Members) -> Iterator[tuple[np.ndarray, Answers]]:
        """Groups of rows of `members` with their answers, from the transforms.

        Consecutive blocks of invalid or unstable models are handed out as one group.
        """
        refused: dict[int, Note] = {}
        speeds: dict[Hashable, float] = {}
        for rows, cycle in members.blocks():
            if isinstance(cycle, ModelError):
                refused.update(dict.fromkeys(rows.tolist(), _note(cycle)))
                continue
            if refused:
                yield np.array(list(refused)), self._missing(list(refused.values()))
                refused = {}
            yield from (
                (rows[own], answers) for own, answers in self._in_timed_pieces(cycle, speeds)
            )
        if refused:
            yield np.array(list(refused)), self._missing(list(refused.values()))

    def _in_timed_pieces(
        self, cycle: Cycle, speeds: dict[Hashable, float]
    ) -> Iterator[tuple[np.ndarray, Answers]]:
        """The rows of one block with their answers, in pieces of about `MOST_SECONDS` at most.

        `speeds` has the rows a second that were measured in this batch, by the kinds of laws in the
        model. This method keeps it up to date.
        """
        kinds = tuple(map(kind_of, (*cycle.first.services, *cycle.first.switchovers)))
        left = np.arange(cycle.shape[0])
        while len(left):
            size = TRIAL_ROWS if len(left) > LARGE_BLOCK else len(left)
            if kinds in speeds:
                size = max(1, int(speeds[kinds] * MOST_SECONDS))
            rows, left = left[:size], left[size:]
            start = time.perf_counter()
            own = cycle if cycle.shape == rows.shape else cycle.take(rows)
            stack = Stack.of(own, self.template.unchanged.names)
            answers = Answers.joined([self._answer(stack, part) for part in self.parts], axis=1)
            speeds[kinds] = len(rows) / max(time.perf_counter() - start, 1e-6)
            yield rows, answers

    def _answer(self, stack: Stack, part: RequestPart) -> Answers:
        """The answers to one part. For a single model, an exception fails only this part.

        For several models the exception is raised, so that `_by_rows` can find its row.
        """
        try:
            return answer_part(stack, part, self.tolerance)
        except Exception as error:
            if stack.size > 1:
                raise
            return Answers.missing([_note(error)], len(part.rows))

    def _missing(self, notes: Sequence[Note]) -> Answers:
        """NaN for all questions of the batch, with a row for each of `notes`."""
        return Answers.missing(notes, sum(len(part.rows) for part in self.parts))


def _lone_stack(members: Members, names: Sequence[str]) -> Stack:
    """The stack of the single model in `members`, which is reused if it was also the last one.

    A point with many questions comes in many batches. These share the work that the stack
    remembers.
    """
    text = members.texts()[0]
    if getattr(_latest, "text", None) != text:
        [(_, cycle)] = members.blocks()
        if isinstance(cycle, ModelError):
            raise cycle
        _latest.stack, _latest.text = Stack.of(cycle, names), text
    stack: Stack = _latest.stack
    return stack


def _note(error: Exception) -> Note:
    """The status and the message with which an exception is recorded."""
    status = "unstable" if isinstance(error, UnstableModelError) else "failed"
    reason = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
    return Note(reason, status)
