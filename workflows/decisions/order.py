"""The order of the stops that spends the least time on switch-overs.

If switch-over times depend on both queues, this is a travelling salesman problem. This module
builds its matrix of mean times, has `tours` solve it, and rearranges the model.

A *stop* is a place on the route, at which one queue is served, or several with priorities.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...engine.model.errors import ModelError
from ...engine.model.queue import Queue
from ...engine.model.stop import Stop
from ...engine.polling import PollingModel
from ...inversion.caller import warn_caller
from ..solving import ModelLike, as_model

# Up to so many stops the order is proved best, which takes seconds at most.
MOST_EXACT_STOPS = 30


@dataclass(frozen=True)
class StopOrder:
    """A model with its stops in a better order.

    Attributes
    ----------
    model : PollingModel
        The model in that order.
    stops : tuple of tuple of str
        The queues of each stop.
    switchovers : tuple of float
        The mean time from each stop to the next.
    before : float
        The mean switch-over time of a whole cycle in the given order.
    notes : tuple of str
        What the user must be told, such as that the order may not be the best.
    """

    model: PollingModel
    stops: tuple[tuple[str, ...], ...]
    switchovers: tuple[float, ...]
    before: float
    notes: tuple[str, ...]

    @property
    def after(self) -> float:
        """The mean switch-over time of a whole cycle in the new order."""
        return sum(self.switchovers)

    @property
    def message(self) -> str:
        """What the order saves, in words."""
        unit = f" {self.model.time_unit}" if self.model.time_unit else ""
        takes = f"a cycle has {self.after:.6g}{unit} of switch-over time"
        if not math.isclose(self.after, self.before):
            return f"In this order {takes}, instead of {self.before:.6g}{unit}."
        some_have_setups = len({queue.setup is None for queue in self.model.queues}) > 1
        if some_have_setups or any(queue.switchover_to for queue in self.model.queues):
            return f"No better order was found than the given one, in which {takes}."
        return f"In any order {takes}, as the model has no changeover matrix."


def best_order(model: ModelLike) -> PollingModel:
    """The model with each stop once, in the order with the least mean switch-over time in all.

    Only times that depend on both queues, which are those of `switchover_to`, make one order
    better than another. The first stop stays first. Beyond 30 stops the order comes from a local
    search, and a warning says that it may not be the best.

    Parameters
    ----------
    model : PollingModel, mapping, path or DataFrame
        A model, the contents of a model file, the file's path, or a table of queues.

    Returns
    -------
    PollingModel
        The same model with its queues, or its `route` if it has one, in that order. Rates that
        depend on the period move with their stops. Of equally good orders, the given one is kept.

    Examples
    --------
    >>> import qinvert as qi
    >>> ways = {"A": {"B": 9, "C": 2}, "B": {"A": 1, "C": 9}, "C": {"A": 9, "B": 3}}
    >>> queues = [
    ...     qi.Queue(name=name, arrival_rate=0.1, service=1, switchover_to=times)
    ...     for name, times in ways.items()
    ... ]
    >>> qi.best_order(qi.PollingModel(queues)).names
    ('A', 'C', 'B')
    """
    order = find_order(model)
    for note in order.notes:
        warn_caller(note)
    return order.model


def find_order(model: ModelLike) -> StopOrder:
    """Search like `best_order`, but also return the times, and return warnings as `notes`."""
    from .tours import best_tour, good_tour  # only now, as SciPy's solvers take time to import

    model = as_model(model)
    given = model._system.route or tuple(map(Stop, model.names))
    places = _first_visits(given)
    queues = dict(zip(model.names, model.queues, strict=True))
    times = _times([given[place] for place in places], queues)
    notes = []
    if len(places) < len(given):
        _check_single_visits(model, times)
        notes.append("the route visits some stops more than once, and the new one visits each once")
    if len(places) > MOST_EXACT_STOPS:
        notes.append(f"with more than {MOST_EXACT_STOPS} stops, this order may not be the best")
    tour = good_tour(times) if len(places) > MOST_EXACT_STOPS else best_tour(times)
    order = [places[stop] for stop in tour]
    better = _reordered(model, given, order)
    return StopOrder(
        better,
        tuple(tuple(given[place].serve) for place in order),
        tuple(law.form.mean for law in better._route.switchovers),
        sum(law.form.mean for law in model._route.switchovers),
        tuple(notes),
    )


def _first_visits(stops: Sequence[Stop]) -> list[int]:
    """The places on the route at which each stop is visited for the first time."""
    places: dict[Sequence[str], int] = {}
    for place, stop in enumerate(stops):
        places.setdefault(stop.serve, place)
    return list(places.values())


def _times(stops: Sequence[Stop], queues: Mapping[str, Queue]) -> np.ndarray:
    """The mean switch-over that a route would have from each stop to each other, as in `Route`."""
    # A stop's switch-overs are those of its first queue.
    leaders = [queues[stop.serve[0]] for stop in stops]
    columns: dict[str | None, list[int]] = {}
    for column, queue in enumerate(leaders):
        columns.setdefault(queue.name, []).append(column)
    setups = np.array([queue.setup.form.mean if queue.setup else np.nan for queue in leaders])
    times = np.empty((len(stops), len(stops)))
    for row, stop, queue in zip(times, stops, leaders, strict=True):
        usual = queue.switchover.form.mean if queue.switchover else np.inf
        row[:] = np.where(np.isnan(setups), usual, setups)
        for name, time in (queue.switchover_to or {}).items():
            row[columns.get(name, [])] = time.form.mean
        if stop.switchover:
            row[:] = stop.switchover.form.mean
    return times


def _check_single_visits(model: PollingModel, times: np.ndarray) -> None:
    """Refuse a route that cannot simply lose its repeated visits."""
    if any(isinstance(queue.arrival_rate, Mapping) for queue in model.queues):
        raise ModelError(
            "the route visits a stop more than once, and arrival rates name its periods: "
            "list each stop once"
        )
    if len(times) > 1 and np.isinf(np.roll(times, -1, axis=1).diagonal()).any():
        raise ModelError(
            "without its repeated visits the route lacks a switch-over: give each queue a "
            "switchover, or list each stop once"
        )


def _reordered(model: PollingModel, stops: Sequence[Stop], order: Sequence[int]) -> PollingModel:
    """Return the model with the stops at the places `order`. Rates by period follow their stops."""
    periods = {
        f"{kind}{old + 1}": f"{kind}{new + 1}" for new, old in enumerate(order) for kind in "VS"
    }
    queues = []
    for queue in model.queues:
        rates = queue.arrival_rate
        if isinstance(rates, Mapping):
            rates = {periods.get(period, period): rate for period, rate in rates.items()}
        queues.append(replace(queue, arrival_rate=rates))
    if model.route is None:
        return replace(model, queues=[queues[place] for place in order])
    return replace(model, queues=queues, route=[stops[place] for place in order])
