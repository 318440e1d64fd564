"""Finding where, along a parameter x, one strategy takes over from another.

A *strategy* names, for each period, the queue that the customers who arrive in it join, and a
`Space` holds all strategies of one model.

The result is the regions of optimality of Section 8.1 of Boon, van Wijk, Adan and Boxma. All
strategies are tried at the points of a grid. Where two neighbouring points have different winners,
bisection on those two strategies alone finds their crossing. All strategies are then tried again on
both sides of it, since a third may win there.

One strategy *beats* another only if its value is better by more than their errors together. None
stands for no stable strategy, and is beaten by any stable one.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from .halving import halve
from .strategy_search import Searcher
from .strategy_space import Space, Strategy

# Leaves 1e-12 of the gap between two points, which is about the error in a mean.
_halve = partial(halve, halvings=40)

# A winner with a larger relative error than this is at the edge of stability, where the errors hide
# which strategy wins. The search then looks `_STEP_BACK` of the way to a neighbouring point.
_LARGE_ERROR, _STEP_BACK = 1e-7, 1e-4


@dataclass(frozen=True)
class Region:
    """A stretch of values of a parameter in which one strategy wins; see `strategy_regions`.

    Attributes
    ----------
    start, stop : float
        The ends of the stretch.
    error : float
        A bound on the error in either end.
    strategy : Strategy or None
        The winner, with its value in the middle of the stretch. None if no strategy is stable.

    Examples
    --------
    >>> import qinvert as qi
    >>> path = "examples/smart_customers.toml"
    >>> regions = qi.strategy_regions(path, "Q1.service.mean", 0.3, 0.5, points=2)
    >>> print(f"{regions[0].stop:.6f}")
    0.411765
    """

    start: float
    stop: float
    error: float
    strategy: Strategy | None


class _Winner(NamedTuple):
    """The winning `strategy` where the parameter has the value `at`."""

    at: float
    strategy: Strategy | None


@dataclass
class RegionSearch:
    """The best strategies of `space_at(x)`, or the `worst` stable ones, as x varies."""

    space_at: Callable[[float], Space]
    searcher: Searcher
    worst: bool

    def regions(self, points: Sequence[float]) -> list[Region]:
        """Return the regions from the first to the last of the rising `points`."""
        winners = [self._winner_at(points[0], None, points[1])]
        for point in points[1:]:
            winners.append(self._winner_at(point, winners[-1].strategy, winners[-1].at))
        regions = [Region(points[0], points[-1], 0.0, winners[0].strategy)]
        for left, right in pairwise(winners):
            for before, after in self._changes(left, right):
                boundary, error = (before.at + after.at) / 2, (after.at - before.at) / 2
                _append(regions, boundary, error, after)
        if len(regions) > 1 and _is_negligible(regions[-1]):
            regions[-2:] = [replace(regions[-2], stop=points[-1])]
        return [replace(r, strategy=self._at((r.start + r.stop) / 2, r.strategy)) for r in regions]

    def _changes(self, left: _Winner, right: _Winner) -> Iterator[tuple[_Winner, _Winner]]:
        """Yield the winners just before and after each change between `left` and `right`.

        The two strategies are followed to their crossing. If a third wins there, the search
        recurses on either side.
        """
        if str(left.strategy) == str(right.strategy):
            return
        old, new = left.strategy, right.strategy
        last, first = self._crossing(old, new, left.at, right.at)
        before, after = self._winner_at(last, old, left.at), self._winner_at(first, new, right.at)
        if left.at < last < right.at:
            yield from self._changes(left, before)
        if str(before.strategy) != str(after.strategy):
            yield before, after
        if left.at < first < right.at:
            yield from self._changes(after, right)

    def _crossing(
        self, old: Strategy | None, new: Strategy | None, start: float, stop: float
    ) -> tuple[float, float]:
        """The last point where `old` surely beats `new`, and the first where it surely loses.

        If either turns unstable before that, the points on both sides of where it does.
        """
        last, past = _halve(lambda x: self._beats(self._at(x, old), self._at(x, new)), start, stop)
        if old and not self._at(past, old):
            return last, past
        first, past = _halve(lambda x: self._beats(self._at(x, new), self._at(x, old)), stop, last)
        return (past if new and not self._at(past, new) else last), first

    def _winner_at(self, x: float, incumbent: Strategy | None, origin: float) -> _Winner:
        """The winner at x. The `incumbent` stays unless it is beaten by more than the errors.

        At the edge of stability errors hide every difference, so there the incumbent is the winner
        a little way towards `origin`.
        """
        search = self.searcher.search(self.space_at(x), 1)
        winner = next(iter(search.worst if self.worst else search.best), None)
        if winner and winner.error > _LARGE_ERROR * winner.value and origin != x:
            near = x + _STEP_BACK * (origin - x)
            incumbent = self._winner_at(near, incumbent, near).strategy
        current = self._at(x, incumbent)
        return _Winner(x, incumbent if current and not self._beats(winner, current) else winner)

    def _at(self, x: float, strategy: Strategy | None) -> Strategy | None:
        """Evaluate a strategy at x. The result is None if it is unstable there, or was None."""
        return strategy and self.space_at(x).strategy(strategy._choices)

    def _beats(self, one: Strategy | None, other: Strategy | None) -> bool:
        if one is None or other is None:
            return one is not None
        gain = one.value - other.value if self.worst else other.value - one.value
        return gain > one.error + other.error


def _append(regions: list[Region], at: float, error: float, following: _Winner) -> None:
    """End the last region at `at`, and begin one for the `following` winner.

    A region that is no wider than its errors is only a tie, and goes to the following winner.
    """
    last = regions.pop()
    error += math.ulp(at)
    closed = replace(last, stop=at, error=max(last.error, error))
    if _is_negligible(closed):
        regions.append(replace(last, strategy=following.strategy, error=last.error + 2 * error))
    else:
        regions += [closed, Region(at, last.stop, error, following.strategy)]


def _is_negligible(region: Region) -> bool:
    return region.stop - region.start <= 2 * region.error
