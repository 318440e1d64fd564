"""`simulate` and `Simulation`: one run of a model, as a check on the exact values.

The simulator in `simulation` shares no formula with the transforms. A run has a fixed length and
keeps its whole history, so any measure can be estimated from it afterwards. This file checks the
arguments, takes a measure's observations from the history, and picks the estimator for a statistic.
"""

from collections.abc import Callable
from dataclasses import replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from .model import checks
from .model.errors import ModelError, UndefinedMeasureError
from .model.periods import period_index
from .model.queue import queue_index
from .polling import PollingModel
from .simulation.estimates import TOO_HEAVY, Estimate, Sample, heavy_tailed
from .simulation.sources import source_of
from .simulation.traces import OBSERVERS
from .transforms.measures import MEASURES, split_measure

EVENTS, MAX_EVENTS = 5_000_000, 100_000_000  # the default length of a run, and the greatest
MAX_POINTS = 10_000
PLAIN_STATS = ("mean", "var", "std", "median")  # these take no points
POINT_STATS = ("cdf", "sf", "pmf", "quantile", "ppf", "isf", "moment")

_MOMENT_ORDERS = {"mean": 1, "var": 2, "std": 2}  # the highest moment that each rests on


def simulate(
    model: PollingModel, *, events: float = EVENTS, seed: int = 0, confidence: float = 0.95
) -> "Simulation":
    """Run a model from empty, and keep its history for estimates of any measure.

    Parameters
    ----------
    model : PollingModel
        The model to simulate.
    events : int, optional
        The length of the run, up to 100 million. Each arrival, visit and switch-over is one event.
        Four times as many halve the intervals. The history takes up to 40 bytes an event.
    seed : int, optional
        The same seed gives the same run.
    confidence : float, optional
        The probability that an interval holds the true value.

    Returns
    -------
    Simulation
        The run, whose method `estimate` gives values with their confidence intervals.

    Examples
    --------
    The exact mean wait at the first queue of this model is 3.75.

    >>> import qinvert as qi
    >>> model = qi.load_model("examples/two_queues.toml")
    >>> wait = qi.simulate(model, events=200_000, confidence=0.999).estimate("waiting_time", "Q1")
    >>> print(wait.low < 3.75 < wait.high < 4.5)
    True
    """
    if not isinstance(model, PollingModel):
        raise TypeError(f"simulate needs a PollingModel, as from load_model, not {model!r}")
    if not isinstance(seed, Integral) or seed < 0:
        raise ModelError(f"seed must be a whole number from 0, not {seed!r}")
    if not 0 < checks.number(confidence, "confidence") < 1:
        raise ModelError(f"confidence must lie between 0 and 1, such as 0.95, but is {confidence}")
    return Simulation(model, checks.count(events, "events", MAX_EVENTS), seed, confidence)


class Simulation:
    """One run of a model, as `simulate` returns it. All estimates come from the same history.

    Attributes
    ----------
    model : PollingModel
        The model that was run.
    events, seed : int
        The length of the run, and its seed.
    confidence : float
        The probability that an interval holds the true value.

    Examples
    --------
    >>> import qinvert as qi
    >>> run = qi.simulate(qi.load_model("examples/two_queues.toml"), events=200_000)
    >>> run.estimate("waiting_time", "Q1", "sf", [5, 10]).value.round(1)
    array([0.2, 0.1])
    """

    def __init__(self, model: PollingModel, events: int, seed: int, confidence: float) -> None:
        self.model, self.events, self.seed, self.confidence = model, events, seed, confidence
        self._trace = model._scenario.history(events, seed)
        self._latest: tuple[tuple[object, ...], Sample] | None = None

    def __repr__(self) -> str:
        return f"<Simulation of {len(self._trace.customers.queue):,} customers, seed {self.seed}>"

    def estimate(
        self,
        measure: str,
        queue: str | int | None = None,
        stat: str = "mean",
        at: ArrayLike | None = None,
    ) -> Estimate:
        """Estimate what `model.distribution(measure, queue).evaluate(stat, at)` computes.

        Parameters
        ----------
        measure : str
            Such as "waiting_time", "queue_length" or "waiting_time@V2".
        queue : str or int, optional
            The queue's name, or its index from 0. It may be left out if the model has one queue, or
            if the measure needs none.
        stat : str, optional
            "mean", "var", "std" or "median"; or, with `at`, "cdf", "sf", "pmf", "quantile", "ppf",
            "isf" or "moment".
        at : array_like, optional
            Up to 10,000 points, probabilities or orders of moments.

        Returns
        -------
        Estimate
            The values and their confidence intervals, in the shape of `at`.
        """
        name, period = split_measure(measure)
        points = _points(name, stat, at)
        if queue is None and len(self.model.names) == 1:
            queue = 0
        if queue is None and MEASURES[name].needs_queue(period):
            raise ModelError(f"{name} needs a queue")
        sample = self._sample(
            name,
            None if queue is None else queue_index(queue, self.model.names),
            None if period is None else period_index(period, self.model.periods),
        )
        found = _statistic(sample, stat, points.ravel(), self.confidence).within(0, np.inf)
        found = _reshaped(found, points.shape)
        # An average of values with too heavy a tail has no confidence interval.
        orders = points.ravel() if stat == "moment" else _MOMENT_ORDERS.get(stat, 0)
        too_heavy = heavy_tailed(self.model._scenario.tail_index, name, orders)
        if too_heavy.any():
            too_heavy = np.broadcast_to(too_heavy, points.size).reshape(points.shape)
            found = _reshaped(found.without_interval(too_heavy, ""), points.shape)
            found = replace(found, message=TOO_HEAVY)
        return found.within(0, 1) if stat in ("cdf", "sf", "pmf") else found

    def joint_mean(self, period: str, function: Callable[[np.ndarray], ArrayLike]) -> Estimate:
        """Estimate E[function(L)], where L[i] is the length of queue i as a period begins.

        Parameters
        ----------
        period : str
            The period, such as "V1".
        function : callable
            It gets all observations at once, so that each L[i] is an array, and returns one real
            number for each observation.

        Returns
        -------
        Estimate
            The mean and its confidence interval.
        """
        start = period_index(period, self.model.periods)
        queues = range(len(self.model.names))
        return self._mean(
            [self._sample("queue_length_at_start", i, start) for i in queues], function
        )

    def departure_mean(
        self, queue: str | int, function: Callable[[np.ndarray], ArrayLike]
    ) -> Estimate:
        """Estimate E[function(D)], where a departure leaves D[p] customers who came in period p.

        Parameters
        ----------
        queue : str or int
            The queue of the departure and of those left behind, by name or by index from 0.
        function : callable
            It gets all observations at once, so that each D[p] is an array, and returns one real
            number for each observation.

        Returns
        -------
        Estimate
            The mean and its confidence interval.
        """
        i, periods = queue_index(queue, self.model.names), range(len(self.model.periods))
        samples = [self._sample("queue_length_at_departure", i, p) for p in periods]
        return self._mean(samples, function)

    def _mean(self, samples: list[Sample], function: Callable[[np.ndarray], ArrayLike]) -> Estimate:
        """Estimate the mean of `function` of several counts, observed at the same moments."""
        counts = np.array([sample.values for sample in samples])
        terms = np.asarray(function(counts))
        if terms.shape != counts.shape[1:] or np.iscomplexobj(terms):
            raise ValueError("function must give one real number for each column of its argument")
        total = replace(samples[0], values=counts.sum(axis=0))
        return _reshaped(total.average(terms.astype(float), self.confidence), ())

    def _sample(self, name: str, queue: int | None, period: int | None) -> Sample:
        """The observations of a measure.

        Only the latest are kept: they can fill as much memory as the history.
        """
        key, latest = (name, queue, period), self._latest
        if latest is None or latest[0] != key:
            self._latest = latest = key, self._observe(name, queue, period)
        return latest[1]

    def _observe(self, name: str, queue: int | None, period: int | None) -> Sample:
        """Take the observations of a measure from the history.

        `source_of` may name another scenario in which the measure is observed. That one is then run
        with the same length and seed.
        """
        model = self.model
        by_cycle = name.endswith(("cycle_time", "from_end", "visit_time", "at_start"))
        if by_cycle and model._route.idles and not model.skip_empty:
            raise UndefinedMeasureError(f"a model without switch-over times has no {name}")
        scenario, name, queue, period = source_of(
            model._scenario, model._flows, name, queue, period
        )
        own = scenario is model._scenario
        trace = self._trace if own else scenario.history(self.events, self.seed)
        clock_error = 0.0 if MEASURES[name].discrete else trace.clock_error
        return Sample.over(OBSERVERS[name](trace, queue, period), trace.end, clock_error)


def _points(measure: str, stat: str, at: ArrayLike | None) -> np.ndarray:
    """Check that `stat` and `at` suit the measure, and return the points as an array.

    A statistic without points gets the single point 0.5, which is the level of the median.
    """
    if stat not in PLAIN_STATS + POINT_STATS:
        choices = ", ".join(PLAIN_STATS + POINT_STATS)
        raise ValueError(f"a simulation cannot estimate {stat!r}: choose from {choices}")
    if (at is None) != (stat in PLAIN_STATS):
        raise ValueError(f"{stat} needs points" if at is None else f"{stat} takes no points")
    if stat == "pmf" and not MEASURES[measure].discrete:
        raise ValueError(f"{measure} is a time and has no pmf: ask for cdf or sf")
    points = np.asarray(0.5 if at is None else at, float)
    if points.size > MAX_POINTS or np.isnan(points).any():
        raise ValueError(f"give at most {MAX_POINTS:,} points, and no NaN")
    if stat in ("quantile", "ppf", "isf") and ((points < 0) | (points > 1)).any():
        raise ValueError(f"{stat} needs probabilities from 0 to 1")
    if stat == "moment" and not np.isin(points, range(21)).all():
        raise ValueError("the order of a simulated moment must be a whole number from 0 to 20")
    return points


def _statistic(sample: Sample, stat: str, at: np.ndarray, level: float) -> Estimate:
    """Estimate `stat` at a 1-D array of points, with intervals of the confidence `level`."""
    endless = np.full(1, np.inf)
    match stat:
        case "cdf":
            return sample.probability(-endless, at, level)
        case "sf":
            return sample.probability(at, endless, level)
        case "pmf":
            return sample.probability(np.ceil(at) - 1, at, level)
        case "median" | "quantile" | "ppf" | "isf":
            return sample.quantile(1 - at if stat == "isf" else at, level)
        case "moment":
            return sample.moments(at, level)
        case "mean":
            return sample.moments(np.ones(1), level)
    variance = sample.moments(np.full(1, 2), level, central=True).within(0, np.inf)
    return variance if stat == "var" else variance.root()


def _reshaped(found: Estimate, shape: tuple[int, ...]) -> Estimate:
    """The estimate in the shape of the user's points, with advice added to its message."""
    parts = (found.value, found.low, found.high, found.reliable)
    message = found.message and f"{found.message}: raise the number of events"
    value, low, high, reliable = (part.reshape(shape)[()] for part in parts)
    return Estimate(value, low, high, reliable, message)
