"""A model as plain arrays over the periods V1, S1, V2, ... of its route, with their means."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from . import checks
from .batch import Batch, BatchWork, Streams, Work, service_of
from .errors import ModelError
from .forms import Form, UniformForm
from .queue import Queue
from .route import Route
from .stability import lasting_periods, mean_visits, require_constant, spectral_radius

# A model without switch-over times is the limit of one with a short constant switch-over. This
# one, relative to the shortest service, is so short that the two agree in every digit computed.
VANISHING = 1e-70


def period_names(stops: int) -> tuple[str, ...]:
    return tuple(f"{kind}{j + 1}" for j in range(stops) for kind in "VS")


def period_index(period: str, names: Sequence[str]) -> int:
    """The place of a period among `names`, however it is typed."""
    name = str(period).strip().upper()
    if name not in names:
        raise checks.unknown("period", period, names)
    return names.index(name)


def rate_matrix(queues: Sequence[Queue], stops: int) -> np.ndarray:
    """The arrival rate at each queue (row) during each period (column)."""
    columns = {name: p for p, name in enumerate(period_names(stops))}
    rates = np.empty((len(queues), len(columns)))
    for row, queue in zip(rates, queues, strict=True):
        given = queue.arrival_rate
        table = dict(given) if isinstance(given, Mapping) else {"default": given}
        row[:] = table.pop("default", 0.0)
        for period, rate in table.items():
            if period not in columns:
                error = checks.unknown("period", period, [*columns, "default"])
                raise ModelError(f"arrival_rate of {queue.name!r}: {error}")
            row[columns[period]] = rate
    rates.flags.writeable = False
    return rates


@dataclass(frozen=True, eq=False)
class Cycle:
    """Period 2k is the visit at stop k, and period 2k + 1 the switch-over after it.

    An arrival is a whole batch where a queue has batches.

    Attributes:
        rates: by queue and period; 0 in the periods that always have length zero.
        services: by queue: the time of one customer's service.
        works: by queue: the service time of one arrival.
        switchovers: by stop.
        lengths: by period: its mean length.
        arrivals: by queue: the mean number of arrivals in a cycle.
        growth: about 1 / (1 - load): the factor by which the model magnifies round-off.
        idles: there are no switch-over times, and the last period is a vanishing one that stands
            in for them. The server is idle during it. `lengths` and `arrivals` are then right
            only relative to each other.
    """

    route: Route
    rates: np.ndarray
    services: tuple[Form, ...]
    works: tuple[Work, ...]
    switchovers: tuple[Form, ...]
    lengths: np.ndarray
    arrivals: np.ndarray
    growth: float
    idles: bool

    @classmethod
    def of(cls, queues: Sequence[Queue], route: Route, rates: np.ndarray) -> "Cycle":
        """Raises `UnstableModelError` if the model has no steady state, even without limits."""
        services = tuple(queue.service.form for queue in queues)
        works = tuple(
            BatchWork(form, queue.batch) if queue.batch else form
            for form, queue in zip(services, queues, strict=True)
        )
        switchovers = [law.form for law in route.switchovers]
        work = np.array([works[turn.queue].mean for turn in route.turns])
        lengths = np.empty(route.periods)
        lengths[::2], lengths[1::2] = route.by_stop(work), [form.mean for form in switchovers]
        idles = not lengths[1::2].any()
        if idles:
            require_constant(queues, rates)
            lengths[-1] = VANISHING * min((s.mean for s in services if s.mean), default=1.0)
            switchovers[-1] = UniformForm(lengths[-1], lengths[-1])
        served = route.by_turn(rates)
        lasting = lasting_periods(lengths, lambda known: route.by_stop(work * (served @ known)) > 0)
        rates = rates * lasting
        served = route.by_turn(rates)
        lengths[::2], growth = mean_visits(
            route.by_stop(work[:, None] * served[:, ::2]),
            route.by_stop(work * (served[:, 1::2] @ lengths[1::2])),
        )
        lengths *= lasting
        times = services, works, tuple(switchovers)
        return cls(route, rates, *times, lengths, rates @ lengths, growth, idles)

    @property
    def periods(self) -> int:
        return len(self.lengths)

    @cached_property
    def mean(self) -> float:
        return math.fsum(self.lengths.tolist())

    @cached_property
    def batches(self) -> tuple[Batch | None, ...]:
        """By queue; so are the four arrays below."""
        return tuple(work.batch if isinstance(work, BatchWork) else None for work in self.works)

    @cached_property
    def batch_means(self) -> np.ndarray:
        return np.array([batch.mean if batch else 1.0 for batch in self.batches])

    @cached_property
    def batch_ahead(self) -> np.ndarray:
        return np.array([batch.ahead if batch else 0.0 for batch in self.batches])

    @cached_property
    def service_means(self) -> np.ndarray:
        return np.array([form.mean for form in self.services])

    @cached_property
    def work_means(self) -> np.ndarray:
        return np.array([work.mean for work in self.works])

    @cached_property
    def turn_rates(self) -> np.ndarray:
        """By turn and period: the rate of the arrivals that the turn serves."""
        return self.route.by_turn(self.rates)

    @cached_property
    def served(self) -> np.ndarray:
        """By turn: the mean number of arrivals that it serves."""
        return self.arrivals if self.route.plain else self.turn_rates @ self.lengths

    @cached_property
    def serving(self) -> dict[Work, float]:
        """The mean time that a cycle spends on each kind of work, if any; so is `switching`."""
        return _totals(zip(self.works, (self.arrivals * self.work_means).tolist(), strict=True))

    @cached_property
    def switching(self) -> dict[Work, float]:
        times = [] if self.idles else self.lengths[1::2].tolist()
        return _totals(zip(self.switchovers, times, strict=False))

    @cached_property
    def occurring(self) -> set[Form]:
        """The service and switch-over times that take some of the server's time."""
        return set(map(service_of, [*self.serving, *self.switching]))

    @cached_property
    def heavy(self) -> bool:
        """Whether one of those times has no decay rate."""
        return not all(form.decay_rate for form in self.occurring)

    @cached_property
    def regular_work(self) -> dict[Work, float]:
        """As `serving`, for the services and batches that may put a ripple into distributions."""
        times: list[tuple[Work, float]] = []
        for work, time in self.serving.items():
            times += [(service_of(work), time)] * service_of(work).regular
            if isinstance(work, BatchWork):
                times += [(sized, time * share) for sized, share in work.regular_sizes().items()]
        return _totals(times)

    @cached_property
    def phases(self) -> float:
        """The most `Form.phases` among the times that occur, but for the delays of switch-overs."""
        switching = [service_of(form).phases_after_delay for form in self.switching]
        return max([work.phases for work in self.serving] + switching, default=0.0)

    @cached_property
    def delays(self) -> np.ndarray:
        """By period: the time that it takes at least."""
        delays = np.zeros(self.periods)
        if not self.idles:
            delays[1::2] = [form.bounds[0] for form in self.switchovers]
        return delays

    @cached_property
    def stops_by_switchover(self) -> dict[Form, list[int]]:
        """For each switch-over time that occurs, the stops that it follows."""
        stops: dict[Form, list[int]] = {}
        for stop, form in enumerate(self.switchovers):
            if form in self.switching:
                stops.setdefault(form, []).append(stop)
        return stops

    @cached_property
    def turns_by_work(self) -> dict[Work, list[int]]:
        """For each kind of work that occurs, the turns that serve it."""
        turns: dict[Work, list[int]] = {}
        for number, turn in enumerate(self.route.turns):
            if self.works[turn.queue] in self.serving:
                turns.setdefault(self.works[turn.queue], []).append(number)
        return turns

    @cached_property
    def residuals(self) -> dict[Work, float]:
        """E[T^2] / 2E[T] of each work and switch-over."""
        return {work: work.residual for work in {*self.works, *self.switchovers}}

    @cached_property
    def moment_unit(self) -> float:
        """A unit of time in which high moments stay within the range of floats."""
        return max(self.residuals.values()) or 1.0

    @cached_property
    def excess(self) -> float:
        """Roughly how much longer than its mean a cycle is, as seen by an arrival."""
        serving = self.arrivals * self.work_means @ [self.residuals[work] for work in self.works]
        switching = self.lengths[1::2] @ [self.residuals[form] for form in self.switchovers]
        return float((self.growth * serving + switching) / self.mean)

    @cached_property
    def load(self) -> float:
        return spectral_radius(self.work_by_stop(self.rates)[:, ::2])

    def work_by_stop(self, rates: np.ndarray) -> np.ndarray:
        """From arrival rates by queue and period to the rates of work for each stop."""
        work = self.work_means[self.route.queues, None] * self.route.by_turn(rates)
        return self.route.by_stop(work, -2)

    def before(self, end: int, count: int) -> np.ndarray:
        """The `count` periods that precede period `end`, oldest first."""
        return _before(end, count, len(self.lengths))

    def works_during(self, visit: int) -> list[Work]:
        """What the turns of that period spend any time on."""
        turns = [turn for turn in self.route.during(visit) if self.served[turn]]
        works = (self.works[self.route.turns[turn].queue] for turn in turns)
        return [work for work in works if work.mean]

    def joining(self, turn: int) -> float:
        """The rate of the arrivals that a turn serves in the very visit in which they come."""
        queue, visit, _, _, lag, _ = self.route.turns[turn]
        return float(self.rates[queue, visit]) if lag < 0 else 0.0

    def streams(self, turns: Sequence[int]) -> Streams:
        """Those who join these turns of one stop, and make its visit longer."""
        pairs = ((self.joining(turn), self.works[self.route.turns[turn].queue]) for turn in turns)
        return tuple((rate, work) for rate, work in pairs if rate and work.mean)


@lru_cache(maxsize=256)
def _before(end: int, count: int, periods: int) -> np.ndarray:
    found = np.arange(end - count, end) % periods
    found.flags.writeable = False
    return found


def _totals(times: Iterable[tuple[Work, float]]) -> dict[Work, float]:
    totals: dict[Work, float] = {}
    for work, time in times:
        if time:
            totals[work] = totals.get(work, 0.0) + time
    return totals
