"""A model as plain arrays over the periods V1, S1, V2, ... of its route, with their means."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import checks
from .batch import Batch, BatchWork, Streams, Work, service_of, take_work, work_of
from .errors import ModelError
from .forms import Form, VaryingForm
from .forms.varying import take_form
from .laws import UniformForm
from .queue import Queue
from .route import Route
from .rows import ByRow, Rows, first_row, greatest, least, listed, stacked, total
from .stability import lasting_in, mean_visits, position_error, spectral_radius, unstable_error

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

    An arrival is a whole batch where a queue has batches. Several models of one structure make one
    cycle, whose numbers have a first axis of rows (see `rows` and `ensemble`).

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
    growth: ByRow
    idles: bool

    @classmethod
    def of(cls, queues: Sequence[Queue], route: Route, rates: np.ndarray) -> "Cycle":
        """Raises `UnstableModelError` if the model has no steady state, even without limits."""
        switchovers = [law.form for law in route.switchovers]
        if all(form.instant for form in switchovers):
            varying = (rates != rates[:, :1]).any(axis=1)
            if varying.any():
                raise position_error(queues[varying.argmax()].name)
        services = [queue.service.form for queue in queues]
        cycle = cls.of_times(route, rates, services, [queue.batch for queue in queues], switchovers)
        if cycle.growth == math.inf:
            raise unstable_error(cycle.load)
        return cycle

    @classmethod
    def of_times(
        cls,
        route: Route,
        rates: np.ndarray,
        services: Sequence[Form],
        batches: Sequence[Batch | None],
        switchovers: Sequence[Form],
    ) -> "Cycle":
        """Of one model, or of rows that share a structure. `growth` is infinite where unstable."""
        shape = rates.shape[:-2]
        first = (0,) * len(shape)
        works = tuple(map(work_of, services, batches))
        work_means = stacked([work.mean for work in works], shape)
        lengths = np.empty((*shape, route.periods))
        lengths[..., 1::2] = stacked([form.mean for form in switchovers], shape)
        lasting = lasting_in(route, rates[first], work_means[first], lengths[first][1::2])
        idles = all(form.instant for form in switchovers)
        if idles:
            switchovers = [*switchovers[:-1], _vanishing(services)]
            lengths[..., -1] = switchovers[-1].mean
        rates = rates * lasting
        work = route.work_by_stop(rates, work_means)
        brought = np.vecdot(work[..., 1::2], lengths[..., None, 1::2])
        lengths[..., ::2], growth = mean_visits(work[..., ::2], brought)
        lengths *= lasting
        arrivals = np.vecdot(rates, lengths[..., None, :])
        times = tuple(services), works, tuple(switchovers)
        return cls(route, rates, *times, lengths, arrivals, growth, idles)

    def take(self, rows: Rows) -> "Cycle":
        """The cycle of some rows, or of the one model in a row."""
        return Cycle(
            self.route,
            self.rates[rows],
            tuple(take_form(form, rows) for form in self.services),
            tuple(take_work(work, rows) for work in self.works),
            tuple(take_form(form, rows) for form in self.switchovers),
            self.lengths[rows],
            self.arrivals[rows],
            self.growth[rows] if isinstance(rows, np.ndarray) else float(self.growth[rows]),
            self.idles,
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of rows, or () for one model."""
        return self.lengths.shape[:-1]

    @cached_property
    def _first(self) -> "Cycle":
        return self.take(0)

    @property
    def first(self) -> "Cycle":
        """The first model. It tells which numbers are 0, since all rows agree in that."""
        return self._first if self.shape else self

    def pattern(self, numbers: np.ndarray) -> np.ndarray:
        """Which of some numbers by row are not 0, without the axis of rows."""
        return np.asarray((numbers[0] if self.shape else numbers) != 0)

    @property
    def periods(self) -> int:
        return self.lengths.shape[-1]

    @cached_property
    def lasting(self) -> np.ndarray:
        """By period: whether it takes any time."""
        return self.first.lengths > 0

    @cached_property
    def mean(self) -> ByRow:
        return total(listed(self.lengths))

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
        return stacked([form.mean for form in self.services], self.shape)

    @cached_property
    def work_means(self) -> np.ndarray:
        return stacked([work.mean for work in self.works], self.shape)

    @cached_property
    def turn_rates(self) -> np.ndarray:
        """By turn and period: the rate of the arrivals that the turn serves."""
        return self.route.by_turn(self.rates)

    @cached_property
    def served(self) -> np.ndarray:
        """By turn: the mean number of arrivals that it serves."""
        if self.route.plain:
            return self.arrivals
        return np.asarray(np.vecdot(self.turn_rates, self.lengths[..., None, :]))

    @cached_property
    def serving(self) -> dict[Work, ByRow]:
        """The mean time that a cycle spends on each kind of work, if any; so is `switching`."""
        return _totals(zip(self.works, listed(self.arrivals * self.work_means), strict=True))

    @cached_property
    def switching(self) -> dict[Work, ByRow]:
        times = [] if self.idles else listed(self.lengths[..., 1::2])
        return _totals(zip(self.switchovers, times, strict=False))

    @cached_property
    def occurring(self) -> set[Form]:
        """The service and switch-over times that take some of the server's time."""
        return set(map(service_of, [*self.serving, *self.switching]))

    @cached_property
    def heavy(self) -> bool:
        """Whether one of those times has no decay rate."""
        return not all(first_row(form.decay_rate) for form in self.occurring)

    @cached_property
    def has_kinks(self) -> bool:
        """Whether one of those times has an atom, or a density that is not analytic."""
        return any(form.breakpoints for form in self.occurring)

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
    def phases(self) -> ByRow:
        """The most `Form.phases` among the times that occur, but for the delays of switch-overs."""
        switching = [service_of(form).phases_after_delay for form in self.switching]
        return greatest([work.phases for work in self.serving] + switching)

    @cached_property
    def delays(self) -> np.ndarray:
        """By period: the time that it takes at least."""
        delays = np.zeros(self.lengths.shape)
        if not self.idles:
            delays[..., 1::2] = stacked([form.bounds[0] for form in self.switchovers], self.shape)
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
    def residuals(self) -> dict[Work, ByRow]:
        """E[T^2] / 2E[T] of each work and switch-over."""
        return {work: work.residual for work in {*self.works, *self.switchovers}}

    @cached_property
    def moment_unit(self) -> ByRow:
        """A unit of time in which high moments stay within the range of floats."""
        return greatest(self.residuals.values())

    @cached_property
    def excess(self) -> ByRow:
        """Roughly how much longer than its mean a cycle is, as seen by an arrival."""
        serving = total(time * self.residuals[work] for work, time in self.serving.items())
        switches = zip(listed(self.lengths[..., 1::2]), self.switchovers, strict=True)
        switching = total(time * self.residuals[form] for time, form in switches)
        return (self.growth * serving + switching) / self.mean

    @cached_property
    def load(self) -> ByRow:
        """The spectral radius of the work that a unit of each visit brings to each stop."""
        load = spectral_radius(self.work_by_stop(self.rates)[..., ::2])
        return load if self.shape else float(load)

    def work_by_stop(self, rates: np.ndarray) -> np.ndarray:
        """From arrival rates by queue and period to the rates of work for each stop."""
        return self.route.work_by_stop(rates, self.work_means)

    def mean_arrivals(self, rates: np.ndarray) -> ByRow:
        """The mean number of arrivals in a cycle at these rates, which are by period."""
        return np.vecdot(rates, self.lengths)

    def rate(self, queue: int, period: int) -> ByRow:
        """The arrival rate at a queue during a period."""
        return self.rates[:, queue, period] if self.shape else float(self.rates[queue, period])

    def before(self, end: int, count: int) -> np.ndarray:
        """The `count` periods that precede period `end`, oldest first."""
        return np.arange(end - count, end) % self.periods

    def works_during(self, visit: int) -> list[Work]:
        """What the turns of that period spend any time on."""
        turns = [turn for turn in self.route.during(visit) if self.first.served[turn]]
        works = (self.works[self.route.turns[turn].queue] for turn in turns)
        return [work for work in works if not work.instant]

    def joining(self, turn: int) -> ByRow:
        """The rate of the arrivals that a turn serves in the very visit in which they come."""
        queue, visit, _, _, lag, _ = self.route.turns[turn]
        return self.rate(queue, visit) if lag < 0 else 0.0

    def streams(self, turns: Sequence[int]) -> Streams:
        """Those who join these turns of one stop, and make its visit longer."""
        pairs = ((self.joining(turn), self.works[self.route.turns[turn].queue]) for turn in turns)
        return Streams((rate, work) for rate, work in pairs if first_row(rate) and not work.instant)


def _vanishing(services: Sequence[Form]) -> Form:
    """The constant switch-over that stands in for none at all."""
    means = [form.mean for form in services if not form.instant]
    lengths, index = np.unique(VANISHING * (least(means) if means else 1.0), return_inverse=True)
    forms = [UniformForm(length, length) for length in lengths.tolist()]
    return VaryingForm(forms, index) if len(forms) > 1 else forms[0]


def _totals(times: Iterable[tuple[Work, ByRow]]) -> dict[Work, ByRow]:
    totals: dict[Work, ByRow] = {}
    for work, time in times:
        if first_row(time):
            totals[work] = totals.get(work, 0.0) + time
    return totals
