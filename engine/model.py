"""The polling model: what users hold, and where they ask for every measure."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from . import checks
from .cycle import Cycle, period_names, rate_matrix
from .errors import ModelError
from .laws import Deterministic, Law
from .queue import Queue

if TYPE_CHECKING:
    from .conservation import ConservationLaw
    from .means import MeanValues

MAX_QUEUES = 2000


@dataclass(frozen=True)
class PollingModel:
    """One server that visits `queues` in a cycle, with arrival rates that depend on where it is.

    A queue is given by its name or by its position from 0, a period as "V1", "S1", "V2", ...
    """

    queues: Sequence[Queue]

    def __post_init__(self) -> None:
        queues = []
        for i, queue in enumerate(checks.listed(self.queues, "queues", MAX_QUEUES)):
            if not isinstance(queue, Queue):
                raise ModelError(f"queues must hold Queue objects, not {queue!r}")
            queues.append(queue if queue.name else replace(queue, name=f"Q{i + 1}"))
        object.__setattr__(self, "queues", tuple(queues))
        [(name, times)] = Counter(self.names).most_common(1)
        if times > 1:
            raise ModelError(f"the name {name!r} is repeated: give each queue its own")
        self._cycle  # noqa: B018  (refuses an unstable model now)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "PollingModel":
        """The model that a file with these contents describes."""
        from .files import parse_queues

        return cls(parse_queues(data))

    def to_dict(self) -> dict[str, Any]:
        """The contents of a file that describes this model."""
        from .files import dump_queues

        return dump_queues(self.queues)

    @classmethod
    def mg1(cls, arrival_rate: float, service: Law) -> "PollingModel":
        """The M/G/1 queue: one queue and no switch-over time."""
        return cls([Queue(arrival_rate=arrival_rate, service=service, switchover=Deterministic(0))])

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(str(queue.name) for queue in self.queues)

    @cached_property
    def periods(self) -> tuple[str, ...]:
        """V1, S1, ..., VN, SN."""
        return period_names(len(self.queues))

    @cached_property
    def rates(self) -> np.ndarray:
        """The arrival rate at each queue (row) during each period (column)."""
        return rate_matrix(self.queues)

    @property
    def load(self) -> float:
        """The spectral radius of rate[i, Vj] * E[Bi], which is below 1 in a stable model."""
        return self._cycle.load

    @cached_property
    def _cycle(self) -> Cycle:
        return Cycle.of(self.queues, self.rates)

    def mean_values(self) -> "MeanValues":
        """All mean values, without inversion."""
        from .means import mean_values

        return mean_values(self._cycle, self.names)

    def conservation_law(self) -> "ConservationLaw":
        """Both sides of the pseudo-conservation law."""
        from .conservation import conservation_law

        return conservation_law(self._cycle, self.names)

    def _queue(self, queue: str | int) -> int:
        if isinstance(queue, Integral) and 0 <= queue < len(self.names):
            return int(queue)
        if queue not in self.names:
            raise checks.unknown("queue", queue, self.names)
        return self.names.index(queue)

    def _period(self, period: str) -> int:
        name = str(period).strip().upper()
        if name not in self.periods:
            raise checks.unknown("period", period, self.periods)
        return self.periods.index(name)
