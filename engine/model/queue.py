"""One queue of a polling model, and the disciplines by which it may be served.

Section 2 of the paper defines exhaustive and gated service. All four disciplines here have its
branching property (Property 2.1), on which the exact analysis rests. A queue with a `limit` does
not have that property, and so can only be simulated.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral

from . import checks
from .batch import Batch
from .errors import ModelError
from .keys import Key, Kind, check_fields, key_table
from .laws import Law

MAX_QUEUES = 2000
DEFAULT_STAGES, MAX_STAGES = 2, 20
MAX_LIMIT = 10**9

QueueKey = str | int

# A visit serves the arrivals of some consecutive periods, and a discipline only says where that run
# of periods ends. Its *lag* is the number of periods from that end to the beginning of the visit.
# A gate that closes as the visit begins has the lag 0. Exhaustive service has -1, since it serves
# the arrivals of the visit too. Each function gives the lag from the stop's position (from 0), the
# number of stops and the number of stages.
DISCIPLINES: dict[str, Callable[[int, int, int], int]] = {
    "exhaustive": lambda position, size, stages: -1,
    "gated": lambda position, size, stages: 0,
    "globally_gated": lambda position, size, stages: 2 * position,
    "multi_stage_gated": lambda position, size, stages: 2 * size * (stages - 1),
}

QUEUE_KEYS = key_table(
    Key("name", Kind.NAME, "By default Q1, Q2, and so on.", varies=False),
    Key(
        "discipline",
        Kind.WORD,
        "Whom a visit serves.",
        default="exhaustive",
        choices=tuple(DISCIPLINES),
    ),
    Key("stages", Kind.COUNT, "The gates of a multi-stage gated queue.", most=MAX_STAGES),
    Key("service", Kind.TIME, "The service time of one customer.", required=True),
    Key("switchover", Kind.TIME, "The time from this queue's visit to the next stop."),
    # As the title of a column, "set-up" has always meant the switch-over after its row.
    Key("setup", Kind.TIME, "Before the visit, in place of a switch-over.", title="setup_before"),
    Key("switchover_to", Kind.TIME_BY_QUEUE, "The switch-over by the name of the next queue."),
    Key("arrival_rate", Kind.RATES, "Of customers, or of batches if there are any.", required=True),
    Key("batch", Kind.BATCH, "How many customers arrive together."),
    Key(
        "limit",
        Kind.COUNT,
        "The most services in a visit. Such a model is simulated.",
        most=MAX_LIMIT,
        varies=False,
    ),
)


@dataclass(frozen=True, kw_only=True)
class Queue:
    """A queue, with the switch-over from it to the next stop.

    A time is a law, a table of keys as in a model file, a frozen distribution of scipy.stats, a
    list of measured times, or a number for a constant.

    Parameters
    ----------
    service : time
        The service time of one customer.
    switchover : time, optional
        The time that the server takes from the end of this queue's visit to the next stop.
    arrival_rate : float or mapping
        The rate of Poisson arrivals. A mapping gives it for each period ("V1", "S1", ...), with
        "default" for the others. It counts batches if there is a `batch`.
    discipline : {"exhaustive", "gated", "globally_gated", "multi_stage_gated"}
        An exhaustive visit, the default, lasts until the queue is empty. A gated one serves those
        who were there when it began, and a globally gated one those who were there when the first
        visit of the cycle began. At a multi-stage gated queue a customer moves up one stage as
        each visit begins, and is served on leaving the last.
    stages : int, optional
        The number of those stages, which is 2 unless given.
    name : str, optional
        By default the model calls its queues Q1, Q2, and so on.
    switchover_to : mapping of str to time, optional
        The switch-over by the name of the next queue, where it depends on that. It takes the
        place of `switchover`, and of the next queue's `setup`.
    batch : int or mapping, optional
        How many customers arrive together: a number, or a table as in a model file.
    limit : int, optional
        The most customers whom one visit serves. Such a model can only be simulated.
    setup : time, optional
        The time before this queue's visit. It takes the place of the `switchover` of the queue
        before it.

    Examples
    --------
    >>> import qinvert as qi
    >>> queue = qi.Queue(arrival_rate=0.5, service=qi.Exponential(1), switchover=2)
    >>> queue.discipline, queue.switchover
    ('exhaustive', Deterministic(value=2.0))
    >>> round(qi.PollingModel([queue]).load, 12)
    0.5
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
        has_stages = QUEUE_KEYS["discipline"].checked(self.discipline) == "multi_stage_gated"
        if has_stages and self.stages is None:
            object.__setattr__(self, "stages", DEFAULT_STAGES)
        if self.stages is not None and not has_stages:
            raise ModelError('stages goes with discipline = "multi_stage_gated" only')
        check_fields(self, QUEUE_KEYS)


def queue_index(queue: QueueKey, names: Sequence[str]) -> int:
    """Return the position of a queue that is given by its name, or by its position from 0."""
    if isinstance(queue, Integral) and 0 <= queue < len(names):
        return int(queue)
    if isinstance(queue, Integral):
        raise ModelError(f"unknown queue {queue}: positions run from 0 to {len(names) - 1}")
    if queue not in names:
        raise checks.unknown("queue", queue, names)
    return names.index(queue)
