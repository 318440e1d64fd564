"""The quick ways to a time's distribution: the fit in rising sizes, and then a short series.

They serve a time whose only atom, if any, is at its offset. What they cannot tell has an infinite
error, and goes to the general methods in `parts`. The fit takes all rows of a family at once.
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


class Way(NamedTuple):
    """A size of the fit, as a place in `FIT_RULES`, or None for the series."""

    size: int | None
    tilted: bool = False


SERIES = Way(None)

# What the products may leave out for each size of the fit. It enters the error about tenfold.
_TRUNCATIONS = (1e-12, 1e-13, 1e-13)
_TIGHTEST = 1e-12  # a tolerance that the round-off in the samples leaves room for
_FAR = 1e-6  # a smaller tail, or cdf, has its quantile found by the general search
_GUESS_POWER = 0.7  # the first guess is the quantile of a Weibull law of shape 1 / 0.7
_QUANTILE_CARE = 0.8  # the share of a quantile's tolerance that an exponential tail may take
_HOPEFUL = 10.0  # the factor by which a steeper tail may make up for a poor fit


class Shortcuts:
    """The points of a request are shared by all rows."""

    def __init__(self, recursion: Recursion, transform: Transform) -> None:
        self._recursion, self._transform, self._traits = recursion, transform, transform.traits
        self._fits: dict[int, FittedDistribution] = {}
        self._tails: dict[int, TiltedTail] = {}

    def ways(self, tolerance: float, far: bool = False) -> list[Way]:
        """Those that the laws allow and that may meet this tolerance, the cheapest first.

        With `far`, digits are wanted of tails that lie below the error of a plain fit.
        """
        traits, cycle = self._traits, self._recursion.cycle
        if not traits.continuous or tolerance < _TIGHTEST:
            return []
        sizes = range(len(FIT_RULES) if np.any(traits.phases < MOST_PHASES) else 0)
        tilts = [False, True] if far and not (cycle.heavy or cycle.delays.any()) else [False]
        fits = [Way(size, tilted) for size in sizes for tilted in tilts]
        # Without kinks and ripple, the general method is that same series.
        rough = not cycle.shape and (cycle.regular_work or cycle.has_kinks)
        return [*fits, SERIES] if rough else fits

    def probabilities(self, way: Way, stat: str, t: np.ndarray, atol: np.ndarray) -> Inexact:
        """The "sf", "cdf" or "pdf". Only the series is guided by `atol`."""
        x = beyond(t, self._traits.offset) + np.zeros((*self._recursion.cycle.shape, 1))
        if way.size is None:
            values, errors = self._series.at(x, atol, stat == "pdf")
        else:
            fit = self._tilted(way.size) if way.tilted else self._fit(way.size)
            values, errors = fit.density(x) if stat == "pdf" else fit.tail(x)
        values = np.maximum(1 - values if stat == "cdf" else values, 0)
        values = values if stat == "pdf" else np.minimum(values, 1)
        errors = errors + self._recursion.bias_in(values)
        return Inexact(np.where(errors < np.inf, values, np.nan), errors)

    def quantiles(self, way: Way, levels: np.ndarray, rtol: float) -> Inexact:
        """The times at which the tail falls to `levels`."""
        traits, shape = self._traits, (*self._recursion.cycle.shape, len(levels))
        usual = (levels > _FAR) & (levels < 1 - column(traits.masses.get(0.0, 0.0)) - _FAR)
        if not usual.any():
            return unknown(shape)
        hazard = -np.log(np.where(usual, levels, 0.5))
        guess = np.zeros(shape) + column(traits.scale) * hazard**_GUESS_POWER
        # An exponential tail falls by this much over the tolerance of its quantile.
        tolerance = _QUANTILE_CARE * rtol * levels * hazard
        if way.size is None:
            hopeful = usual & self._series.serves(2 * guess, tolerance)
            tail = self._series.near_quantiles(hopeful, tolerance, rtol)
        else:
            hopeful = usual & (self._fit(way.size).error < _HOPEFUL * tolerance)
            tail = self._fit(way.size).tail
        if not hopeful.any():
            return unknown(shape)
        sought, bias = np.where(hopeful, levels, np.nan), self._recursion.bias_in(levels)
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
