"""The observations of one measure over a run of any length, summed up in fixed memory.

A run is cut into *slices* of time. For each, a tally keeps the sums of powers, the weight between
the points that were asked for, and a *coarse* histogram. `intervals` makes batch means of these.
Quantiles are read from one *fine* histogram of the whole run, and their intervals come from the
coarse ones. The weight of an observation is 1, or its duration in a time average.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..recursion.kernels.jit import kernel
from .estimates import ROUND_OFF, SLICES, Observations

# The leading bits of a positive float rise with it, so they number the bins of a logarithmic scale.
# Eleven bits of the mantissa make a fine bin 0.05% wide at most, and keep counts up to 4,096 apart.
MANTISSA_BITS = 11
_SHIFT = 52 - MANTISSA_BITS
# The fine bins cover so many octaves below and above the mean. Bin 0 is for the value 0, and the
# first and the last of the others also take whatever lies beyond them.
OCTAVES_BELOW, OCTAVES_ABOVE = 16, 12
FINE_BINS = (OCTAVES_BELOW + OCTAVES_ABOVE) << MANTISSA_BITS
# A coarse bin is 6% wide at most, and holds about 1/64 of the weight at most. Finer ones would
# narrow the intervals of quantiles by a few per cent, and take memory in proportion.
COARSE_STEP, COARSE_LEVELS = 128, 64

# A function that is applied to an array of observed values, for its expectation.
Terms = Callable[[np.ndarray], np.ndarray]


class SliceSums(NamedTuple):
    """The tables of a tally, each with a row for every slice.

    Attributes
    ----------
    powers
        By order from 0: the weighted sum of that power of the values.
    coarse
        By coarse bin: its weight.
    between
        The weight up to the first point, from there up to the second, and so on to infinity.
    terms
        By function: the weighted sum of its values.
    """

    powers: np.ndarray
    coarse: np.ndarray
    between: np.ndarray
    terms: np.ndarray


class MeasureTally:
    """The sums for moments up to `order`, for the rising `points`, and for `functions`.

    The observations of the `warm_up` are not counted. They only serve to place the bins.

    Attributes
    ----------
    unit
        The mean of the warm-up. Values are divided by it before their powers are taken.
    fine
        By fine bin: its weight, and the least and the greatest value in it.
    coarse_of
        By fine bin: the coarse bin that it belongs to.
    clock_error
        The largest round-off in a value.
    """

    def __init__(
        self, warm_up: np.ndarray, order: int, points: np.ndarray, functions: Sequence[Terms]
    ) -> None:
        self.points, self.functions, self.clock_error = points, functions, 0.0
        self.unit = float(warm_up.mean()) if warm_up.any() else 1.0
        self._lowest = int(_leading_bits(np.array([self.unit / 2**OCTAVES_BELOW]))[0])
        self.fine = np.tile([0.0, np.inf, -np.inf], (FINE_BINS, 1))
        # Coarse bins begin at regular steps, and on both sides of some quantiles of the warm-up.
        # So an atom with much weight gets a coarse bin of its own.
        levels = np.sort(warm_up.astype(float))[:: len(warm_up) // COARSE_LEVELS + 1]
        usual = _leading_bits(levels) - self._lowest
        firsts = np.concatenate([np.arange(1, FINE_BINS, COARSE_STEP), usual, usual + 1])
        firsts = np.unique(firsts.clip(1, FINE_BINS - 1))
        self.coarse_of = firsts.searchsorted(np.arange(FINE_BINS), "right").astype(np.int16)
        widths = order + 1, len(firsts) + 1, len(points) + 1, len(functions)
        self.sums = SliceSums(*(np.zeros((2 * SLICES, width)) for width in widths))

    def add(
        self, seen: Observations, end: float, clock_error: float, first: int, slices: int
    ) -> None:
        """Add the observations up to time `end`, spread over `slices` slices from `first` on."""
        self.clock_error = max(self.clock_error, clock_error)
        values = np.ascontiguousarray(seen.values, float)
        weights = np.ones(len(values)) if seen.weights is None else seen.weights
        cuts = np.append(seen.epochs.searchsorted(np.arange(slices) * (end / slices)), len(values))
        # A value that exceeds a point only by round-off counts as equal to it.
        reach = np.where(self.points < 0, self.points, self.points * (1 + ROUND_OFF) + clock_error)
        sums = SliceSums(*(table[first : first + slices] for table in self.sums))
        bins = _leading_bits(values) - self._lowest
        _count(values, weights, bins, cuts, reach, self.unit, self.fine, self.coarse_of, sums)
        for k, function in enumerate(self.functions):
            so_far = np.append(0, (function(seen.values) * weights).cumsum())
            sums.terms[:, k] += np.diff(so_far[cuts])

    def merge_slices(self) -> None:
        """Join each slice with its neighbour, which makes room for as many again."""
        for table in self.sums:
            table[:SLICES] = table[::2] + table[1::2]
            table[SLICES:] = 0.0


class EmpiricalCdf:
    """The distribution function of a tally's fine histogram, as it is now."""

    def __init__(self, tally: MeasureTally) -> None:
        self._bins = np.flatnonzero(tally.fine[:, 0] > 0)
        self._weight, self._least, self._most = tally.fine.take(self._bins, axis=0).T
        self._up_to = self._weight.cumsum()

    def inverse(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return, for each level: the quantile, its fine bin, and that bin's extreme values.

        The quantile is interpolated linearly between the least and the greatest value in its bin.
        """
        if not len(self._bins):
            nothing = np.full(len(levels), np.nan)
            return nothing, np.zeros(len(levels), int), nothing, nothing
        wanted = levels.clip(0, 1) * self._up_to[-1]
        k = self._up_to.searchsorted(wanted)
        least, most = self._least[k], self._most[k]
        value = most - (most - least) * (self._up_to[k] - wanted) / self._weight[k]
        return value, self._bins[k], least, most


def _leading_bits(values: np.ndarray) -> np.ndarray:
    return values.view(np.int64) >> _SHIFT


@kernel
def _count(
    values: np.ndarray,
    weights: np.ndarray,
    bins: np.ndarray,
    cuts: np.ndarray,
    points: np.ndarray,
    unit: float,
    fine: np.ndarray,
    coarse_of: np.ndarray,
    sums: SliceSums,
) -> None:
    """Add the values to the histograms and the sums. Slice k gets `cuts[k]:cuts[k + 1]`."""
    powers, coarse, between, _ = sums
    for piece in range(len(cuts) - 1):
        for k in range(cuts[piece], cuts[piece + 1]):
            value, weight = values[k], weights[k]
            if weight == 0:
                continue
            place = min(max(bins[k], 1), FINE_BINS - 1) if value > 0 else 0
            fine[place, 0] += weight
            fine[place, 1] = min(fine[place, 1], value)
            fine[place, 2] = max(fine[place, 2], value)
            coarse[piece, coarse_of[place]] += weight
            between[piece, np.searchsorted(points, value) if len(points) else 0] += weight
            for order in range(powers.shape[1]):
                powers[piece, order] += weight
                weight *= value / unit
