"""The answers to one request about one model, collected from the store and from the engine.

A request is a list of questions, each of which is (queue, measure, stat, at) and asks for one
number. Users get the answers as records.

A record is a dict with the keys in `COLUMNS`, and holds one value.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...engine import SIMULATION
from .request import Question

COLUMNS = ("queue", "measure", "stat", "at", "value", "error", "converged")

Record = dict[str, Any]


def columns_of(records: Sequence[Record]) -> tuple[str, ...]:
    """The columns of a table of these records, among them `method` if they are simulated."""
    return (*COLUMNS, "method") if records and "method" in records[0] else COLUMNS


class AnswerSheet:
    """The answers found so far, with a row for each of `questions`.

    `simulated` says whether the answers come from a simulation.
    """

    def __init__(self, questions: Sequence[Question], simulated: bool = False) -> None:
        self.questions, self._simulated = questions, simulated
        self._value, self._error = np.full((2, len(questions)), np.nan)
        self._known, self._converged = np.zeros((2, len(questions)), bool)
        self._message = np.full(len(questions), "", object)

    def lacking(self) -> list[int]:
        """The rows without an answer."""
        return np.flatnonzero(~self._known).tolist()

    def enter(
        self,
        rows: np.ndarray,
        value: np.ndarray,
        error: np.ndarray,
        converged: np.ndarray,
        message: np.ndarray,
    ) -> None:
        """Enter answers at `rows`. Of two answers to a question, the smaller error wins."""
        better = ~self._known[rows] | (error < self._error[rows])
        rows = rows[better]
        self._known[rows], self._converged[rows] = True, converged[better]
        self._value[rows], self._error[rows] = value[better], error[better]
        self._message[rows] = message[better]

    def records(self) -> list[Record]:
        """A record for each question, with the keys in `COLUMNS`.

        A value that has not converged also has a `message`, and a simulated one has a `method`.
        """
        columns = self._value.tolist(), self._error.tolist(), self._converged.tolist()
        rows = zip(self.questions, *columns, strict=True)
        records = [  # spelt out, which takes a third of the time of dict(zip(...))
            {
                "queue": queue,
                "measure": measure,
                "stat": stat,
                "at": at,
                "value": value,
                "error": error,
                "converged": converged,
            }
            for (queue, measure, stat, at), value, error, converged in rows
        ]
        for record in records if self._simulated else ():
            record["method"] = SIMULATION
        for row in np.flatnonzero(~self._converged).tolist():
            records[row]["message"] = self._message[row]
        return records
