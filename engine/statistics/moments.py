"""Moments of a time or a count, from the power series of its transform at 0.

The transform is evaluated on truncated power series instead of numbers, so nothing is inverted and
no derivative is taken by differences. That gives the moments of the variable less its offset, the
constant part that the transform leaves out. The offset is added afterwards.

A heavy-tailed service or switch-over time lacks its higher moments. A finite number, the stand-in,
takes their place in the series. A moment of the variable that depends on the stand-in is infinite.

The *scale* of a variable is roughly its mean. A *row* is one model of a family.
"""

import math

import numpy as np

from ..compiled.elementary import EPSILON
from ..model.batch import taylor_of
from ..model.cycle import VANISHING
from ..model.rows import ByRow, column, first_row, least, listed, stacked
from ..recursion.product import Recursion
from ..transforms.algebras.inexact import Inexact
from ..transforms.algebras.series import Series, SeriesAlgebra
from ..transforms.base import Transform

MAX_ORDER = 30
_HUGE = 1e40  # a stand-in that swamps any moment in which it has a part


class Moments:
    """The moments of one variable X, for one model or for all rows of a family.

    Results have the orders along their last axis. For the variance, the standard deviation and
    `shape`, that axis has length 1.
    """

    def __init__(self, recursion: Recursion, transform: Transform) -> None:
        self.recursion, self.transform = recursion, transform
        shape = (*recursion.cycle.shape, 1)
        self._known = Inexact(np.ones(shape), np.zeros(shape))

    def raw(self, orders: np.ndarray) -> Inexact:
        """E[X ** order] for each of the whole numbers in `orders`."""
        values, errors = self._beyond_offset(max(orders.tolist(), default=0))
        rounded = errors + EPSILON * np.where(values < np.inf, values, 0)
        offset = np.asarray(self.transform.traits.offset)
        if not offset.any():
            return Inexact(values[..., orders], rounded[..., orders])
        # The binomial theorem adds the offset.
        k = np.arange(values.shape[-1])
        binomials = np.array([[math.comb(n, each) for each in k] for n in orders], float)
        with np.errstate(all="ignore"):
            powers = offset[..., None, None] ** np.maximum(orders[:, None] - k, 0)
            weights = binomials.reshape(len(orders), len(k)) * powers
            moments = np.where(weights > 0, weights * values[..., None, :], 0).sum(axis=-1)
            shifted_errors = np.where(weights > 0, weights * rounded[..., None, :], 0).sum(axis=-1)
        # A constant added to a variable leaves an infinite moment exactly infinite.
        infinite = values[..., orders] == np.inf
        return Inexact(moments, np.where(infinite, errors[..., orders], shifted_errors))

    def variance(self) -> Inexact:
        """The variance, which is exactly 0 for a constant."""
        low, high = self.transform.traits.support
        if first_row(low) == first_row(high):
            zero = np.zeros((*self.recursion.cycle.shape, 1))
            return Inexact(zero, zero.copy())
        values, errors = self._beyond_offset(2)
        mean, mean_error = values[..., 1:2], errors[..., 1:2]
        second, second_error = values[..., 2:3], errors[..., 2:3]
        finite = second < np.inf
        with np.errstate(invalid="ignore"):
            variance = np.where(finite, np.maximum(second - mean**2, 0.0), second)
            return Inexact(variance, second_error + np.where(finite, 2 * mean * mean_error, 0))

    def deviation(self) -> Inexact:
        """The standard deviation."""
        variance, error = self.variance()
        value = np.sqrt(variance)
        return Inexact(value, np.where(value < np.inf, error_of_root(value, error), error))

    def shape(self, order: int) -> Inexact:
        """The skewness for order 3, and the excess kurtosis for 4.

        Both are NaN, with an infinite error, if the variance is 0 or infinite.
        """
        variance, variance_error = self.variance()
        k = np.arange(order + 1)
        values, errors = (each[..., k] for each in self._beyond_offset(order))
        mean, mean_error = values[..., 1:2], errors[..., 1:2]
        with np.errstate(all="ignore"):
            # The central moment is the sum over k of C(order, k) (-mean)^(order - k) E[X^k].
            weights = np.array([math.comb(order, n) for n in k]) * (-mean) ** (order - k)
            terms = weights * values
            central = terms.sum(axis=-1, keepdims=True)
            relative = (order - k) * mean_error / mean + EPSILON
            error = (np.abs(weights) * errors + np.abs(terms) * relative).sum(-1, keepdims=True)
            error += order / 2 * np.abs(central) * variance_error / variance
            scale = variance ** (order / 2)
            value, error = central / scale - 3 * (order == 4), error / scale
        infinite = values[..., -1:] == np.inf
        value = np.where(infinite, np.inf, value)
        error = np.where(infinite, errors[..., -1:], error)
        defined = (variance > 0) & (variance < np.inf)
        return Inexact(np.where(defined, value, np.nan), np.where(defined, error, np.inf))

    def _beyond_offset(self, order: int) -> Inexact:
        """The moments of X less its offset, from order 0 to at least `order`. They are kept."""
        if order >= self._known.value.shape[-1]:
            # One model is usually asked for its variance next; a family pays for each order.
            order = order if self.recursion.cycle.shape else max(order, 2)
            with np.errstate(all="ignore"):
                self._known = self._with_infinities(order)
        return self._known

    def _with_infinities(self, order: int) -> Inexact:
        """The moments up to `order`, with infinity for those that depend on the stand-in."""
        values, errors = self._expand(order, 0.0)
        cycle = self.recursion.cycle
        unit, times = cycle.moment_unit, cycle.occurring
        # Low moments of light tails are far from overflowing.
        if order <= 2 and not cycle.heavy:
            return Inexact(values, errors)
        if all(np.isfinite(taylor_of(time, order + 1, unit)).all() for time in times):
            return Inexact(values, errors)
        change = np.abs(self._expand(order, _HUGE).value - values)
        swamped = ~(change <= np.abs(values) / 2)
        infinite = np.logical_or.accumulate(swamped, axis=-1)
        # A power tail proves a moment infinite. Without one, the moment has only overflowed.
        proved = infinite.argmax(axis=-1) + 1 >= least(time.tail_index for time in times)
        error_of_infinity = np.where(proved, 0.0, np.inf)[..., None]
        return Inexact(
            np.where(infinite, np.inf, values), np.where(infinite, error_of_infinity, errors)
        )

    def _expand(self, order: int, stand_in: float) -> Inexact:
        """The moments up to `order`, with `stand_in` for each moment that a time lacks."""
        traits, k = self.transform.traits, np.arange(order + 1)
        scale = np.zeros((*self.recursion.cycle.shape, 1)) + column(traits.scale)
        algebra = SeriesAlgebra(self.recursion, order, stand_in)
        series = self.transform(algebra, Series((k == 1) / scale))
        # The coefficient of (s * scale)^k in an LST is E[X^k] / (k! (-scale)^k).
        factors = np.where(k > 0, -scale * k, 1.0).cumprod(axis=-1)
        values = factors * series.coefficients / series.coefficients[..., :1] + 0.0
        if traits.count:  # the series in 1 - z has given the factorial moments
            values = stacked(from_factorial_moments(listed(values)), values.shape[:-1])
        errors = np.abs(values) * (column(series.error) + k * column(self.recursion.round_off))
        if self.recursion.cycle.idles:
            # A model without switch-overs is computed with one of this relative length.
            errors += 10 * VANISHING * np.abs(factors)
        errors[..., 0] = 0.0
        return Inexact(values, errors)


def error_of_root(root: ByRow, error: ByRow) -> ByRow:
    """The error of a square root, given the root and the error of its square."""
    with np.errstate(all="ignore"):
        return np.fmin(np.sqrt(error), np.divide(error, root))


def from_factorial_moments(factorial: list[ByRow]) -> list[ByRow]:
    """Raw moments from factorial moments, both listed from order 0 on.

    E[X^n] is the sum over k of S(n, k) E[X (X - 1) ... (X - k + 1)], where S(n, k) are the Stirling
    numbers of the second kind.
    """
    raw, stirling = [], [1]
    for _ in factorial:
        raw.append(sum(count * moment for count, moment in zip(stirling, factorial, strict=False)))
        # S(n + 1, k) = k S(n, k) + S(n, k - 1)
        stirling = [
            k * a + b for k, (a, b) in enumerate(zip([*stirling, 0], [0, *stirling], strict=True))
        ]
    return raw
