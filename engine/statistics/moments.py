"""Moments, from the power series of a transform."""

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
    """Arrays of moments run over the orders along their last axis."""

    def __init__(self, recursion: Recursion, transform: Transform) -> None:
        self.recursion, self.transform = recursion, transform
        shape = (*recursion.cycle.shape, 1)
        self._known = Inexact(np.ones(shape), np.zeros(shape))

    def raw(self, orders: np.ndarray) -> Inexact:
        """E[X ** order]."""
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
        return Inexact(
            moments, np.where(values[..., orders] == np.inf, errors[..., orders], shifted_errors)
        )

    def variance(self) -> Inexact:
        """Like the two methods below, it gives one point for each model."""
        low, high = self.transform.traits.support
        if first_row(low) == first_row(high):
            zero = np.zeros((*self.recursion.cycle.shape, 1))
            return Inexact(zero, zero.copy())
        values, errors = self._beyond_offset(2)
        mean, second, finite = values[..., 1:2], values[..., 2:3], values[..., 2:3] < np.inf
        with np.errstate(invalid="ignore"):
            variance = np.where(finite, np.maximum(second - mean**2, 0.0), second)
            return Inexact(
                variance, errors[..., 2:3] + np.where(finite, 2 * mean * errors[..., 1:2], 0)
            )

    def deviation(self) -> Inexact:
        variance, error = self.variance()
        value = np.sqrt(variance)
        return Inexact(value, np.where(value < np.inf, error_of_root(value, error), error))

    def shape(self, order: int) -> Inexact:
        """The skewness for order 3, and the excess kurtosis for 4."""
        variance, variance_error = self.variance()
        k = np.arange(order + 1)
        values, errors = (each[..., k] for each in self._beyond_offset(order))
        mean, mean_error = values[..., 1:2], errors[..., 1:2]
        with np.errstate(all="ignore"):
            weights = np.array([math.comb(order, n) for n in k]) * (-mean) ** (order - k)
            terms = weights * values
            central = terms.sum(axis=-1, keepdims=True)
            relative = (order - k) * mean_error / mean + EPSILON
            error = (np.abs(weights) * errors + np.abs(terms) * relative).sum(-1, keepdims=True)
            error += order / 2 * np.abs(central) * variance_error / variance
            scale = variance ** (order / 2)
            value, error = central / scale - 3 * (order == 4), error / scale
        infinite, defined = values[..., -1:] == np.inf, (variance > 0) & (variance < np.inf)
        value, error = (
            np.where(infinite, np.inf, value),
            np.where(infinite, errors[..., -1:], error),
        )
        return Inexact(np.where(defined, value, np.nan), np.where(defined, error, np.inf))

    def _beyond_offset(self, order: int) -> Inexact:
        if order >= self._known.value.shape[-1]:
            # One model is usually asked for its variance next; a family pays for each order.
            order = order if self.recursion.cycle.shape else max(order, 2)
            with np.errstate(all="ignore"):
                self._known = self._with_infinities(order)
        return self._known

    def _with_infinities(self, order: int) -> Inexact:
        """A moment is infinite if it depends on what stands in for those that a time lacks."""
        values, errors = self._expand(order, 0.0)
        cycle = self.recursion.cycle
        unit, times = cycle.moment_unit, cycle.occurring
        # Low moments of light tails are far from overflowing.
        if (order <= 2 and not cycle.heavy) or all(
            np.isfinite(taylor_of(time, order + 1, unit)).all() for time in times
        ):
            return Inexact(values, errors)
        swamped = ~(np.abs(self._expand(order, _HUGE).value - values) <= np.abs(values) / 2)
        endless = np.logical_or.accumulate(swamped, axis=-1)
        # Without a power tail, only the floats have run out.
        proved = endless.argmax(axis=-1) + 1 >= least(time.tail_index for time in times)
        error_of_infinity = np.where(proved, 0.0, np.inf)[..., None]
        return Inexact(
            np.where(endless, np.inf, values), np.where(endless, error_of_infinity, errors)
        )

    def _expand(self, order: int, stand_in: float) -> Inexact:
        traits, k = self.transform.traits, np.arange(order + 1)
        scale = np.broadcast_to(traits.scale, self.recursion.cycle.shape)[..., None]
        algebra = SeriesAlgebra(self.recursion, order, stand_in)
        series = self.transform(algebra, Series((k == 1) / scale))
        # The coefficient of (s * scale)^k in an LST is E[X^k] / (k! (-scale)^k).
        factors = np.where(k > 0, -scale * k, 1.0).cumprod(axis=-1)
        values = factors * series.coefficients / series.coefficients[..., :1] + 0.0
        if traits.count:
            values = stacked(from_factorial_moments(listed(values)), values.shape[:-1])
        errors = np.abs(values) * (column(series.error) + k * column(self.recursion.round_off))
        if self.recursion.cycle.idles:
            errors += 10 * VANISHING * np.abs(factors)
        errors[..., 0] = 0.0
        return Inexact(values, errors)


def error_of_root(root: ByRow, error: ByRow) -> ByRow:
    """That of a square root, from the error of its square."""
    with np.errstate(all="ignore"):
        return np.fmin(np.sqrt(error), np.divide(error, root))


def from_factorial_moments(factorial: list[ByRow]) -> list[ByRow]:
    """Raw moments, by Stirling numbers of the second kind."""
    raw, stirling = [], [1]
    for _ in factorial:
        raw.append(sum(count * moment for count, moment in zip(stirling, factorial, strict=False)))
        stirling = [
            k * a + b for k, (a, b) in enumerate(zip([*stirling, 0], [0, *stirling], strict=True))
        ]
    return raw
