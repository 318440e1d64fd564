"""A route as users give it: a list of stops, each for one queue or several."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from . import checks
from .errors import ModelError
from .keys import Key, Kind, check_fields, key_table
from .laws import Law
from .queue import DISCIPLINES, MAX_QUEUES, Queue

MAX_PRIORITIES = 100  # queues at one stop
MAX_TURNS = 2 * MAX_QUEUES  # queues along the route, each counted once for every stop that it has
NO_LIST = 'route must be a list of stops, such as ["A", "B", "A", "C"]'

STOP_KEYS = key_table(
    Key(
        "serve",
        Kind.QUEUES,
        "A queue, or queues from the highest priority down.",
        required=True,
        most=MAX_PRIORITIES,
        varies=False,
    ),
    Key("discipline", Kind.WORD, "In place of the queues' own.", choices=tuple(DISCIPLINES)),
    Key("switchover", Kind.TIME, "After this stop, in place of its queue's own."),
    Key("preemptive", Kind.SWITCH, "A higher queue interrupts a service.", default=False),
)


@dataclass(frozen=True)
class Stop:
    """One visit of a route, to one queue or to several with priorities.

    After each service the server takes the oldest customer of the highest queue that has one to
    serve. A customer behind a closed gate does not count.

    Parameters
    ----------
    serve : str or sequence of str
        The name of the stop's queue, or those of its queues from the highest priority down.
    discipline : str, optional
        The discipline of all queues at this stop, in place of their own.
    switchover : time, optional
        The time from this stop to the next, in place of the one that the queues give.
    preemptive : bool, default False
        Whether an arrival at an exhaustive queue interrupts the service of a lower one at this
        stop. That service later resumes.

    Examples
    --------
    >>> import qinvert as qi
    >>> queues = [qi.Queue(name=n, arrival_rate=0.2, service=1, switchover=1) for n in "ABC"]
    >>> route = [qi.Stop(["A", "B"], preemptive=True), "C", qi.Stop("A", discipline="gated")]
    >>> qi.PollingModel(queues, route=route).periods
    ('V1', 'S1', 'V2', 'S2', 'V3', 'S3')
    """

    serve: str | Sequence[str]
    _: KW_ONLY
    discipline: str | None = None
    switchover: Law | None = None
    preemptive: bool = False

    def __post_init__(self) -> None:
        check_fields(self, STOP_KEYS)


# A stop, a table of its keys, or just what it serves.
StopLike = Stop | Mapping[str, Any] | str | Sequence[str]


def checked_route(route: object, queues: Sequence[Queue]) -> tuple[Stop, ...] | None:
    """Check a route against these named `queues`, and return its stops.

    The result is None for the plain route, which visits each queue once and in order. The names in
    each queue's `switchover_to` are checked here too.
    """
    names = [str(queue.name) for queue in queues]
    stops, known = [], set(names)
    for queue in queues:
        for name in queue.switchover_to or ():
            if name not in known:
                error = checks.unknown("queue", name, names)
                raise ModelError(f"{queue.name}.switchover_to: {error}")
    if route is None:
        return None
    if isinstance(route, str | Mapping):
        raise ModelError(NO_LIST)
    for place, given in enumerate(checks.listed(route, "route", MAX_QUEUES)):
        try:
            stops.append(_stop(given))
            for name in stops[-1].serve:
                if name not in known:
                    raise checks.unknown("queue", name, names)
        except ModelError as error:
            raise ModelError(f"route[{place + 1}]: {error}") from None
    served = [name for stop in stops for name in stop.serve]
    if len(served) > MAX_TURNS:
        raise ModelError(f"route names {len(served)} queues in all, and the limit is {MAX_TURNS}")
    missed = known.difference(served)
    if missed:
        name = min(missed, key=names.index)
        raise ModelError(f"route never serves {name!r}: add a stop for it, or remove the queue")
    return None if stops == list(map(Stop, names)) else tuple(stops)


def _stop(given: Any) -> Stop:
    """Make a stop from anything that `StopLike` allows."""
    if not isinstance(given, Mapping):
        return given if isinstance(given, Stop) else Stop(given)
    for key in given:
        if key not in STOP_KEYS:
            raise checks.unknown("key", key, STOP_KEYS)
    if "serve" not in given:
        raise ModelError("the key 'serve' is missing: name the queue of this stop")
    return Stop(**given)
