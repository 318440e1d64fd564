"""Stacks: models of one structure that are computed together, as the rows of one recursion.

Models share a structure if they have the same route, disciplines and batches, the same rates at
zero, and the same kind of time in each place. `Members.blocks` finds such groups. Families, sweeps
and `solve` all get their exact values from a stack, which may have a single row.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..distribution import Distribution
from ..measured import ChosenMeasure
from ..model.cycle import Cycle
from ..model.errors import ModelError
from ..model.queue import QueueKey
from ..recursion.product import Recursion
from ..statistics.variable import Variable


class RowResults(NamedTuple):
    """The results of a stack, as arrays of shape (rows, points).

    `messages` has an entry for each row in which some value has not converged.
    """

    value: np.ndarray
    error: np.ndarray
    converged: np.ndarray
    messages: dict[int, str]


class Stack:
    """The `size` models of one `recursion`, whose queues have these `names`."""

    def __init__(self, recursion: Recursion, names: Sequence[str]) -> None:
        self.recursion, self.names = recursion, names
        self.size = recursion.cycle.shape[0] if recursion.cycle.shape else 1

    @classmethod
    def of(cls, cycle: Cycle, names: Sequence[str]) -> Self:
        """The stack of the models in `cycle`.

        A single row is computed without an axis of rows, so its values equal those of the
        `PollingModel` in every digit.
        """
        return cls(Recursion(cycle.take(0) if cycle.shape == (1,) else cycle), names)

    def distribution(self, measure: str, queue: QueueKey | None = None) -> "StackDistribution":
        """A measure by name. All rows have it, or else this raises `UndefinedMeasureError`."""
        chosen = ChosenMeasure.of(measure, queue, self.names, self.recursion.cycle.periods // 2)
        with chosen.named_if_undefined():
            variable = Variable(self.recursion, chosen.recipe)
        return StackDistribution(variable, chosen.label, None, _not_simulated)


class StackDistribution(Distribution):
    """A time or a count in all rows of a stack."""

    def take(self, rows: np.ndarray) -> "StackDistribution":
        """The same measure in only these `rows`. The stack must have more than one row."""
        variable = self._variable.take(rows if len(rows) > 1 else int(rows[0]))
        return StackDistribution(variable, self.label, None, _not_simulated)

    def by_row(
        self, stat: str, at: ArrayLike | None, atol: float, rtol: float, method: str = "auto"
    ) -> RowResults:
        """What `evaluate` would give for each row, with the points flattened."""
        stat, points = self._checked(stat, at)
        points = points.astype(float).ravel()
        with self._remembering:
            values, errors = self._variable.estimate(stat, points, atol, rtol, method)
        if not self._variable.shape:
            values, errors = values[None], errors[None]
        result = self._judged(stat, points, values, errors, atol, rtol)
        if len(values) == 1 or not result.message:
            messages = {0: result.message} if result.message else {}
        else:
            messages = {
                row: self._judged(stat, points, values[row], errors[row], atol, rtol).message
                for row in np.flatnonzero(~result.converged.all(axis=1)).tolist()
            }
        return RowResults(result.value, result.error, result.converged, messages)


def _not_simulated() -> Distribution:
    raise ModelError("models are simulated one at a time, not in a stack")
