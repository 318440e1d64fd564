"""The periods whose arrivals are in a queue as its turn comes, and integrals over those periods.

A *turn* is the service of one queue at one stop, and its *window* is that run of periods. These are
the periods that name the subtypes in Section 4.1 of Boon, van Wijk, Adan and Boxma: from S_i on for
an exhaustive queue i, and from the previous V_i on for a gated one (Remark 4.1).

Waiting times and queue lengths both average over a moment in the window, with one mark on the time
before the moment and another on the time after it. For a period of length P and marks a and b,

    ∫ exp(-a t - b (P - t)) dt from 0 to P = (exp(-b P) - exp(-a P)) / (a - b).

So each period gives a difference quotient of two products, as in equations (3.4) and (3.5). Marks
are stored as real coefficients of a *basis*, such as (s, 1 - β(s)). They can thus be laid out once,
before any s is known.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.batch import Work
from ..model.cycle import Cycle
from .algebras.base import Algebra, Quotients, T


class Window:
    """The periods before a turn's visit, over which all arrays here run, oldest first.

    They reach back to the oldest arrivals that the turn, or a higher turn of its stop, finds. An
    *inflow* is a pair: the work of one arrival at some queue, and by period the rate of those
    arrivals there that the visit serves.

    Attributes
    ----------
    queue, visit, lag, span
        As in `Turn`.
    periods
        The numbers of the periods in the cycle.
    ages
        How far back each period lies. The last one before the visit has the age 1.
    own_rate
        The queue's arrival rate during the visit.
    rates
        The rates of the arrivals that are in the queue as the visit begins.
    served
        Whether the visit serves the arrivals of each period. The others are behind a gate.
    above
        The inflow of each higher turn that finds any work.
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
        inflows = ((work, rates * self._served_by(t)) for work, rates, t in found)
        self.above = [(work, rates) for work, rates in inflows if not work.instant and rates.any()]

    @property
    def exhaustive(self) -> bool:
        return self.lag < 0

    @property
    def own(self) -> tuple[Work, np.ndarray]:
        """The inflow of the turn itself."""
        return self.cycle.works[self.queue], self.rates * self.served

    def _served_by(self, turn: int) -> np.ndarray:
        _, _, _, _, lag, span = self.cycle.route.turns[turn]
        return np.asarray((self.ages > lag) & (self.ages <= span))


class _QuotientSum(NamedTuple):
    """The quotients of one sum. The arrays are as in `Quotients`, but `weights` is by quotient."""

    starts: np.ndarray
    directions: np.ndarray
    gaps: np.ndarray
    weights: np.ndarray


class QuotientBuilder:
    """Collects the sums of quotients that a transform needs, over these marked `periods`.

    Marks are by period and basis element. An algebra returns the sums in the order of adding.
    """

    def __init__(self, cycle: Cycle, periods: np.ndarray) -> None:
        self._cycle, self._end = cycle, (int(periods[-1]) + 1) % cycle.periods
        self._lasting = cycle.lasting[periods]
        self._sums: list[_QuotientSum] = []

    def integral(self, before: np.ndarray, after: np.ndarray, weights: np.ndarray) -> bool:
        """Add the integral over all moments, with the marks `before` and `after` the moment.

        A moment counts with its period's entry of `weights`. Each period gives one difference
        quotient. But neighbouring periods that agree in the weight and in the gap between the marks
        telescope into one quotient, so constant rates need two products for any number of queues.

        Returns False, and adds no sum, if there is nothing to integrate.
        """
        lasting, counted = self._lasting, self._cycle.pattern(weights)
        if not (counted & lasting).any():
            return False
        # Find the first and the last period of each run that telescopes.
        gaps, places = before - after, np.flatnonzero(lasting)
        described = np.concatenate([gaps, weights[..., None]], axis=-1)[..., places, :]
        differs = (described[..., 1:, :] != described[..., :-1, :]).any(axis=-1)
        breaks = np.flatnonzero(differs.any(axis=0) if self._cycle.shape else differs)
        firsts, lasts = places[[0, *(breaks + 1)]], places[[*breaks, -1]]
        firsts, lasts = firsts[counted[firsts]], lasts[counted[firsts]]
        # A run's quotient starts with the moment at the run's beginning, and moves it to the end.
        order = np.arange(len(lasting))
        earlier = order < firsts[:, None]
        starts = np.where(earlier[..., None], before[..., None, :, :], after[..., None, :, :])
        directions = lasting & ~earlier & (order <= lasts[:, None])
        terms = starts * lasting[:, None], directions, gaps[..., firsts, :], weights[..., firsts]
        self._sums.append(_QuotientSum(*terms))
        return True

    def quotient(self, start: np.ndarray, direction: np.ndarray, gap: np.ndarray) -> None:
        """Add a sum that consists of one quotient, with the weight 1."""
        term = start[..., None, :, :], direction[..., None, :], gap[..., None, :], np.ones(1)
        self._sums.append(_QuotientSum(*term))

    def one_by_one(
        self, start: np.ndarray, inflows: Sequence[tuple[Work, np.ndarray]], first: int
    ) -> list[Work]:
        """Add the marks of one inflow after another to `start`, with a quotient for each step.

        The inflows have the basis elements from `first` on. Each quotient is a sum of its own. The
        quotients times their elements add up to the change that all these marks make in one minus
        the product. An inflow without arrivals is skipped; the result lists the work of the others.
        """
        works = []
        for element, (work, rates) in enumerate(inflows, first):
            if rates.any():
                gap = np.zeros(start.shape[-1])
                gap[element] = 1
                self.quotient(start, rates, gap)
                start = start + rates[..., None] * gap
                works.append(work)
        return works

    def finish(self) -> Quotients:
        """Gather all the sums into one `Quotients`."""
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
    """Return the value of each sum of quotients. A turn that nobody joins has no such sums."""
    return algebra.quotients(quotients, basis) if quotients.weights.size else []
