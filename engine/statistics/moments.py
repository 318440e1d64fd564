"""Moments, from the power series of a transform."""

import math
from itertools import accumulate
from operator import mul

import numpy as np

from ..model.cycle import VANISHING
from ..recursion.kernels.elementary import EPSILON
from ..recursion.product import Recursion
from ..transforms.algebras.series import Series, SeriesAlgebra
from ..transforms.base import Transform
from .estimate import Estimate

MAX_ORDER = 30
_HUGE = 1e40  # a stand-in that swamps any moment in which it has a part


class Moments:
    def __init__(self, recursion: Recursion, transform: Transform) -> None:
        self.recursion, self.transform = recursion, transform
        self._known: Estimate = (np.ones(1), np.zeros(1))

    def raw(self, orders: np.ndarray) -> Estimate:
        """E[X ** order]."""
        values, errors = self._beyond_offset(max(orders.tolist(), default=0))
        finite = np.where(values < np.inf, values, 0)
        if not self.transform.traits.offset:
            return values[orders], (errors + EPSILON * finite)[orders]
        size, offset = len(values), np.float64(self.transform.traits.offset)
        shift = [[math.comb(n, k) * offset ** max(n - k, 0) for k in range(size)] for n in orders]
        weights = np.reshape(shift, (len(orders), size))
        with np.errstate(all="ignore"):
            moments = np.where(weights > 0, weights * values, 0).sum(axis=1)
            doubts = np.where(weights > 0, weights * (errors + EPSILON * finite), 0).sum(axis=1)
        # A constant added to a variable leaves an infinite moment exactly infinite.
        return moments, np.where(values[orders] == np.inf, errors[orders], doubts)

    def variance(self) -> tuple[float, float]:
        least, most = self.transform.traits.support
        if least == most:
            return 0.0, 0.0
        values, errors = self._beyond_offset(2)
        if values[2] == np.inf:
            return np.inf, errors[2]
        return max(values[2] - values[1] ** 2, 0.0), errors[2] + 2 * values[1] * errors[1]

    def deviation(self) -> tuple[float, float]:
        variance, error = self.variance()
        value = math.sqrt(variance)
        return value, error_of_root(value, error) if value < math.inf else error

    def shape(self, order: int) -> tuple[float, float]:
        """The skewness for order 3, and the excess kurtosis for 4."""
        (variance, doubt), (values, errors) = self.variance(), self._beyond_offset(order)
        if not 0 < variance < math.inf:
            return math.nan, math.inf
        if values[order] == math.inf:
            return math.inf, float(errors[order])
        k = np.arange(order + 1)
        weights = np.array([math.comb(order, n) for n in k]) * (-values[1]) ** (order - k)
        terms = weights * values[k]
        error = np.abs(weights) @ errors[k] + np.abs(terms) @ (order - k) * errors[1] / values[1]
        value, scale = terms.sum(), variance ** (order / 2)
        error += order / 2 * abs(value) * doubt / variance + EPSILON * np.abs(terms).sum()
        return value / scale - 3 * (order == 4), error / scale

    def _beyond_offset(self, order: int) -> Estimate:
        if order >= len(self._known[0]):
            with np.errstate(all="ignore"):
                self._known = self._with_infinities(max(order, 2))
        return self._known

    def _with_infinities(self, order: int) -> Estimate:
        """A moment is infinite if it depends on what stands in for those that a time lacks."""
        values, errors = self._expand(order, 0.0)
        cycle = self.recursion.cycle
        unit, times = cycle.moment_unit, cycle.occurring
        if all(math.isfinite(time.taylor(order + 1, unit)[-1]) for time in times):
            return values, errors
        swamped = ~(np.abs(self._expand(order, _HUGE)[0] - values) <= np.abs(values) / 2)
        endless = np.logical_or.accumulate(swamped)
        # Without a power tail, only the floats have run out.
        doubt = 0.0 if endless.argmax() + 1 >= min(time.tail_index for time in times) else np.inf
        return np.where(endless, np.inf, values), np.where(endless, doubt, errors)

    def _expand(self, order: int, stand_in: float) -> Estimate:
        traits, k = self.transform.traits, np.arange(order + 1)
        x = Series((k == 1) / traits.scale)
        series = self.transform(SeriesAlgebra(self.recursion, order, stand_in), x)
        factors = np.array(list(accumulate((-traits.scale * k[1:]).tolist(), mul, initial=1.0)))
        values = factors * series.coefficients / series.coefficients[0] + 0.0
        if traits.count:
            values = np.array(from_factorial_moments(values.tolist()))
        errors = np.abs(values) * (series.error + k * self.recursion.round_off)
        if self.recursion.cycle.idles:
            errors += 10 * VANISHING * np.abs(factors)
        errors[0] = 0.0
        return values, errors


def error_of_root(root: float, error: float) -> float:
    """That of a square root, from the error of its square."""
    return min(math.sqrt(error), error / root if root else math.inf)


def from_factorial_moments(factorial: list[float]) -> list[float]:
    """Raw moments, by Stirling numbers of the second kind."""
    raw, stirling = [], [1]
    for _ in factorial:
        raw.append(sum(count * moment for count, moment in zip(stirling, factorial, strict=False)))
        stirling = [
            k * a + b for k, (a, b) in enumerate(zip([*stirling, 0], [0, *stirling], strict=True))
        ]
    return raw
