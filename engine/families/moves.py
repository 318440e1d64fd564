"""Which set-up and switch-over times the server takes.

A *move* is the way from one stop to another. Several keys may give its time: a changeover matrix
(`switchover_to`) overrides the `setup` of the next queue, and both override a `switchover`. Results
do not depend on a time that is overridden in every move, which would read as "set-up times do not
matter" unless the user is told.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ..files import System
from ..model.laws import Law
from ..model.route import Route, times_of
from .parameters import Parameter


class Move(NamedTuple):
    """A move between two stops, each of which is given by the position of its first queue."""

    source: int
    destination: int
    time: Law


def moves_of(system: System) -> Iterator[Move]:
    """Every move that the server can make. Raises `ModelError` if one has no time."""
    route = Route.of(*system)
    leaders = route.queues[route.firsts[:-1]].tolist()
    if not system.skip_empty:
        yield from map(Move, leaders, leaders[1:] + leaders[:1], route.switchovers)
        return
    times, places = times_of(system.queues, route)
    for source, row in enumerate(places.tolist()):
        for destination, place in enumerate(row):
            if source != destination or system.idle_resets:
                yield Move(leaders[source], leaders[destination], times[place])


def is_unused(parameter: Parameter, system: System) -> bool:
    """Whether no move takes the set-up or switch-over that `parameter` has set in this `system`.

    Each varying field builds its own law objects, so their identity tells which key a move takes.
    """
    queues = system.queues if parameter.queue is None else [system.queues[parameter.queue]]
    if parameter.to is None:
        own = {id(getattr(queue, parameter.field)) for queue in queues}
    else:
        own = {id((queue.switchover_to or {}).get(parameter.to)) for queue in queues}
    return not any(id(move.time) in own for move in moves_of(system))


def no_effect(name: str) -> str:
    """The words for a parameter whose time is unused."""
    return (
        f"{name} has no effect: no move takes that time. A changeover matrix or "
        "switchover_to overrides a setup, and both override a switchover."
    )
