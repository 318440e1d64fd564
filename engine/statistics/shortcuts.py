"""The quick methods for the distribution of a time, which `Variable` tries first.

There are three kinds:

- a sum of exponentials that is fitted to the LST, in several sizes (`fitted`);
- the same fit of a tilted tail, for very small probabilities (`tilted`);
- a short Fourier series, for a model with constant or nearly constant times (`short_series`).

They serve a time whose only atom, if any, is at its offset, the constant part of the time. A value
that they cannot give has an infinite error, and goes on to the general methods in `probabilities`.
The fits take all models of a family at once, each as a row; the series takes one model.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...inversion.laplace.fit import FIT_RULES
from ..compiled.elementary import EPSILON
from ..model.rows import column
from ..recursion.product import Mode, Recursion
from ..transforms.algebras.inexact import Inexact
from ..transforms.base import Transform
from .edges import beyond
from .fitted import MOST_PHASES, FittedDistribution
from .newton import smooth_quantiles
from .refinement import unknown
from .sampling import Evaluator
from .short_series import ShortSeries
from .tilted import TiltedTail


class Shortcut(NamedTuple):
    """One of the quick methods.

    Attributes:
        size: the position of the fit in `FIT_RULES`, or None for the short series.
        tilted: whether the tail is tilted before it is fitted.
    """

    size: int | None
    tilted: bool = False


SERIES = Shortcut(None)
_SMALLEST, _MIDDLE, _LARGEST = range(len(FIT_RULES))

# For each size of the fit, what the infinite products may leave out. A larger truncation ends them
# sooner, and enters the error about tenfold.
_TRUNCATIONS = (1e-12, 1e-13, 1e-13)
# Many random switch-overs add up to a nearly constant time, like an Erlang time with many phases.
# That gives the distribution a steep flank. The middle and the largest fit can follow a flank of
# about this many phases. The smallest fit is tried in any case, since the services may smooth the
# flank out. These numbers only spare futile fits, and enter no error.
_MIDDLE_FIT_PHASES, _LARGEST_FIT_PHASES = 70, 250
_TIGHTEST = 1e-12  # round-off in the samples keeps the shortcuts from meeting a tighter tolerance
_FAR = 1e-6  # a smaller tail, or cdf, has its quantile found by the general search
_GUESS_POWER = 0.7  # the first guess is the quantile of a Weibull law of shape 1 / 0.7
_QUANTILE_SHARE = 0.8  # of a quantile's tolerance, for the error of the tail
# A fit is tried for a quantile if its error is below this many times what an exponential tail could
# bear, since the true tail may be steeper. A larger factor wastes more searches.
_STEEPNESS_ALLOWED = 10.0


class Shortcuts:
    """Runs the quick methods for one variable, and keeps their fits and samples.

    All rows are asked for the same points, and results are by row and point.
    """

    def __init__(self, recursion: Recursion, transform: Transform) -> None:
        self._recursion, self._transform, self._traits = recursion, transform, transform.traits
        self._fits: dict[int, FittedDistribution] = {}
        self._tails: dict[int, TiltedTail] = {}

    def applicable(self, tolerance: float, far: bool = False) -> list[Shortcut]:
        """The shortcuts that the laws allow and that may meet this tolerance, the cheapest first.

        `far` says that digits are wanted of tails below the error of a plain fit.
        """
        traits, cycle = self._traits, self._recursion.cycle
        if not traits.continuous or tolerance < _TIGHTEST:
            return []
        is_steep = np.all(cycle.switching_phases > _MIDDLE_FIT_PHASES)
        sizes = (_SMALLEST, _LARGEST) if is_steep else (_SMALLEST, _MIDDLE, _LARGEST)
        can_fit = np.count_nonzero(traits.phases < MOST_PHASES)
        with_tilt = far and not (cycle.heavy or cycle.delays.any())
        tilts = [False, True] if with_tilt else [False]
        fits = [Shortcut(size, tilted) for size in sizes for tilted in tilts] if can_fit else []
        # The series takes a single model. It gains on the general method only where the
        # distribution has a ripple, a kink or a steep flank.
        if cycle.shape or not (cycle.regular_work or cycle.has_kinks or is_steep):
            return fits
        if cycle.switching_phases > _LARGEST_FIT_PHASES:
            # The largest fit will probably fail too, so the series goes before it.
            smallest_fits, largest_fits = fits[: len(tilts)], fits[len(tilts) :]
            return [*smallest_fits, SERIES, *largest_fits]
        return [*fits, SERIES]

    def probabilities(
        self, shortcut: Shortcut, stat: str, t: np.ndarray, atol: np.ndarray
    ) -> Inexact:
        """The "sf", "cdf" or "pdf" at the times t, by one shortcut.

        The series chooses its length by `atol`. A fit's accuracy is fixed by its size.
        """
        x = beyond(t, self._traits.offset) + np.zeros((*self._recursion.cycle.shape, 1))
        if shortcut.size is None:
            values, errors = self._series.at(x, atol, stat == "pdf")
        else:
            fit = self._tilted(shortcut.size) if shortcut.tilted else self._fit(shortcut.size)
            values, errors = fit.density(x) if stat == "pdf" else fit.tail(x)
        values = np.maximum(1 - values if stat == "cdf" else values, 0)
        values = values if stat == "pdf" else np.minimum(values, 1)
        errors = errors + self._recursion.bias_in(values)
        return Inexact(np.where(errors < np.inf, values, np.nan), errors)

    def quantiles(self, shortcut: Shortcut, levels: np.ndarray, rtol: float) -> Inexact:
        """The times at which the tail falls to `levels`, by Newton's method on one shortcut."""
        traits, shape = self._traits, (*self._recursion.cycle.shape, len(levels))
        tail_at_offset = 1 - column(traits.masses.get(0.0, 0.0))
        usual = (levels > _FAR) & (levels < tail_at_offset - _FAR)
        if not usual.any():
            return unknown(shape)
        hazard = -np.log(np.where(usual, levels, 0.5))
        guess = np.zeros(shape) + column(traits.scale) * hazard**_GUESS_POWER
        # An exponential tail falls by this much over the tolerance of its quantile.
        tolerance = _QUANTILE_SHARE * rtol * levels * hazard
        if shortcut.size is None:
            promising = usual & self._series.serves(2 * guess, tolerance)
            tail = self._series.near_quantiles(levels, promising, tolerance, rtol)
        else:
            promising = usual & (self._fit(shortcut.size).error < _STEEPNESS_ALLOWED * tolerance)
            tail = self._fit(shortcut.size).tail
        if not promising.any():
            return unknown(shape)
        sought = np.where(promising, levels, np.nan)
        bias = self._recursion.bias_in(levels)
        x, errors = smooth_quantiles(tail, sought, bias, guess, rtol)
        t = x + column(traits.offset)
        return Inexact(np.where(errors < np.inf, t, np.nan), errors + EPSILON * t)

    def _fit(self, size: int) -> FittedDistribution:
        if size not in self._fits:
            self._fits[size] = FittedDistribution(self._evaluator(size), FIT_RULES[size])
        return self._fits[size]

    def _tilted(self, size: int) -> TiltedTail:
        if size not in self._tails:
            self._tails[size] = TiltedTail(self._evaluator(size), FIT_RULES[size], self._fit(size))
        return self._tails[size]

    def _evaluator(self, size: int) -> Evaluator:
        mode = Mode(truncation=_TRUNCATIONS[size])
        return Evaluator(self._recursion, self._transform, mode, careful=False)

    @cached_property
    def _series(self) -> ShortSeries:
        return ShortSeries(Evaluator(self._recursion, self._transform))
