"""A distribution as users see it: the methods of scipy.stats, and `evaluate` for the errors.

The plain methods, such as `sf` and `mean`, are inherited from `frozen` and all call `evaluate`.
That checks its arguments, asks `statistics.variable` for values with errors, and judges them
against the tolerance.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from html import escape
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..inversion.arguments import tolerances
from ..inversion.result import Result
from . import METHODS, SIMULATION
from .frozen import Frozen, random_source
from .model import checks
from .statistics.expectation import expectation
from .statistics.moments import MAX_ORDER
from .statistics.variable import LOGARITHMS, PROBABILITIES, SHAPES, Variable
from .statistics.variates import TOLERANCE, Variates

# The statistics that take the argument `at`, and those that do not.
_AT_POINTS = (*PROBABILITIES, *LOGARITHMS, "quantile", "ppf", "isf", "moment", "expect")
_SINGLE = ("mean", "var", "std", *SHAPES, "median", "decay_rate")
_ORDERS = frozenset(range(MAX_ORDER + 1))
# Where `transform` continues an LST into the left half-plane, a value with a larger error than this
# has not converged, and is given as NaN.
_SETTLED = 1e-10


class Distribution(Frozen[float]):
    """The distribution of a time or a count of a polling model, with the methods of scipy.stats.

    A model's methods return it, such as `PollingModel.waiting_time`. The plain methods take a
    number or an array of any shape, and issue `AccuracyWarning` where the error is above both 1e-8
    and 1e-8 times the value. `evaluate` gives the errors themselves. Samples of the transform are
    remembered, so ask one object for all that you need.

    Attributes
    ----------
    label : str
        The measure and its queue, in words.
    discrete : bool
        Whether it is a count, which has a `pmf`, or else a time, which has a `pdf`.
    time_unit : str or None
        The model's unit of time, if it has one.

    Examples
    --------
    >>> import qinvert as qi
    >>> wait = qi.PollingModel.mg1(0.5, qi.Exponential(1)).waiting_time()
    >>> print(f"{wait.mean():.4f} {wait.sf(2):.4f} {wait.ppf(0.99):.4f}")
    1.0000 0.1839 7.8240
    >>> print(wait.evaluate("sf", 2).error < 1e-8)
    True
    """

    def __init__(
        self,
        variable: Variable,
        label: str,
        time_unit: str | None,
        simulated: Callable[[], "Distribution"],
    ) -> None:
        self.time_unit, self._simulated = time_unit, simulated
        self.label, self.discrete = label, variable.traits.count
        self._variable = variable
        self._table: Variates | None = None
        self._remembering = threading.RLock()  # two threads must not lengthen one series at once

    def support(self) -> tuple[float, float]:
        """The lower and the upper end of the possible values. The upper may be infinite."""
        least, most = self._variable.traits.support
        return float(least), float(most)

    def transform(self, argument: ArrayLike) -> Any:
        """The Laplace–Stieltjes transform of a time, or the generating function of a count.

        Off the real axis, an LST is continued into the left half-plane if its times allow it.

        Parameters
        ----------
        argument : complex or array_like
            The points s of E[exp(-s X)], or z of E[z ** X].

        Returns
        -------
        scalar or ndarray
            The values, complex if `argument` is. They are NaN where the expectation diverges.
        """
        given = np.asarray(argument)
        x = given.astype(complex).ravel()
        x = 1 - x if self.discrete else x
        values = self._variable.inverter().evaluator.at(x).value
        # Where the expectation diverges off the real axis, the analytic continuation is tried.
        beyond = ~np.isfinite(values) & (x.imag != 0) & (not self.discrete)
        with np.errstate(all="ignore"):
            lst = self._variable.inverter().continuation.at(x[beyond])
            settled = lst.error < _SETTLED * np.maximum(np.abs(lst.value), 1)
            values[beyond] = np.where(settled, lst.value, np.nan)
            values = np.where(x == 0, 1, values * np.exp(-x * self._variable.traits.offset))
        return (values if np.iscomplexobj(given) else values.real).reshape(given.shape)[()]

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random variates, from a table whose cdf is within 1e-6 of the true one.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result. By default one number.
        random_state : int, Generator or RandomState, optional
            A seed or a source of random numbers. By default NumPy's global one.
        """
        uniform, variates = np.asarray(random_source(random_state).random(size)), self._variates()
        if not variates.error <= TOLERANCE:
            self._warn("rvs", f"the cdf of the draws may be off by {variates.error:.1e}")
        draws = variates.draw(uniform.ravel()).reshape(uniform.shape)
        return (draws.astype(int) if self.discrete else draws)[()]

    def evaluate(
        self,
        stat: str,
        at: ArrayLike | Callable[[Any], Any] | None = None,
        *,
        atol: float | None = None,
        rtol: float | None = None,
        digits: int | None = None,
        method: str = "auto",
    ) -> Result:
        """Compute a statistic with an error for each value. It never warns.

        Parameters
        ----------
        stat : str
            The name of a plain method, such as "sf" or "mean". "quantile" is another name for
            "ppf", and "skew" and "kurtosis" are those of `stats`.
        at : array_like or callable, optional
            The points, probabilities or orders, if the statistic takes any. For "expect", the
            function.
        atol, rtol : float, optional
            A value has converged if its error is within either tolerance. Both default to 1e-8.
            For far tails give `atol=0`.
        digits : int, optional
            Work in arbitrary precision, which takes thousands of times as long. The tolerances
            then default to 10^-digits, and the values are mpmath numbers.
        method : {"auto", "euler", "talbot", "simulation"}, optional
            How the LST of a time is inverted: "euler" by the Bromwich series, "talbot" by Talbot's
            rule, and "auto" by a fit, that series or the lattice of constant times. With
            "simulation" nothing is inverted. The tolerance is then 1% unless one is given, and the
            error is the half-width of a 99% interval.

        Returns
        -------
        Result
            The values, their errors, and whether each has converged.
        """
        if method == SIMULATION:
            return self._simulated().evaluate(stat, at, atol=atol, rtol=rtol, digits=digits)
        stat, points = self._checked(stat, at)
        atol, rtol = tolerances(atol, rtol, digits)
        if method not in METHODS:
            raise checks.unknown("method", method, METHODS)
        if digits is not None and method == "talbot":
            raise ValueError('digits goes with method = "auto" or "euler" only')
        if digits is not None and stat in (*LOGARITHMS, *SHAPES, "expect"):
            raise ValueError(f"{stat} takes no digits: work it out from probabilities or moments")
        if stat == "expect":
            return self._expectation(at, (-math.inf, math.inf), False, atol, rtol)
        floats = points.astype(float).ravel()
        with self._remembering:
            if digits is None:
                values, errors = self._variable.estimate(stat, floats, atol, rtol, method)
            else:
                from .statistics.precise import Precise

                precise = Precise(self._variable.inverter(), digits, atol, rtol)
                rough = self._variable.estimate(stat, floats, 1e-8 * (atol > 0), 1e-8, method)
                values, errors = precise.improve(stat, points.ravel(), rough)
        values, errors = values.reshape(points.shape), errors.reshape(points.shape)
        result = self._judged(stat, points, values, errors, atol, rtol)
        return result if at is None else replace(result, at=points.copy())

    def _judged(
        self,
        stat: str,
        points: np.ndarray,
        values: np.ndarray,
        errors: np.ndarray,
        atol: float,
        rtol: float,
    ) -> Result:
        """The result, whose message names the cause of a failure where that is known."""
        result = Result.judged(values, errors, atol, rtol)
        if stat in ("ppf", "isf"):
            outside = points[(points < 0) | (points > 1)]
            if len(outside):
                cause = f"levels lie between 0 and 1, such as 0.95 for 95%, but one is {outside[0]}"
                return Result.judged(values, errors, atol, rtol, cause)
        if result.message and self.discrete and stat in ("ppf", "isf") and (errors == 1).any():
            tie = "the cdf meets the level at a step, to round-off, so the next number may be meant"
            return Result.judged(values, errors, atol, rtol, f"{result.message}: {tie}")
        if stat in SHAPES and np.isnan(values).any():
            return Result.judged(values, errors, atol, rtol, "the variance is 0 or infinite")
        return result

    def _checked(self, stat: str, at: Any) -> tuple[str, np.ndarray]:
        """Check the arguments of `evaluate`, and return the statistic and an array of points.

        "mean" becomes a "moment", and "median" and "quantile" become "ppf". Any other statistic
        without points gets the single point 0, and "expect" gets none.
        """
        if stat not in _AT_POINTS + _SINGLE:
            raise checks.unknown("statistic", stat, _AT_POINTS + _SINGLE)
        if stat.endswith("pdf" if self.discrete else "pmf"):
            kind, other = ("count", "pmf") if self.discrete else ("time", "pdf")
            raise ValueError(f"{self.label} is a {kind}, so it has no {stat}: ask for its {other}")
        if stat == "expect":
            return stat, np.empty(0)
        if (at is None) != (stat in _SINGLE):
            raise ValueError(f"{stat} needs points" if at is None else f"{stat} takes no points")
        special_cases = {"mean": ("moment", 1), "median": ("ppf", 0.5), "quantile": ("ppf", at)}
        stat, at = special_cases.get(stat, (stat, at))
        points = np.asarray(0 if at is None else at)
        if points.dtype.kind not in "iuf" and not all(map(_is_real, points.flat)):
            raise ValueError(f"{stat} needs real numbers, not {at!r:.60}")
        if stat == "moment" and not _ORDERS.issuperset(points.ravel().tolist()):
            raise ValueError(f"the order of a moment must be a whole number from 0 to {MAX_ORDER}")
        return stat, points

    def _expectation(
        self,
        function: object,
        bounds: tuple[float, float],
        conditional: bool,
        atol: float = 1e-8,
        rtol: float = 1e-8,
    ) -> Result:
        if not callable(function):
            raise ValueError(f"expect needs a function, not {function!r:.60}")
        with self._remembering:
            found = expectation(
                self._variable.inverter(), function, bounds, conditional, atol, rtol
            )
        return Result.judged(*found, atol, rtol)

    def _has_decay_rate(self) -> bool:
        return not self._variable.inverter().decay.heavy

    def _variates(self) -> Variates:
        """The tables for `rvs`, which are built at its first call."""
        with self._remembering:
            self._table = self._table or Variates(self._variable)
            return self._table

    def __reduce__(self) -> tuple[Any, ...]:
        return Distribution, (self._variable, self.label, self.time_unit, self._simulated)

    def __repr__(self) -> str:
        mean, std = (float(self.evaluate(stat).value) for stat in ("mean", "std"))
        return f"<{self.label}: mean {mean:.6g}, standard deviation {std:.6g}>"

    def _repr_html_(self) -> str:
        return f"<code>{escape(repr(self))}</code>"


def _is_real(point: object) -> bool:
    return isinstance(point, Real | Decimal) and not isinstance(point, bool)
