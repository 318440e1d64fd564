"""A formula as a list of steps, in which equal parts are computed once."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Complexes
from ..entire import Entire
from .arithmetic import Arithmetic, Floats, ManyDigits, Tracing, in_range
from .wide import Wide
from .widened import WideExponents

_CHUNK = 4096  # nodes at a time, as the values of all steps are kept


class Step(NamedTuple):
    """The "variable", a "number" or an operation, on the results of earlier steps."""

    kind: str
    text: str = ""
    operands: tuple[int, ...] = ()


class StepList:
    """The steps of a formula, as the parser collects them.

    A step is known by its place in `steps`. `varies` says for each place whether that step depends
    on the variable.
    """

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.varies: list[bool] = []
        self._places: dict[Step, int] = {}
        self._constants: list[Any] = []

    def number(self, text: str) -> int:
        return self.add(Step("number", text))

    def apply(self, name: str, *operands: int) -> int:
        return self.add(Step("apply", name, operands))

    def add(self, step: Step) -> int:
        """The place of `step`, which is appended unless the same step is there already."""
        if step not in self._places:
            self._places[step] = len(self.steps)
            self.steps.append(step)
            self.varies.append(
                step.kind == "variable" or any(self.varies[k] for k in step.operands)
            )
        return self._places[step]

    def constant(self, place: int) -> complex:
        """The value of a step that does not vary."""
        known = self._constants
        with np.errstate(all="ignore"):
            for k in range(len(known), place + 1):
                known.append(None if self.varies[k] else _do(self.steps[k], known, WideExponents()))
            return complex(known[place].narrowed()[0])


@dataclass(frozen=True)
class Expression:
    """A callable for complex numbers, NumPy arrays and mpmath numbers.

    Attributes:
        variable: "z" for a generating function; "s" for a Laplace transform, or a constant.
            It is what the variable's name suggests.
        name: The variable as it was written.
    """

    text: str
    variable: str
    name: str
    _steps: tuple[Step, ...] = field(repr=False)
    _last: int = field(repr=False)

    def __call__(self, point: Any) -> Any:
        if isinstance(point, Entire):
            return self._run(point, Tracing())[self._last]
        if hasattr(point, "context"):
            return self._run(point, ManyDigits(point.context))[self._last]
        nodes = np.asarray(point, complex)
        with np.errstate(all="ignore"):
            chunks = np.array_split(nodes.ravel(), nodes.size // _CHUNK + 1)
            return np.concatenate([*map(self._in_floats, chunks)]).reshape(nodes.shape)[()]

    def _in_floats(self, nodes: Complexes) -> Complexes:
        """Nodes at which some part overflows or underflows are done again with wide exponents."""
        parts = self._run(nodes, Floats())
        values, sound = (
            parts[self._last] + np.zeros(nodes.shape, complex),
            np.ones(len(nodes), bool),
        )
        for step, part in zip(self._steps, parts, strict=True):
            if step.kind == "apply":
                sound &= in_range(part) | (part == 0) & (step.text in ("+", "-"))
        if not sound.all():
            again = self._run(Wide.of(nodes[~sound]), WideExponents())
            values[~sound] = again[self._last].narrowed()
        return np.asarray(values)

    def _run(self, point: Any, numbers: Arithmetic) -> list[Any]:
        """The values of all steps at `point`, in the arithmetic `numbers`."""
        values: list[Any] = []
        for step in self._steps:
            values.append(point if step.kind == "variable" else _do(step, values, numbers))
        return values


def _do(step: Step, values: Sequence[Any], numbers: Arithmetic) -> Any:
    if step.kind == "number":
        return numbers.number(step.text)
    return numbers.apply(step.text, *(values[k] for k in step.operands))
