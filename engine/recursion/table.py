"""The steps of a program, each with the numbers by which the kernels evaluate its time."""

import numpy as np

from ..model.batch import BatchWork, Streams, Work
from ..model.rows import ByRow, first_row, total
from .kernels.steps import EXHAUST, SERVE, SHARE, SIZE, STEP, TERM, Program, StepKind
from .parameters import Parameters


class Table:
    """Collects steps. Each kind of work is worked out once, however many steps have it."""

    def __init__(self) -> None:
        self._steps: list[tuple[ByRow, ...]] = []
        self._sizes: list[tuple[int, float]] = []
        self._times = Parameters()
        self._fields: dict[Work, tuple[ByRow, ...]] = {}

    def add(
        self,
        kind: StepKind,
        work: Work,
        place: tuple[int, int, int] = (0, 0, 0),
        terms: tuple[int, int, int] = (0, 0, 0),
        own_rate: ByRow = 0.0,
    ) -> None:
        """`place` is the step's period, turn and target."""
        self._steps.append((*kind, *place, *terms, own_rate, 0, *self._fields_of(work)))

    def add_busy_period(
        self,
        kind: StepKind,
        streams: Streams,
        place: tuple[int, int, int] = (0, 0, 0),
        terms: tuple[int, int, int] = (0, 0, 0),
    ) -> None:
        """If there are several `streams`, the next steps must be theirs, in this order."""
        joining, first = total(rate for rate, _ in streams), streams[0][1]
        if all(work == first for _, work in streams):
            return self.add(kind, first, place, terms, joining)
        load = total(rate * work.mean for rate, work in streams)
        residual = total(rate * work.mean * work.residual for rate, work in streams) / load
        mixed = (len(streams), load / joining, residual, *self._fields_of(first)[2:])
        return self._steps.append((*kind, *place, *terms, joining, *mixed))

    def program(
        self, periods: int, terms: np.ndarray, contents: np.ndarray, common_rates: np.ndarray
    ) -> Program:
        """The steps so far, for as many rows as `contents` has."""
        steps, sizes = _records(self._steps, contents.shape[:-1]), np.array(self._sizes, SIZE)
        return Program(periods, steps, terms, self._times.phases, sizes, contents, common_rates)

    def _fields_of(self, work: Work) -> tuple[ByRow, ...]:
        """Those of a step from `work_mean` on."""
        if (fields := self._fields.get(work)) is None:
            form, batch = work, (0.0, 0, 0)
            if isinstance(work, BatchWork):
                form, first = work.service, len(self._sizes)
                self._sizes += zip(work.batch.values, work.batch.weights, strict=True)
                batch = work.batch.geometric_mean, first, len(self._sizes)
            assert not isinstance(form, BatchWork)
            fields = (work.mean, work.residual, *batch, form.atomic, *self._times.fields(form))
            self._fields[work] = fields
        return fields


def _records(steps: list[tuple[ByRow, ...]], shape: tuple[int, ...]) -> np.ndarray:
    """By row and step. Every row begins as the first, and then gets the numbers of its own."""
    if not shape:
        return np.array(steps, STEP)
    records = np.tile(np.array([tuple(map(first_row, step)) for step in steps], STEP), (*shape, 1))
    for index, step in enumerate(steps):
        for name, value in zip(STEP.names or (), step, strict=True):
            if isinstance(value, np.ndarray):
                records[name][:, index] = value
    return records


def single_step(time: Work | Streams, shape: tuple[int, ...]) -> Program:
    """Make the program that evaluates one LST.

    Parameters
    ----------
    time : Work or Streams
        Some work, or the streams of a busy period.
    shape : tuple of int
        That of the cycle which has this time.

    Returns
    -------
    Program
        Its first step takes the LST.
    """
    table = Table()
    if isinstance(time, tuple):
        table.add_busy_period(EXHAUST, time)
        for rate, work in time if len(time) > 1 else ():
            table.add(SHARE, work, own_rate=rate)
    else:
        table.add(SERVE, time)
    no_entries = np.empty((*shape, 0))
    return table.program(0, np.empty((*shape, 0), TERM), no_entries, no_entries)
