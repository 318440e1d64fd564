"""The periods whose arrivals are in a queue as its turn comes, and integrals over them."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..model.batch import Work
from ..model.cycle import Cycle
from ..recursion.memory import remembered
from .algebras.base import Algebra, Quotients, T

_Term = tuple[np.ndarray, np.ndarray, np.ndarray, float]  # start, direction, gap and weight


class Window:
    """Arrays run over the periods before the turn's visit, oldest first.

    They reach back as far as the arrivals that the turn, or a higher one of its stop, finds.

    Attributes:
        own_rate: the queue's arrival rate during the visit.
        rates: of the arrivals that are in the queue as the visit begins.
        served: the periods whose arrivals the visit serves.
        above: for each higher turn that finds any work: that work, and the rates of its arrivals.
    """

    def __init__(self, cycle: Cycle, turn: int) -> None:
        turns = cycle.route.turns
        self.cycle, self.turn = cycle, turn
        self.queue, self.visit, _, _, self.lag, self.span = turns[turn]
        self.own_rate = float(cycle.rates[self.queue, self.visit])
        higher = range(0) if cycle.route.plain else range(cycle.route.during(self.visit)[0], turn)
        self.periods = cycle.before(self.visit, max([self.span, *(turns[t].span for t in higher)]))
        self.ages = np.arange(len(self.periods), 0, -1)
        self.rates = cycle.rates[self.queue, self.periods] * (self.ages <= self.span)
        self.served = self._served_by(turn)
        found = (
            (cycle.works[turns[t].queue], cycle.rates[turns[t].queue, self.periods], t)
            for t in higher
        )
        offered = ((work, rates * self._served_by(t)) for work, rates, t in found)
        self.above = [(work, rates) for work, rates in offered if work.mean and rates.any()]

    @property
    def exhaustive(self) -> bool:
        return self.lag < 0

    @property
    def own(self) -> tuple[Work, np.ndarray]:
        """As an entry of `above`, for the turn itself."""
        return self.cycle.works[self.queue], self.rates * self.served

    def _served_by(self, turn: int) -> np.ndarray:
        _, _, _, _, lag, span = self.cycle.route.turns[turn]
        return np.asarray((self.ages > lag) & (self.ages <= span))


class Sums:
    """Collects the `Quotients` of a transform. Marks are by period and basis element."""

    def __init__(self, cycle: Cycle, periods: np.ndarray) -> None:
        self._end = (int(periods[-1]) + 1) % cycle.periods
        self._lasting = cycle.lengths[periods] > 0
        self._integrals: list[bool] = []  # by sum; each has three of the arguments
        self._arguments: list[np.ndarray] = []

    def integral(self, before: np.ndarray, after: np.ndarray, weights: np.ndarray) -> bool:
        """Adds the weighted integral over all moments, with marks `before` and `after` the moment.

        Says whether there is anything to integrate.
        """
        if anything := bool(weights @ self._lasting):
            self._integrals.append(True)
            self._arguments += before, after, weights
        return anything

    def quotient(self, start: np.ndarray, direction: np.ndarray, gap: np.ndarray) -> None:
        """Adds a sum of one term."""
        self._integrals.append(False)
        self._arguments += start, direction, gap

    def one_by_one(
        self, start: np.ndarray, offers: Sequence[tuple[Work, np.ndarray]], first: int
    ) -> list[Work]:
        """Marks the arrivals of one offer after another, with the basis elements from `first` on.

        Each that has any adds a quotient, and its work to the result. The quotients times their
        elements add up to the change that all the marks make in H.
        """
        works = []
        for element, (work, rates) in enumerate(offers, first):
            if np.count_nonzero(rates):
                gap = np.zeros(start.shape[1])
                gap[element] = 1
                self.quotient(start, rates, gap)
                start = start + rates[:, None] * gap
                works.append(work)
        return works

    def finish(self) -> Quotients:
        return _quotients((self._end, *self._integrals), self._lasting, *self._arguments)


@remembered
def _quotients(layout: tuple[int, ...], lasting: np.ndarray, *arguments: np.ndarray) -> Quotients:
    end, *integrals = layout
    terms: list[tuple[int, _Term]] = []
    for row, integral in enumerate(integrals):
        a, b, c = arguments[3 * row : 3 * row + 3]
        terms += [(row, t) for t in (_runs(lasting, a, b, c) if integral else [(a, b, c, 1.0)])]
    weights = np.zeros((len(integrals), len(terms)))
    for column, (row, term) in enumerate(terms):
        weights[row, column] = term[3]
    starts, directions, gaps = (np.array([term[k] for _, term in terms], float) for k in range(3))
    return Quotients(end, starts, directions, gaps, weights)


def _runs(
    lasting: np.ndarray, before: np.ndarray, after: np.ndarray, weights: np.ndarray
) -> Iterator[_Term]:
    """The terms of an integral.

    Neighbouring periods that agree in the weight and in the gap between the marks telescope into
    one quotient, so constant rates need two products whatever N.
    """
    gaps, order = before - after, np.arange(len(weights))
    before, after = before * lasting[:, None], after * lasting[:, None]
    places, rows = np.flatnonzero(lasting), np.column_stack([gaps, weights])[lasting]
    for run in np.split(places, np.flatnonzero((rows[1:] != rows[:-1]).any(axis=1)) + 1):
        if weights[run[0]]:
            start = np.where(order[:, None] < run[0], before, after)
            direction = lasting & (order >= run[0]) & (order <= run[-1])
            yield start, direction, gaps[run[0]], weights[run[0]]


def evaluated(algebra: Algebra[T], quotients: Quotients, basis: Sequence[T]) -> list[T]:
    """The sums, of which a turn may have none."""
    return algebra.quotients(quotients, basis) if len(quotients.weights) else []
