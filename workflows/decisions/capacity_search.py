"""Finding where along a parameter a target is met: a scan of the range, then a root at each end.

For each queue and value of the parameter, `Target` gives bounds on the *ratio* of the statistic to
its limit. The target is *met* if the bounds are at most 1, and *missed* if they are above 1. It is
undecided if they enclose 1. An *edge* is a point at which met turns into missed.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate, chain
from typing import NamedTuple

from ..clusters.pool import Pool, Progress
from .capacity_range import STEPS, ParameterRange
from .capacity_target import UNSTABLE, Piece, RatioBounds, Target
from .halving import halve

# Rounds in which the scan closes in on a dip or a peak. Each halves the gaps beside it.
ZOOMS = 6
# A root takes about this many evaluations. The number only serves to report progress.
ROOT_STEPS = 10
# The finest tolerance for a statistic, relative to its limit. Below it, round-off takes over.
FINEST = 1e-13
# The share of the tolerance that the errors of the statistic may take. A simulation gets all that
# `STRADDLE` leaves, since its cost grows with the inverse square of its error.
EXACT_SHARE, SIMULATED_SHARE = 0.1, 0.3
# A statistic that rises steeply needs fewer digits, but a slope counts only up to this value. A
# steeper one may be a jump, beside which the statistic is flat.
STEEPEST = 100
# The first values tried on either side of a root lie this share of the tolerance from it, so that
# they are within the tolerance of each other. While they are undecided, the distance is widened.
STRADDLE, WIDENING = 0.4, 4


class Edge(NamedTuple):
    """The target is met at `value`, and missed within `error` of it.

    `queue` misses it there. If that is None, the model is unstable there.
    """

    value: float
    error: float
    queue: str | None


class CapacitySearch:
    """The search for the edges of `target` within `range`, to a relative error of `rtol`.

    Every ratio that has been evaluated is kept, by value and queue. Call `scan` first, and then
    `edge` between two of the scan's `values`.
    """

    def __init__(
        self,
        target: Target,
        range: ParameterRange,
        rtol: float,
        pool: Pool,
        progress: Progress,
    ) -> None:
        self._target, self._range, self._rtol, self._pool = target, range, rtol, pool
        self._progress, self._done = progress, 0
        self._expected = (STEPS + 2) * len(target.limits) + ROOT_STEPS
        self._ratios: dict[float, dict[str, RatioBounds]] = {}
        self._share = SIMULATED_SHARE if target.simulated else EXACT_SHARE
        self._finest = max(rtol * self._share, FINEST)
        self.values: list[float] = []  # the values of the scan, in rising order

    def worst(self, value: float) -> RatioBounds:
        """Return bounds on the largest ratio among the queues at this value."""
        self._evaluate([value], self._target.limits)
        return RatioBounds(*map(max, zip(*self._ratios[value].values(), strict=True)))

    def worst_queue(self, value: float) -> str:
        """Return the queue with the largest ratio, at a value that has been evaluated."""
        ratios = self._ratios[value]
        return max(ratios, key=lambda queue: ratios[queue].low)

    def scan(self) -> None:
        """Evaluate all queues across the range, and then more closely around dips and peaks."""
        first, further = self._range.scan()
        self._add(first)
        for value in further:
            # Stop once the last two values miss the target, and the ratio is not falling.
            last = [self.worst(tried) for tried in self.values[-2:]]
            if all(ratio.misses for ratio in last) and not _rises(last[::-1]):
                break
            self._add([value])
        for _ in range(ZOOMS):
            self._add(list(self._values_near_extremes()))

    @property
    def monotone(self) -> bool:
        """False if the worst ratio both rises and falls along the scan, beyond its errors."""
        worst = [self.worst(value) for value in self.values]
        return not (_rises(worst) and _rises(worst[::-1]))

    def edge(self, meets: float, misses: float) -> Edge:
        """Locate the edge between a value that `meets` the target and one that `misses` it."""
        if self._range.whole:
            meets, past = halve(lambda x: self.worst(x).meets, meets, misses, whole=True)
            if self.worst(past).misses:
                return self._edge(meets, past, self.worst_queue(past))._replace(error=0.0)
            return self._edge(meets, misses, self.worst_queue(misses))
        # The root is found for one queue, and the others are checked only there. If one of them
        # misses the target at that point, the search is repeated up to that point.
        while True:
            queue = self._first_to_miss(meets, misses)
            root = self._root(queue, meets, misses)
            if not self._target.simulated:  # the nearest two values nearly always suffice
                self._evaluate([next(self._steps(root, end)) for end in (meets, misses)], [queue])
            near = (x for x in self._steps(root, meets) if self._ratio(x, queue).meets)
            inner = next(x for x in near if self.worst(x).meets or self.worst(x).misses)
            if self.worst(inner).meets:
                outer = next(x for x in self._steps(root, misses) if self._ratio(x, queue).misses)
                return self._edge(inner, outer, queue)
            misses = inner

    def _edge(self, meets: float, misses: float, queue: str) -> Edge:
        unstable = self._ratio(misses, queue) == UNSTABLE
        return Edge(meets, abs(misses - meets), None if unstable else queue)

    def _add(self, values: Sequence[float]) -> None:
        self._evaluate(values, self._target.limits)
        self.values = sorted({*self.values, *values})

    def _evaluate(self, values: Iterable[float], queues: Iterable[str]) -> None:
        """Compute the ratios that are not known yet, in one round of the pool.

        Values that lack the same queues are computed together.
        """
        lacking: dict[tuple[str, ...], list[float]] = {}
        for value in dict.fromkeys(values):
            known = self._ratios.setdefault(value, {})
            new = tuple(queue for queue in queues if queue not in known)
            if new:
                lacking.setdefault(new, []).append(value)
        if not lacking:
            return
        pieces = [piece for new, own in lacking.items() for piece in self._target.pieces(own, new)]
        asked = self._done + sum(len(piece.values) * len(piece.queues) for piece in pieces)
        self._expected = max(self._expected, asked + 1)
        found = self._pool.map(
            partial(self._target.read, self._finest), pieces, self._report_progress
        )
        for piece, by_queue in zip(pieces, found, strict=True):
            for queue, ratios in zip(piece.queues, by_queue, strict=True):
                for value, ratio in zip(piece.values, ratios, strict=True):
                    self._ratios[value][queue] = ratio

    def _report_progress(self, piece: Piece) -> None:
        self._done += len(piece.values) * len(piece.queues)
        self._progress(self._done, self._expected)

    def _ratio(self, value: float, queue: str) -> RatioBounds:
        self._evaluate([value], [queue])
        return self._ratios[value][queue]

    def _values_near_extremes(self) -> Iterator[float]:
        """Yield values beside each dip that may meet the target, and each peak that may not."""
        values, worst = self.values, [self.worst(value) for value in self.values]
        suspects = set()
        for i in range(1, len(worst) - 1):
            left, own, right = worst[i - 1 : i + 2]
            is_dip = own.misses and own.high < min(left.low, right.low)
            is_peak = own.meets and own.low > max(left.high, right.high)
            if is_dip or is_peak:
                suspects.add(i)
        if not any(ratio.meets for ratio in worst):
            suspects.add(min(range(len(worst)), key=lambda i: worst[i].high))
        for i in suspects:
            for neighbour in values[max(i - 1, 0) : i] + values[i + 1 : i + 2]:
                yield self._range.between(values[i], neighbour)

    def _first_to_miss(self, meets: float, misses: float) -> str:
        """Guess which queue misses its limit first, by linear interpolation of its excess."""
        before, after = self._ratios[meets], self._ratios[misses]

        def share(queue: str) -> float:
            return before[queue].excess / (before[queue].excess - after[queue].excess)

        return min((queue for queue in self._target.limits if after[queue].misses), key=share)

    def _root(self, queue: str, meets: float, misses: float) -> float:
        """Find by Brent's method the value at which this queue's statistic equals its limit."""
        from scipy.optimize import brentq

        # The less a statistic moves with the parameter, the more of its digits must be known.
        # The slope is taken between the two values that have come nearest to the limit.
        tried = {value: self._ratio(value, queue).excess for value in (meets, misses)}

        def excess(value: float) -> float:
            one, other = sorted(tried, key=lambda x: abs(tried[x]))[:2]
            slope = abs((tried[one] - tried[other]) / (one - other)) * (abs(one) or abs(other))
            self._finest = max(self._rtol * self._share * min(slope, STEEPEST), FINEST)
            ratio = self._ratio(value, queue)
            if not (ratio.meets or ratio.misses):
                return 0.0  # the errors cannot tell this value from the root
            tried[value] = ratio.excess
            return ratio.excess

        floor = FINEST * abs(misses - meets)
        tolerance = max(self._rtol * STRADDLE / 2, FINEST)
        return float(brentq(excess, meets, misses, xtol=floor, rtol=tolerance, disp=False))

    def _steps(self, root: float, end: float) -> Iterator[float]:
        """Yield values ever further from `root` in the direction of `end`, and finally `end`."""
        step = STRADDLE * self._rtol * (abs(root) or abs(end))
        while 0 < step < abs(end - root):
            yield root + math.copysign(step, end - root)
            step *= WIDENING
        yield end


def _rises(ratios: Sequence[RatioBounds]) -> bool:
    """Whether one of the ratios lies above an earlier one, beyond their errors."""
    lowest = accumulate(chain([math.inf], (ratio.high for ratio in ratios)), min)
    return any(ratio.low > before for ratio, before in zip(ratios, lowest, strict=False))
