"""One queue of a polling model, and the disciplines by which it may be served."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral

from . import checks
from .batch import Batch
from .errors import ModelError
from .laws import MAX_VALUES, Deterministic, Empirical, Law, from_scipy, is_scipy, law_of_table

MAX_QUEUES = 2000
DEFAULT_STAGES, MAX_STAGES = 2, 20
MAX_LIMIT = 10**9
MAX_NAME = 200

QueueKey = str | int

# A visit serves the arrivals of some consecutive periods, and a discipline is no more than where
# that window ends: its lag is the number of periods from there to the beginning of the visit. It
# follows from the stop's position (from 0), the number of stops and the number of stages.
DISCIPLINES: dict[str, Callable[[int, int, int], int]] = {
    "exhaustive": lambda position, size, stages: -1,
    "gated": lambda position, size, stages: 0,
    "globally_gated": lambda position, size, stages: 2 * position,
    "multi_stage_gated": lambda position, size, stages: 2 * size * (stages - 1),
}


@dataclass(frozen=True, kw_only=True)
class Queue:
    """A queue, with the switch-over from it to the next stop.

    A time is a law, a table of keys as in a model file, a frozen distribution of scipy.stats, a
    list of measured times, or a number for a constant.

    `setup` is the time before this queue's visit, and takes the place of the `switchover` of the
    queue before it. `switchover_to` gives the switch-over by the name of the next queue, where it
    depends on that, and takes the place of both.

    `arrival_rate` is one number, or a rate for each period ("V1", "S1", ...) with "default" for the
    others. It counts batches if there is a `batch`: a number, or a table as in a model file.

    A globally gated queue closes its gate when the first visit of a cycle begins. At a multi-stage
    gated queue a customer moves up one of `stages` stages (2 unless given) as each visit begins,
    and is served on leaving the last. A visit serves at most `limit` customers of the queue; such
    a model can only be simulated.
    """

    service: Law
    switchover: Law | None = None
    arrival_rate: float | Mapping[str, float] = field(hash=False)
    discipline: str = "exhaustive"
    stages: int | None = None
    name: str | None = None
    switchover_to: Mapping[str, Law] | None = field(default=None, hash=False)
    batch: Batch | None = None
    limit: int | None = None
    setup: Law | None = None

    def __post_init__(self) -> None:
        check_discipline(self.discipline)
        if self.name is not None and not (
            isinstance(self.name, str) and self.name.strip() and len(self.name) <= MAX_NAME
        ):
            raise ModelError(f"name must be a text of 1 to {MAX_NAME} characters")
        checked: dict[str, object] = {
            "service": as_law(self.service, "service"),
            "arrival_rate": _rates(self.arrival_rate),
            "stages": self._stages(),
        }
        if self.switchover is not None:
            checked["switchover"] = as_law(self.switchover, "switchover")
        if self.setup is not None:
            checked["setup"] = as_law(self.setup, "setup")
        if self.switchover_to is not None:
            checked["switchover_to"] = _ways(self.switchover_to)
        if self.batch is not None:
            checked["batch"] = Batch.of(self.batch)
        if self.limit is not None:
            checked["limit"] = checks.count(self.limit, "limit", MAX_LIMIT)
        for key, value in checked.items():
            object.__setattr__(self, key, value)

    def _stages(self) -> int | None:
        if self.discipline == "multi_stage_gated":
            stages = DEFAULT_STAGES if self.stages is None else self.stages
            return checks.count(stages, "stages", MAX_STAGES)
        if self.stages is not None:
            raise ModelError('stages goes with discipline = "multi_stage_gated" only')
        return None


def check_discipline(discipline: object) -> None:
    if not isinstance(discipline, str) or discipline not in DISCIPLINES:
        raise checks.unknown("discipline", discipline, DISCIPLINES)


def as_law(time: object, what: str) -> Law:
    if isinstance(time, Law):
        return time
    if isinstance(time, Mapping):
        try:
            return law_of_table(time)
        except ModelError as error:
            raise ModelError(f"{what}: {error}") from None
    if is_scipy(time):
        return from_scipy(time)
    if isinstance(time, list | tuple) or getattr(time, "ndim", 0) > 0:
        return Empirical(checks.amounts(time, what, MAX_VALUES))
    return Deterministic(checks.amount(time, what))


def _ways(times: object) -> dict[str, Law] | None:
    if not isinstance(times, Mapping):
        raise ModelError(f"switchover_to must be a table of queues and times, not {times!r:.60}")
    return {name: as_law(time, f"switchover_to.{name}") for name, time in times.items()} or None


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
