"""Far tails by the fit, from samples on a line that is moved towards the decay rate.

The error of a fit is absolute, so a small tail has few digits. But g(t) = exp(γt) P(X > t) stays
large for much longer if γ is a little below the decay rate. Its Laplace transform is that of the
tail at s - γ, and it is fitted in the same way. The plain fit tells roughly what γ may be.
"""

import numpy as np

from ...inversion.laplace.fit import FitRule
from ..compiled.elementary import EPSILON
from ..transforms.algebras.inexact import Inexact
from .fitted import FittedDistribution
from .sampling import Evaluator

# The hazard rate is read at the last two of these times, over the scale, that have enough digits.
_TIMES = np.geomspace(0.5, 30, 16)
_ENOUGH_DIGITS = 1e-4  # the relative error of the tail there
_SHARE_OF_RATE = 0.85  # a larger tilt reaches further, and is more often beyond the decay rate


class TiltedTail:
    """For a light tail without constant delays. Times count from the variable's offset."""

    def __init__(self, evaluator: Evaluator, rule: FitRule, plain: FittedDistribution) -> None:
        self._evaluator, self._tilt = evaluator, _SHARE_OF_RATE * _rough_decay_rate(plain)
        # Beyond the decay rate the formulas may go on to give numbers, but not on the real axis.
        moment = evaluator.at(-self._tilt).value.real
        self._exists = (moment >= 1) & (moment < np.inf)
        self._tilt = np.where(self._exists, self._tilt, 0.0)
        self._fit = FittedDistribution(evaluator, rule, self._tilt)

    def tail(self, x: np.ndarray) -> Inexact:
        return self._untilted(x, *self._fit.curve(x, slope=False))

    def density(self, x: np.ndarray) -> Inexact:
        """Minus the derivative of exp(-γx) g(x)."""
        (values, errors), (slopes, slope_errors) = (self._fit.curve(x, k) for k in (False, True))
        return self._untilted(x, self._tilt * values - slopes, self._tilt * errors + slope_errors)

    def _untilted(self, x: np.ndarray, values: np.ndarray, errors: np.ndarray) -> Inexact:
        factor = np.exp(-self._tilt * x)
        errors = errors + EPSILON * (2 + self._tilt * x) * np.abs(values)
        return Inexact(
            values * factor, np.where(self._exists & (factor > 1e-280), errors * factor, np.inf)
        )


def _rough_decay_rate(plain: FittedDistribution) -> np.ndarray:
    """By row, as a column. A tail t^-a exp(-rt) has the hazard rate r + a / t."""
    t = plain.scale * _TIMES
    (tail, errors), (density, _) = plain.tail(t), plain.density(t)
    count = np.logical_and.accumulate(errors < _ENOUGH_DIGITS * tail, axis=-1).sum(axis=-1)
    last_two = np.maximum(count, 2)[..., None] + np.array([-2, -1])
    t, hazard = (np.take_along_axis(each, last_two, axis=-1) for each in (t, density / tail))
    extrapolated = np.diff(hazard * t) / np.diff(t)
    rate = np.minimum(hazard[..., 1:], extrapolated)
    return np.where(rate > 0, rate, 0.0)
