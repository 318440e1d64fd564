"""The measures of a model by name: the one place where a name meets its transform.

Queues and periods are given by their positions. Period 2k is the visit at stop k, and period
2k + 1 is the switch-over after it. A *turn* is the service of one queue at one stop.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from ..files.spelling import Words
from ..model.cycle import Cycle
from ..model.errors import ModelError, UndefinedMeasureError
from .base import Transform
from .counts import Empty, QueueLength, QueueLengthAtStart
from .durations import BusyPeriod, Duration
from .mixture import mixture
from .waiting import Waiting


@dataclass(frozen=True)
class Measure:
    """How to make the transform of a measure, and which arguments the measure takes.

    Attributes
    ----------
    transform
        ``transform(cycle, queue, period)`` makes the `Transform`. It raises
        `UndefinedMeasureError` if the model has no such measure.
    discrete
        Whether the measure is a count, and not a time.
    period
        Whether a period may or must be given.
    overall
        Whether the queue may be None, which means an arbitrary customer of any queue.
    of_route
        Whether the queue may be None if a period is given, which means the whole route.
    """

    transform: Callable[..., Transform]
    discrete: bool = False
    period: Literal["never", "optional", "required"] = "never"
    overall: bool = False
    of_route: bool = False

    def needs_queue(self, period: str | None) -> bool:
        return not (self.overall or (self.of_route and period))


def _waiting(cycle: Cycle, queue: int | None, period: int | None, *, service: bool) -> Transform:
    """Mix the waits for all turns that serve these arrivals; with `service`, the sojourn times."""
    route = cycle.route
    turns = range(len(route.turns)) if queue is None else route.of_queue[queue]
    during = 1.0 if period is None else _during(cycle, period)
    rows = ((turn, cycle.turn_rates[..., turn, :] * during) for turn in turns)
    weights = {turn: row for turn, row in rows if np.count_nonzero(row)}
    if not weights:
        raise UndefinedMeasureError("nobody arrives there")
    one_queue = len({route.turns[turn].queue for turn in weights}) == 1
    part = partial(Waiting, service=service, one_turn=len(weights) == 1, one_queue=one_queue)
    return mixture([part(cycle, turn, row) for turn, row in weights.items()])


def _queue_length(cycle: Cycle, queue: int, period: int | None) -> Transform:
    weights = _during(cycle, period)
    # Without switch-over times, the last period holds the time in which the system is empty.
    if not cycle.first.arrivals[queue] or (cycle.idles and period == cycle.periods - 1):
        return Empty()
    return QueueLength(cycle, queue, weights)


def _at_arrival(cycle: Cycle, queue: int, period: None) -> Transform:
    """Weigh each period by its arrival rate, as in equation (3.9) of the paper."""
    if not cycle.first.arrivals[queue]:
        raise UndefinedMeasureError("nobody arrives there")
    return QueueLength(cycle, queue, cycle.rates[..., queue, :], arriving=True)


def _at_start(cycle: Cycle, queue: int, period: int) -> Transform:
    require_switchovers(cycle)
    return QueueLengthAtStart(cycle, queue, period)


def _duration(
    cycle: Cycle, queue: int | None, period: int | None, *, first: int, end: int
) -> Transform:
    """Make the time between two successive visits to a queue, mixed over its visits.

    The time starts `first` periods after one visit begins, and stops `end` periods after the next
    visit begins. So the paper's C has (first, end) = (0, 0), its C* has (1, 1), and the intervisit
    time I has (1, 0).
    """
    require_switchovers(cycle)
    rounds = cycle.route.rounds(queue, period)
    return mixture(
        [
            Duration(cycle, visit + count + end, count + end - first, shifted=len(rounds) == 1)
            for visit, count in rounds.items()
        ]
    )


def _visit_time(cycle: Cycle, queue: int, period: int | None) -> Transform:
    require_switchovers(cycle)
    return mixture([Duration(cycle, visit + 1, 1) for visit in cycle.route.rounds(queue, period)])


def _busy_period(cycle: Cycle, queue: int, period: int | None) -> Transform:
    if not cycle.first.arrivals[queue]:
        raise UndefinedMeasureError("nobody arrives there")
    rate = cycle.route.own_rate(cycle.rates, cycle.lasting, queue, period)
    _during(cycle, period)  # refuses a visit that never takes any time
    return BusyPeriod(cycle, queue, rate)


def _during(cycle: Cycle, period: int | None) -> np.ndarray:
    """Return weights by row and period: 1 for `period` and else 0, or all 1 without a period."""
    if period is None:
        return np.ones(cycle.lengths.shape)
    if not cycle.lasting[period]:
        raise UndefinedMeasureError("that period never takes any time")
    return np.asarray(np.ones(cycle.lengths.shape) * (np.arange(cycle.periods) == period))


def require_switchovers(cycle: Cycle) -> None:
    """Raise `UndefinedMeasureError` if all switch-over times are zero."""
    if cycle.idles:
        raise UndefinedMeasureError(
            "without switch-over times an idle server makes endless empty cycles"
        )


MEASURES = {
    "waiting_time": Measure(partial(_waiting, service=False), period="optional", overall=True),
    "sojourn_time": Measure(partial(_waiting, service=True), period="optional", overall=True),
    "queue_length": Measure(_queue_length, discrete=True, period="optional"),
    # A batch joins one customer after another, so arrivals and departures see one distribution.
    "queue_length_at_arrival": Measure(_at_arrival, discrete=True),
    "queue_length_at_departure": Measure(_at_arrival, discrete=True),
    "queue_length_at_start": Measure(_at_start, discrete=True, period="required"),
    "cycle_time": Measure(partial(_duration, first=0, end=0), period="optional", of_route=True),
    "cycle_time_from_end": Measure(
        partial(_duration, first=1, end=1), period="optional", of_route=True
    ),
    "intervisit_time": Measure(partial(_duration, first=1, end=0), period="optional"),
    "visit_time": Measure(_visit_time, period="optional"),
    "busy_period": Measure(_busy_period, period="optional"),
}
MEASURE_NAMES = Words(
    "measure", MEASURES, dict.fromkeys(["lead_time", "response_time"], "sojourn_time")
)


def split_measure(text: str) -> tuple[str, str | None]:
    """Split a text like "waiting_time@V2" into the measure's name and its period, or None."""
    name, at, period = str(text).partition("@")
    name = MEASURE_NAMES.find(name.strip())
    if at and MEASURES[name].period == "never":
        raise ModelError(f"{name} does not go with a period: leave out '@{period}'")
    if not at and MEASURES[name].period == "required":
        raise ModelError(f"{name} needs a period, as in '{name}@V1'")
    return name, period.strip().upper() if at else None
