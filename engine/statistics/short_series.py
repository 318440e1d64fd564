"""The Bromwich series on its own, where the model rules out any ripple that it would miss."""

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
_ROUGH = 100.0  # times the tolerance, for a first guess of a quantile
_QUANTILE_SHARE = 0.8  # of a quantile's tolerance, for the tail; the search takes the rest
_RIPPLE_SHARE = 0.75  # of the tolerance; the series may take the rest


class ShortSeries:
    """For a time whose only atom, if any, is at its offset. Times are measured from there."""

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
        """Where the bound on the ripple leaves room for the series."""
        _, ripple = self._plan(x, tolerance, density)
        return (ripple <= _RIPPLE_SHARE * tolerance) & (x > 0) & (x < np.inf)

    def at(self, x: np.ndarray, tolerance: np.ndarray, density: bool = False) -> Inexact:
        """The tail or the density, at the times that it `serves`."""
        values, errors = unknown(x.shape)
        served = self.serves(x, tolerance, density)
        if served.any():
            values[served], errors[served] = self.anywhere(x[served], tolerance[served], density)
        return Inexact(values, errors)

    def anywhere(self, x: np.ndarray, tolerance: np.ndarray, density: bool = False) -> Inexact:
        """The same at any positive times, however large the bound on the ripple is there."""
        frequency, ripple = self._plan(x, tolerance, density)
        # Digits that the ripple may spoil are not worth a longer series.
        wanted = np.maximum(tolerance - ripple, np.clip(ripple / 10, tolerance / 10, 1e-3))
        found = self._inverters[density](x, wanted, 0.0, frequency)
        return Inexact(found.value, found.error + ripple)

    def near_quantiles(
        self, wanted: np.ndarray, tolerance: np.ndarray, rtol: float
    ) -> Callable[[np.ndarray], Inexact]:
        """The tail, as `newton.smooth_quantiles` asks for it, at the levels that are `wanted`.

        `tolerance` is a guess of the error that each level can bear. The first round is rough, and
        each later one takes its tolerance from the slope that the round before it has found.
        """
        bearable, asked = _ROUGH * tolerance, wanted.repeat(SIDES)

        def tail(x: np.ndarray) -> Inexact:
            values, errors = unknown(x.shape)
            values[asked], errors[asked] = self.anywhere(x[asked], bearable.repeat(SIDES)[asked])
            bearable[:] = np.fmax(_QUANTILE_SHARE * rtol * fall_of(values), tolerance)
            return Inexact(values, errors)

        return tail

    def _plan(
        self, x: np.ndarray, tolerance: np.ndarray, density: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The least frequency beyond which the ripple is small enough, and the ripple there.

        Where no affordable series gets that far, the frequency is 0.
        """
        frequencies, ripple = self._ripple.frequencies, self._ripple.at(x, density)
        with np.errstate(all="ignore"):
            affordable = frequencies <= self._inverters[density].reach(x)[:, None]
        band = (affordable & (ripple <= _RIPPLE_SHARE * tolerance[:, None])).argmax(axis=1)
        return frequencies[band], ripple[np.arange(len(x)), band]

    def _sample(self, density: bool, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lst = self._evaluator(s)
        if density:
            return lst.value - self._evaluator.transform.traits.masses.get(0.0, 0.0), lst.error
        return (1 - lst.value) / s, (lst.error + EPSILON) / np.abs(s)
