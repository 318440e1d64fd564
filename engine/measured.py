"""The measures as methods, for one model and for a family alike."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Generic, NamedTuple, Self, TypeVar

from .model.cycle import Cycle, period_index, period_names
from .model.errors import ModelError, UndefinedMeasureError
from .model.queue import QueueKey, queue_index
from .transforms.base import Transform
from .transforms.measures import MEASURES, split_measure

D = TypeVar("D")


class ChosenMeasure(NamedTuple):
    """A measure of `MEASURES`, the positions of its queue and period, and these in words."""

    name: str
    queue: int | None
    period: int | None
    label: str

    @classmethod
    def of(cls, measure: str, queue: QueueKey | None, names: Sequence[str], stops: int) -> Self:
        """Read a measure such as "waiting_time@V2", in a model with these queues and stops."""
        name, period = split_measure(measure)
        if queue is None and len(names) == 1:
            queue = 0
        if queue is None and MEASURES[name].needs_queue(period):
            raise ModelError(f"{name} needs a queue, such as {names[0]!r}")
        i = None if queue is None else queue_index(queue, names)
        p = None if period is None else period_index(period, period_names(stops))
        return cls(name, i, p, _at(name, period) + ("" if i is None else f" of {names[i]}"))

    @property
    def recipe(self) -> Callable[[Cycle], Transform]:
        """The function that makes its transform from a cycle."""
        return partial(MEASURES[self.name].transform, queue=self.queue, period=self.period)

    @contextmanager
    def named_if_undefined(self) -> Iterator[None]:
        """Within this block, an `UndefinedMeasureError` says which measure the model lacks."""
        try:
            yield
        except UndefinedMeasureError as reason:
            raise UndefinedMeasureError(f"there is no {self.label}: {reason}") from None


class Measured(ABC, Generic[D]):
    """Something that has a distribution for each measure."""

    @abstractmethod
    def distribution(self, measure: str, queue: QueueKey | None = None) -> D:
        """A measure by name, as in files: "waiting_time", or "waiting_time@V2" with a period."""

    def waiting_time(self, queue: QueueKey | None = None, period: str | None = None) -> D:
        """From arrival to the start of service: at any queue and in any period, unless given."""
        return self.distribution(_at("waiting_time", period), queue)

    def sojourn_time(self, queue: QueueKey | None = None, period: str | None = None) -> D:
        """From arrival to departure: at any queue and in any period, unless given."""
        return self.distribution(_at("sojourn_time", period), queue)

    def queue_length(self, queue: QueueKey | None = None, period: str | None = None) -> D:
        """At an arbitrary time, or one during `period`; the customer in service counts."""
        return self.distribution(_at("queue_length", period), queue)

    def queue_length_at_arrival(self, queue: QueueKey | None = None) -> D:
        """What a customer finds on joining the queue, with those ahead in the same batch."""
        return self.distribution("queue_length_at_arrival", queue)

    def queue_length_at_departure(self, queue: QueueKey | None = None) -> D:
        """What a customer leaves behind in the queue."""
        return self.distribution("queue_length_at_departure", queue)

    def queue_length_at_start(self, queue: QueueKey, period: str) -> D:
        """At the moment when `period` begins."""
        return self.distribution(_at("queue_length_at_start", period), queue)

    def cycle_time(self, queue: QueueKey | None = None, period: str | None = None) -> D:
        """From the beginning of a visit to the queue to that of the next.

        Of a queue with several stops it is an arbitrary visit, or that in `period`; so it is in the
        methods below. A `period` without a queue gives the whole route from there on.
        """
        return self.distribution(_at("cycle_time", period), queue)

    def cycle_time_from_end(self, queue: QueueKey | None = None, period: str | None = None) -> D:
        """From the end of a visit to the queue to that of the next."""
        return self.distribution(_at("cycle_time_from_end", period), queue)

    def intervisit_time(self, queue: QueueKey | None = None, period: str | None = None) -> D:
        """From the end of a visit to the queue to the beginning of the next."""
        return self.distribution(_at("intervisit_time", period), queue)

    def visit_time(self, queue: QueueKey | None = None, period: str | None = None) -> D:
        """The length of a visit, which is 0 when all queues of the stop are found empty."""
        return self.distribution(_at("visit_time", period), queue)

    def busy_period(self, queue: QueueKey | None = None, period: str | None = None) -> D:
        """The M/G/1 busy period of the queue on its own, at the arrival rate of its visit."""
        return self.distribution(_at("busy_period", period), queue)


def _at(measure: str, period: str | None) -> str:
    return measure if period is None else f"{measure}@{period}"
