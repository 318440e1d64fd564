"""The rows of a program: for each step, the numbers by which the kernels evaluate its time."""

import math
from functools import lru_cache

import numpy as np

from ..model.batch import BatchWork, Streams, Work
from ..model.forms import GammaForm
from .kernels.steps import EXHAUST, SERVE, SHARE, SIZE, STEP, TERM, Program
from .parameters import Parameters


class Table:
    """Collects steps. Each kind of work is worked out once, however many steps have it."""

    def __init__(self) -> None:
        self._rows: list[tuple[float, ...]] = []
        self._sizes: list[tuple[int, float]] = []
        self._times = Parameters()
        self._fields: dict[Work, tuple[float, ...]] = {}

    def add(
        self,
        action: int,
        work: Work,
        place: tuple[int, int, int] = (0, 0, 0),
        terms: tuple[int, int, int] = (0, 0, 0),
        own_rate: float = 0.0,
    ) -> None:
        """`place` is the step's period, turn and target."""
        self._rows.append((action, *place, *terms, own_rate, 0, *self._fields_of(work)))

    def add_busy_period(
        self,
        action: int,
        streams: Streams,
        place: tuple[int, int, int] = (0, 0, 0),
        terms: tuple[int, int, int] = (0, 0, 0),
    ) -> None:
        """If there are several `streams`, the next steps must be theirs, in this order."""
        total, first = math.fsum(rate for rate, _ in streams), streams[0][1]
        if all(work == first for _, work in streams):
            return self.add(action, first, place, terms, total)
        loads = [rate * work.mean for rate, work in streams]
        residual = np.average([work.residual for _, work in streams], weights=loads)
        mixed = (len(streams), math.fsum(loads) / total, residual, *self._fields_of(first)[2:])
        return self._rows.append((action, *place, *terms, total, *mixed))

    def program(
        self, periods: int, terms: np.ndarray, contents: np.ndarray, common_rates: np.ndarray
    ) -> Program:
        steps, sizes = np.array(self._rows, STEP), np.array(self._sizes, SIZE)
        return Program(periods, steps, terms, self._times.phases, sizes, contents, common_rates)

    def _fields_of(self, work: Work) -> tuple[float, ...]:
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


def single_step(time: Work | Streams) -> Program:
    """The program that evaluates one LST: that of some work, or of the busy period of streams."""
    return _small_step(time) if isinstance(time, GammaForm) else _single_step(time)


def _single_step(time: Work | Streams) -> Program:
    table = Table()
    if isinstance(time, tuple):
        table.add_busy_period(EXHAUST, time)
        for rate, work in time if len(time) > 1 else ():
            table.add(SHARE, work, own_rate=rate)
    else:
        table.add(SERVE, time)
    return table.program(0, np.empty(0, TERM), np.empty(0), np.empty(0))


_small_step = lru_cache(maxsize=256)(_single_step)  # the models of a sweep share these
