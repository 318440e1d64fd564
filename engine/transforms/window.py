"""The periods whose arrivals are in a queue as its turn comes, and integrals over them."""

from collections.abc import Sequence
from typing import NamedTuple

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
        self.own_rate = cycle.rate(self.queue, self.visit)
        higher = range(0) if cycle.route.plain else range(cycle.route.during(self.visit)[0], turn)
        self.periods = cycle.before(self.visit, max([self.span, *(turns[t].span for t in higher)]))
        self.ages = np.arange(len(self.periods), 0, -1)
        self.rates = cycle.rates[..., self.queue, self.periods] * (self.ages <= self.span)
        self.served = self._served_by(turn)
        found = (
            (cycle.works[turns[t].queue], cycle.rates[..., turns[t].queue, self.periods], t)
            for t in higher
        )
        offered = ((work, rates * self._served_by(t)) for work, rates, t in found)
        self.above = [(work, rates) for work, rates in offered if not work.instant and rates.any()]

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


class _Terms(NamedTuple):
    """The quotients of one sum, as in `Quotients`, but with one weight for each quotient."""

    starts: np.ndarray
    directions: np.ndarray
    gaps: np.ndarray
    weights: np.ndarray


class Sums:
    """Collects the `Quotients` of a transform. Marks are by period and basis element."""

    def __init__(self, cycle: Cycle, periods: np.ndarray) -> None:
        self._cycle, self._end = cycle, (int(periods[-1]) + 1) % cycle.periods
        self._lasting = cycle.lasting[periods]
        self._sums: list[_Terms] = []

    def integral(self, before: np.ndarray, after: np.ndarray, weights: np.ndarray) -> bool:
        """Add the weighted integral over all moments, with marks `before` and `after` the moment.

        Each period gives one difference quotient. But neighbouring periods that agree in the weight
        and in the gap between the marks telescope into one, so constant rates need two products
        whatever N. The result says whether there is anything to integrate.
        """
        lasting, counted = self._lasting, self._cycle.pattern(weights)
        if not (counted & lasting).any():
            return False
        gaps, places = before - after, np.flatnonzero(lasting)
        described = np.concatenate([gaps, weights[..., None]], axis=-1)[..., places, :]
        differs = (described[..., 1:, :] != described[..., :-1, :]).any(axis=-1)
        breaks = np.flatnonzero(differs.any(axis=0) if self._cycle.shape else differs)
        firsts, lasts = places[[0, *(breaks + 1)]], places[[*breaks, -1]]
        firsts, lasts = firsts[counted[firsts]], lasts[counted[firsts]]
        order = np.arange(len(lasting))
        earlier = order < firsts[:, None]
        starts = np.where(earlier[..., None], before[..., None, :, :], after[..., None, :, :])
        directions = lasting & ~earlier & (order <= lasts[:, None])
        terms = starts * lasting[:, None], directions, gaps[..., firsts, :], weights[..., firsts]
        self._sums.append(_Terms(*terms))
        return True

    def quotient(self, start: np.ndarray, direction: np.ndarray, gap: np.ndarray) -> None:
        """Add a sum of one term."""
        term = start[..., None, :, :], direction[..., None, :], gap[..., None, :], np.ones(1)
        self._sums.append(_Terms(*term))

    def one_by_one(
        self, start: np.ndarray, offers: Sequence[tuple[Work, np.ndarray]], first: int
    ) -> list[Work]:
        """Marks the arrivals of one offer after another, with the basis elements from `first` on.

        Each that has any adds a quotient, and its work to the result. The quotients times their
        elements add up to the change that all the marks make in H.
        """
        works = []
        for element, (work, rates) in enumerate(offers, first):
            if rates.any():
                gap = np.zeros(start.shape[-1])
                gap[element] = 1
                self.quotient(start, rates, gap)
                start = start + rates[..., None] * gap
                works.append(work)
        return works

    def finish(self) -> Quotients:
        shape, periods = self._cycle.shape, len(self._lasting)
        count = sum(terms.weights.shape[-1] for terms in self._sums)
        elements = self._sums[0].gaps.shape[-1] if self._sums else 1
        starts = np.empty((*shape, count, periods, elements))
        directions, gaps = np.empty((*shape, count, periods)), np.empty((*shape, count, elements))
        weights, done = np.zeros((*shape, len(self._sums), count)), 0
        for number, terms in enumerate(self._sums):
            own = slice(done, done + terms.weights.shape[-1])
            starts[..., own, :, :], directions[..., own, :] = terms.starts, terms.directions
            gaps[..., own, :], weights[..., number, own] = terms.gaps, terms.weights
            done = own.stop
        return Quotients(self._end, starts, directions, gaps, weights)


def evaluated(algebra: Algebra[T], quotients: Quotients, basis: Sequence[T]) -> list[T]:
    """The value of each weighted sum of quotients. A turn that nobody joins has no such sums."""
    return algebra.quotients(quotients, basis) if quotients.weights.size else []
