"""The tail or density of a time by a short Bromwich series, where it can miss no ripple.

Constant and nearly constant times leave an oscillation in a distribution, the ripple. A series that
stops below its frequency gives a smoothed value, and shows no sign of that. The general method in
`parts.ripple` measures the ripple, which takes many samples. This shortcut instead takes a bound on
it from the model (`ripple_bound`), and adds that bound to the error.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...inversion.laplace.bromwich import BromwichInverter
from ..compiled.elementary import EPSILON
from ..transforms.algebras.inexact import Inexact
from .newton import SIDES, fall_of
from .refinement import unknown
from .ripple_bound import RippleBound
from .sampling import Evaluator

_MOST_TERMS = 768  # a time that needs more is near a kink, where the lattice is quicker
_ROUGH = 100.0  # the first round of a quantile's search loosens the tolerance by this factor
_QUANTILE_SHARE = 0.8  # of a quantile's tolerance, for the tail; the search takes the rest
# Newton's step squares the miss of the level. The tail is asked for to this share of that square. A
# larger share spares terms, and more often misleads the search, which the general method then ends.
_SHARE_OF_MISS = 1e-3
_RIPPLE_SHARE = 0.75  # of the tolerance; the series may take the rest


class ShortSeries:
    """The series for a time of one model whose only atom, if any, is at its offset.

    Points x are measured from the offset, the constant part of the time. Each has its own absolute
    tolerance.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._ripple = RippleBound(evaluator.algebra.recursion, evaluator.transform)
        self._inverters = {
            density: BromwichInverter(
                partial(self._sample, density),
                bound=None if density else 1.0,
                falling=not density,
                max_nodes=_MOST_TERMS,
            )
            for density in (False, True)
        }

    def serves(self, x: np.ndarray, tolerance: np.ndarray, density: bool = False) -> np.ndarray:
        """The mask of the points at which the bound on the ripple leaves room for the series."""
        _, ripple = self._plan(x, tolerance, density)
        return np.asarray((ripple <= _RIPPLE_SHARE * tolerance) & (x > 0) & (x < np.inf))

    def at(self, x: np.ndarray, tolerance: np.ndarray, density: bool = False) -> Inexact:
        """The tail or the density. The error is infinite where `serves` is false."""
        found = unknown(x.shape)
        served = self.serves(x, tolerance, density)
        if served.any():
            found.put(served, self.anywhere(x[served], tolerance[served], density))
        return found

    def anywhere(self, x: np.ndarray, tolerance: np.ndarray, density: bool = False) -> Inexact:
        """The tail or the density at any positive x, however large the bound on the ripple is."""
        frequency, ripple = self._plan(x, tolerance, density)
        # Digits that the ripple may spoil are not worth a longer series.
        wanted = np.maximum(tolerance - ripple, np.clip(ripple / 10, tolerance / 10, 1e-3))
        found = self._inverters[density](x, wanted, 0.0, frequency)
        return Inexact(found.value, found.error + ripple)

    def near_quantiles(
        self, levels: np.ndarray, wanted: np.ndarray, tolerance: np.ndarray, rtol: float
    ) -> Callable[[np.ndarray], Inexact]:
        """The tail, as `newton.smooth_quantiles` asks for it, at the `levels` that are `wanted`.

        `tolerance` is a guess of the error that each level can bear. The first round is rough, and
        each later one takes its tolerance from the slope that the round before it has found. A
        round that is sure to be far from the quantile needs fewer digits still.
        """
        bearable = _ROUGH * tolerance
        asked = wanted.repeat(SIDES)

        def tail(x: np.ndarray) -> Inexact:
            found = unknown(x.shape)
            found.put(asked, self.anywhere(x[asked], bearable.repeat(SIDES)[asked]))
            final = np.fmax(_QUANTILE_SHARE * rtol * fall_of(found.value), tolerance)
            at_guesses = found.value[SIDES // 2 :: SIDES]
            next_miss = (at_guesses - levels) ** 2
            bearable[:] = np.fmax(final, _SHARE_OF_MISS * next_miss)
            return found

        return tail

    def _plan(
        self, x: np.ndarray, tolerance: np.ndarray, density: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each x, the frequency that the series must reach, and a bound on the ripple above it.

        That is the least frequency above which the ripple is within its share of the tolerance.
        Where `_MOST_TERMS` terms do not get that far, the frequency is 0 and the bound is on the
        whole ripple.
        """
        frequencies, ripple = self._ripple.frequencies, self._ripple.at(x, density)
        with np.errstate(all="ignore"):
            affordable = frequencies <= self._inverters[density].reach(x)[:, None]
        small_enough = ripple <= _RIPPLE_SHARE * tolerance[:, None]
        band = (affordable & small_enough).argmax(axis=1)
        return frequencies[band], ripple[np.arange(len(x)), band]

    def _sample(self, density: bool, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The Laplace transform of the density or of the tail at the nodes s, and its error."""
        lst = self._evaluator(s)
        if density:
            return lst.value - self._evaluator.transform.traits.masses.get(0.0, 0.0), lst.error
        return (1 - lst.value) / s, (lst.error + EPSILON) / np.abs(s)
