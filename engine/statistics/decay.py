"""How fast the tail of a variable X falls: its decay rate, and Chernoff's bounds.

The decay rate is the least r from which on E[exp(rX)] is infinite. That expectation is the LST at
-r, which the recursion gives as NaN where it diverges. So the rate is found by narrowing a bracket.
A heavy tail has the rate 0.

Any tilt a below the decay rate gives Chernoff's bound, P(X >= x) <= E[exp(aX)] exp(-ax). The
inverters use these bounds to keep the digits of far tails, and to bound aliasing. X is measured
from the variable's offset, the constant part that its transform leaves out. Its *scale* is roughly
its mean.
"""

from functools import cached_property

import numpy as np

from ..recursion.product import Recursion
from ..transforms.base import Transform
from .sampling import Evaluator

_POINTS = 31  # trial rates in a round of the search, which narrows the bracket 32-fold
_LARGEST = 1e200  # counts as infinite: beyond it, the kernels' arithmetic may overflow unseen
_OVERFLOWING = 1e150  # an expectation so large at the lower end means overflow, not divergence
_FAVOUR = 2.0  # a shared tilt is preferred unless its bound is worse by more than exp(2)
_SLIGHTEST = 1e-60  # a tilt, times the scale, that any light tail bears


class Decay:
    """The decay rate and the bounds of one variable of one model. It keeps its bracket."""

    def __init__(self, recursion: Recursion, transform: Transform) -> None:
        self._recursion, self._traits = recursion, transform.traits
        self._rough = Evaluator(recursion, transform, careful=False)
        self._exact = Evaluator(recursion, transform)
        self._bracket = (0.0, np.inf)
        self._largest = 1.0  # the expectation at the bracket's lower end

    @cached_property
    def heavy(self) -> bool:
        """Whether X has a heavy tail, because a heavy-tailed time has a part in it."""
        if not self._recursion.cycle.heavy:
            return False
        return bool(np.isnan(self._rough(np.array([-_SLIGHTEST / self._traits.scale])).value[0]))

    def rate(self, rtol: float) -> tuple[float, float]:
        """The decay rate and its error, which is infinite if only overflow ended the search."""
        if self._traits.support[1] < np.inf:
            return np.inf, 0.0
        if self.heavy:
            return 0.0, 0.0
        low, high = self._narrowed(rtol)
        if self._largest > _OVERFLOWING or high == np.inf:
            return low, np.inf
        return (low + high) / 2, (high - low) / 2 + self._recursion.bias * high

    def chernoff(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each x, an a and E[exp(aX)] for which P(X >= x) <= E[exp(aX)] exp(-ax) is tight.

        Near that saddle point the tilted tail is of order 1 at x, so inversion keeps its digits.
        """
        tilts, bounds = self.ladder
        with np.errstate(over="ignore"):
            logs = np.log(bounds) - np.outer(x, tilts)
        # Every fourth tilt is favoured, so that neighbouring points share their samples.
        best = np.argmin(logs - _FAVOUR * (np.arange(len(tilts)) % 4 == 0), axis=1)
        return tilts[best], bounds[best]

    def beyond(self, p: np.ndarray) -> np.ndarray:
        """For each p, a point from which on the tail is at most p; infinite for a heavy tail."""
        tilts, bounds = (part[1:] for part in self.ladder)
        return np.asarray(
            ((np.log(bounds) - np.log(p[:, None])) / tilts).min(axis=1, initial=np.inf)
        )

    @cached_property
    def ladder(self) -> tuple[np.ndarray, np.ndarray]:
        """Rising tilts a from 0 on, and bounds on E[exp(aX)]. A heavy tail has only a = 0."""
        if self.heavy:
            return np.zeros(1), np.ones(1)
        # The tilts lie closest together near 0 and near the decay rate.
        tilts = self._narrowed(1e-4)[0] / (1 + np.exp(np.linspace(6, -8, 32)))
        moments = self._exact(-tilts)
        bounds = moments.value.real + moments.error
        # Only cancellation near 0 gives an infinite error, and does not spoil the later ones.
        finite = _rising(moments.value.real, 1.0) & np.isfinite(bounds) & (tilts > 0)
        finite &= np.logical_and.accumulate(~(bounds < 0.5))
        return np.append(0.0, tilts[finite]), np.append(1.0, bounds[finite])

    def _narrowed(self, rtol: float) -> tuple[float, float]:
        """The bracket around the decay rate, narrowed to the relative width `rtol` if possible."""
        for _ in range(16):
            low, high = self._bracket
            if high - low <= max(rtol, 1e-14) * low:
                break
            rates = self._trials(low, high)
            moments = self._rough(-rates).value.real
            finite = int(_rising(moments, self._largest).sum())
            edges = [low, *rates, high]
            self._bracket = (edges[finite], edges[finite + 1])
            self._largest = moments[finite - 1] if finite else self._largest
        return self._bracket

    def _trials(self, low: float, high: float) -> np.ndarray:
        """Rising rates within the bracket, spaced geometrically while an end is 0 or infinite."""
        powers = 2.0 ** np.arange(1, _POINTS + 1)
        if low and high < np.inf:
            return np.linspace(low, high, _POINTS + 2)[1:-1]
        if high < np.inf:
            return np.asarray(high / powers[::-1])
        if low:
            return np.asarray(low * powers)
        return np.asarray(np.sqrt(powers) / (2**8 * self._traits.scale))


def _rising(moments: np.ndarray, start: float) -> np.ndarray:
    """The mask of the values of E[exp(rX)], for rising r, that come before the first false one.

    A value is false if it is NaN or too large, or has collapsed after a huge one, as happens on
    overflow. `start` is the value before the first.
    """
    before = np.append(start, moments[:-1])
    collapsed = (before > 1e20) & (moments < before / 2)  # small ones may be mere noise
    return np.asarray(np.logical_and.accumulate((moments < _LARGEST) & ~collapsed))
