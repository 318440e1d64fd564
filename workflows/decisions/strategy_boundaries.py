"""Where along a parameter one strategy takes over from another."""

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

# A relative error that hides which strategy wins, and the share of a gap to step back from there.
_BLURRED, _STEP_BACK = 1e-7, 1e-4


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


class _Lead(NamedTuple):
    at: float
    strategy: Strategy | None


@dataclass
class RegionSearch:
    """The best strategies of `space_at(x)`, or the `worst` stable ones, as x varies."""

    space_at: Callable[[float], Space]
    searcher: Searcher
    worst: bool

    def regions(self, points: Sequence[float]) -> list[Region]:
        leads = [self._lead(points[0], None, points[1])]
        for point in points[1:]:
            leads.append(self._lead(point, leads[-1].strategy, leads[-1].at))
        regions = [Region(points[0], points[-1], 0.0, leads[0].strategy)]
        for left, right in pairwise(leads):
            for before, after in self._changes(left, right):
                _append(regions, (before.at + after.at) / 2, (after.at - before.at) / 2, after)
        if len(regions) > 1 and _empty(regions[-1]):
            regions[-2:] = [replace(regions[-2], stop=points[-1])]
        return [replace(r, strategy=self._at((r.start + r.stop) / 2, r.strategy)) for r in regions]

    def _changes(self, left: _Lead, right: _Lead) -> Iterator[tuple[_Lead, _Lead]]:
        """The two winners are followed to where they cross, where a third may beat them both."""
        if str(left.strategy) == str(right.strategy):
            return
        old, new = left.strategy, right.strategy
        last, first = self._crossing(old, new, left.at, right.at)
        before, after = self._lead(last, old, left.at), self._lead(first, new, right.at)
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

    def _lead(self, x: float, holder: Strategy | None, origin: float) -> _Lead:
        """The winner at x. The `holder` stays unless it is beaten by more than the errors.

        At the edge of stability errors hide every difference, so there the holder is the winner
        a little way towards `origin`.
        """
        search = self.searcher.search(self.space_at(x), 1)
        winner = next(iter(search.worst if self.worst else search.best), None)
        if winner and winner.error > _BLURRED * winner.value and origin != x:
            near = x + _STEP_BACK * (origin - x)
            holder = self._lead(near, holder, near).strategy
        held = self._at(x, holder)
        return _Lead(x, holder if held and not self._beats(winner, held) else winner)

    def _at(self, x: float, strategy: Strategy | None) -> Strategy | None:
        return strategy and self.space_at(x).strategy(strategy._choices)

    def _beats(self, one: Strategy | None, other: Strategy | None) -> bool:
        if one is None or other is None:
            return one is not None
        gain = one.value - other.value if self.worst else other.value - one.value
        return gain > one.error + other.error


def _append(regions: list[Region], at: float, error: float, lead: _Lead) -> None:
    """Close the last region at `at`; one that is no wider than its errors is a mere tie."""
    last = regions.pop()
    error += math.ulp(at)
    closed = replace(last, stop=at, error=max(last.error, error))
    if _empty(closed):
        regions.append(replace(last, strategy=lead.strategy, error=last.error + 2 * error))
    else:
        regions += [closed, Region(at, last.stop, error, lead.strategy)]


def _empty(region: Region) -> bool:
    return region.stop - region.start <= 2 * region.error
