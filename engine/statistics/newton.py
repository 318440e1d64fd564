"""Quantiles of a tail that is smooth where they lie, by Newton's method.

`shortcuts` uses this on a fit or a short series. A level is the value that the tail P(X > x) is to
have at the quantile. The slope of the tail comes from a central difference, so each round asks for
three points at each level.

The steps are taken in log(-log(tail)) as a function of log x. That is a straight line for
exponential and Weibull tails, and nearly one for most others, so a rough first guess will do.
"""

import math
from collections.abc import Callable

import numba
import numpy as np

from ..recursion.kernels.jit import array, usual_kernel
from ..transforms.algebras.inexact import Inexact

SIDES = 3  # points that the tail is asked for at each level: the guess, and one on either side

_ROUNDS = 16  # five are usual; a level that needs more goes to the search in `bracket`
_LONGEST_STEP = 2.5  # in log x: a longer one reaches a heavy tail sooner, and overshoots more
_SPAN = 1e-6  # of the difference that stands for the slope, relative to x
_SETTLED = 0.01  # a step below this share of the tolerance is not worth taking
_SLOPE_MARGIN = 1.1  # covers the change of the slope within the error

# The state of the search has a column for each quantile. Its rows are the level, the bias, the two
# ends of a bracket that keeps the steps safe, and the relative error of the present guess.
_LEVEL, _BIAS, _LOW, _HIGH, _RELATIVE_ERROR = range(5)


def smooth_quantiles(
    tail: Callable[[np.ndarray], Inexact],
    levels: np.ndarray,
    bias: np.ndarray,
    guess: np.ndarray,
    rtol: float,
) -> Inexact:
    """The x at which `tail` falls to `levels`, with an infinite error where that is not found.

    A level of NaN is not searched for. `bias` is a further error of the tail near each level.

    The true tail is within its error of the computed one, and never rises. So the true quantile
    lies between the points at which the computed tail is the level, plus or minus that error.
    """
    state = np.zeros((5, *guess.shape))
    state[_LEVEL], state[_BIAS], state[_HIGH] = levels, bias, np.inf
    points = guess[..., None] * np.array([1 - _SPAN, 1.0, 1 + _SPAN])
    # These are views, so the kernel's steps change `state`, `points` and `by_row` alike.
    flat_state = state.reshape(5, -1)
    by_row, by_quantile = points.reshape(*guess.shape[:-1], -1), points.reshape(-1, SIDES)
    for round_ in range(_ROUNDS + 1):
        values, errors = tail(by_row)
        may_move = round_ < _ROUNDS  # the last round only finds the errors
        moved = _step(
            flat_state, by_quantile, values.flatten(), errors.flatten(), float(rtol), may_move
        )
        if not moved:
            break
    return Inexact(points[..., 1], points[..., 1] * state[_RELATIVE_ERROR])


def fall_of(values: np.ndarray) -> np.ndarray:
    """-d tail / d log x at each level, from the tail at the points that were asked for."""
    return np.asarray((values[::SIDES] - values[SIDES - 1 :: SIDES]) / (2 * _SPAN))


@usual_kernel(
    *(array(float, 2), array(float, 2), array(float), array(float), numba.float64, numba.boolean),
    seconds=0.5,
)
def _step(
    state: np.ndarray,
    points: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
    rtol: float,
    may_move: bool,
) -> bool:
    """Find the error of each guess, and move the guess by one step if that is worthwhile.

    `values` and `errors` are those of the tail at `points`, flattened. `state` and `points` are
    changed in place. Returns whether any guess has moved.
    """
    moved = False
    for k in range(len(points)):
        level, x = state[_LEVEL, k], points[k, 1]
        before, value, after = values[3 * k], values[3 * k + 1], values[3 * k + 2]
        error = max(errors[3 * k], errors[3 * k + 1], errors[3 * k + 2]) + state[_BIAS, k]
        fall = (before - after) / (2 * _SPAN)  # -d tail / d log x
        miss = abs(value - level)
        relative = _SLOPE_MARGIN * (miss + error) / fall
        # Beyond the span nothing is known of the slope; a loose tolerance may go a little further.
        trusted = fall > 0 and relative < max(_SPAN, min(rtol, 1e-3))
        state[_RELATIVE_ERROR, k] = relative + 2.0**-51 if trusted else math.inf
        worth_a_step = miss > max(_SETTLED * rtol * fall, min(error, rtol * fall) / 10)
        if not (may_move and worth_a_step and error < math.inf):
            continue
        # Narrow the bracket, take Newton's step in log x, and bisect if that leaves the bracket.
        state[_LOW if value > level else _HIGH, k] = x
        hazard = -math.log(value) if value > 0 else math.inf
        step = math.log(-math.log(level) / hazard) * hazard * value / fall
        if not step * (value - level) > 0:  # the tail is flat here, or lost in its error
            step = 1.0 if value > level else -1.0
        x *= math.exp(min(max(step, -_LONGEST_STEP), _LONGEST_STEP))
        if not state[_LOW, k] < x < state[_HIGH, k]:
            x = math.sqrt(state[_LOW, k] * state[_HIGH, k])
        points[k, 0], points[k, 1], points[k, 2] = x * (1 - _SPAN), x, x * (1 + _SPAN)
        moved = True
    return moved
