"""The steps of one cycle as Python objects, and their translation into arrays for the kernels.

`program.table_of` makes a `StepTable`, and explains what the steps compute. The walk in mpmath
reads the table itself. The compiled walks read its translation, a `kernels.steps.Program`.

`Work` is the time that one arrival takes, or a switch-over time. `Streams` are the arrivals who
join an exhaustive visit, as pairs of a rate and a work. A *row* is one model of a family.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.batch import BatchWork, Streams, Work, service_of
from ..model.rows import ByRow, first_row, total
from .kernels.steps import EXHAUST, SERVE, SHARE, SIZE, STEP, TERM, Program, StepKind
from .parameters import Parameters

_FIELDS = STEP.names or ()
_NO_LST = (0,) * len(_FIELDS[_FIELDS.index("streams") :])


class WalkStep(NamedTuple):
    """One step of the walk.

    Attributes
    ----------
    kind : StepKind
        What the step does.
    time : Work or Streams
        The time whose LST the step takes. Streams stand for their busy period. If there are several
        streams, the next steps must be those of the single streams, in the same order.
    period, target : int
        The period that it belongs to, and the entry of the state that it may write.
    terms : tuple of int
        The `first_term`, `end_term` and `shared` of `kernels.steps.STEP`.
    own_rate : float or ndarray
        By row: the rate of the arrivals of this `time` who join the visit.
    """

    kind: StepKind
    time: Work | Streams
    period: int = 0
    target: int = 0
    terms: tuple[int, int, int] = (0, 0, 0)
    own_rate: ByRow = 0.0


class StepTable(NamedTuple):
    """The steps of one cycle, last period first.

    `terms`, `contents` and `common_rates` are as in `Program`, but a single model has no axis of
    rows here.
    """

    periods: int
    steps: Sequence[WalkStep]
    terms: np.ndarray
    contents: np.ndarray
    common_rates: np.ndarray

    def program(self, *, lsts: bool = True) -> Program:
        """Translate the table for the kernels, to which one model is one row.

        Parameters
        ----------
        lsts : bool, optional
            Whether to work out how each LST is evaluated. That may compile a kernel or lay out a
            quadrature rule, which the walk on power series does without.

        Returns
        -------
        Program
        """
        times, lines = _Times(), []
        for kind, time, period, target, terms, own_rate in self.steps:
            fields = times.fields(time) if lsts else _NO_LST
            lines.append((*kind, period, target, *terms, own_rate, *fields))
        if self.contents.ndim == 1:
            steps = np.array([lines], STEP)
            by_row = self.terms[None], self.contents[None], self.common_rates[None]
        else:
            steps = _records(lines, len(self.contents))
            by_row = self.terms, self.contents, self.common_rates
        return Program(self.periods, steps, *by_row, times.phases, np.array(times.sizes, SIZE))


def single_step(time: Work | Streams, shape: tuple[int, ...]) -> Program:
    """Make the program that evaluates one LST.

    Parameters
    ----------
    time : Work or Streams
        Some work, or the streams of a busy period.
    shape : tuple of int
        The `shape` of the cycle that has this time.

    Returns
    -------
    Program
        Its first step takes the LST.
    """
    steps = [WalkStep(SERVE, time)]
    if isinstance(time, tuple):
        steps = [WalkStep(EXHAUST, time, own_rate=total(rate for rate, _ in time))]
        steps += [WalkStep(SHARE, work, own_rate=rate) for rate, work in time if len(time) > 1]
    no_entries = np.empty((*shape, 0))
    return StepTable(0, steps, np.empty((*shape, 0), TERM), no_entries, no_entries).program()


class _Times:
    """Collects the fields that describe the times of steps. Each kind of work is done only once."""

    def __init__(self) -> None:
        self.sizes: list[tuple[int, float]] = []
        self._forms = Parameters()
        self._fields: dict[Work, tuple[ByRow, ...]] = {}

    @property
    def phases(self) -> np.ndarray:
        return self._forms.phases

    def fields(self, time: Work | Streams) -> tuple[ByRow, ...]:
        """Return the values of the fields of `steps.STEP` from "streams" to the last."""
        if not isinstance(time, tuple):
            return 0, *self._of_work(time)
        first = time[0][1]
        if all(work == first for _, work in time):
            return 0, *self._of_work(first)
        # The streams differ in their work, so these are the moments of an arbitrary arrival.
        load = total(rate * work.mean for rate, work in time)
        mean = load / total(rate for rate, _ in time)
        residual = total(rate * work.mean * work.residual for rate, work in time) / load
        return len(time), mean, residual, *self._of_work(first)[2:]

    def _of_work(self, work: Work) -> tuple[ByRow, ...]:
        """Return the values of the fields of `steps.STEP` from "work_mean" to the last."""
        fields = self._fields.get(work)
        if fields is None:
            form, batch = service_of(work), (0.0, 0, 0)
            if isinstance(work, BatchWork):
                first = len(self.sizes)
                self.sizes += zip(work.batch.values, work.batch.weights, strict=True)
                batch = work.batch.geometric_mean, first, len(self.sizes)
            fields = (work.mean, work.residual, *batch, form.atomic, *self._forms.fields(form))
            self._fields[work] = fields
        return fields


def _records(lines: list[tuple[ByRow, ...]], rows: int) -> np.ndarray:
    """Make the array of steps by row and step, from fields that are numbers or arrays by row.

    Every row begins as a copy of the first, and then gets the numbers in which it differs.
    """
    records = np.empty((rows, len(lines)), STEP)
    first = np.array([tuple(map(first_row, line)) for line in lines], STEP)
    records.view(np.int64)[:] = first.view(np.int64)  # NumPy would copy field by field
    for index, line in enumerate(lines):
        for name, value in zip(_FIELDS, line, strict=True):
            if isinstance(value, np.ndarray):
                records[name][:, index] = value
    return records
