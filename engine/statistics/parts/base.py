"""What the parts of a distribution share: plain inversion, and tilting for far tails.

A part is some of the probability of a variable X: its atoms on a lattice, or the rest, which has a
density (see `split`). Positions x are measured from the variable's *offset*, the constant part that
its transform leaves out.

Plain inversion has an absolute error of about `FLOOR` at best, so a small tail has few digits.
Tilting by a > 0 inverts exp(ax) P(X > x) instead, which is of order 1 at x if a is the best
exponent in Chernoff's bound. A heavy tail cannot be tilted.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ...transforms.algebras.inexact import Inexact
from ..decay import Decay
from ..refinement import keep_better, unfinished

# These are multiples of the variable's scale.
_FAR = 1e3  # beyond this, go to the tilted tail at once
FARTHEST = 1e15  # where floats no longer tell neighbouring scales apart
_FARTHEST_HEAVY = 1e100  # where the kernels' arguments near the end of their range

FLOOR = 1e-12  # the absolute error of a probability that plain inversion can be asked for
_SMALL = 1e-3  # a tail that tilting can make more accurate
_UNDERFLOWING = 700.0  # exp(-700) is near the least float


class DistributionPart(ABC):
    """Some of the probability of X. A subclass says how it is inverted at a given tilt.

    Attributes:
        lst: gives E[exp(-sX); X belongs to this part].
        mass: the probability of this part.
        scale: roughly the mean of X.
        decay: gives Chernoff's bounds for the whole of X, which hold for each part too.
    """

    def __init__(
        self, lst: Callable[[np.ndarray], Inexact], mass: float, scale: float, decay: Decay
    ) -> None:
        self.lst, self.mass, self.scale, self.decay = lst, mass, scale, decay

    def invert(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        """The "density", "cdf" or "sf" at finite x >= 0. Small tails are tilted to keep digits."""
        found = Inexact(np.zeros(len(x)), np.full(len(x), np.inf))
        near = np.flatnonzero(~self._needs_tilt(stat, x, atol, rtol))
        if len(near):
            # Plain inversion has an absolute error, so asking more of it would be in vain.
            reachable = atol[near] if stat == "cdf" else np.maximum(atol[near], self._floor(stat))
            found.put(near, self._invert(stat, x[near], reachable, rtol, 0.0, 1.0))
        small = ~(np.abs(found.value) > _SMALL / FLOOR * self._floor(stat))
        tail = np.flatnonzero(unfinished(found, atol, rtol) & small & (x > 0))
        if stat != "cdf" and len(tail):
            keep_better(found, tail, self._tilted(stat, x[tail], atol[tail], rtol))
        return found

    def _needs_tilt(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> np.ndarray:
        """The mask of the points at which plain inversion is known to give too few digits."""
        far = x > _FAR * self.scale
        undecided = np.flatnonzero((atol < self._floor(stat)) & (x > self.scale) & ~far)
        if stat != "cdf" and len(undecided):
            tilts, bounds = self.decay.chernoff(x[undecided])
            far[undecided] = max(rtol, 1e-8) * bounds * np.exp(-tilts * x[undecided]) < FLOOR
        return np.asarray(far)

    def _tilted(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        """The "sf" or "density" far out. Points that have the same tilt are inverted together."""
        if self.decay.heavy:
            return self._heavy_tail(stat, x, atol, rtol)
        x = np.minimum(x, FARTHEST * self.scale)
        tilts, bounds = self.decay.chernoff(x)
        # The first answer is 0, with Chernoff's bound as its error. That does not bound a density.
        found = Inexact(np.zeros(len(x)), np.exp(np.log(bounds) - tilts * x))
        if not self._is_probability(stat):
            found.error[found.error > 0] = np.inf
        wanted = (found.error > atol) & (tilts * x < _UNDERFLOWING)
        for tilt in np.unique(tilts[wanted]):
            group = np.flatnonzero(wanted & (tilts == tilt))
            inverted = self._invert(stat, x[group], atol[group], rtol, tilt, bounds[group[0]])
            keep_better(found, group, inverted)
        return found

    def _heavy_tail(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        """A heavy tail, as well as plain inversion can give it.

        Beyond `_FARTHEST_HEAVY` scales the answer is 0, and the value at that point is its error.
        """
        nearer = np.minimum(x, _FARTHEST_HEAVY * self.scale)
        values, errors = self._invert(stat, nearer, atol, rtol, 0.0, 1.0)
        return Inexact(values * (x == nearer), errors + np.abs(values) * (x > nearer))

    def sample(
        self, stat: str, s: np.ndarray, divisor: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The transform of the "density", "cdf" or "sf" at the nodes s, and its error.

        `divisor` is s for a Laplace transform, and 1 - z for a generating function over a lattice.
        """
        lst = self.lst(s)
        if stat == "density":
            return lst.value, lst.error
        numerator = lst.value if stat == "cdf" else self.mass - lst.value
        return numerator / divisor, (lst.error + 2.0**-53 * (stat == "sf")) / np.abs(divisor)

    def _floor(self, stat: str) -> float:
        """The least absolute error that plain inversion can be asked for, in the unit of `stat`."""
        return FLOOR if self._is_probability(stat) else FLOOR / self.scale

    def _is_probability(self, stat: str) -> bool:
        """Whether `stat` is a probability. On a lattice, even the "density" is one."""
        return True

    @abstractmethod
    def _invert(
        self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float, tilt: float, bound: float
    ) -> Inexact:
        """Invert at one tilt. The caller promises that P(X >= x) <= bound * exp(-tilt * x).

        Plain inversion has the tilt 0 and the bound 1.
        """
