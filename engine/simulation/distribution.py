"""A distribution whose values come from the simulator, with the methods of an exact one.

Each request for a statistic becomes a `Query`. `sequential.run_until_good` answers it with an
`Estimate`, which is then turned into the same kind of `Result` that an inversion gives.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ...inversion.arguments import tolerances
from ...inversion.result import Result
from .. import METHODS, SIMULATED, SIMULATION, SIMULATION_RTOL
from ..distribution import Distribution
from ..model import checks
from ..model.errors import ModelError
from ..transforms.measures import MEASURES
from .estimates import Estimate
from .sequential import Query, run_until_good
from .sources import Source
from .tally import EmpiricalCdf, MeasureTally, Terms
from .traces import OBSERVERS

# The most points in one request. Each point of a probability takes 4 kB of sums during the run.
MAX_POINTS = 10_000
MAX_ORDER = 20  # of a moment
# Random variates are drawn from the histogram of a run of so many stretches, each of which has
# `scenario.STRETCH` events.
STRETCHES_FOR_VARIATES = 64

# A distribution, the name of a statistic, and the points at which the statistic is wanted.
Call = tuple["SimulatedDistribution", str, ArrayLike | None]


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedResult(Result):
    """A `Result` whose `error` is the half-width of a 99% confidence interval."""

    def _title(self) -> str:
        return f"Simulated {super()._title().lower()}"


class SimulatedDistribution(Distribution):
    """A time or a count of a polling model, estimated by simulation.

    Each call simulates until its 99% intervals are within 1% of their values. It uses the same
    random numbers every time, so the same call gives the same answer. Asking for many points in
    one call costs little more than asking for one.
    """

    def __init__(self, source: Source, label: str, time_unit: str | None) -> None:
        self.source, self.label, self.time_unit = source, label, time_unit
        self.discrete = MEASURES[source.measure].discrete

    def support(self) -> tuple[float, float]:
        """Return (0, ∞), as a simulation can only vouch that no value is negative."""
        return 0.0, math.inf

    def transform(self, argument: ArrayLike) -> Any:
        raise ModelError(f"{self.label} is simulated, and has no transform")

    def evaluate(
        self,
        stat: str,
        at: ArrayLike | Callable[[Any], Any] | None = None,
        *,
        atol: float | None = None,
        rtol: float | None = None,
        digits: int | None = None,
        method: str = "auto",
    ) -> Result:
        """Estimate the statistic `stat` at the points `at`.

        Parameters
        ----------
        stat, at
            As in `Distribution.evaluate`. Densities and decay rates cannot be simulated.
        atol, rtol
            The run goes on until the errors meet these, or its budget ends. Unless one of them is
            given, `rtol` is 0.01.
        digits, method
            A simulation takes no digits, and its method is "auto" or "simulation".

        Returns
        -------
        Result
            Its `error` is the half-width of a 99% interval, and its `message` says so.
        """
        if method not in METHODS:
            raise checks.unknown("method", method, METHODS)
        if digits is not None or method not in ("auto", SIMULATION):
            asked = f"method = {method!r}" if digits is None else "digits"
            raise ModelError(f"{self.label} is simulated, and {asked} needs a transform")
        if stat == "expect":
            return self._expectation(at, (-math.inf, math.inf), False, atol, rtol)
        [result] = simulate_together([(self, stat, at)], atol, rtol)  # type: ignore[list-item]
        return result

    def query(
        self, stat: str, at: ArrayLike | None, tolerance: Callable[[np.ndarray], np.ndarray]
    ) -> Query:
        """Check a request, and return it as a query for `run_until_good`.

        For "logsf" and the like, the query asks for the probability, and the caller takes the
        logarithm.
        """
        stat, points = self._checked(stat, at)
        stat, points = stat.removeprefix("log"), points.astype(float).ravel()
        if stat in ("pdf", "decay_rate"):
            raise ModelError(
                f"{self.label} is simulated, and a simulation cannot estimate {stat}: "
                "ask for sf or cdf"
            )
        if len(points) > MAX_POINTS or np.isnan(points).any():
            raise ModelError(f"a simulation takes at most {MAX_POINTS:,} points, and no NaN")
        if stat in ("ppf", "isf") and ((points < 0) | (points > 1)).any():
            raise ModelError(f"{stat} needs probabilities from 0 to 1")
        if stat == "moment" and (points > MAX_ORDER).any():
            raise ModelError(f"the order of a simulated moment must be at most {MAX_ORDER}")
        return Query(self.source, stat, points, tolerance)

    def _expectation(
        self,
        function: object,
        bounds: tuple[float, float],
        conditional: bool,
        atol: float | None = None,
        rtol: float | None = None,
    ) -> Result:
        if not callable(function):
            raise ValueError(f"expect needs a function, not {function!r:.60}")
        atol, rtol = simulation_tolerances(atol, rtol)
        functions = [_within(function, bounds)]
        if conditional:  # divide by the probability of lying within the bounds
            functions.append(_within(lambda x: 1.0, bounds))
        query = Query(self.source, "expect", np.zeros(1), _allowed(atol, rtol), functions)
        return _judged(run_until_good([query])[0], None, atol, rtol)

    def _has_decay_rate(self) -> bool:
        """A simulation cannot estimate the decay rate of a tail."""
        return False

    def _variates(self) -> Any:
        return self._histogram

    @cached_property
    def _histogram(self) -> "_Histogram":
        return _Histogram(self.source)

    def _warn(self, stat: str, message: str) -> None:
        """Warn as an exact distribution does, but not merely because the value is simulated."""
        super()._warn(stat, "" if message == SIMULATED else message)

    def __reduce__(self) -> tuple[Any, ...]:
        return SimulatedDistribution, (self.source, self.label, self.time_unit)

    def __repr__(self) -> str:
        mean, std = simulate_together([(self, "mean", None), (self, "std", None)])
        return (
            f"<{self.label}, simulated: mean {mean.value:.4g} ± {mean.error:.2g}, "
            f"standard deviation {std.value:.4g} ± {std.error:.2g}>"
        )


def simulated(distribution: Distribution) -> SimulatedDistribution:
    """`distribution` itself if it is simulated, and otherwise its simulated counterpart."""
    if isinstance(distribution, SimulatedDistribution):
        return distribution
    return cast(SimulatedDistribution, distribution._simulated())


def simulate_together(
    calls: Sequence[Call],
    atol: float | None = None,
    rtol: float | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> list[Result]:
    """What `distribution.evaluate(stat, at)` gives for each of `calls`, from one run."""
    atol, rtol = simulation_tolerances(atol, rtol)
    queries = []
    for distribution, stat, at in calls:
        allowed = _allowed(atol, rtol)
        allowed = _for_logarithms(allowed) if stat.startswith("log") else allowed
        queries.append(distribution.query(stat, at, allowed))
    results = []
    for (_, stat, at), found in zip(calls, run_until_good(queries, progress), strict=True):
        found = _logarithm(found) if stat.startswith("log") else found
        results.append(_judged(found, at, atol, rtol))
    return results


def simulation_tolerances(atol: float | None, rtol: float | None) -> tuple[float, float]:
    """As for an inversion, except that `rtol` is 1% if no tolerance above 0 is given."""
    return tolerances(atol, SIMULATION_RTOL if rtol is None and not atol else rtol, None)


def _allowed(atol: float, rtol: float) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function that gives the allowed error of each value."""
    return lambda value: np.fmax(atol, rtol * np.abs(value))


def _for_logarithms(allowed: Terms) -> Terms:
    """The error in a probability p that keeps the error in log p within what is `allowed`."""
    return lambda p: np.where(p > 0, -p * np.expm1(-allowed(np.log(p))), 0.0)


def _logarithm(found: Estimate) -> Estimate:
    with np.errstate(divide="ignore"):
        value, low, high = np.log([found.value, found.low, found.high])
    return Estimate(value, low, high, found.reliable, found.message)


def _judged(found: Estimate, at: ArrayLike | None, atol: float, rtol: float) -> Result:
    """Turn an estimate into a `Result` in the shape of `at`, flagged if it misses the tolerance."""
    points = None if at is None else np.array(at)
    shape = () if points is None else points.shape
    value, error = found.value.reshape(shape), found.error.reshape(shape)
    result = Result.judged(value, error, atol, rtol, cause=found.message)
    message = f"{result.message} ({SIMULATED})" if result.message else SIMULATED
    return SimulatedResult(result.value, result.error, result.converged, message, at=points)


def _within(function: Callable[[Any], Any], bounds: tuple[float, float]) -> Terms:
    """Vectorise a scalar `function`, and make it 0 outside the `bounds`."""

    def terms(values: np.ndarray) -> np.ndarray:
        distinct, places = np.unique(values, return_inverse=True)
        found = [function(x) if bounds[0] <= x <= bounds[1] else 0.0 for x in distinct.tolist()]
        return np.array(found, float)[places]

    return terms


class _Histogram:
    """The histogram of a short run, from which `rvs` draws in place of a table of quantiles.

    Its `error` is 1 / √n for n observations, as if they were independent.
    """

    def __init__(self, source: Source) -> None:
        traces = islice(source.scenario.stretches(0), STRETCHES_FOR_VARIATES + 1)
        observed = (OBSERVERS[source.measure](t, source.queue, source.period) for t in traces)
        warm_up = next(observed)
        tally = MeasureTally(warm_up.values, order=1, points=np.empty(0), functions=())
        count = 0
        for seen in observed:
            tally.add(seen, end=0.0, clock_error=0.0, first=0, slices=1)
            count += len(seen.values)
        self._cdf = EmpiricalCdf(tally)
        self.error = 1 / math.sqrt(count) if count else math.inf

    def draw(self, uniform: np.ndarray) -> np.ndarray:
        return self._cdf.inverse(uniform)[0]
