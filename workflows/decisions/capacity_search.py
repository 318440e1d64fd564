"""Where along a parameter a target is met: a scan of its range, and a root at each end."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate, chain
from typing import NamedTuple

from ..clusters.pool import Pool, Progress
from .capacity_range import STEPS, Range
from .capacity_target import UNSTABLE, Piece, Reading, Target
from .halving import halve

# Rounds in which the scan closes in on a dip or a peak. Each halves the gaps beside it.
ZOOMS = 6
# About so many values place a root. It only serves to tell how much work is left.
ROOT_STEPS = 10
# No statistic is asked for to more than this, relative to its limit: round-off comes next.
FINEST = 1e-13
# The share of the tolerance that the errors of the statistic may take. A simulation gets all that
# the straddle below leaves, since its cost grows with the inverse square of its error.
EXACT_SHARE, SIMULATED_SHARE = 0.1, 0.3
# A steeper slope saves no more digits: it may be a jump, beside which the statistic is flat.
STEEPEST = 100
# The first values tried on either side of a root lie this share of the tolerance from it, so that
# they are within the tolerance of each other. While they leave doubt, the distance grows.
STRADDLE, WIDENING = 0.4, 4


class Edge(NamedTuple):
    """The target is met at `value`, and missed within `error` of it.

    `queue` misses it there. If that is None, the model is unstable there.
    """

    value: float
    error: float
    queue: str | None


class CapacitySearch:
    """All that was read of `target` in `range`. Edges are found to a relative error of `rtol`."""

    def __init__(
        self,
        target: Target,
        range: Range,
        rtol: float,
        pool: Pool,
        progress: Progress,
    ) -> None:
        self._target, self._range, self._rtol, self._pool = target, range, rtol, pool
        self._progress, self._done = progress, 0
        self._expected = (STEPS + 2) * len(target.limits) + ROOT_STEPS
        self._readings: dict[float, dict[str, Reading]] = {}
        self._share = SIMULATED_SHARE if target.simulated else EXACT_SHARE
        self._finest = max(rtol * self._share, FINEST)
        self.values: list[float] = []  # those of the scan, rising

    def worst(self, value: float) -> Reading:
        """The largest ratio among the queues."""
        self._read([value], self._target.limits)
        return Reading(*map(max, zip(*self._readings[value].values(), strict=True)))

    def worst_queue(self, value: float) -> str:
        readings = self._readings[value]
        return max(readings, key=lambda queue: readings[queue].low)

    def scan(self) -> None:
        first, further = self._range.scan()
        self._add(first)
        for value in further:
            last = [self.worst(tried) for tried in self.values[-2:]]
            if all(reading.misses for reading in last) and not _rises(last[::-1]):
                break
            self._add([value])
        for _ in range(ZOOMS):
            self._add(list(self._closer()))

    @property
    def monotone(self) -> bool:
        """False if the worst ratio both rises and falls along the scan, beyond its errors."""
        worst = [self.worst(value) for value in self.values]
        return not (_rises(worst) and _rises(worst[::-1]))

    def edge(self, meets: float, misses: float) -> Edge:
        """Between a value at which all queues meet the target, and one at which some miss it."""
        if self._range.whole:
            meets, past = halve(lambda x: self.worst(x).meets, meets, misses, whole=True)
            if self.worst(past).misses:
                return self._edge(meets, past, self.worst_queue(past))._replace(error=0.0)
            return self._edge(meets, misses, self.worst_queue(misses))
        while True:  # one queue is followed; the others are asked only once it has been placed
            queue = self._first_to_miss(meets, misses)
            root = self._root(queue, meets, misses)
            if not self._target.simulated:  # these two nearly always settle it, in one round
                self._read([next(self._steps(root, end)) for end in (meets, misses)], [queue])
            near = (x for x in self._steps(root, meets) if self._reading(x, queue).meets)
            inner = next(x for x in near if self.worst(x).meets or self.worst(x).misses)
            if self.worst(inner).meets:
                outer = next(x for x in self._steps(root, misses) if self._reading(x, queue).misses)
                return self._edge(inner, outer, queue)
            misses = inner

    def _edge(self, meets: float, misses: float, queue: str) -> Edge:
        unstable = self._reading(misses, queue) == UNSTABLE
        return Edge(meets, abs(misses - meets), None if unstable else queue)

    def _add(self, values: Sequence[float]) -> None:
        self._read(values, self._target.limits)
        self.values = sorted({*self.values, *values})

    def _read(self, values: Iterable[float], queues: Iterable[str]) -> None:
        """One round: the values that lack the same queues are computed together."""
        lacking: dict[tuple[str, ...], list[float]] = {}
        for value in dict.fromkeys(values):
            known = self._readings.setdefault(value, {})
            new = tuple(queue for queue in queues if queue not in known)
            if new:
                lacking.setdefault(new, []).append(value)
        if not lacking:
            return
        pieces = [piece for new, own in lacking.items() for piece in self._target.pieces(own, new)]
        asked = self._done + sum(len(piece.values) * len(piece.queues) for piece in pieces)
        self._expected = max(self._expected, asked + 1)
        found = self._pool.map(partial(self._target.read, self._finest), pieces, self._count)
        for piece, by_queue in zip(pieces, found, strict=True):
            for queue, readings in zip(piece.queues, by_queue, strict=True):
                for value, reading in zip(piece.values, readings, strict=True):
                    self._readings[value][queue] = reading

    def _count(self, piece: Piece) -> None:
        self._done += len(piece.values) * len(piece.queues)
        self._progress(self._done, self._expected)

    def _reading(self, value: float, queue: str) -> Reading:
        self._read([value], [queue])
        return self._readings[value][queue]

    def _closer(self) -> Iterator[float]:
        """Values beside each dip that may reach the target, and each peak that may pass it."""
        values, worst = self.values, [self.worst(value) for value in self.values]
        suspects = {
            i
            for i, (left, own, right) in enumerate(
                zip(worst, worst[1:], worst[2:], strict=False), 1
            )
            if (own.misses and own.high < min(left.low, right.low))
            or (own.meets and own.low > max(left.high, right.high))
        }
        if not any(reading.meets for reading in worst):
            suspects.add(min(range(len(worst)), key=lambda i: worst[i].high))
        for i in suspects:
            for neighbour in values[max(i - 1, 0) : i] + values[i + 1 : i + 2]:
                yield self._range.between(values[i], neighbour)

    def _first_to_miss(self, meets: float, misses: float) -> str:
        """By straight lines through each queue's excess at the two values."""
        before, after = self._readings[meets], self._readings[misses]

        def share(queue: str) -> float:
            return before[queue].excess / (before[queue].excess - after[queue].excess)

        return min((queue for queue in self._target.limits if after[queue].misses), key=share)

    def _root(self, queue: str, meets: float, misses: float) -> float:
        from scipy.optimize import brentq

        # The less a statistic moves with the parameter, the more of its digits must be known.
        # The slope is taken between the two values that have come nearest to the limit.
        tried = {value: self._reading(value, queue).excess for value in (meets, misses)}

        def excess(value: float) -> float:
            one, other = sorted(tried, key=lambda x: abs(tried[x]))[:2]
            slope = abs((tried[one] - tried[other]) / (one - other)) * (abs(one) or abs(other))
            self._finest = max(self._rtol * self._share * min(slope, STEEPEST), FINEST)
            reading = self._reading(value, queue)
            if not (reading.meets or reading.misses):
                return 0.0
            tried[value] = reading.excess
            return reading.excess

        floor = FINEST * abs(misses - meets)
        tolerance = max(self._rtol * STRADDLE / 2, FINEST)
        return float(brentq(excess, meets, misses, xtol=floor, rtol=tolerance, disp=False))

    def _steps(self, root: float, end: float) -> Iterator[float]:
        """Ever further from `root`, and at last `end`."""
        step = STRADDLE * self._rtol * (abs(root) or abs(end))
        while 0 < step < abs(end - root):
            yield root + math.copysign(step, end - root)
            step *= WIDENING
        yield end


def _rises(readings: Sequence[Reading]) -> bool:
    """Whether some reading lies above an earlier one, beyond their errors."""
    lowest = accumulate(chain([math.inf], (reading.high for reading in readings)), min)
    return any(reading.low > before for reading, before in zip(readings, lowest, strict=False))
