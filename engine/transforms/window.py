"""The periods whose arrivals are in a queue as its turn comes, and integrals over them."""

from collections.abc import Sequence

import numpy as np

from ..model.batch import Work
from ..model.cycle import Cycle
from .algebras.base import Algebra, Quotients, T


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
        self._quotients: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._sums: list[dict[int, float]] = []

    def integral(self, before: np.ndarray, after: np.ndarray, weights: np.ndarray) -> bool:
        """Adds the weighted integral over all moments, with marks `before` and `after` the moment.

        Neighbouring periods that agree in the weight and in the gap between the marks telescope
        into one quotient, so constant rates need two products whatever N. Says whether there is
        anything to integrate.
        """
        lasting, gaps, order = self._lasting, before - after, np.arange(len(weights))
        before, after = before * lasting[:, None], after * lasting[:, None]
        places, rows = np.flatnonzero(lasting), np.column_stack([gaps, weights])[lasting]
        changes = np.flatnonzero((rows[1:] != rows[:-1]).any(axis=1)) + 1
        terms = {}
        for run in np.split(places, changes):
            if len(run) and weights[run[0]]:
                terms[len(self._quotients)] = weights[run[0]]
                start = np.where(order[:, None] < run[0], before, after)
                direction = lasting & (order >= run[0]) & (order <= run[-1])
                self._quotients.append((start, direction, gaps[run[0]]))
        self._sums += [terms] * bool(terms)
        return bool(terms)

    def quotient(self, start: np.ndarray, direction: np.ndarray, gap: np.ndarray) -> None:
        """Adds a sum of one term."""
        self._sums.append({len(self._quotients): 1.0})
        self._quotients.append((start, direction, gap))

    def one_by_one(
        self, start: np.ndarray, offers: Sequence[tuple[Work, np.ndarray]], first: int
    ) -> list[Work]:
        """Marks the arrivals of one offer after another, with the basis elements from `first` on.

        Each that has any adds a quotient, and its work to the result. The quotients times their
        elements add up to the change that all the marks make in H.
        """
        works = []
        for gap, (work, rates) in zip(np.eye(start.shape[1])[first:], offers, strict=False):
            if rates.any():
                self.quotient(start, rates, gap)
                start = start + np.outer(rates, gap)
                works.append(work)
        return works

    def finish(self) -> Quotients:
        weights = np.zeros((len(self._sums), len(self._quotients)))
        for row, terms in zip(weights, self._sums, strict=True):
            row[list(terms)] = list(terms.values())
        parts = (np.array([quotient[k] for quotient in self._quotients], float) for k in range(3))
        starts, directions, gaps = parts
        return Quotients(self._end, starts, directions, gaps, weights)


def evaluated(algebra: Algebra[T], quotients: Quotients, basis: Sequence[T]) -> list[T]:
    """The sums, of which a turn may have none."""
    return algebra.quotients(quotients, basis) if len(quotients.weights) else []
