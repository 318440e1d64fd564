"""A part of a distribution, which is inverted plainly or, far in its tail, tilted."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ...transforms.algebras.inexact import Inexact
from ..decay import Decay
from ..refinement import keep_better

# These are multiples of the variable's scale.
_FAR = 1e3  # beyond this, go to the tilted tail at once
FARTHEST = 1e15  # where floats no longer tell neighbouring scales apart
_FARTHEST_HEAVY = 1e100  # where the kernels' arguments near the end of their range

FLOOR = 1e-12  # the absolute error of a probability that plain inversion can be asked for
_SMALL = 1e-3  # a tail that tilting can make more accurate
_UNDERFLOWING = 700.0  # exp(-700) is near the least float


class DistributionPart(ABC):
    """Some of the probability of X: `lst(s)` is E[exp(-sX); this part], and `mass` that at 0."""

    def __init__(
        self, lst: Callable[[np.ndarray], Inexact], mass: float, scale: float, decay: Decay
    ) -> None:
        self.lst, self.mass, self.scale, self.decay = lst, mass, scale, decay

    def invert(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        """The "density", "cdf" or "sf" at finite x >= 0. Small tails are tilted to keep digits."""
        values, errors = np.zeros(len(x)), np.full(len(x), np.inf)
        near = np.flatnonzero(~self._needs_tilt(stat, x, atol, rtol))
        if len(near):
            # Plain inversion has an absolute error, so asking more of it would be in vain.
            reachable = atol[near] if stat == "cdf" else np.maximum(atol[near], self._floor(stat))
            values[near], errors[near] = self._invert(stat, x[near], reachable, rtol, 0.0, 1.0)
        missed = ~(errors <= np.maximum(atol, rtol * np.abs(values)))
        small = ~(np.abs(values) > _SMALL / FLOOR * self._floor(stat))
        if stat != "cdf" and (tail := np.flatnonzero(missed & small & (x > 0))).size:
            keep_better(
                Inexact(values, errors), tail, self._tilted(stat, x[tail], atol[tail], rtol)
            )
        return Inexact(values, errors)

    def _needs_tilt(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> np.ndarray:
        """Where it is known beforehand that plain inversion would be in vain."""
        far = x > _FAR * self.scale
        doubtful = np.flatnonzero((atol < self._floor(stat)) & (x > self.scale) & ~far)
        if stat != "cdf" and len(doubtful):
            tilts, bounds = self.decay.chernoff(x[doubtful])
            far[doubtful] = max(rtol, 1e-8) * bounds * np.exp(-tilts * x[doubtful]) < FLOOR
        return np.asarray(far)

    def _tilted(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        if self.decay.heavy:
            return self._untilted(stat, x, atol, rtol)
        x = np.minimum(x, FARTHEST * self.scale)
        tilts, bounds = self.decay.chernoff(x)
        values, errors = np.zeros(len(x)), np.exp(np.log(bounds) - tilts * x)
        if not self._is_probability(stat):
            errors[errors > 0] = np.inf
        wanted = (errors > atol) & (tilts * x < _UNDERFLOWING)
        for tilt in np.unique(tilts[wanted]):
            group = np.flatnonzero(wanted & (tilts == tilt))
            found = self._invert(stat, x[group], atol[group], rtol, tilt, bounds[group[0]])
            keep_better(Inexact(values, errors), group, found)
        return Inexact(values, errors)

    def _untilted(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        """A heavy tail, as well as plain inversion can give it. Farthest out, it only falls."""
        nearer = np.minimum(x, _FARTHEST_HEAVY * self.scale)
        values, errors = self._invert(stat, nearer, atol, rtol, 0.0, 1.0)
        return Inexact(values * (x == nearer), errors + np.abs(values) * (x > nearer))

    def sample(
        self, stat: str, s: np.ndarray, divisor: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        lst = self.lst(s)
        if stat == "density":
            return lst.value, lst.error
        top = lst.value if stat == "cdf" else self.mass - lst.value
        return top / divisor, (lst.error + 2.0**-53 * (stat == "sf")) / np.abs(divisor)

    def _floor(self, stat: str) -> float:
        return FLOOR if self._is_probability(stat) else FLOOR / self.scale

    def _is_probability(self, stat: str) -> bool:
        return True

    @abstractmethod
    def _invert(
        self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float, tilt: float, bound: float
    ) -> Inexact:
        """Given that probabilities at x are at most bound * exp(-tilt * x)."""
