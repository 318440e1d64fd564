"""Cycle, intervisit and visit times (Section 5 of Boon, van Wijk, Adan and Boxma); busy periods.

Each of the first three is the total length of some consecutive periods, so its LST is the product
in which those periods have the mark s. The walk backwards through the marked periods builds the
paper's functions ψ^(P)(s), and the rest of the walk is its PGF LB. That gives equation (5.1) for a
visit, (5.2) for a cycle and (5.3) for an intervisit time.

A *product* is E[exp(-Σ mark * length of period)]; see `algebras.base`. Period 2k is the visit at
stop k, and period 2k + 1 the switch-over after it.
"""

import math

import numpy as np

from ..model.batch import Streams, service_of
from ..model.cycle import Cycle
from ..model.forms import atom_units
from ..model.rows import ByRow, first_row, greatest, total
from .algebras.base import Algebra, T
from .base import Traits, Transform


class Duration(Transform):
    """The total length of the `count` periods that precede period `end`.

    With `shifted`, constant switch-overs get no mark, and go into `traits.delays` instead.
    """

    def __init__(self, cycle: Cycle, end: int, count: int, *, shifted: bool = True) -> None:
        self.end = end % cycle.periods
        periods = cycle.before(end, count).tolist()
        switches = {p: cycle.switchovers[p // 2] for p in periods if p % 2}
        delays = {p: form.mean for p, form in switches.items() if form.constant and shifted}
        works = [work for p in periods if not p % 2 for work in cycle.works_during(p)]
        forms = (*map(service_of, works), *(switches[p] for p in switches if p not in delays))
        self.marks = np.array([[p not in delays] for p in periods], float)
        mean = cycle.lengths[..., periods] @ self.marks[:, 0]
        least, most = (total(f.bounds[side] for f in switches.values()) for side in (0, 1))
        phases = [work.phases for work in works]
        phases += [form.phases_after_delay for form in switches.values()]
        if works:
            phases.append(cycle.inherited_phases)
        scale = mean + greatest(work.mean for work in works)
        self.traits = Traits(
            scale=scale if first_row(scale) else cycle.excess,
            delays=tuple(delays.values()),
            support=(least, math.inf if works else most),
            forms=forms,
            phases=greatest(phases),
            units=atom_units(forms) if all(form.atomic for form in switches.values()) else None,
            atomic=all(form.atomic for form in forms),
        )

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        return 1 - algebra.product(self.end, self.marks, [x])


class BusyPeriod(Transform):
    """The M/G/1 busy period that one arrival begins, if others join the queue at this `rate`.

    Its LST is the π of Section 3.1, the root of π(s) = β(s + rate * (1 - π(s))).
    """

    def __init__(self, cycle: Cycle, queue: int, rate: ByRow) -> None:
        form, work, batch = cycle.services[queue], cycle.works[queue], cycle.batches[queue]
        joined = bool(first_row(rate))
        self.time = Streams([(rate, work)]) if joined and not work.instant else work
        fewest, most = batch.bounds if batch else (1, 1)
        if work.instant:
            longest = 0.0
        elif joined:
            longest = math.inf
        else:
            longest = most * form.bounds[1]
        self.traits = Traits(
            scale=1.0 if work.instant else work.mean / (1 - rate * work.mean),
            support=(fewest * form.bounds[0], longest),
            units=atom_units([form]) if form.atomic else None,
            forms=(form,),
            phases=0.0 if work.instant else work.phases,
            atomic=form.atomic,
        )

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        return 1 - algebra.complement(self.time, x)
