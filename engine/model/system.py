"""The parts of a model together, and whether the exact analysis covers them.

That analysis needs the queue lengths at the beginnings of visits to be a branching process
(Property 2.1 of the paper). Limited service and skipping empty queues both break that property.
"""

from collections.abc import Mapping
from typing import NamedTuple

from .errors import ModelError
from .keys import Key, Kind, key_table
from .periods import rate_matrix
from .queue import Queue
from .stop import Stop

# The keys of a model that are true or false.
SWITCHES = key_table(
    Key(
        "skip_empty",
        Kind.SWITCH,
        "The server skips empty queues. Such a model is simulated.",
        default=False,
    ),
    Key("idle_resets", Kind.SWITCH, "A set-up follows every idle time.", default=False),
)


class System(NamedTuple):
    """What a model is made of, whether or not it is stable.

    `route` is None if the server visits each queue once, in order.
    """

    queues: tuple[Queue, ...]
    route: tuple[Stop, ...] | None
    skip_empty: bool = False
    idle_resets: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(str(queue.name) for queue in self.queues)

    @property
    def stops(self) -> int:
        """The number of stops in a cycle."""
        return len(self.route or self.queues)

    @property
    def switches(self) -> dict[str, bool]:
        """The keys of `SWITCHES` that are true, as they stand in a file."""
        return {key: True for key in SWITCHES if getattr(self, key)}

    @property
    def why_simulated(self) -> str:
        """What breaks the branching property, or "" if nothing does.

        The words are the beginning of a sentence, which `require_transforms` ends.
        """
        if self.skip_empty:
            return "the model has skip_empty, and a server that skips empty queues"
        for queue in self.queues:
            if queue.limit:
                return f"{queue.name!r} has limit = {queue.limit}, and limited service"
        return ""

    def require_transforms(self) -> None:
        """Raise `ModelError` if the model can only be simulated."""
        if self.why_simulated:
            raise ModelError(
                f"{self.why_simulated} has no transform and no exact means: estimate its "
                'distributions with method = "auto" or "simulation", or with `qinvert simulate`'
            )


def check_skipping(system: System) -> None:
    """Raise `ModelError` unless `skip_empty` and `idle_resets` make sense for this system."""
    for name, key in SWITCHES.items():
        key.checked(getattr(system, name))
    if system.idle_resets and not system.skip_empty:
        raise ModelError(
            "idle_resets goes with skip_empty only: a server that does not skip is never idle"
        )
    if not system.skip_empty:
        return
    by_period = [queue for queue in system.queues if isinstance(queue.arrival_rate, Mapping)]
    for queue, rates in zip(by_period, rate_matrix(by_period, system.stops), strict=True):
        if rates.min() < rates.max():
            raise ModelError(
                f"the arrival_rate of {queue.name!r} depends on the period, which does not go "
                "with skip_empty: give it one rate, or leave skip_empty out"
            )
