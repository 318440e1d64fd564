"""How the kernels evaluate an LST: by a family's own kernel, or as a sum Σ w exp(-st).

For a density, such a sum is the trapezoid rule over log t, and is exact to round-off. Its line is
moved into the complex plane, which turns t by an angle θ, so that exp(-st) is bounded and the
density analytic in a strip of half-width θ for every s of the first quadrant. A step h then leaves
the error exp(-2πθ / h): see Trefethen and Weideman, "The exponentially convergent trapezoidal
rule", SIAM Review 56 (2014).

A *kernel* is a compiled function that evaluates an LST; `compiled.marks.law_kernel` describes its
arguments `step` and `phases`. A `Recipe` names a family's kernel, and a `Rule` holds such a sum.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...compiled.marks import LawKernel

RULE_DIGITS = 42.0  # a rule's step, and each of its ends, leave an error of exp(-RULE_DIGITS)
WIDEST_ANGLE = math.pi / 4  # beyond it, the strip would not hold for real s
RULE_CONDITION = 2.0  # the round-off of a sum of some hundred terms, over that of one operation

_STEP = 2 * math.pi / RULE_DIGITS  # the step h, divided by the half-width θ of the strip


class Recipe(NamedTuple):
    """How the LST of one time is evaluated.

    Attributes
    ----------
    kernel : Marked
        A function under `@law_kernel`. It finds the mean in `step.unshifted_mean`.
    shape, width : float
        Two numbers of the family's own choosing, for `step.shape` and `step.width`.
    numbers : sequence of ndarray
        Further complex numbers, which follow each other in `phases` from `step.matrix` on.
    from_zero : bool
        Whether the kernel leaves out the time's least value, `step.low`, so that the recursion
        must add it.
    rational : bool
        Whether the kernel's formula also holds where the expectation diverges.
    exponential : bool
        Whether the time is exponential, for which the recursion has closed forms of its own.
    """

    kernel: LawKernel
    shape: float = 0.0
    width: float = 0.0
    numbers: Sequence[np.ndarray] = ()
    from_zero: bool = True
    rational: bool = False
    exponential: bool = False


class Rule(NamedTuple):
    """An LST as the sum of ``weights * exp(-s * times)``.

    Attributes
    ----------
    times, weights : ndarray
        They are complex if the rule's line is moved.
    angle : float
        By how much the times are turned below the real axis.
    reach : float
        The rule holds only while |Re s| and |Im s| are below this.
    tilt : float
        The rule holds only while -Re s is below this.
    logarithmic : bool
        Whether `weights` are the logarithms of the weights. Such a rule is not for s near 0.
    """

    times: np.ndarray
    weights: np.ndarray
    angle: float = 0.0
    reach: float = math.inf
    tilt: float = math.inf
    logarithmic: bool = False


def trapezoid_line(low: float, high: float, angle: float) -> tuple[np.ndarray, float]:
    """Lay out the points of a trapezoid rule on a line below the real axis.

    Parameters
    ----------
    low, high : float
        The range of the points' real parts.
    angle : float
        How far the line lies below the axis.

    Returns
    -------
    points : ndarray
        Complex numbers, which are exact because their step has few bits.
    step : float
        Their distance.
    """
    step = float(np.float32(_STEP * angle))
    return np.arange(math.floor(low / step), math.ceil(high / step) + 1) * step - 1j * angle, step
