"""A model as plain arrays over the periods V1, S1, V2, ... of its route, with their mean lengths.

Every transform and every mean value starts from a `Cycle`. In the notation of Section 2 of the
paper, ``rates[i, P]`` is λ_i^(P), ``services[i]`` is B_i and ``switchovers[i]`` is S_i. A *stop* is
a place on the route, and a *turn* is the service of one queue at one stop. In the paper every queue
has one stop of its own, so that queues, stops and turns have the same numbers.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .batch import Batch, BatchWork, Streams, Work, service_of, take_work, work_of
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


@dataclass(frozen=True, eq=False)
class Cycle:
    """The periods of a route, with their arrival rates and their mean lengths.

    Period 2k is the visit at stop k, and period 2k + 1 the switch-over after it. Where a queue has
    batches, an arrival is a whole batch. Several models of one structure make one cycle, whose
    numbers then have a first axis of rows (see `rows` and `ensemble`).

    Attributes
    ----------
    rates
        By queue and period: the arrival rate. It is set to 0 in periods that never take any time.
    services
        By queue: the time of one customer's service.
    works
        By queue: the time that the server spends on one arrival.
    switchovers
        By stop: the time from that stop to the next.
    lengths
        By period: its mean length, E[V] or E[S].
    arrivals
        By queue: the mean number of arrivals in a cycle.
    growth
        About 1 / (1 - load). It is the factor by which the model magnifies round-off, and the
        length of a walk of the recursion is proportional to it.
    idles
        Whether all switch-over times are zero, which the paper excludes. The last period is then a
        constant switch-over of `VANISHING` length, during which the server is idle. `lengths` and
        `arrivals` are then right only relative to each other.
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
        """Make the cycle of one model.

        Raises `UnstableModelError` if its load is 1 or more. Limits on visits are not checked here.
        """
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
        """Make the cycle of one model, or of rows that share a structure.

        An unstable row raises no error, but gets an infinite `growth`.
        """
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
        # Section 6.2: a mean visit is as long as the work that arrives for its stop in a cycle.
        work = route.work_by_stop(rates, work_means)
        brought = np.vecdot(work[..., 1::2], lengths[..., None, 1::2])
        lengths[..., ::2], growth = mean_visits(work[..., ::2], brought)
        lengths *= lasting
        arrivals = np.vecdot(rates, lengths[..., None, :])
        times = tuple(services), works, tuple(switchovers)
        return cls(route, rates, *times, lengths, arrivals, growth, idles)

    def take(self, rows: Rows) -> "Cycle":
        """Return the cycle of an array of rows, or that of the single model in one row."""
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
        """The shape of the axis of rows: (number of rows,), or () for a single model."""
        return self.lengths.shape[:-1]

    @cached_property
    def _first(self) -> "Cycle":
        return self.take(0)

    @property
    def first(self) -> "Cycle":
        """The model in the first row. All rows agree with it in which numbers are 0."""
        return self._first if self.shape else self

    def pattern(self, numbers: np.ndarray) -> np.ndarray:
        """Tell which of these numbers are not 0. The rows agree, so the result has no such axis."""
        return np.asarray((numbers[0] if self.shape else numbers) != 0)

    @property
    def periods(self) -> int:
        """The number of periods in a cycle."""
        return int(self.lengths.shape[-1])

    @cached_property
    def lasting(self) -> np.ndarray:
        """By period: whether it takes any time."""
        return self.first.lengths > 0

    @cached_property
    def mean(self) -> ByRow:
        """The mean cycle time, E[C]."""
        return total(listed(self.lengths))

    @cached_property
    def batches(self) -> tuple[Batch | None, ...]:
        """By queue: the size of its batches, or None for single arrivals."""
        return tuple(work.batch if isinstance(work, BatchWork) else None for work in self.works)

    @cached_property
    def batch_means(self) -> np.ndarray:
        """By queue: the mean number of customers in an arrival."""
        return np.array([batch.mean if batch else 1.0 for batch in self.batches])

    @cached_property
    def batch_ahead(self) -> np.ndarray:
        """By queue: the mean number of customers ahead of an arbitrary one in its batch."""
        return np.array([batch.ahead if batch else 0.0 for batch in self.batches])

    @cached_property
    def service_means(self) -> np.ndarray:
        """By queue: the mean service time of a customer, E[B]."""
        return stacked([form.mean for form in self.services], self.shape)

    @cached_property
    def work_means(self) -> np.ndarray:
        """By queue: the mean work of an arrival."""
        return stacked([work.mean for work in self.works], self.shape)

    @cached_property
    def turn_rates(self) -> np.ndarray:
        """By turn and period: the rate of the arrivals that the turn serves."""
        return self.route.by_turn(self.rates)

    @cached_property
    def served(self) -> np.ndarray:
        """By turn: the mean number of arrivals that it serves in a cycle."""
        if self.route.plain:
            return self.arrivals
        return np.asarray(np.vecdot(self.turn_rates, self.lengths[..., None, :]))

    @cached_property
    def serving(self) -> dict[Work, ByRow]:
        """For each kind of work that takes any time: the mean time that a cycle spends on it."""
        return _totals(zip(self.works, listed(self.arrivals * self.work_means), strict=True))

    @cached_property
    def switching(self) -> dict[Work, ByRow]:
        """For each kind of switch-over that takes any time: the mean time of it in a cycle."""
        times = [] if self.idles else listed(self.lengths[..., 1::2])
        return _totals(zip(self.switchovers, times, strict=False))

    @cached_property
    def occurring(self) -> set[Form]:
        """The service and switch-over times that take some of the server's time."""
        return set(map(service_of, [*self.serving, *self.switching]))

    @cached_property
    def heavy(self) -> bool:
        """Whether a time that occurs has a heavy tail, that is, a decay rate of 0."""
        return not all(first_row(form.decay_rate) for form in self.occurring)

    @cached_property
    def has_kinks(self) -> bool:
        """Whether a time that occurs has an atom, or a density that is not analytic."""
        return any(form.breakpoints for form in self.occurring)

    @cached_property
    def regular_work(self) -> dict[Work, float]:
        """The mean time in a cycle of each service or batch that may be nearly constant.

        Such work can put a ripple into distributions: see `Form.regular`.
        """
        times: list[tuple[Work, float]] = []
        for work, time in self.serving.items():
            if service_of(work).regular:
                times.append((service_of(work), time))
            if isinstance(work, BatchWork):
                times += [(sized, time * share) for sized, share in work.regular_sizes().items()]
        return _totals(times)

    @cached_property
    def phases(self) -> ByRow:
        """The greatest `Form.phases` of the times that occur; switch-overs without their delays."""
        switching = [service_of(form).phases_after_delay for form in self.switching]
        return greatest([work.phases for work in self.serving] + switching)

    @cached_property
    def switching_phases(self) -> ByRow:
        """1 / scv of the sum of the switch-overs less their delays, or 0 if all are constant."""
        mean = variance = 0.0
        for work, time in self.switching.items():
            form = service_of(work)
            if not form.constant:
                mean += time * (1 - form.bounds[0] / form.mean)
                variance += time * (2 * self.residuals[work] - form.mean)
        return mean**2 / np.maximum(variance, np.finfo(float).tiny)

    @cached_property
    def inherited_phases(self) -> ByRow:
        """The `phases` that a visit may have from the arrivals during earlier services.

        The work of n Poisson arrivals is at most as regular as an Erlang time with n phases.
        """
        rate = self.rates.max(axis=(-2, -1))
        return greatest(np.minimum(work.phases, rate * _longest(work)) for work in self.serving)

    def ripple_period(self, phases: float) -> ByRow:
        """Return the longest period of a ripple from work with more than so many `phases`, or 0.

        The other work that comes between two such services draws their ripple out.
        """
        longest, other = 0.0, 0.0
        for work, time in self.serving.items():
            longest = np.maximum(longest, (work.phases > phases) * _longest(work))
            other += (work.phases <= phases) * time
        return longest / np.maximum(1 - other / self.mean, 1 / self.growth)

    @cached_property
    def delays(self) -> np.ndarray:
        """By period: the least time that it takes."""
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
        """The traffic load; the model is stable if it is below 1.

        It is the spectral radius of the matrix R of Section 3.1, whose entry (i, j) is the work
        that arrives for stop i in a unit of time during visit j. For constant rates it is the sum
        of rate * E[B].
        """
        load = spectral_radius(self.work_by_stop(self.rates)[..., ::2])
        return load if self.shape else float(load)

    def work_by_stop(self, rates: np.ndarray) -> np.ndarray:
        """Convert arrival rates by queue and period into rates of work by stop and period."""
        return self.route.work_by_stop(rates, self.work_means)

    def mean_arrivals(self, rates: np.ndarray) -> ByRow:
        """Return the mean number of arrivals in a cycle at these rates, which are by period."""
        return np.vecdot(rates, self.lengths)

    def rate(self, queue: int, period: int) -> ByRow:
        """Return the arrival rate at a queue during a period."""
        return self.rates[:, queue, period] if self.shape else float(self.rates[queue, period])

    def before(self, end: int, count: int) -> np.ndarray:
        """Return the numbers of the `count` periods that precede period `end`, oldest first."""
        return np.arange(end - count, end) % self.periods

    def works_during(self, visit: int) -> list[Work]:
        """List the work of each turn that takes any time in the period `visit`."""
        turns = [turn for turn in self.route.during(visit) if self.first.served[turn]]
        works = (self.works[self.route.turns[turn].queue] for turn in turns)
        return [work for work in works if not work.instant]

    def joining(self, turn: int) -> ByRow:
        """Return the rate of the arrivals that a turn serves in the very visit in which they come.

        It is 0 unless the turn is exhaustive.
        """
        queue, visit, _, _, lag, _ = self.route.turns[turn]
        return self.rate(queue, visit) if lag < 0 else 0.0

    def streams(self, turns: Sequence[int]) -> Streams:
        """Collect the arrivals who join these turns of one stop, and so make its visit longer."""
        pairs = ((self.joining(turn), self.works[self.route.turns[turn].queue]) for turn in turns)
        return Streams((rate, work) for rate, work in pairs if first_row(rate) and not work.instant)


def _vanishing(services: Sequence[Form]) -> Form:
    """Make the short constant switch-over that stands in for none at all."""
    means = [form.mean for form in services if not form.instant]
    lengths, index = np.unique(VANISHING * (least(means) if means else 1.0), return_inverse=True)
    forms = [UniformForm(length, length) for length in lengths.tolist()]
    return VaryingForm(forms, index) if len(forms) > 1 else forms[0]


def _longest(work: Work) -> ByRow:
    """Return the mean time of one service, or of the largest size that a batch lists."""
    sizes = work.batch.values if isinstance(work, BatchWork) else ()
    return service_of(work).mean * max(sizes, default=1)


def _totals(times: Iterable[tuple[Work, ByRow]]) -> dict[Work, ByRow]:
    """Add up the times of each kind of work, and leave out those that are 0."""
    totals: dict[Work, ByRow] = {}
    for work, time in times:
        if first_row(time):
            totals[work] = totals.get(work, 0.0) + time
    return totals
