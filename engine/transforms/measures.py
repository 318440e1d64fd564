"""The measures of a model by name: the one place where a name meets its transform."""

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
from .waiting import Mixture, Waiting


@dataclass(frozen=True)
class Measure:
    """`transform` takes the cycle, a queue and a period; with `overall`, the queue may be None."""

    transform: Callable[..., Transform]
    discrete: bool = False
    period: Literal["never", "optional", "required"] = "never"
    overall: bool = False


def _waiting(cycle: Cycle, queue: int | None, period: int | None, *, service: bool) -> Transform:
    weights = cycle.rates if queue is None else cycle.rates[queue : queue + 1]
    weights = weights * _during(cycle, period)
    joined = np.flatnonzero(weights.any(axis=1)).tolist()
    if not joined:
        raise UndefinedMeasureError("nobody arrives there")
    parts = [
        Waiting(cycle, (queue or 0) + i, weights[i], service=service, shifted=len(joined) == 1)
        for i in joined
    ]
    return parts[0] if len(parts) == 1 else Mixture(parts)


def _queue_length(cycle: Cycle, queue: int, period: int | None) -> Transform:
    weights = _during(cycle, period)
    if not cycle.arrivals[queue] or (cycle.idles and period == 2 * cycle.size - 1):
        return Empty()
    return QueueLength(cycle, queue, weights)


def _at_arrival(cycle: Cycle, queue: int, _: None) -> Transform:
    if not cycle.arrivals[queue]:
        raise UndefinedMeasureError("nobody arrives there")
    return QueueLength(cycle, queue, cycle.rates[queue])


def _at_start(cycle: Cycle, queue: int, period: int) -> Transform:
    require_switchovers(cycle)
    return QueueLengthAtStart(cycle, queue, period)


def _duration(cycle: Cycle, queue: int, _: None, *, first: int, end: int) -> Transform:
    """From `first` periods after the visit begins to `end` periods after the next one does."""
    require_switchovers(cycle)
    return Duration(cycle, 2 * queue + end, 2 * cycle.size + end - first)


def _visit_time(cycle: Cycle, queue: int, _: None) -> Transform:
    require_switchovers(cycle)
    return Duration(cycle, 2 * queue + 1, 1)


def _busy_period(cycle: Cycle, queue: int, _: None) -> Transform:
    if not cycle.arrivals[queue]:
        raise UndefinedMeasureError("nobody arrives there")
    return BusyPeriod(cycle, queue)


def _during(cycle: Cycle, period: int | None) -> np.ndarray:
    if period is None:
        return np.ones(2 * cycle.size)
    if not cycle.lengths[period]:
        raise UndefinedMeasureError("that period never takes any time")
    return np.asarray(np.arange(2 * cycle.size) == period, float)


def require_switchovers(cycle: Cycle) -> None:
    if cycle.idles:
        raise UndefinedMeasureError(
            "without switch-over times an idle server makes endless empty cycles"
        )


MEASURES = {
    "waiting_time": Measure(partial(_waiting, service=False), period="optional", overall=True),
    "sojourn_time": Measure(partial(_waiting, service=True), period="optional", overall=True),
    "queue_length": Measure(_queue_length, discrete=True, period="optional"),
    # Customers come and go one at a time, so arrivals and departures see the same distribution.
    "queue_length_at_arrival": Measure(_at_arrival, discrete=True),
    "queue_length_at_departure": Measure(_at_arrival, discrete=True),
    "queue_length_at_start": Measure(_at_start, discrete=True, period="required"),
    "cycle_time": Measure(partial(_duration, first=0, end=0)),
    "cycle_time_from_end": Measure(partial(_duration, first=1, end=1)),
    "intervisit_time": Measure(partial(_duration, first=1, end=0)),
    "visit_time": Measure(_visit_time),
    "busy_period": Measure(_busy_period),
}
MEASURE_NAMES = Words(
    "measure", MEASURES, dict.fromkeys(["lead_time", "response_time"], "sojourn_time")
)


def split_measure(text: str) -> tuple[str, str | None]:
    """From "waiting_time@V2" to the measure's name and the period, if one is given."""
    name, at, period = str(text).partition("@")
    name = MEASURE_NAMES.find(name.strip())
    if at and MEASURES[name].period == "never":
        raise ModelError(f"{name} does not go with a period: leave out '@{period}'")
    if not at and MEASURES[name].period == "required":
        raise ModelError(f"{name} needs a period, as in '{name}@V1'")
    return name, period.strip().upper() if at else None
