"""A route as users give it: a list of stops, each for one queue or several."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from . import checks
from .errors import ModelError
from .laws import Law
from .queue import MAX_QUEUES, Queue, as_law, check_discipline

MAX_PRIORITIES = 100
MAX_TURNS = 2 * MAX_QUEUES
NO_LIST = 'route must be a list of stops, such as ["A", "B", "A", "C"]'


@dataclass(frozen=True)
class Stop:
    """One visit of a route. `serve` names its queue, or its queues from the highest priority down.

    After each service the server takes the oldest customer of the first queue that offers one.
    `discipline` and `switchover` hold at this stop in place of the queues' own. With `preemptive`,
    an arrival at an exhaustive queue interrupts the service of a lower one, which later resumes.
    """

    serve: str | Sequence[str]
    _: KW_ONLY
    discipline: str | None = None
    switchover: Law | None = None
    preemptive: bool = False

    def __post_init__(self) -> None:
        given = [self.serve] if isinstance(self.serve, str) else self.serve
        names = tuple(checks.listed(given, "serve", MAX_PRIORITIES))
        for name in names:
            if not isinstance(name, str):
                raise ModelError(f"a stop takes the names of queues, not {name!r:.60}")
            if names.count(name) > 1:
                raise ModelError(f"the queue {name!r} is repeated within the stop: remove one")
        if self.discipline is not None:
            check_discipline(self.discipline)
        if not isinstance(self.preemptive, bool):
            raise ModelError(f"preemptive must be true or false, not {self.preemptive!r:.60}")
        object.__setattr__(self, "serve", names)
        if self.switchover is not None:
            object.__setattr__(self, "switchover", as_law(self.switchover, "switchover"))


# A stop, a table of its keys, or just what it serves.
StopLike = Stop | Mapping[str, Any] | str | Sequence[str]
STOP_KEYS = tuple(field.name for field in fields(Stop))


def checked_route(route: object, queues: Sequence[Queue]) -> tuple[Stop, ...] | None:
    """The stops of `route`, or None if they are just these named `queues`, in order."""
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
    if missed := known.difference(served):
        name = min(missed, key=names.index)
        raise ModelError(f"route never serves {name!r}: add a stop for it, or remove the queue")
    return None if stops == list(map(Stop, names)) else tuple(stops)


def _stop(given: Any) -> Stop:
    if not isinstance(given, Mapping):
        return given if isinstance(given, Stop) else Stop(given)
    for key in given:
        if key not in STOP_KEYS:
            raise checks.unknown("key", key, STOP_KEYS)
    if "serve" not in given:
        raise ModelError("the key 'serve' is missing: name the queue of this stop")
    return Stop(**given)
