"""Cycle, intervisit and visit times (Section 5 of Boon, van Wijk, Adan and Boxma); busy periods."""

import math

import numpy as np

from ..model.batch import Streams, service_of
from ..model.cycle import Cycle
from ..model.forms import atom_units
from .algebras.base import Algebra, T
from .base import Traits, Transform


class Duration(Transform):
    """The total length of the `count` periods that precede period `end`.

    With `shifted`, constant switch-overs go into the offset.
    """

    def __init__(self, cycle: Cycle, end: int, count: int, *, shifted: bool = True) -> None:
        self.end = end % cycle.periods
        periods = cycle.before(end, count).tolist()
        switches = {p: cycle.switchovers[p // 2] for p in periods if p % 2}
        delays = {p: form.mean for p, form in switches.items() if form.constant and shifted}
        works = [work for p in periods if not p % 2 for work in cycle.works_during(p)]
        forms = (*map(service_of, works), *(switches[p] for p in switches if p not in delays))
        self.marks = np.array([[p not in delays] for p in periods], float)
        mean = float(self.marks[:, 0] @ cycle.lengths[periods])
        least, most = (math.fsum(f.bounds[side] for f in switches.values()) for side in (0, 1))
        phases = [work.phases for work in works]
        phases += [form.phases_after_delay for form in switches.values()]
        self.traits = Traits(
            scale=mean + max((work.mean for work in works), default=0.0) or cycle.excess,
            delays=tuple(delays.values()),
            support=(least, math.inf if works else most),
            forms=forms,
            phases=max(phases, default=0.0),
            units=atom_units(forms) if all(form.atomic for form in switches.values()) else None,
            atomic=all(form.atomic for form in forms),
        )

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        return 1 - algebra.product(self.end, self.marks, [x])


class BusyPeriod(Transform):
    """The M/G/1 busy period of a queue on its own at this `rate`, begun by one arrival."""

    def __init__(self, cycle: Cycle, queue: int, rate: float) -> None:
        form, work, batch = cycle.services[queue], cycle.works[queue], cycle.batches[queue]
        self.time = Streams([(rate, work)]) if rate and work.mean else work
        fewest, most = batch.bounds if batch else (1, 1)
        longest = (math.inf if rate else most * form.bounds[1]) if work.mean else 0.0
        self.traits = Traits(
            scale=work.mean / (1 - rate * work.mean) or 1.0,
            support=(fewest * form.bounds[0], longest),
            units=atom_units([form]) if form.atomic else None,
            forms=(form,),
            phases=work.phases if work.mean else 0.0,
            atomic=form.atomic,
        )

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        return 1 - algebra.complement(self.time, x)
