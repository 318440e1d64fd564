"""A model as plain arrays over the 2N periods V1, S1, ..., VN, SN, with its stability and means."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import checks
from .errors import ModelError, UnstableModelError
from .forms import Form, UniformForm
from .queue import DISCIPLINES, Queue

# A load this near to 1 cannot be told from 1 after the round-off in its parameters.
CRITICAL_LOAD = 1 - 1e-12

# A load above this is seldom a true overload, and often a rate per hour beside a time in minutes.
SUSPECT_LOAD = 3.0

# A model without switch-over times is the limit of one with a short constant switch-over. This
# one, relative to the shortest service, is so short that the two agree in every digit computed.
VANISHING = 1e-70


def period_names(size: int) -> tuple[str, ...]:
    return tuple(f"{kind}{j + 1}" for j in range(size) for kind in "VS")


def period_index(period: str, names: Sequence[str]) -> int:
    """The place of a period among `names`, however it is typed."""
    name = str(period).strip().upper()
    if name not in names:
        raise checks.unknown("period", period, names)
    return names.index(name)


def rate_matrix(queues: Sequence[Queue]) -> np.ndarray:
    """The arrival rate at each queue (row) during each period (column)."""
    columns = {name: p for p, name in enumerate(period_names(len(queues)))}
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
    """Period 2i is the visit to queue i, and period 2i + 1 the switch-over after it.

    Attributes:
        rates: by queue and period; 0 in the periods that always have length zero.
        forms: by period: the time of one service, or of the switch-over.
        lags: by queue: its discipline, as in `queue.DISCIPLINES`; -1 is exhaustive.
        lengths: by period: its mean length.
        arrivals: by queue: the mean number of arrivals in a cycle.
        growth: about 1 / (1 - load): the factor by which the model magnifies round-off.
        idles: there are no switch-over times, and the last period is a vanishing one that stands
            in for them. The server is idle during it. `lengths` and `arrivals` are then right
            only relative to each other.
    """

    rates: np.ndarray
    forms: tuple[Form, ...]
    lags: tuple[int, ...]
    lengths: np.ndarray
    arrivals: np.ndarray
    growth: float
    idles: bool

    @classmethod
    def of(cls, queues: Sequence[Queue], rates: np.ndarray) -> "Cycle":
        """Raises `UnstableModelError` if the model has no steady state."""
        size = len(queues)
        forms = [law.form for queue in queues for law in (queue.service, queue.switchover)]
        means = np.array([form.mean for form in forms])
        idles = not means[1::2].any()
        if idles:
            _require_constant(queues, rates)
            means[-1] = VANISHING * min(means[means > 0], default=1.0)
            forms[-1] = UniformForm(means[-1], means[-1])
        lasting = lasting_periods(means, lambda periods: rates @ periods > 0)
        rates = rates * lasting
        lengths = means.copy()
        lengths[::2], growth = _mean_visits(rates, means * lasting)
        lags = tuple(
            DISCIPLINES[queue.discipline](i, size, queue.stages or 1)
            for i, queue in enumerate(queues)
        )
        return cls(rates, tuple(forms), lags, lengths, rates @ lengths, growth, idles)

    @property
    def size(self) -> int:
        return len(self.lags)

    @cached_property
    def service_means(self) -> np.ndarray:
        return np.array([form.mean for form in self.forms[::2]])

    @cached_property
    def residuals(self) -> np.ndarray:
        """By period: E[T^2] / 2E[T] of one service, or of the switch-over."""
        known = {form: form.residual for form in set(self.forms)}
        return np.array([known[form] for form in self.forms])

    @cached_property
    def excess(self) -> float:
        """Roughly how much longer than its mean a cycle is, as seen by an arrival."""
        spread = self.lengths * self.residuals / self.lengths.sum()
        return float(self.growth * spread[::2].sum() + spread[1::2].sum())

    @cached_property
    def regular_services(self) -> list[int]:
        """The queues whose service times may put a ripple into distributions."""
        return [i for i in range(self.size) if self.lengths[2 * i] and self.forms[2 * i].regular]

    def before(self, end: int, count: int) -> np.ndarray:
        """The `count` periods that precede period `end`, oldest first."""
        return np.arange(end - count, end) % (2 * self.size)

    @cached_property
    def load(self) -> float:
        return _spectral_radius(self.service_means[:, None] * self.rates[:, ::2])


def _require_constant(queues: Sequence[Queue], rates: np.ndarray) -> None:
    varying = (rates != rates[:, :1]).any(axis=1)
    if varying.any():
        raise ModelError(
            f"all switch-over times are zero and the arrival_rate of "
            f"{queues[varying.argmax()].name!r} depends on the server's position, which an idle "
            "server does not have: give one rate, or some switch-over time above zero"
        )


def lasting_periods(
    means: np.ndarray, joined: Callable[[np.ndarray], np.ndarray], cases: tuple[int, ...] = ()
) -> np.ndarray:
    """Which periods take time: visits do once arrivals during switch-overs lead to them.

    `joined` tells which queues have arrivals during the periods that it is given. Both have the
    leading shape `cases`, so that many sets of rates can be followed at once.
    """
    lasting = np.tile(means > 0, (*cases, 1))
    lasting[..., ::2] = False
    while ((visits := joined(lasting) & (means[::2] > 0)) != lasting[..., ::2]).any():
        lasting[..., ::2] = visits
    return lasting


def _mean_visits(rates: np.ndarray, means: np.ndarray) -> tuple[np.ndarray, float]:
    """Solve E[Vi] = E[Bi] * sum over P of rate[i, P] * E[P]."""
    service = means[::2]
    work = service[:, None] * rates[:, ::2]
    brought = service * (rates[:, 1::2] @ means[1::2])
    try:
        visits, growth = _with_offspring(work, np.c_[brought, np.ones_like(brought)]).T
    except np.linalg.LinAlgError:
        visits = growth = np.zeros_like(brought)
    # A positive solution proves that the load is below 1 - 1 / max(growth), without eigenvalues.
    if growth.min() > 0 and growth.max() < 1e6:
        return np.where(service > 0, visits, 0.0), float(growth.max())
    load = _spectral_radius(work)
    if load > CRITICAL_LOAD:
        mend = "lower the arrival rates during visits, or the service times"
        if load > SUSPECT_LOAD:
            mend = (
                "are rates and times in the same unit of time? "
                'State their units, as in "4/h" and "90 s", or in the titles of a table'
            )
        raise UnstableModelError(
            f"the model is unstable: its load is {load:.6g} and must be below 1; {mend}"
        )
    return np.where(service > 0, visits, 0.0), 1 / (1 - load)


def _with_offspring(work: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Solve x = first + work @ x, in O(N^2) if all visits have the same arrival rates."""
    load = work[:, 0].sum()
    if load < 1 and (work == work[:, :1]).all():
        return np.asarray(first + work[:, :1] * first.sum(axis=0) / (1 - load))
    return np.linalg.solve(np.eye(len(work)) - work, first)


def _spectral_radius(work: np.ndarray) -> float:
    served = work.sum(axis=0)
    if served.min() == served.max():
        return float(served[0])
    return float(np.abs(np.linalg.eigvals(work)).max())
