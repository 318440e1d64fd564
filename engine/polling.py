"""The polling model: what users hold, and where they ask for every measure.

`PollingModel` checks its queues and route, and hands each question to the part of the engine that
answers it. The methods for the single measures are inherited from `measured`. Those parts are
imported only when they are first needed, so that building or loading a model stays quick.
"""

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
from .measured import ChosenMeasure, Measured
from .model import checks
from .model.cycle import Cycle
from .model.display import model_table
from .model.errors import ModelError
from .model.laws import Deterministic, Law
from .model.periods import period_index, period_names, rate_matrix
from .model.queue import MAX_QUEUES, Queue, QueueKey, queue_index
from .model.route import Route
from .model.stability import check_limits, checked_rates
from .model.stop import Stop, StopLike, checked_route
from .model.system import System, check_skipping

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
class PollingModel(Measured["Distribution"]):
    """One server that visits queues in a cycle, with arrival rates that depend on where it is.

    In the methods, a queue is given by its name or by its index from 0. A period is "V1", "S1",
    "V2", ...: the visit at each stop, and the switch-over after it. A model without a steady state
    raises `UnstableModelError`. One that skips empty queues or limits service has no transforms,
    and is simulated.

    Parameters
    ----------
    queues : sequence of Queue
        Those without a name are called "Q1", "Q2", ...
    route : sequence, optional
        The stops of a cycle. Each is a queue's name, a list of names from the highest priority
        down, or a `Stop`. By default each queue is a stop, in the order listed.
    skip_empty : bool, optional
        Whether the server goes to the next stop that has a customer, and waits where it is if all
        queues are empty.
    idle_resets : bool, optional
        With `skip_empty`: whether the server needs a set-up after every such wait.
    time_unit : str, optional
        The name of the unit of all times, rates and results. It changes no number.

    Examples
    --------
    >>> import qinvert as qi
    >>> time = qi.Exponential(1.0)
    >>> smart = qi.Queue(arrival_rate={"default": 0.5, "V2": 0.0}, service=time, switchover=time)
    >>> plain = qi.Queue(arrival_rate=0.5, service=time, switchover=time)
    >>> model = qi.PollingModel([smart, plain])
    >>> print(f"{model.waiting_time('Q1').mean():.4f}")
    3.7500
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
        """Build the model that a file with these contents describes.

        Parameters
        ----------
        data : mapping
            The keys of a model file, as `to_dict` gives them.
        """
        data = in_one_unit(table(data))
        return cls._of(parse_system(data), data.get("time_unit"))

    @classmethod
    def _of(cls, system: System, time_unit: str | None = None) -> "PollingModel":
        """Build the model from a `System`, as the readers of files and the families make one."""
        return cls(**system._asdict(), time_unit=time_unit)

    @classmethod
    def from_frame(
        cls,
        frame: "pd.DataFrame",
        *,
        time_unit: str | None = None,
        hours_per: Mapping[str, float] | None = None,
        skip_empty: bool | None = None,
        idle_resets: bool | None = None,
        changeovers: "str | os.PathLike[str] | pd.DataFrame | None" = None,
    ) -> "PollingModel":
        """Build the model that a table describes.

        Parameters
        ----------
        frame : pandas.DataFrame
            A row for each queue, and columns as in a CSV file.
        time_unit, hours_per, skip_empty, idle_resets, changeovers : optional
            As in `load_model`.
        """
        options = ModelOptions(time_unit, hours_per, skip_empty, idle_resets, changeovers)
        return cls.from_dict(describe(frame, options))

    def to_dict(self) -> dict[str, Any]:
        """The contents of a file that describes this model."""
        unit = as_time_unit(self.time_unit).model_keys() if self.time_unit else {}
        return unit | dump_system(self._system)

    @classmethod
    def mg1(cls, arrival_rate: float, service: Law) -> "PollingModel":
        """Build the M/G/1 queue: one queue, and no switch-over time.

        Parameters
        ----------
        arrival_rate : float
            The rate of the Poisson arrivals.
        service : Law
            The law of the service time.
        """
        return cls([Queue(arrival_rate=arrival_rate, service=service, switchover=Deterministic(0))])

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the queues, in order."""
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
        """The traffic load. The model is stable if it is below 1.

        For constant rates it is the sum of rate × E[B] over the queues. In general it is the
        spectral radius of the matrix whose entry (i, j) is the work for stop i that arrives in a
        unit of time while stop j is visited.
        """
        return float(self._flows.load)

    @property
    def utilisation(self) -> np.ndarray:
        """The fraction of time in which each queue is being served."""
        # `checked_rates` returns other rates if the true shares of time are unknown. `_cycle` then
        # raises the error that says why.
        exact = checked_rates(self.queues, self._route, self.rates) is self.rates
        cycle = self._flows if exact else self._cycle
        return np.asarray(cycle.arrivals * cycle.work_means / cycle.mean)

    @property
    def _system(self) -> System:
        """The fields that define the model, without its unit of time."""
        route = cast("tuple[Stop, ...] | None", self.route)
        return System(tuple(self.queues), route, self.skip_empty, self.idle_resets)

    @cached_property
    def _route(self) -> Route:
        """The stops of a cycle, with the queues and the switch-over of each."""
        return Route.of(*self._system)

    @cached_property
    def _flows(self) -> Cycle:
        """The mean lengths of the periods and the mean arrivals in them, for any model.

        Limits and skipping are ignored, as they change no queue's share of the time. So this serves
        for the load and for stability even if the model must be simulated.
        """
        rates = checked_rates(self.queues, self._route, self.rates)
        return Cycle.of(self.queues, self._route, rates)

    @cached_property
    def _cycle(self) -> Cycle:
        """The cycle for exact results. It raises an error for a model that must be simulated."""
        self._system.require_transforms()
        return self._flows

    @cached_property
    def _recursion(self) -> "Recursion":
        """The evaluator of the infinite products, which all distributions of this model share."""
        from .recursion.product import Recursion

        return Recursion(self._cycle)

    @cached_property
    def _scenario(self) -> "Scenario":
        """The model as the simulator takes it."""
        from .simulation.scenario import Scenario

        return Scenario(tuple(self.queues), self._route, self.rates)

    def _simulated(
        self, measure: str, queue: int | None, period: int | None, label: str
    ) -> "SimulatedDistribution":
        """The distribution of a measure by simulation. The arguments are a `ChosenMeasure`'s."""
        from .simulation.distribution import SimulatedDistribution
        from .simulation.sources import source_of

        source = source_of(self._scenario, self._flows, measure, queue, period)
        return SimulatedDistribution(source, label, self.time_unit)

    def distribution(self, measure: str, queue: QueueKey | None = None) -> "Distribution":
        """The distribution of a measure that is given by its name, as in files.

        Parameters
        ----------
        measure : str
            Such as "waiting_time", or with a period "waiting_time@V2".
        queue : str or int, optional
            The queue's name or index, as in the method of that measure.
        """
        from .distribution import Distribution
        from .statistics.variable import Variable

        chosen = ChosenMeasure.of(measure, queue, self.names, self._system.stops)
        simulated = partial(self._simulated, *chosen)
        with chosen.named_if_undefined():
            if self._system.why_simulated:
                chosen.recipe(self._flows)  # refuses a measure that the model does not have
                return simulated()
            variable = Variable(self._recursion, chosen.recipe)
        return Distribution(variable, chosen.label, self.time_unit, simulated)

    def vary(self, values: Mapping[str, Any]) -> Any:
        """This model with other values of some parameters: one model, or a family of them.

        Parameters
        ----------
        values : mapping
            Its keys are the parameters of a sweep, such as "Q1.service.mean", "Q2.discipline" or
            "load". Each has one value, or an array of them. The arrays broadcast as in NumPy.

        Returns
        -------
        ModelFamily or PollingModel
            A family, unless all values are single ones. Its models are computed together, and one
            that is unstable or makes no sense spoils only itself.

        Examples
        --------
        >>> import numpy as np
        >>> import qinvert as qi
        >>> model = qi.PollingModel.mg1(0.5, qi.Exponential(1))
        >>> means = np.array([1.0, 2.0])
        >>> family = model.vary({"Q1.service.mean": means[:, None], "load": [0.5, 0.75, 0.9]})
        >>> family.waiting_time().mean().round(6).tolist()
        [[1.0, 3.0, 9.0], [2.0, 6.0, 18.0]]
        >>> model.vary({"rate_factor": 1.5}).load
        0.75
        """
        from .families.family import ModelFamily

        build = partial(PollingModel._of, time_unit=self.time_unit)
        family = ModelFamily._of(self.to_dict(), values, build, self.time_unit)
        return family if family.shape else family[()]

    def joint_queue_length(self, period: str) -> "JointQueueLength":
        """The joint distribution of all queue lengths at the moment when a period begins.

        Parameters
        ----------
        period : str
            The period, such as "V1" or "S2".
        """
        from .joint import JointQueueLength

        return JointQueueLength(
            self, self.periods[period_index(period, self.periods)], self._recursion
        )

    def departure_pgf(self, queue: QueueKey, z: ArrayLike) -> Any:
        """The joint PGF of those whom a departure leaves in its queue, by their period of arrival.

        Parameters
        ----------
        queue : str or int
            The queue's name or index.
        z : array_like
            The points. The last axis runs over V1, S1, ..., VN, SN.

        Returns
        -------
        scalar or ndarray
            One value for each point; complex if `z` is. This is equation (4.2) of the paper.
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
