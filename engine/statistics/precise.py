"""The statistics of a transform to any number of digits, in mpmath.

`Distribution.evaluate` comes here when it is given `digits`. It first computes the statistic in
double precision. This file computes it again from the same formula on mpmath numbers, and keeps
whichever result has the smaller error. Values are arrays of mpmath numbers, and errors are floats.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from mpmath import mp

from ...inversion.laplace.precise import precise_laplace
from ...inversion.pgf.precise import precise_lattice
from ...inversion.precise import MPMATH, working_digits
from ...inversion.result import Result
from ..model.cycle import VANISHING
from ..transforms.algebras.inexact import Inexact
from ..transforms.algebras.precise import PreciseAlgebra
from ..transforms.algebras.precise_times import meant
from .moments import error_of_root
from .parts.ripple import frequencies_of
from .probabilities import Probabilities

MAX_GROWTH = 5_000  # the limit of `Cycle.growth`, about 1 / (1 - load), which the cost follows
_SPARE_DIGITS = 3  # extra digits for a step that loses some; more are safer, and slower
_TERMS_PER_DIGIT = 40  # the budget of a series; a larger one gets nearer to kinks, and is slower


class Precise:
    """Improves the results in double precision for one variable of one model."""

    def __init__(self, source: Probabilities, digits: int, atol: float, rtol: float) -> None:
        self.source, self.traits, self.cycle = source, source.traits, source.recursion.cycle
        if self.cycle.growth > MAX_GROWTH:
            raise ValueError(f"digits needs a load up to 0.999, but it is {self.cycle.load:.9g}")
        self.digits, self.atol, self.rtol = digits, atol, rtol
        self._algebra = PreciseAlgebra(source.recursion)
        self._weights: dict[int, Any] = {}

    def improve(self, stat: str, points: np.ndarray, rough: Inexact) -> Inexact:
        """The statistic at `points`, given its `rough` values in double precision.

        A rough value stands if it is exact or not finite, or cannot be improved. `points` may hold
        mpmath numbers and floats; see `_number`.
        """
        if stat == "decay_rate":
            raise ValueError("decay_rate is not available with digits")
        with MPMATH, mp.workdps(working_digits(self.digits + 4 * _SPARE_DIGITS)):
            values = np.array([mp.mpf(each) for each in rough.value], object)
            errors = rough.error.copy()
            if not self.traits.count and stat in ("ppf", "isf"):
                errors += 2.0**-51 * np.nan_to_num(rough.value, posinf=0)  # atoms lie at floats
            todo = np.flatnonzero((rough.error > 0) & np.isfinite(rough.value))
            # Moments are read from a circle around 0, half of which a heavy tail lacks.
            if not len(todo) or (stat in ("moment", "var", "std") and self.source.decay.heavy):
                return Inexact(values, errors)
            at = np.array([_number(each) for each in points[todo].tolist()], object)
            if stat in ("ppf", "isf"):
                found, bounds = self._quantiles(stat, at, rough.value[todo], rough.error[todo])
            elif stat in ("moment", "var", "std"):
                found, bounds = self._moments(at) if stat == "moment" else self._spread(stat)
            else:
                found, bounds = self._probabilities(stat, at, self.digits, self.atol, self.rtol)
            # A model without switch-overs is computed with one of the relative length `VANISHING`.
            bounds = bounds + self.cycle.idles * 1e4 * VANISHING * np.abs(found.astype(float))
            better = bounds < errors[todo]
            values[todo[better]], errors[todo[better]] = found[better], bounds[better]
            return Inexact(values, errors)

    def _at(self, x: Any) -> Any:
        """The transform at its own argument x, s or 1 - z, divided by its value at 0."""
        transform = self.source.evaluator.transform
        with mp.extraprec(16 + 2 * mp.mag(self.cycle.growth)):
            if mp.prec not in self._weights:
                self._weights[mp.prec] = transform(self._algebra, mp.eps / self.traits.scale)
            return transform(self._algebra, x) / self._weights[mp.prec]

    def _offset(self) -> Any:
        """The constant part of the variable, summed in the working precision."""
        return mp.fsum(map(meant, self.traits.delays))

    def _probabilities(
        self, stat: str, t: np.ndarray, digits: int, atol: float, rtol: float
    ) -> Inexact:
        """The "cdf", "sf", "pdf" or "pmf" at t."""

        def transform(x: Any) -> Any:
            value = self._at(x)
            return {"cdf": value / x, "sf": (1 - value) / x}.get(stat, value)

        if self.traits.count:
            n = np.array([int(mp.floor(each)) for each in t])
            found = precise_lattice(lambda z: transform(1 - z), n, digits, atol, rtol, bound=1)
            return _as_inexact(found)
        # No series works at x = 0. A tiny x stands in for it, and the difference from the value at
        # a second, larger one adds to the error. That second point is appended to the others.
        x = t - self._offset()
        tiny = self.traits.scale * 10.0 ** -(digits + np.array([8, 3]))
        origin = np.abs(x.astype(float)) < tiny[0]
        points = np.append(np.where(origin, tiny[0], x), tiny[1:] if origin.any() else [])
        highest = frequencies_of(self.source.recursion).harmonics.max(initial=0)
        found = precise_laplace(
            transform,
            points,
            digits,
            atol,
            rtol,
            bound=None if stat == "pdf" else 1,
            frequency=lambda _: highest,
            max_nodes=_TERMS_PER_DIGIT * (digits + 10),
        )
        values, errors = found.value[: len(t)].copy(), found.error[: len(t)].copy()
        errors[origin] += np.abs(values[origin] - found.value[-1]).astype(float)
        return Inexact(values, errors)

    def _moments(self, orders: np.ndarray, spare: int = 1) -> Inexact:
        """The raw moments of these orders, with `spare` more digits than were asked for.

        The coefficient of z^k in E[exp(z * unit * X)] is E[X^k] unit^k / k!. The unit is small
        enough for that function to be finite at z = 1, where its value bounds every coefficient.
        """
        decay_rate, _ = self.source.decay.rate(0.01)
        unit = min(decay_rate / 2, 1 / (self.traits.scale + self.traits.offset))
        at_one = self.source.evaluator(np.array([-unit + 0j]))
        bound = 3 * float(at_one.value[0].real + at_one.error[0])  # the offset gives at most e

        def generating(z: Any) -> Any:
            x = -mp.expm1(unit * z) if self.traits.count else -unit * z
            return self._at(x) * mp.exp(unit * z * self._offset())

        n, digits = orders.astype(int), self.digits + spare
        values, errors = _as_inexact(
            precise_lattice(generating, n, digits, 0, 10.0**-digits, bound=bound)
        )
        factors = np.array([math.factorial(k) / mp.mpf(unit) ** k for k in n.tolist()], object)
        return Inexact(values * factors, (errors * factors).astype(float))

    def _spread(self, stat: str) -> Inexact:
        """The "var" or "std", from two moments with extra digits for their cancellation."""
        (mean, second), errors = self._moments(np.array([1, 2]), 3 * _SPARE_DIGITS)
        value = max(second - mean**2, mp.zero)
        error = errors[1] + 3 * float(mean) * errors[0]
        if stat == "std":
            value = mp.sqrt(value)
            error = error_of_root(float(value), error)
        return Inexact(np.array([value], object), np.array([error]))

    def _quantiles(
        self, stat: str, levels: np.ndarray, rough: np.ndarray, spreads: np.ndarray
    ) -> Inexact:
        """The "ppf" or "isf", given the `rough` quantiles and their errors, `spreads`.

        The probabilities at a few points around each rough quantile share one series. The time is
        interpolated as a polynomial in the probability, and the change from leaving one point out
        goes into the error.
        """
        values, errors = rough.astype(object), np.full(len(rough), np.inf)
        digits, reach = self.digits + _SPARE_DIGITS, 1 + self.digits // 10
        for i in np.flatnonzero((spreads < 1e-4 * rough) & (not self.traits.lattice)):
            t = rough[i] + mp.mpf(spreads[i] + 1e-12 * rough[i]) * np.arange(-reach, reach + 1)
            side = "cdf" if stat == "ppf" else "sf"
            atol = 10.0**-digits * float(min(levels[i], 1 - levels[i]))
            p, noise = self._probabilities(side, t, digits, atol, 0)
            gap = float(np.abs(np.diff(p)).min())
            if gap > noise.max():
                values[i], cruder = (_through(p[k:], t[k:])(levels[i]) for k in (0, 1))
                errors[i] = abs(values[i] - cruder) + 4 * noise.max() * (t[1] - t[0]) / gap
        return Inexact(values, errors)


def _number(point: Any) -> Any:
    """A point as an mpmath number. A float is taken as written, so that 0.1 is a tenth."""
    return meant(point) if isinstance(point, float) else mp.mpmathify(point)


def _as_inexact(result: Result) -> Inexact:
    return Inexact(result.value.copy(), result.error.copy())


def _through(x: np.ndarray, y: np.ndarray) -> Callable[[Any], Any]:
    """Lagrange's polynomial through the points (x, y), as a function."""
    return lambda at: mp.fsum(
        y[j] * mp.fprod((at - other) / (x[j] - other) for other in np.delete(x, j))
        for j in range(len(x))
    )
