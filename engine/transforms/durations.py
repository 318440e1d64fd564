"""Cycle, intervisit and visit times (Section 5 of Boon, van Wijk, Adan and Boxma); busy periods."""

import math

import numpy as np

from ..model.cycle import Cycle
from ..model.lattice import common_unit
from .algebras.base import Algebra, T
from .base import Traits, Transform


class Duration(Transform):
    """The total length of the `count` periods that precede period `end`."""

    def __init__(self, cycle: Cycle, end: int, count: int) -> None:
        self.end = end % (2 * cycle.size)
        periods = cycle.before(end, count).tolist()
        switches = [cycle.forms[p] for p in periods if p % 2]
        services = [cycle.forms[p] for p in periods if not p % 2 and cycle.lengths[p]]
        self.marks = np.array([[not (p % 2 and cycle.forms[p].constant)] for p in periods], float)
        mean = float(self.marks[:, 0] @ cycle.lengths[periods])
        scale = mean + max((form.mean for form in services), default=0.0) or cycle.excess
        least, most = (math.fsum(form.bounds[side] for form in switches) for side in (0, 1))
        constants = {form.mean for form in services if form.constant}
        spacing = common_unit(constants) if least == most else None
        self.traits = Traits(
            scale=scale,
            delays=tuple(form.mean for form in switches if form.constant),
            support=(least, math.inf if services else most),
            forms=(*services, *(form for form in switches if not form.constant)),
            spacing=spacing,
            lattice=spacing is not None
            and all(form.constant for form in services)
            and (spacing < math.inf or not services),
        )

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        return 1 - algebra.product(self.end, self.marks, [x])


class BusyPeriod(Transform):
    """The M/G/1 busy period of a queue, at the arrival rate of its own visit."""

    def __init__(self, cycle: Cycle, queue: int) -> None:
        self.queue = queue
        form, rate = cycle.forms[2 * queue], cycle.rates[queue, 2 * queue]
        self.traits = Traits(
            scale=form.mean / (1 - rate * form.mean) or 1.0,
            support=(form.bounds[0], math.inf) if rate else form.bounds,
            spacing=(form.mean or math.inf) if form.constant else None,
            forms=(form,),
            lattice=form.constant,
        )

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        return 1 - algebra.busy(self.queue, x)
