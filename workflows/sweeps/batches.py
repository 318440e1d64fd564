"""A batch of a sweep, as a worker computes it: arrays of parameters in, arrays of answers out."""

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
from ..requests.answering import Answers, Note, Part, answer_part, simulate_parts
from ..requests.request import Tolerance

# A batch that proves dearer than was thought stops after this long, and hands the rest back.
MOST_SECONDS = 2.0

# Other kinds of times can make a model a thousand times as dear. So of a block with more than
# LARGE_BLOCK rows, whose kinds are new to its batch, TRIAL_ROWS are timed first. That costs one
# more call, and keeps a batch from running for minutes.
LARGE_BLOCK, TRIAL_ROWS = 128, 16

_latest = threading.local()


class Outcome(NamedTuple):
    """The `answers` to the first so many `parts`, for some `rows` of a batch, and their time."""

    rows: np.ndarray
    parts: int
    answers: Answers
    seconds: float


@dataclass(frozen=True)
class Batch:
    """The questions in `parts`, for the models of `template` at the rows of some `columns`."""

    template: Template
    tolerance: Tolerance
    columns: Sequence[np.ndarray]
    parts: Sequence[Part]

    def run(self) -> Outcome:
        """Never raises for a point: what goes wrong there becomes its answers.

        If time runs out, a batch of several points leaves some points, and one of a single point
        leaves some parts.
        """
        start, size = time.perf_counter(), len(self.columns[0]) if self.columns else 1
        by_part = size == 1 and not self.tolerance.simulated
        done: list[tuple[np.ndarray, Answers]] = []
        with use_threads(1):
            for piece in self._by_part() if by_part else self._isolating(np.arange(size)):
                done.append(piece)
                if time.perf_counter() - start > MOST_SECONDS:
                    break
        answers = Answers.joined([answers for _, answers in done], axis=1 if by_part else 0)
        rows = done[0][0] if by_part else np.concatenate([rows for rows, _ in done])
        parts = len(done) if by_part else len(self.parts)
        return Outcome(rows, parts, answers, time.perf_counter() - start)

    def give_up(self, reason: str) -> Outcome:
        """The outcome of a batch of one point that cannot be computed."""
        return Outcome(
            np.zeros(1, int), len(self.parts), self._missing([Note(reason, "failed")]), 0
        )

    def _by_part(self) -> Iterator[tuple[np.ndarray, Answers]]:
        row = np.zeros(1, int)
        try:
            stack = _lone_stack(self.template.members(self.columns), self.template.unchanged.names)
        except Exception as error:
            yield from ((row, Answers.missing([_note(error)], len(p.rows))) for p in self.parts)
        else:
            yield from ((row, self._answer(stack, part)) for part in self.parts)

    def _isolating(self, rows: np.ndarray) -> Iterator[tuple[np.ndarray, Answers]]:
        """The answers for these rows. Those left by an exception are halved, to find its row."""
        members = self.template.members([column[rows] for column in self.columns])
        left = np.ones(len(rows), bool)
        try:
            for own, answers in (self._simulated if self.tolerance.simulated else self._exact)(
                members
            ):
                left[own] = False
                yield rows[own], answers
        except Exception as error:
            if np.count_nonzero(left) == 1:
                yield rows[left], self._missing([_note(error)])
            else:
                for half in np.array_split(rows[left], 2):
                    yield from self._isolating(half)

    def _simulated(self, members: Members) -> Iterator[tuple[np.ndarray, Answers]]:
        for row in range(members.size):
            try:
                model = PollingModel._of(members.system(row))
                answers = simulate_parts(model, self.parts, self.tolerance)
            except Exception as error:
                answers = self._missing([_note(error)])
            yield np.array([row]), answers

    def _exact(self, members: Members) -> Iterator[tuple[np.ndarray, Answers]]:
        refused: dict[int, Note] = {}
        paces: dict[Hashable, float] = {}
        for rows, cycle in members.blocks():
            if isinstance(cycle, ModelError):
                refused.update(dict.fromkeys(rows.tolist(), _note(cycle)))
                continue
            if refused:
                yield np.array(list(refused)), self._missing(list(refused.values()))
                refused = {}
            yield from ((rows[own], answers) for own, answers in self._paced(cycle, paces))
        if refused:
            yield np.array(list(refused)), self._missing(list(refused.values()))

    def _paced(
        self, cycle: Cycle, paces: dict[Hashable, float]
    ) -> Iterator[tuple[np.ndarray, Answers]]:
        """A block in pieces of bounded time. `paces` are the rows a second, by kinds of times."""
        kinds = tuple(map(kind_of, (*cycle.first.services, *cycle.first.switchovers)))
        left = np.arange(cycle.shape[0])
        while len(left):
            size = TRIAL_ROWS if len(left) > LARGE_BLOCK else len(left)
            if kinds in paces:
                size = max(1, int(paces[kinds] * MOST_SECONDS))
            rows, left, start = left[:size], left[size:], time.perf_counter()
            own = cycle if cycle.shape == rows.shape else cycle.take(rows)
            stack = Stack.of(own, self.template.unchanged.names)
            answers = Answers.joined([self._answer(stack, part) for part in self.parts], axis=1)
            paces[kinds] = len(rows) / max(time.perf_counter() - start, 1e-6)
            yield rows, answers

    def _answer(self, stack: Stack, part: Part) -> Answers:
        """An exception spoils one part of one model. In a larger stack it is passed on."""
        try:
            return answer_part(stack, part, self.tolerance)
        except Exception as error:
            if stack.size > 1:
                raise
            return Answers.missing([_note(error)], len(part.rows))

    def _missing(self, notes: Sequence[Note]) -> Answers:
        return Answers.missing(notes, sum(len(part.rows) for part in self.parts))


def _lone_stack(members: Members, names: Sequence[str]) -> Stack:
    """A large point comes in many batches, which share the work that its stack remembers."""
    text = members.texts()[0]
    if getattr(_latest, "text", None) != text:
        [(_, cycle)] = members.blocks()
        if isinstance(cycle, ModelError):
            raise cycle
        _latest.stack, _latest.text = Stack.of(cycle, names), text
    stack: Stack = _latest.stack
    return stack


def _note(error: Exception) -> Note:
    status = "unstable" if isinstance(error, UnstableModelError) else "failed"
    reason = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
    return Note(reason, status)
