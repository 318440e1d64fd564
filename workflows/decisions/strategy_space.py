"""The strategies of a model (Section 8.1 of Boon, van Wijk, Adan and Boxma), and their costs.

A strategy names, for each period, the queue that the customers who arrive in it join. It is held as
a row of *choices*: the index of a queue for each of V1, S1, ..., VN, SN. The choices determine a
*rate matrix* of arrival rates by queue and period, and so a polling model. Most methods take many
rows of choices at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...engine.families.stack import Stack
from ...engine.means.values import overall_means
from ...engine.model.cycle import Cycle
from ...engine.model.ensemble import Ensemble
from ...engine.model.errors import ModelError
from ...engine.model.periods import period_names, rate_matrix
from ...engine.model.queue import Queue
from ...engine.model.route import Route
from ...engine.model.stability import CRITICAL_LOAD, lasting_periods
from ...engine.model.stop import Stop
from ...engine.polling import PollingModel
from ..requests.request import TOLERANCE

# The choice in a period where it makes no difference, which the paper writes as X.
ANY = -1


def within_tolerance(values: float | np.ndarray, errors: float | np.ndarray) -> np.ndarray:
    """Whether costs meet the default tolerance."""
    return np.asarray(errors <= TOLERANCE * np.maximum(1.0, values))


@dataclass(frozen=True)
class Strategy:
    """A queue to join in each of the periods V1, S1, ..., VN, SN, and the time that results.

    It prints as in the paper: (1,2,X,1,X,1), with the queues counted from 1, and an X where the
    choice makes no difference because the period takes no time or nobody arrives in it.

    Attributes
    ----------
    value, error : float
        The mean or quantile by which strategies were compared, and its error.

    Examples
    --------
    >>> import qinvert as qi
    >>> best = qi.search_strategies("examples/smart_customers.toml").best[0]
    >>> print(best, best.queues["S1"])
    (1,2,2,3,3,1) Q2
    """

    value: float
    error: float
    _choices: tuple[int, ...]
    _space: "Space" = field(compare=False)

    @property
    def queues(self) -> dict[str, str | None]:
        """By period: the name of the queue to join, or None for an X."""
        names, periods = self._space.names, self._space.periods
        pairs = zip(periods, self._choices, strict=True)
        return {period: None if i == ANY else names[i] for period, i in pairs}

    @property
    def converged(self) -> bool:
        """Whether `error` is within the default tolerance."""
        return bool(within_tolerance(self.value, self.error))

    def model(self) -> PollingModel:
        """The model in which customers follow this strategy."""
        rates, _ = self._space.rates(np.array([self._choices]))
        return self._space.model(rates[0])

    def __str__(self) -> str:
        return f"({','.join('X' if i == ANY else str(i + 1) for i in self._choices)})"

    def __repr__(self) -> str:
        return f"<Strategy {self}: {self.value:.10g}>"


@dataclass(frozen=True, eq=False)
class Space:
    """All strategies of the customers of the queues `among`, numbered from 0 to `size`.

    Their cost is the mean of `measure` over all customers, or its `quantile`.
    """

    queues: Sequence[Queue]
    route: Sequence[Stop] | None
    names: Sequence[str]
    among: Sequence[int]
    measure: str
    quantile: float | None

    def __post_init__(self) -> None:
        if not self._times[1::2].any():
            raise ModelError(
                "strategies need a switch-over time above zero: an idle server has no position"
            )
        if not self._rates[:, 1::2].any(axis=0) @ self._times[1::2]:
            raise ModelError("nobody arrives during a switch-over, so the system stays empty")
        if not self.open.size:
            raise ModelError("nobody arrives at the queues to choose among: give an arrival_rate")

    @property
    def periods(self) -> tuple[str, ...]:
        return period_names(len(self.route or self.queues))

    @cached_property
    def _rates(self) -> np.ndarray:
        """The model's own rate matrix."""
        return rate_matrix(self.queues, len(self.route or self.queues))

    @cached_property
    def _stream(self) -> np.ndarray:
        """By period: the arrival rate of the customers who choose."""
        return np.asarray(self._rates[list(self.among)].sum(axis=0))

    @cached_property
    def _times(self) -> np.ndarray:
        """By period: the mean work per arrival at the stop's queues, or the mean switch-over.

        Only whether an entry is above 0 matters, since a period without time has no arrivals.
        """
        cycle = self._empty
        times = np.empty(cycle.periods)
        times[::2] = cycle.route.by_stop(cycle.work_means[cycle.route.queues])
        times[1::2] = [law.moment(1) for law in cycle.route.switchovers]
        return times

    @cached_property
    def _empty(self) -> Cycle:
        """The cycle of the model without any arrivals, which supplies its route and its laws."""
        return Cycle.of(self.queues, Route.of(self.queues, self.route), np.zeros_like(self._rates))

    @cached_property
    def open(self) -> np.ndarray:
        """The periods in which there may be something to choose."""
        return np.flatnonzero((self._stream > 0) & (self._times > 0))

    @property
    def size(self) -> int:
        """The number of strategies."""
        return int(len(self.among) ** len(self.open))

    def distinct(self, numbers: range) -> np.ndarray:
        """Return the choices of the strategies with these `numbers`, without duplicates.

        The digits of a number, in base `len(among)`, are the choices in the open periods.
        Strategies that differ only in periods that take no time are the same. Of those, the one
        with the digit 0 in all such periods is kept.
        """
        shape = [len(self.among)] * len(self.open)
        digits = np.column_stack(np.unravel_index(np.arange(numbers.start, numbers.stop), shape))
        choices = np.full((len(numbers), len(self._times)), ANY)
        choices[:, self.open] = np.take(self.among, digits)
        idle = ~self._lasting(choices)[:, self.open]
        return np.asarray(choices[~(digits * idle).any(axis=1)])

    def rates(self, choices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the rate matrix of each row of `choices`, and the rows in their printed form.

        In that form, a period has `ANY` wherever the choice makes no difference.
        """
        joined = np.where(choices == ANY, self.among[0], choices)
        lasting = self._lasting(joined)
        rates = self._sent(joined) * lasting[:, None]
        return rates, np.where(lasting & (self._stream > 0), joined, ANY)

    def _sent(self, choices: np.ndarray) -> np.ndarray:
        """Return the rate matrices in which each period's stream goes to the chosen queue."""
        chosen = choices[:, None] == np.arange(len(self.queues))[:, None]
        return np.asarray(self._fixed + self._stream * chosen)

    @cached_property
    def _fixed(self) -> np.ndarray:
        """The rates of the customers who have no choice."""
        rates = self._rates.copy()
        rates[list(self.among)] = 0.0
        return np.asarray(rates)

    def _lasting(self, choices: np.ndarray) -> np.ndarray:
        """By row and period: whether the period takes time in the long run.

        A visit does so only if arrivals during switch-overs bring it work, directly or by way of
        other visits.
        """
        work = self._empty.work_by_stop(self._sent(choices))
        return lasting_periods(
            self._times, lambda lasting: np.vecdot(work, lasting[:, None]) > 0, (len(choices),)
        )

    def costs(self, choices: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The stable ones among `choices`, with their values and errors."""
        rates, choices = self.rates(choices)
        # The load is the spectral radius of the work that arrives during visits (Section 3.1).
        work = self._empty.work_by_stop(rates)[..., ::2]
        stable = np.abs(np.linalg.eigvals(work)).max(axis=1) <= CRITICAL_LOAD
        if self.quantile is None:
            service = self.measure == "sojourn_time"
            return choices[stable], *overall_means(self._empty, rates[stable], service=service)
        return choices[stable], *self._quantiles(rates[stable], self.quantile)

    def _quantiles(self, rates: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the quantile and its error for each rate matrix.

        Models of the same structure are inverted together.
        """
        empty, (values, errors) = self._empty, np.empty((2, len(rates)))
        models = Ensemble(
            self.names, empty.route, rates, empty.services, empty.batches, empty.switchovers
        )
        for rows, cycle in models.blocks() if len(rates) else ():
            if isinstance(cycle, ModelError):
                raise cycle
            time = Stack.of(cycle, self.names).distribution(self.measure)
            found = time.by_row("ppf", level, TOLERANCE, TOLERANCE)
            values[rows], errors[rows] = found.value[:, 0], found.error[:, 0]
        return values, errors

    def strategy(self, choices: Sequence[int]) -> Strategy | None:
        """Evaluate one row of choices. The result is None if it makes the system unstable."""
        stable, values, errors = self.costs(np.array([choices]))
        if not len(stable):
            return None
        return Strategy(float(values[0]), float(errors[0]), tuple(stable[0].tolist()), self)

    def model(self, rates: np.ndarray) -> PollingModel:
        """Build the polling model that has this rate matrix."""
        periods = self.periods
        tables = ({p: r for p, r in zip(periods, row, strict=True) if r} for row in rates.tolist())
        pairs = zip(self.queues, tables, strict=True)
        queues = [replace(queue, arrival_rate=table) for queue, table in pairs]
        return PollingModel(queues, route=self.route)
