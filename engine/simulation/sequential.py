"""Simulation as a method: a run goes on until each interval is narrow enough or its budget ends.

The run comes in *stretches* of a fixed number of events. The observations of each measure go into a
tally, which keeps sums for 256 to 512 *slices* of the run. When all slices are full, neighbours are
merged, so that memory does not grow. The intervals are checked after every 64 slices.

A *source* is a measure together with the scenario, or model, in which it is observed, and a *query*
asks for one statistic of a source.

A query is answered as soon as all its points are good enough. The run, and the moments at which it
is checked, follow from the seed alone. So no answer depends on what else is asked beside it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ..transforms.measures import MEASURES
from .estimates import BATCHES, SLICES, TOO_HEAVY, TOO_SHORT, Estimate, heavy_tailed
from .intervals import Intervals
from .scenario import MAX_ROWS, STRETCH, Scenario
from .sources import Source
from .tally import MeasureTally, Terms
from .traces import OBSERVERS, Trace

# A run ends after so many stretches, which is 134 million events. That takes some seconds, and
# is enough for the mean wait of M/M/1 at load 0.9 to 1%. Four times as many halve the intervals.
BUDGET = 1024
# A value to which no run could give an interval is reported, without one, after so many stretches.
HOPELESS_AFTER = 32
# A tally takes up to 4 MB. For more measures than this at once, the run is repeated.
MOST_TALLIES = 48
# The largest round-off of the clock, as a share of a time's mean, at which intervals are given.
# More would begin to matter beside a tolerance of 1%.
MOST_CLOCK_ERROR = 1e-3

CLOCK_TOO_COARSE = "arrivals are so far apart that the simulator's clock cannot resolve these times"
OVERFLOW = f"over {MAX_ROWS // 2:,} customers were waiting at once: the model may be unstable"
_ORDERS = {"var": 2, "std": 2, "skew": 3, "kurtosis": 4, "expect": 1}


@dataclass(frozen=True, eq=False)
class Query:
    """A request for one statistic of a source, at some points.

    Attributes
    ----------
    stat
        "moment", "var", "std", "skew", "kurtosis", "cdf", "sf", "pmf", "ppf", "isf" or "expect".
    points
        The arguments of the statistic; a single dummy if it has none.
    tolerance
        A function from the estimated values to the errors that are good enough for them.
    functions
        For "expect": the function whose mean is wanted. If there is a second, the result is divided
        by the mean of that one.
    """

    source: Source
    stat: str
    points: np.ndarray
    tolerance: Callable[[np.ndarray], np.ndarray]
    functions: Sequence[Terms] = ()

    @property
    def orders(self) -> np.ndarray:
        """For each point, the highest moment that it needs."""
        if self.stat == "moment":
            return self.points.astype(int)
        return np.full(len(self.points), _ORDERS.get(self.stat, 0))

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The arrays a and b for which the statistic is P(a < X <= b); empty for other kinds."""
        at = self.points if self.stat in ("cdf", "sf", "pmf") else self.points[:0]
        endless = np.full(len(at), np.inf)
        if self.stat == "pmf":
            return np.where(at == np.floor(at), at - 1, at), at
        return (at, endless) if self.stat == "sf" else (-endless, at)


def run_until_good(
    queries: Sequence[Query],
    progress: Callable[[float], None] = lambda share: None,
    *,
    seed: int = 0,
    budget: int | None = None,
) -> list[Estimate]:
    """An estimate for each query. `progress` is told roughly which share of the work is done."""
    by_scenario: dict[Scenario, dict[Source, list[Query]]] = {}
    for query in queries:
        by_source = by_scenario.setdefault(query.source.scenario, {})
        by_source.setdefault(query.source, []).append(query)
    runs = [
        (scenario, list(by_source.values())[first : first + MOST_TALLIES])
        for scenario, by_source in by_scenario.items()
        for first in range(0, len(by_source), MOST_TALLIES)
    ]
    found: dict[Query, Estimate] = {}
    for done, (scenario, groups) in enumerate(runs):
        for share in _run(scenario.stretches(seed), groups, budget or BUDGET, found):
            progress((done + share) / len(runs))
    return [found[query] for query in queries]


def _run(
    stretches: Iterator[Trace], groups: list[list[Query]], budget: int, found: dict[Query, Estimate]
) -> Iterator[float]:
    """Simulate until all queries are answered, and enter the answers in `found`.

    Each of the `groups` holds the queries of one source. After each stretch, this yields the share
    of the run that seems to be done.
    """
    for query in (query for group in groups for query in group):
        nothing = np.full(len(query.points), np.nan)
        found[query] = Estimate.around(nothing, nothing, OVERFLOW)
    warm_up = next(stretches, None)
    if warm_up is None:
        return
    pending = [_OpenQueries(group, warm_up) for group in groups]
    count, needed = 0, float(budget)
    filled, width = 0.0, SLICES / 2  # a stretch fills `width` slices
    for count, trace in enumerate(islice(stretches, budget), 1):
        for each in pending:
            each.observe(trace, int(filled), max(int(width), 1))
        filled += width
        if filled >= SLICES and filled % (2 * BATCHES) == 0:
            shortfall = max(each.update_estimates(int(filled), count, found) for each in pending)
            pending = [each for each in pending if each.queries]
            # The width of an interval falls with the square root of the length of the run.
            needed = min(count * min(shortfall, budget) ** 2, budget)
        if not pending:
            return
        if filled == 2 * SLICES:
            filled, width = filled / 2, width / 2
            for each in pending:
                each.tally.merge_slices()
        yield min(count / max(needed, 1), 1.0)
    for query in (query for each in pending for query in each.queries):
        found[query] = _unfinished(found[query], budget if count == budget else None)


def _unfinished(found: Estimate, budget: int | None) -> Estimate:
    """Add to an estimate why its run ended early.

    Either the `budget` was used up, or (if that is None) too many customers were waiting.
    """
    if budget is None:
        return Estimate.around(found.value, np.full(len(found.value), np.inf), OVERFLOW)
    reason = f"the simulation ended at its budget of {budget * STRETCH / 1e6:.0f} million events"
    if found.message:
        reason += f"; {found.message}"
    if found.message == TOO_SHORT:
        reason += ", or the model is unstable"
    return replace(found, message=reason)


class _OpenQueries:
    """The queries of one source that are not answered yet, and the tally that they share."""

    def __init__(self, queries: list[Query], warm_up: Trace) -> None:
        self.queries = queries
        self._source = queries[0].source
        self._observe = OBSERVERS[self._source.measure]
        self._functions = [function for query in queries for function in query.functions]
        points = np.unique(np.concatenate([bound for query in queries for bound in query.bounds]))
        order = max(query.orders.max(initial=1) for query in queries)
        first = self._observe(warm_up, self._source.queue, self._source.period)
        self.tally = MeasureTally(first.values, order, points, self._functions)

    def observe(self, trace: Trace, first: int, slices: int) -> None:
        """Add the observations of a stretch to this many `slices`, from the `first` on."""
        seen = self._observe(trace, self._source.queue, self._source.period)
        clock_error = 0.0 if MEASURES[self._source.measure].discrete else trace.clock_error
        self.tally.add(seen, trace.end, clock_error, first, slices)

    def update_estimates(self, slices: int, stretches: int, found: dict[Query, Estimate]) -> float:
        """Enter the current estimates in `found`, and drop the queries that are answered.

        Returns the factor by which the worst interval is too wide, or 0 if none is.
        """
        intervals, shortfalls = Intervals(self.tally, slices), {}
        for query in self.queries:
            with np.errstate(all="ignore"):
                estimate = self._estimate(intervals, query)
                if self._source.always_zero:
                    estimate = Estimate.around(estimate.value, 0 * estimate.value, "")
                error, allowed = estimate.error, query.tolerance(estimate.value)
                shortfall = np.where(error <= allowed, 0.0, np.fmin(error / allowed, np.inf))
            hopeless, reason = self._hopeless(query)
            if hopeless.any():
                estimate = estimate.without_interval(hopeless, reason)
                shortfall[hopeless] = 0.0 if stretches >= HOPELESS_AFTER else np.inf
            found[query], shortfalls[query] = estimate, float(shortfall.max(initial=0.0))
        self.queries = [query for query in self.queries if shortfalls[query]]
        return max(shortfalls.values())

    def _hopeless(self, query: Query) -> tuple[np.ndarray, str]:
        """The points to which no run could give an interval, and why."""
        if self.tally.clock_error > MOST_CLOCK_ERROR * self.tally.unit:
            return np.ones(len(query.points), bool), CLOCK_TOO_COARSE
        tail_index = self._source.scenario.tail_index
        return heavy_tailed(tail_index, self._source.measure, query.orders), TOO_HEAVY

    def _estimate(self, intervals: Intervals, query: Query) -> Estimate:
        match query.stat:
            case "moment":
                return intervals.moments(query.orders)
            case "var":
                return intervals.variance()
            case "std":
                return intervals.variance().root()
            case "skew" | "kurtosis":
                return intervals.shape(_ORDERS[query.stat])
            case "ppf" | "isf":
                return intervals.quantile(1 - query.points if query.stat == "isf" else query.points)
            case "expect":
                first, *condition = map(self._functions.index, query.functions)
                return intervals.expectation(first, condition[0] if condition else None)
        return intervals.probability(*query.bounds)
