"""The polling model: what users hold, and where they ask for every measure."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .files import ModelOptions, describe, dump_system, located, parse_system
from .files.calendar import as_time_unit
from .files.quantities import in_one_unit
from .files.spelling import table
from .files.units import checked_time_unit
from .model import checks
from .model.cycle import Cycle, period_index, period_names, rate_matrix
from .model.display import model_table
from .model.errors import ModelError, UndefinedMeasureError
from .model.laws import Deterministic, Law
from .model.queue import MAX_QUEUES, Queue, QueueKey, queue_index
from .model.route import Route
from .model.stability import check_limits, checked_rates
from .model.stop import Stop, StopLike, checked_route
from .model.system import System, check_skipping
from .transforms.measures import MEASURES, split_measure

if TYPE_CHECKING:
    import pandas as pd

    from .distribution import Distribution
    from .joint import JointQueueLength
    from .means.conservation import ConservationLaw
    from .means.values import MeanValues
    from .recursion.product import Recursion
    from .simulation.distribution import SimulatedDistribution
    from .simulation.scenario import Scenario


@dataclass(frozen=True, repr=False)
class PollingModel:
    """One server that visits `queues` in a cycle, with arrival rates that depend on where it is.

    `route` lists the stops of a cycle: a queue's name, a list of names from the highest priority
    down, or a `Stop`. Without it each queue is a stop, in the order listed.

    With `skip_empty` the server goes to the next stop that has a customer, and waits where it is
    if all queues are empty. With `idle_resets` as well, it needs a set-up after every such wait.
    These models, like those with limited service, have no transforms and are simulated.

    A queue is given by its name or by its position from 0, a period as "V1", "S1", "V2", ...
    With one queue, it may be left out. `time_unit` names the unit of all times, rates and results;
    it changes no number.
    """

    queues: Sequence[Queue]
    route: Sequence[StopLike] | None = field(default=None, kw_only=True)
    skip_empty: bool = field(default=False, kw_only=True)
    idle_resets: bool = field(default=False, kw_only=True)
    time_unit: str | None = field(default=None, kw_only=True, compare=False)

    def __post_init__(self) -> None:
        if self.time_unit is not None:
            object.__setattr__(self, "time_unit", checked_time_unit(self.time_unit))
        queues = []
        for i, queue in enumerate(checks.listed(self.queues, "queues", MAX_QUEUES)):
            if not isinstance(queue, Queue):
                raise ModelError(f"queues must hold Queue objects, not {queue!r}")
            queues.append(queue if queue.name else replace(queue, name=f"Q{i + 1}"))
        object.__setattr__(self, "queues", tuple(queues))
        [(name, times)] = Counter(self.names).most_common(1)
        if times > 1:
            raise ModelError(f"the name {name!r} is repeated: give each queue its own")
        object.__setattr__(self, "route", checked_route(self.route, self.queues))
        check_skipping(self._system)
        check_limits(self.queues, self._route, self._flows.arrivals * self._flows.batch_means)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "PollingModel":
        """The model that a file with these contents describes."""
        data = in_one_unit(table(data))
        return cls._of(parse_system(data), data.get("time_unit"))

    @classmethod
    def _of(cls, system: System, time_unit: str | None = None) -> "PollingModel":
        return cls(**system._asdict(), time_unit=time_unit)

    @classmethod
    def from_frame(cls, frame: "pd.DataFrame") -> "PollingModel":
        """The model in a table with a row for each queue, and columns as in a CSV file."""
        return cls.from_dict(describe(frame))

    def to_dict(self) -> dict[str, Any]:
        """The contents of a file that describes this model."""
        unit = as_time_unit(self.time_unit).model_keys() if self.time_unit else {}
        return unit | dump_system(self._system)

    @classmethod
    def mg1(cls, arrival_rate: float, service: Law) -> "PollingModel":
        """The M/G/1 queue: one queue and no switch-over time."""
        return cls([Queue(arrival_rate=arrival_rate, service=service, switchover=Deterministic(0))])

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(str(queue.name) for queue in self.queues)

    @cached_property
    def periods(self) -> tuple[str, ...]:
        """V1, S1, V2, ...: the visit at each stop, and the switch-over after it."""
        return period_names(self._system.stops)

    @cached_property
    def rates(self) -> np.ndarray:
        """The arrival rate at each queue (row) during each period (column)."""
        return rate_matrix(self.queues, self._system.stops)

    @property
    def load(self) -> float:
        """The spectral radius of the work for each stop that comes in a unit of time at each.

        It is below 1 in a stable model.
        """
        return self._flows.load

    @property
    def utilisation(self) -> np.ndarray:
        """The fraction of time in which each queue is being served."""
        exact = checked_rates(self.queues, self._route, self.rates) is self.rates
        cycle = self._flows if exact else self._cycle
        return np.asarray(cycle.arrivals * cycle.work_means / cycle.mean)

    @property
    def _system(self) -> System:
        route = cast("tuple[Stop, ...] | None", self.route)
        return System(tuple(self.queues), route, self.skip_empty, self.idle_resets)

    @cached_property
    def _route(self) -> Route:
        return Route.of(*self._system)

    @cached_property
    def _flows(self) -> Cycle:
        """The cycle without limits and skipping, which change no queue's share of the time."""
        rates = checked_rates(self.queues, self._route, self.rates)
        return Cycle.of(self.queues, self._route, rates)

    @cached_property
    def _cycle(self) -> Cycle:
        self._system.require_transforms()
        return self._flows

    @cached_property
    def _recursion(self) -> "Recursion":
        from .recursion.product import Recursion

        return Recursion(self._cycle)

    @cached_property
    def _scenario(self) -> "Scenario":
        from .simulation.scenario import Scenario

        return Scenario(tuple(self.queues), self._route, self.rates)

    def _simulated(
        self, measure: str, queue: int | None, period: int | None, label: str
    ) -> "SimulatedDistribution":
        from .simulation.distribution import SimulatedDistribution
        from .simulation.sources import source_of

        source = source_of(self._scenario, self._flows, measure, queue, period)
        return SimulatedDistribution(source, label, self.time_unit)

    def distribution(self, measure: str, queue: QueueKey | None = None) -> "Distribution":
        """A measure by name, as in files: "waiting_time", or "waiting_time@V2" with a period."""
        from .distribution import Distribution
        from .statistics.variable import Variable

        name, period = split_measure(measure)
        if queue is None and len(self.names) == 1:
            queue = 0
        if queue is None and MEASURES[name].needs_queue(period):
            raise ModelError(f"{name} needs a queue, such as {self.names[0]!r}")
        i = None if queue is None else queue_index(queue, self.names)
        label = (
            name + (f"@{period}" if period else "") + ("" if i is None else f" of {self.names[i]}")
        )
        p = None if period is None else period_index(period, self.periods)
        simulated = partial(self._simulated, name, i, p, label)
        recipe = partial(MEASURES[name].transform, queue=i, period=p)
        try:
            if self._system.why_simulated:
                recipe(self._flows)  # refuses a measure that the model does not have
                return simulated()
            variable = Variable(self._recursion, recipe)
        except UndefinedMeasureError as reason:
            raise UndefinedMeasureError(f"there is no {label}: {reason}") from None
        return Distribution(variable, label, self.time_unit, simulated)

    def waiting_time(
        self, queue: QueueKey | None = None, period: str | None = None
    ) -> "Distribution":
        """From arrival to the start of service: at any queue and in any period, unless given."""
        return self.distribution(_at("waiting_time", period), queue)

    def sojourn_time(
        self, queue: QueueKey | None = None, period: str | None = None
    ) -> "Distribution":
        """From arrival to departure: at any queue and in any period, unless given."""
        return self.distribution(_at("sojourn_time", period), queue)

    def queue_length(
        self, queue: QueueKey | None = None, period: str | None = None
    ) -> "Distribution":
        """At an arbitrary time, or one during `period`; the customer in service counts."""
        return self.distribution(_at("queue_length", period), queue)

    def queue_length_at_arrival(self, queue: QueueKey | None = None) -> "Distribution":
        """What a customer finds on joining the queue, with those ahead in the same batch."""
        return self.distribution("queue_length_at_arrival", queue)

    def queue_length_at_departure(self, queue: QueueKey | None = None) -> "Distribution":
        """What a customer leaves behind in the queue."""
        return self.distribution("queue_length_at_departure", queue)

    def queue_length_at_start(self, queue: QueueKey, period: str) -> "Distribution":
        """At the moment when `period` begins."""
        return self.distribution(_at("queue_length_at_start", period), queue)

    def cycle_time(
        self, queue: QueueKey | None = None, period: str | None = None
    ) -> "Distribution":
        """From the beginning of a visit to the queue to that of the next.

        Of a queue with several stops it is an arbitrary visit, or that in `period`; so it is in the
        methods below. A `period` without a queue gives the whole route from there on.
        """
        return self.distribution(_at("cycle_time", period), queue)

    def cycle_time_from_end(
        self, queue: QueueKey | None = None, period: str | None = None
    ) -> "Distribution":
        """From the end of a visit to the queue to that of the next."""
        return self.distribution(_at("cycle_time_from_end", period), queue)

    def intervisit_time(
        self, queue: QueueKey | None = None, period: str | None = None
    ) -> "Distribution":
        """From the end of a visit to the queue to the beginning of the next."""
        return self.distribution(_at("intervisit_time", period), queue)

    def visit_time(
        self, queue: QueueKey | None = None, period: str | None = None
    ) -> "Distribution":
        """The length of a visit, which is 0 when all queues of the stop are found empty."""
        return self.distribution(_at("visit_time", period), queue)

    def busy_period(
        self, queue: QueueKey | None = None, period: str | None = None
    ) -> "Distribution":
        """The M/G/1 busy period of the queue on its own, at the arrival rate of its visit."""
        return self.distribution(_at("busy_period", period), queue)

    def joint_queue_length(self, period: str) -> "JointQueueLength":
        """The lengths of all queues at the moment when `period` begins."""
        from .joint import JointQueueLength

        return JointQueueLength(
            self, self.periods[period_index(period, self.periods)], self._recursion
        )

    def departure_pgf(self, queue: QueueKey, z: ArrayLike) -> Any:
        """The joint PGF of those whom a departure leaves in `queue`, by their period of arrival.

        The last axis of `z` runs over V1, S1, ..., VN, SN.
        """
        from .joint import departure_pgf

        return departure_pgf(self._recursion, queue_index(queue, self.names), z)

    def mean_values(self) -> "MeanValues":
        """All mean values, without inversion."""
        from .means.values import mean_values

        return mean_values(self._cycle, self.names, self.time_unit)

    def conservation_law(self) -> "ConservationLaw":
        """Both sides of the pseudo-conservation law."""
        from .means.conservation import conservation_law

        return conservation_law(self._cycle, self.names)

    def __repr__(self) -> str:
        return model_table(self._system, self.load, self.time_unit).text()

    def _repr_html_(self) -> str:
        return model_table(self._system, self.load, self.time_unit).html()


def load_model(
    path: "str | os.PathLike[str] | pd.DataFrame",
    *,
    time_unit: str | None = None,
    hours_per: Mapping[str, float] | None = None,
    skip_empty: bool | None = None,
    idle_resets: bool | None = None,
    changeovers: "str | os.PathLike[str] | pd.DataFrame | None" = None,
) -> PollingModel:
    """Read the model in a TOML, JSON, CSV or .xlsx file, or in a DataFrame.

    Parameters
    ----------
    path : str, path or DataFrame
        The file, or a table with a row for each queue.
    time_unit : str, optional
        The unit of the model's times, rates and results, such as "h". The model is converted to
        it, and so must have units of its own.
    hours_per : mapping, optional
        The working hours of a "shift", "day" or "week". They override those in the file.
    skip_empty, idle_resets : bool, optional
        As in `PollingModel`. They override those in the file, and a table has none of its own.
    changeovers : str, path or DataFrame, optional
        A matrix of the switch-over times from each row's queue to each column's: the name of a
        sheet in the model's workbook, or a file.

    Returns
    -------
    PollingModel
        A mistake raises `ModelError`, which names the file and the key or cell. What was left
        out or assumed gets a warning.

    Examples
    --------
    >>> import pandas as pd
    >>> import qinvert as qi
    >>> table = pd.DataFrame({"Weekly demand": [400], "Service (min)": [6], "Set-up (min)": [30]})
    >>> model = qi.load_model(table, time_unit="h", hours_per={"week": 80})
    >>> model.time_unit, round(model.load, 6)
    ('h', 0.5)
    """
    data = describe(path, ModelOptions(time_unit, hours_per, skip_empty, idle_resets, changeovers))
    with located(os.fspath(path)) if isinstance(path, str | os.PathLike) else nullcontext():
        return PollingModel.from_dict(data)


def _at(measure: str, period: str | None) -> str:
    return measure if period is None else f"{measure}@{period}"
