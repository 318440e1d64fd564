"""Far tails by the fit, from samples on a line that is moved towards the decay rate.

The error of a fit (see `fitted`) is absolute, so a small tail has few digits. But g(t) = exp(γt)
P(X > t) stays large for much longer if the tilt γ is a little below the decay rate, the r for which
the tail falls as exp(-rt). The Laplace transform of g is that of the tail at s - γ, and it is
fitted in the same way. A rough decay rate, and so γ, comes from the plain fit.
"""

import numpy as np

from ...inversion.laplace.fit import FitRule
from ..compiled.elementary import EPSILON
from ..transforms.algebras.inexact import Inexact
from .fitted import FittedDistribution
from .sampling import Evaluator

# Multiples of the scale, which is roughly the mean. The hazard rate is read at the last two at
# which the plain fit still gives the tail to the relative error `_ENOUGH_DIGITS`.
_TIMES = np.geomspace(0.5, 30, 16)
_ENOUGH_DIGITS = 1e-4
_SHARE_OF_RATE = 0.85  # a larger tilt reaches further, and is more often beyond the decay rate


class TiltedTail:
    """The tilted fit of a time with a light tail, in a model without constant switch-overs.

    Points x are measured from the variable's offset, its constant part. A model for which
    E[exp(γX)] turns out to be infinite gets infinite errors.
    """

    def __init__(self, evaluator: Evaluator, rule: FitRule, plain: FittedDistribution) -> None:
        tilt = _SHARE_OF_RATE * _rough_decay_rate(plain)
        # Beyond the decay rate the formulas may still give numbers off the real axis. So whether
        # E[exp(γX)] exists is tested on that axis.
        moment = evaluator.at(-tilt).value.real
        self._exists = (moment >= 1) & (moment < np.inf)
        self._tilt = np.where(self._exists, tilt, 0.0)
        self._fit = FittedDistribution(evaluator, rule, self._tilt)

    def tail(self, x: np.ndarray) -> Inexact:
        """P(X > x), which is exp(-γx) g(x)."""
        return self._untilted(x, *self._fit.curve(x, slope=False))

    def density(self, x: np.ndarray) -> Inexact:
        """The density, which is minus the derivative of exp(-γx) g(x)."""
        values, errors = self._fit.curve(x, slope=False)
        slopes, slope_errors = self._fit.curve(x, slope=True)
        return self._untilted(x, self._tilt * values - slopes, self._tilt * errors + slope_errors)

    def _untilted(self, x: np.ndarray, values: np.ndarray, errors: np.ndarray) -> Inexact:
        """Multiply by exp(-γx). Where that factor nears underflow, the error is infinite."""
        factor = np.exp(-self._tilt * x)
        errors = errors + EPSILON * (2 + self._tilt * x) * np.abs(values)
        valid = self._exists & (factor > 1e-280)
        return Inexact(values * factor, np.where(valid, errors * factor, np.inf))


def _rough_decay_rate(plain: FittedDistribution) -> np.ndarray:
    """An estimate of the decay rate r, as a column by row; 0 where none is found.

    A tail t^-a exp(-rt) has the hazard rate r + a / t. So t times the hazard rate has the slope r.
    """
    t = plain.scale * _TIMES
    tail, density = plain.tail(t), plain.density(t)
    accurate = tail.error < _ENOUGH_DIGITS * tail.value
    count = np.logical_and.accumulate(accurate, axis=-1).sum(axis=-1)
    last_two = np.maximum(count, 2)[..., None] + np.array([-2, -1])
    t = np.take_along_axis(t, last_two, axis=-1)
    hazard = np.take_along_axis(density.value / tail.value, last_two, axis=-1)
    extrapolated = np.diff(hazard * t) / np.diff(t)
    rate = np.minimum(hazard[..., 1:], extrapolated)
    return np.where(rate > 0, rate, 0.0)
