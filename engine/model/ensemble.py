"""Many models with one route, sorted into blocks that can each be computed in one go.

Each model is a *row*. Rows have the same *structure* if they agree in which rates are zero and in
the kind of each time (`forms.varying.kind_of`). The route, the disciplines and the batches are the
same in all rows anyway. The rows of one structure can make one `Cycle`. The formulas branch on just
one more thing, by which blocks are split too: whether a queue has the same rate in all its visits.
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
    """Some `rows` of an ensemble, with their common cycle or the error that they have."""

    rows: np.ndarray
    cycle: Cycle | ModelError


@dataclass(frozen=True)
class Ensemble:
    """Models that differ only in their rates and times.

    Attributes
    ----------
    names
        The names of the queues.
    route
        The route of any one of the models. Its own switch-over times are not used.
    rates
        The arrival rates, by row, queue and period.
    services
        The service times, by queue. A time that differs among the rows is a `VaryingForm`.
    batches
        The sizes of the batches, by queue.
    switchovers
        The switch-over times, by stop.
    """

    names: Sequence[str]
    route: Route
    rates: np.ndarray
    services: Sequence[Form]
    batches: Sequence[Batch | None]
    switchovers: Sequence[Form]

    def loads(self) -> np.ndarray:
        """Return the load of each row, even where it is 1 or more."""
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
        """Yield blocks that hold every row once. A row with an error is a block of its own."""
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
        """Yield a block for each unstable one of these rows, and blocks for the others."""
        services, switchovers = self._of(self.services, rows), self._of(self.switchovers, rows)
        cycle = Cycle.of_times(self.route, self.rates[rows], services, self.batches, switchovers)
        stable = cycle.growth < np.inf
        if not stable.all():
            loads = cycle.take(np.flatnonzero(~stable)).load
            for row, load in zip(rows[~stable], loads.tolist(), strict=True):
                yield Block(np.array([row]), unstable_error(load))
            if not stable.any():
                return
            rows, cycle = rows[stable], cycle.take(np.flatnonzero(stable))
        patterns = _busy_period_patterns(cycle)
        for pattern in range(patterns.max() + 1):
            own = np.flatnonzero(patterns == pattern)
            yield Block(rows[own], cycle if len(own) == len(rows) else cycle.take(own))

    def _alike(self) -> Iterator[np.ndarray]:
        """Yield arrays of rows that share a structure, each small enough for one block."""
        zero = (self.rates == 0).reshape(len(self.rates), -1)
        differing = zero[:, (zero != zero[:1]).any(axis=0)]
        varying = [f for f in (*self.services, *self.switchovers) if isinstance(f, VaryingForm)]
        signatures = np.column_stack([np.packbits(differing, axis=1), *map(_kinds, varying)])
        structures = np.zeros(len(signatures), int)
        if (signatures != signatures[:1]).any():
            structures = np.unique(signatures, axis=0, return_inverse=True)[1].ravel()
        order = structures.argsort(kind="stable")
        size = max(1, min(_MOST_ROWS, _MOST_NUMBERS // self.route.periods**2))
        for rows in np.split(order, np.flatnonzero(np.diff(structures[order])) + 1):
            yield from (rows[start : start + size] for start in range(0, len(rows), size))

    @staticmethod
    def _of(forms: Sequence[Form], rows: np.ndarray) -> list[Form]:
        return [take_form(form, rows) for form in forms]


def _busy_period_patterns(cycle: Cycle) -> np.ndarray:
    """Number the rows, so that those with one number agree in which queues have a busy period.

    A queue with several stops has one only if its rate is the same in all its lasting visits.
    """
    route, uneven = cycle.route, []
    for queue, turns in route.of_queue.items():
        if len(turns) > 1:
            visits = route.visits[turns]
            own = cycle.rates[:, queue, visits[cycle.lasting[visits]]]
            uneven.append((own != own[:, :1]).any(axis=1))
    if not uneven:
        return np.zeros(cycle.shape, int)
    return np.unique(np.column_stack(uneven), axis=0, return_inverse=True)[1].ravel()


def _kinds(form: VaryingForm) -> np.ndarray:
    """Number the kinds of time that this form has, and return the number of each row's kind."""
    numbers: dict[Hashable, int] = {}
    return np.asarray(form.by_row(lambda each: numbers.setdefault(kind_of(each), len(numbers))))
