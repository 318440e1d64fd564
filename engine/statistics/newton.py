"""Quantiles of a tail that is smooth where they lie, by Newton's method.

The steps are taken in log(-log(tail)) over log x. That is a straight line for exponential and
Weibull tails, and nearly one for most others, so a rough first guess will do.
"""

from collections.abc import Callable

import numpy as np

from .estimate import Estimate

_ROUNDS = 16  # five are usual; a level that needs more goes to the search in `bracket`
_LONGEST_STEP = 2.5  # in log x: a longer one reaches a heavy tail sooner, and overshoots more
_SPAN = 1e-6  # of the difference that stands for the slope, relative to x
SIDES = np.array([1 - _SPAN, 1.0, 1 + _SPAN])
_SETTLED = 0.01  # of the tolerance: a step that is not worth taking
_SLOPE_MARGIN = 1.1  # covers the change of the slope within the error


def smooth_quantiles(
    tail: Callable[[np.ndarray], Estimate],
    levels: np.ndarray,
    guess: np.ndarray,
    wanted: np.ndarray,
    rtol: float,
) -> Estimate:
    """The x at which `tail` falls to `levels`, where `wanted`. Otherwise the error is infinite.

    The true tail is within its error of the computed one, and never rises. So the true quantile
    lies between the points at which the computed tail is the level, plus or minus that error.
    """
    x, target = guess, np.log(-np.log(levels))
    low, high = np.zeros(x.shape), np.full(x.shape, np.inf)
    for round_ in range(_ROUNDS + 1):
        points = x[..., None] * SIDES
        found = tail(points.reshape(*x.shape[:-1], -1))
        values, errors = (each.reshape(points.shape) for each in found)
        value, error = values[..., 1], errors.max(axis=-1)
        fall = (values[..., 0] - values[..., 2]) / (2 * _SPAN)  # -d tail / d log x
        miss = np.abs(value - levels)
        moving = miss > np.maximum(_SETTLED * rtol * fall, np.minimum(error, rtol * fall) / 10)
        moving &= wanted
        if round_ == _ROUNDS or not moving.any():
            break
        too_early = value > levels
        low, high = np.where(too_early, x, low), np.where(too_early, high, x)
        hazard = -np.log(value)
        step = (target - np.log(hazard)) * hazard * value / fall
        step = np.where(step * (value - levels) > 0, step, np.where(too_early, 1.0, -1.0))
        proposed = x * np.exp(np.minimum(np.maximum(step, -_LONGEST_STEP), _LONGEST_STEP))
        inside = (low < proposed) & (proposed < high)
        x = np.where(moving, np.where(inside, proposed, np.sqrt(low * high)), x)
    relative = _SLOPE_MARGIN * (miss + error) / fall
    # Beyond the span nothing is known of the slope; but a loose tolerance may go a little further.
    trusted = wanted & (fall > 0) & (relative < max(_SPAN, min(rtol, 1e-3)))
    return x, np.where(trusted, x * (relative + 2.0**-51), np.inf)
