"""Many models with one route, sorted into blocks whose rows share a structure.

Beside the route, the disciplines and the batches, a structure fixes which rates are zero and what
kind each time is. The formulas branch on nothing else, so a block is computed in one go.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .batch import Batch, work_of
from .cycle import Cycle
from .errors import ModelError
from .forms import Form
from .forms.varying import VaryingForm, kind_of, take_form
from .route import Route
from .rows import stacked
from .stability import lasting_in, position_error, spectral_radius, unstable_error

# A block has at most so many rows, and so many rows times periods squared. Larger blocks share the
# steps in Python among more models, and smaller ones keep their arrays in the processor's cache.
_MOST_ROWS, _MOST_NUMBERS = 512, 200_000


class Block(NamedTuple):
    """Some `rows` of an ensemble, as one cycle with an axis of models, or why they have none."""

    rows: np.ndarray
    cycle: Cycle | ModelError


@dataclass(frozen=True)
class Ensemble:
    """Models that differ in their rates and times only.

    Attributes:
        names: of the queues.
        route: that of any one of the models; its own switch-over times are not used.
        rates: by row, queue and period.
        services: by queue. A time that differs among the rows is a `VaryingForm`.
        batches: by queue.
        switchovers: by stop.
    """

    names: Sequence[str]
    route: Route
    rates: np.ndarray
    services: Sequence[Form]
    batches: Sequence[Batch | None]
    switchovers: Sequence[Form]

    def loads(self) -> np.ndarray:
        """By row: the load, also where it is 1 or more."""
        loads = np.empty(len(self.rates))
        for rows in self._alike():
            shape, rates = (len(rows),), self.rates[rows]
            works = map(work_of, self._of(self.services, rows), self.batches)
            work_means = stacked([work.mean for work in works], shape)
            switching = stacked([form.mean for form in self._of(self.switchovers, rows)], shape)
            lasting = lasting_in(self.route, rates[0], work_means[0], switching[0])
            work = self.route.work_by_stop(rates * lasting, work_means)
            loads[rows] = spectral_radius(work[..., ::2])
        return loads

    def blocks(self) -> Iterator[Block]:
        """Every row once, in blocks of bounded size. A row without a steady state is on its own."""
        for rows in self._alike():
            switchovers = self._of(self.switchovers, rows)
            if all(form.instant for form in switchovers):
                varying = (self.rates[rows] != self.rates[rows, :, :1]).any(axis=2)
                for place in np.flatnonzero(varying.any(axis=1)):
                    name = self.names[varying[place].argmax()]
                    yield Block(rows[place : place + 1], position_error(name))
                rows = rows[~varying.any(axis=1)]
            if len(rows):
                yield from self._stable_blocks(rows)

    def _stable_blocks(self, rows: np.ndarray) -> Iterator[Block]:
        services, switchovers = self._of(self.services, rows), self._of(self.switchovers, rows)
        cycle = Cycle.of_times(self.route, self.rates[rows], services, self.batches, switchovers)
        stable = cycle.growth < np.inf
        if not stable.all():
            loads = cycle.take(np.flatnonzero(~stable)).load
            for row, load in zip(rows[~stable], loads.tolist(), strict=True):
                yield Block(np.array([row]), unstable_error(load))
        if stable.any():
            yield Block(rows[stable], cycle if stable.all() else cycle.take(np.flatnonzero(stable)))

    def _alike(self) -> Iterator[np.ndarray]:
        """The rows of each structure, a block at a time."""
        zero = (self.rates == 0).reshape(len(self.rates), -1)
        differing = zero[:, (zero != zero[:1]).any(axis=0)]
        varying = [f for f in (*self.services, *self.switchovers) if isinstance(f, VaryingForm)]
        marks = np.column_stack([np.packbits(differing, axis=1), *map(_kinds, varying)])
        structures = np.zeros(len(marks), int)
        if (marks != marks[:1]).any():
            structures = np.unique(marks, axis=0, return_inverse=True)[1].ravel()
        order = structures.argsort(kind="stable")
        size = max(1, min(_MOST_ROWS, _MOST_NUMBERS // self.route.periods**2))
        for rows in np.split(order, np.flatnonzero(np.diff(structures[order])) + 1):
            yield from (rows[start : start + size] for start in range(0, len(rows), size))

    @staticmethod
    def _of(forms: Sequence[Form], rows: np.ndarray) -> list[Form]:
        return [take_form(form, rows) for form in forms]


def _kinds(form: VaryingForm) -> np.ndarray:
    """By row: a number for the kind of its time."""
    numbers: dict[Hashable, int] = {}
    return np.asarray(form.by_row(lambda each: numbers.setdefault(kind_of(each), len(numbers))))
