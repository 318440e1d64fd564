"""The methods that name a measure, such as `waiting_time`, for a model and a family alike.

`PollingModel` and `ModelFamily` inherit them from `Measured`, and supply only `distribution`. The
formulas of the measures are in `transforms`. Sections are those of Boon, van Wijk, Adan and Boxma,
*A Polling Model with Smart Customers*.

A *measure* is a random time or count of a model. A *period* is a visit or a switch-over: "V2" is
the visit at the second stop of the route, and "S2" the switch-over after it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Generic, NamedTuple, Self, TypeVar

from .model.cycle import Cycle
from .model.errors import ModelError, UndefinedMeasureError
from .model.periods import period_index, period_names
from .model.queue import QueueKey, queue_index
from .transforms.base import Transform
from .transforms.measures import MEASURES, split_measure

D = TypeVar("D")  # the kind of distribution that the methods return


class ChosenMeasure(NamedTuple):
    """A measure with its queue and period, checked against a model.

    Attributes:
        name: its key in `MEASURES`.
        queue, period: their positions from 0, or None if the measure is not of a particular one.
        label: all of this in words for messages, such as "waiting_time@V2 of Q1".
    """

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
        position = None if queue is None else queue_index(queue, names)
        period_position = None if period is None else period_index(period, period_names(stops))
        label = _at(name, period) + ("" if position is None else f" of {names[position]}")
        return cls(name, position, period_position, label)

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
        """The distribution of a measure that is given by its name, as in files.

        Parameters
        ----------
        measure : str
            Such as "waiting_time", or with a period "waiting_time@V2".
        queue : str or int, optional
            The queue's name or index, as in the method of that measure.
        """

    def waiting_time(self, queue: QueueKey | None = None, period: str | None = None) -> D:
        """The time from a customer's arrival to the start of its service (Section 4).

        Parameters
        ----------
        queue : str or int, optional
            The queue's name or index. Without it, the customer is an arbitrary one of any queue.
        period : str, optional
            Count only the customers who arrive in this period, such as "V2".
        """
        return self.distribution(_at("waiting_time", period), queue)

    def sojourn_time(self, queue: QueueKey | None = None, period: str | None = None) -> D:
        """The time from a customer's arrival to its departure.

        Parameters
        ----------
        queue : str or int, optional
            The queue's name or index. Without it, the customer is an arbitrary one of any queue.
        period : str, optional
            Count only the customers who arrive in this period, such as "V2".
        """
        return self.distribution(_at("sojourn_time", period), queue)

    def queue_length(self, queue: QueueKey | None = None, period: str | None = None) -> D:
        """The number of customers at an arbitrary time, with the one in service (Section 3.2).

        Parameters
        ----------
        queue : str or int, optional
            The queue's name or index. It may be left out if the model has only one.
        period : str, optional
            Look only at times in this period, such as "V2".
        """
        return self.distribution(_at("queue_length", period), queue)

    def queue_length_at_arrival(self, queue: QueueKey | None = None) -> D:
        """The number that an arriving customer finds, with those ahead in the same batch.

        Parameters
        ----------
        queue : str or int, optional
            The queue's name or index. It may be left out if the model has only one.
        """
        return self.distribution("queue_length_at_arrival", queue)

    def queue_length_at_departure(self, queue: QueueKey | None = None) -> D:
        """The number that a departing customer leaves behind in its queue.

        Parameters
        ----------
        queue : str or int, optional
            The queue's name or index. It may be left out if the model has only one.
        """
        return self.distribution("queue_length_at_departure", queue)

    def queue_length_at_start(self, queue: QueueKey, period: str) -> D:
        """The number of customers at the moment when a period begins (Section 3.1).

        Parameters
        ----------
        queue : str or int
            The queue's name or index.
        period : str
            The period, such as "V1" or "S2".
        """
        return self.distribution(_at("queue_length_at_start", period), queue)

    def cycle_time(self, queue: QueueKey | None = None, period: str | None = None) -> D:
        """The time from the beginning of a visit to a queue to that of the next (Section 5).

        Parameters
        ----------
        queue : str or int, optional
            The queue's name or index. With only a `period`, the cycle is the whole route from
            there on.
        period : str, optional
            Which visit, such as "V3", if the queue has several stops. By default an arbitrary one.
        """
        return self.distribution(_at("cycle_time", period), queue)

    def cycle_time_from_end(self, queue: QueueKey | None = None, period: str | None = None) -> D:
        """The time from the end of a visit to a queue to the end of the next.

        Parameters
        ----------
        queue : str or int, optional
            The queue's name or index. It may be left out if the model has only one.
        period : str, optional
            Which visit, such as "V3", if the queue has several stops. By default an arbitrary one.
        """
        return self.distribution(_at("cycle_time_from_end", period), queue)

    def intervisit_time(self, queue: QueueKey | None = None, period: str | None = None) -> D:
        """The time from the end of a visit to a queue to the beginning of the next.

        Parameters
        ----------
        queue : str or int, optional
            The queue's name or index. It may be left out if the model has only one.
        period : str, optional
            Which visit, such as "V3", if the queue has several stops. By default an arbitrary one.
        """
        return self.distribution(_at("intervisit_time", period), queue)

    def visit_time(self, queue: QueueKey | None = None, period: str | None = None) -> D:
        """The length of a visit, which is 0 when all queues of the stop are found empty.

        Parameters
        ----------
        queue : str or int, optional
            The queue's name or index. It may be left out if the model has only one.
        period : str, optional
            Which visit, such as "V3", if the queue has several stops. By default an arbitrary one.
        """
        return self.distribution(_at("visit_time", period), queue)

    def busy_period(self, queue: QueueKey | None = None, period: str | None = None) -> D:
        """The M/G/1 busy period of a queue on its own, at the arrival rate of its visit.

        Parameters
        ----------
        queue : str or int, optional
            The queue's name or index. It may be left out if the model has only one.
        period : str, optional
            Which visit, such as "V3", if the queue has several stops. By default an arbitrary one.
        """
        return self.distribution(_at("busy_period", period), queue)


def _at(measure: str, period: str | None) -> str:
    """The name of a measure with its period, as in "waiting_time@V2"."""
    return measure if period is None else f"{measure}@{period}"
