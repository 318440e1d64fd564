"""What to simulate, and what to observe in the run, for a given measure of a model.

A `Scenario` is a model as the simulator runs it. It is the user's own, except for a busy period.
"""

from typing import NamedTuple

import numpy as np

from ..model.cycle import Cycle
from ..model.errors import UndefinedMeasureError
from ..model.laws import Deterministic
from ..model.queue import Queue
from ..model.route import Route
from .scenario import Scenario


class Source(NamedTuple):
    """A measure, as observed in the runs of a scenario.

    `measure` is a key of `traces.OBSERVERS`. `queue` and `period` are indices from 0 that restrict
    the observations, or None for no restriction.
    """

    scenario: Scenario
    measure: str
    queue: int | None
    period: int | None

    @property
    def always_zero(self) -> bool:
        """Whether this is the length of a queue that nobody joins."""
        is_length = self.measure.startswith("queue_length")
        return is_length and not self.scenario.rates[self.queue].any()


def source_of(
    scenario: Scenario, flows: Cycle, measure: str, queue: int | None, period: int | None
) -> Source:
    """Return the source of a measure. `flows` is the mean cycle of the scenario's model.

    Busy periods are simulated as the visits in a separate M/G/1 queue. The length of its idle times
    does not affect them, so the arrival rate of the idle queue is set to 1 / E[B].
    """
    if scenario.route.skip_empty and not scenario.rates.any():
        raise UndefinedMeasureError("nobody arrives at any queue, so the server never moves")
    never_visited = (
        scenario.route.skip_empty and queue is not None and not _has_customers(scenario, queue)
    )
    if never_visited and measure.endswith(("cycle_time", "from_end", "visit_time")):
        raise UndefinedMeasureError("nobody arrives there, so the server always skips it")
    if measure != "busy_period" or queue is None:
        return Source(scenario, measure, queue, period)
    rate = scenario.route.own_rate(scenario.rates, flows.lengths, queue, period)
    service, batch = scenario.queues[queue].service, scenario.queues[queue].batch
    alone = (Queue(service=service, switchover=Deterministic(0), batch=batch, arrival_rate=rate),)
    rates = np.array([[rate, 1 / (service.moment(1) or 1)]])
    return Source(Scenario(alone, Route.of(alone, None), rates), "visit_time", 0, None)


def _has_customers(scenario: Scenario, queue: int) -> bool:
    """Whether anybody arrives at a stop of this queue."""
    route = scenario.route
    turns = (turn for own in route.of_queue[queue] for turn in route.during(route.visits[own]))
    return any(scenario.rates[route.queues[turn]].any() for turn in turns)
