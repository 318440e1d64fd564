"""One queue of a polling model, and the disciplines by which it may be served."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral

from . import checks
from .errors import ModelError
from .laws import Deterministic, Law

MAX_QUEUES = 2000
MAX_STAGES = 20
MAX_NAME = 200

QueueKey = str | int

# A visit serves the arrivals of 2N consecutive periods, and a discipline is no more than where
# that window ends: its lag is the number of periods from there to the beginning of the visit. It
# follows from the queue's position (from 0), the number of queues N and the number of stages.
DISCIPLINES: dict[str, Callable[[int, int, int], int]] = {
    "exhaustive": lambda position, size, stages: -1,
    "gated": lambda position, size, stages: 0,
    "globally_gated": lambda position, size, stages: 2 * position,
    "multi_stage_gated": lambda position, size, stages: 2 * size * (stages - 1),
}


@dataclass(frozen=True, kw_only=True)
class Queue:
    """A queue, with the switch-over from it to the next.

    A time is a law, or a number for a constant. `arrival_rate` is one number, or a rate for each
    period ("V1", "S1", ...) with "default" for the others. A globally gated queue closes its gate
    when the visit to the first queue begins. At a multi-stage gated queue a customer moves up one
    of `stages` stages (2 unless given) as each visit begins, and is served on leaving the last.
    """

    service: Law
    switchover: Law
    arrival_rate: float | Mapping[str, float] = field(hash=False)
    discipline: str = "exhaustive"
    stages: int | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.discipline, str) or self.discipline not in DISCIPLINES:
            raise checks.unknown("discipline", self.discipline, DISCIPLINES)
        if self.name is not None and not (
            isinstance(self.name, str) and self.name.strip() and len(self.name) <= MAX_NAME
        ):
            raise ModelError(f"name must be a text of 1 to {MAX_NAME} characters")
        checked = {
            "service": _law(self.service, "service"),
            "switchover": _law(self.switchover, "switchover"),
            "arrival_rate": _rates(self.arrival_rate),
            "stages": self._stages(),
        }
        for key, value in checked.items():
            object.__setattr__(self, key, value)

    def _stages(self) -> int | None:
        if self.discipline == "multi_stage_gated":
            return checks.count(2 if self.stages is None else self.stages, "stages", MAX_STAGES)
        if self.stages is not None:
            raise ModelError('stages goes with discipline = "multi_stage_gated" only')
        return None


def _law(time: object, what: str) -> Law:
    return time if isinstance(time, Law) else Deterministic(checks.amount(time, what))


def _rates(rates: object) -> float | dict[str, float]:
    if isinstance(rates, Mapping):
        return {key: checks.amount(rate, f"arrival_rate.{key}") for key, rate in rates.items()}
    return checks.amount(rates, "arrival_rate")


def queue_index(queue: QueueKey, names: Sequence[str]) -> int:
    """The place of a queue that is given by its name, or by its position from 0."""
    if isinstance(queue, Integral) and 0 <= queue < len(names):
        return int(queue)
    if isinstance(queue, Integral):
        raise ModelError(f"unknown queue {queue}: positions run from 0 to {len(names) - 1}")
    if queue not in names:
        raise checks.unknown("queue", queue, names)
    return names.index(queue)
