"""The methods of a frozen scipy.stats distribution, which give plain numbers or a warning.

The distributions of a model and of a family inherit them. Each method calls the subclass's
`evaluate`, drops the errors, and issues an `AccuracyWarning` if a value has missed its tolerance.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ..inversion.caller import warn_caller
from ..inversion.result import AccuracyWarning, Result

_MOMENTS = {"m": "mean", "v": "var", "s": "skew", "k": "kurtosis"}
_FOUR_DIGITS = 2e-5  # the relative error that leaves four significant digits, whatever the first


# What a statistic without points is: a float, or an array for the models of a family.
N = TypeVar("N")


class Frozen(ABC, Generic[N]):
    """A distribution with the methods of scipy.stats, all built on `evaluate`."""

    label: str
    discrete: bool

    def cdf(self, x: ArrayLike, *, atol: float | None = None, rtol: float | None = None) -> Any:
        """The distribution function, P(X <= x).

        Parameters
        ----------
        x : float or array_like
            The points.
        atol, rtol : float, optional
            The tolerance, as in `evaluate`. Without `atol`, the error is within 1e-8, and a small
            value keeps at least four significant digits wherever the tail has a decay rate.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `x`.

        Examples
        --------
        >>> import qinvert as qi
        >>> sojourn = qi.PollingModel.mg1(0.5, qi.Exponential(1)).sojourn_time()
        >>> sojourn.cdf([1, 2]).round(6).tolist()
        [0.393469, 0.632121]
        """
        return self._probability("cdf", x, atol, rtol)

    def sf(self, x: ArrayLike, *, atol: float | None = None, rtol: float | None = None) -> Any:
        """The tail, P(X > x).

        Parameters
        ----------
        x : float or array_like
            The points.
        atol, rtol : float, optional
            The tolerance, as in `evaluate`. Without `atol`, the error is within 1e-8, and a small
            value keeps at least four significant digits wherever the tail has a decay rate.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `x`.

        Examples
        --------
        >>> import qinvert as qi
        >>> sojourn = qi.PollingModel.mg1(0.5, qi.Exponential(1)).sojourn_time()
        >>> print(f"{sojourn.sf(2):.6f} {sojourn.sf(200):.3e}")
        0.367879 3.720e-44
        """
        return self._probability("sf", x, atol, rtol)

    def pdf(self, x: ArrayLike, *, atol: float | None = None, rtol: float | None = None) -> Any:
        """The density of a time, without its atoms.

        Parameters
        ----------
        x : float or array_like
            The points.
        atol, rtol : float, optional
            The tolerance, as in `evaluate`. Without `atol`, the error is within 1e-8, and a small
            value keeps at least four significant digits wherever the tail has a decay rate.

        Returns
        -------
        float or ndarray
            The densities, in the shape of `x`.

        Examples
        --------
        >>> import qinvert as qi
        >>> sojourn = qi.PollingModel.mg1(0.5, qi.Exponential(1)).sojourn_time()
        >>> sojourn.pdf([1, 2]).round(6).tolist()
        [0.303265, 0.18394]
        """
        return self._probability("pdf", x, atol, rtol)

    def pmf(
        self,
        n: ArrayLike | None = None,
        *,
        k: ArrayLike | None = None,
        atol: float | None = None,
        rtol: float | None = None,
    ) -> Any:
        """P(X = n) of a count.

        Parameters
        ----------
        n : int or array_like
            The numbers of customers.
        k : int or array_like
            The same, under the name that scipy.stats gives it.
        atol, rtol : float, optional
            The tolerance, as in `evaluate`. Without `atol`, the error is within 1e-8, and a small
            value keeps at least four significant digits wherever the tail has a decay rate.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `n`.

        Examples
        --------
        >>> import qinvert as qi
        >>> length = qi.PollingModel.mg1(0.5, qi.Exponential(1)).queue_length()
        >>> length.pmf(k=[0, 1, 2]).round(6).tolist()
        [0.5, 0.25, 0.125]
        """
        return self._probability("pmf", _counts(n, k), atol, rtol)

    def logcdf(self, x: ArrayLike) -> Any:
        """log P(X <= x).

        Parameters
        ----------
        x : float or array_like
            The points.
        """
        return self._plain("logcdf", x)

    def logsf(self, x: ArrayLike) -> Any:
        """log P(X > x), also where the probability is too small for a float.

        Parameters
        ----------
        x : float or array_like
            The points.
        """
        return self._plain("logsf", x)

    def logpdf(self, x: ArrayLike) -> Any:
        """The logarithm of the density of a time.

        Parameters
        ----------
        x : float or array_like
            The points.
        """
        return self._plain("logpdf", x)

    def logpmf(self, n: ArrayLike | None = None, *, k: ArrayLike | None = None) -> Any:
        """log P(X = n) of a count.

        Parameters
        ----------
        n, k : int or array_like
            The numbers of customers, under either name, as in `pmf`.
        """
        return self._plain("logpmf", _counts(n, k))

    def ppf(self, q: ArrayLike) -> Any:
        """The quantile: the least x with P(X <= x) >= q.

        Parameters
        ----------
        q : float or array_like
            Probabilities from 0 to 1.
        """
        return self._plain("ppf", q)

    def isf(self, q: ArrayLike) -> Any:
        """The inverse of the tail: the least x with P(X > x) <= q.

        Parameters
        ----------
        q : float or array_like
            Probabilities from 0 to 1.
        """
        return self._plain("isf", q)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The two quantiles that leave (1 - confidence) / 2 on either side.

        Parameters
        ----------
        confidence : float or array_like
            The probability between them.
        """
        tail = (1 - np.asarray(confidence, float)) / 2
        if not ((tail >= 0) & (tail <= 0.5)).all():
            raise ValueError(f"confidence must lie between 0 and 1, not {confidence!r:.60}")
        return self._plain("ppf", tail), self._plain("isf", tail)

    def moment(self, order: ArrayLike) -> Any:
        """The raw moment, E[X ** order].

        Parameters
        ----------
        order : int or array_like
            Whole numbers from 0 to 30.
        """
        return self._plain("moment", order)

    def mean(self) -> N:
        """The mean, E[X]."""
        return self._single(self._plain("mean"))

    def var(self) -> N:
        """The variance."""
        return self._single(self._plain("var"))

    def std(self) -> N:
        """The standard deviation."""
        return self._single(self._plain("std"))

    def median(self) -> N:
        """The median, which is `ppf(0.5)`."""
        return self._single(self._plain("median"))

    def decay_rate(self) -> N:
        """The r for which P(X > x) falls as exp(-r * x), but for a power of x."""
        return self._single(self._plain("decay_rate"))

    def stats(self, moments: str = "mv") -> Any:
        """The mean, variance, skewness and excess kurtosis, or some of them.

        Parameters
        ----------
        moments : str, optional
            Letters among "mvsk". The results come in that order, as a tuple if there are several.
        """
        if not moments or set(moments) - _MOMENTS.keys():
            raise ValueError(f"moments must be made of the letters m, v, s, k, not {moments!r:.60}")
        found = []
        for letter, stat in _MOMENTS.items():
            if letter in moments:
                found.append(self._single(self._plain(stat)))
        return found[0] if len(found) == 1 else tuple(found)

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
    ) -> N:
        """The expectation E[func(X); lb <= X <= ub]. Atoms count.

        Parameters
        ----------
        func : callable, optional
            It gets one number at a time. By default it is X itself.
        lb, ub : float, optional
            The bounds, both included. By default there are none.
        conditional : bool, optional
            Whether to give E[func(X) | lb <= X <= ub] instead.
        """
        bounds = -math.inf if lb is None else float(lb), math.inf if ub is None else float(ub)
        if not bounds[0] <= bounds[1]:
            raise ValueError(f"lb must be a number no greater than ub, not {lb} and {ub}")
        if func is None and lb is None and ub is None:
            return self._single(self._plain("mean"))
        result = self._expectation(float if func is None else func, bounds, conditional)
        self._warn("expect", result.message)
        return self._single(result.value)

    def _single(self, value: Any) -> N:
        """A statistic without points, as a float for one model and an array for a family."""
        return cast(N, np.array(value) if np.ndim(value) else float(value))

    def _plain(self, stat: str, at: ArrayLike | None = None) -> Any:
        """The values of `evaluate` at its default tolerance, with a warning if one misses it."""
        result = self.evaluate(stat, at)
        self._warn(stat, result.message)
        return np.asarray(result.value)[()]

    def _probability(
        self, stat: str, at: ArrayLike | None, atol: float | None, rtol: float | None
    ) -> Any:
        """A probability or density, with a warning if it misses the tolerance.

        Unless `atol` is given, small values are computed again to four significant digits, or to
        `rtol` if that is tighter.
        """
        result = self.evaluate(stat, at, atol=atol, rtol=rtol)
        self._warn(stat, result.message)
        values = np.array(result.value)
        relative = min(rtol, _FOUR_DIGITS) if rtol else _FOUR_DIGITS
        rough = result.error > relative * values
        if atol is None and rough.any() and self._has_decay_rate():
            # The axes of a family's models come before those of the points.
            points = np.asarray(at)
            again = rough.reshape(-1, *points.shape).any(axis=0)
            finer = self.evaluate(stat, points[again], atol=0.0, rtol=relative)
            better = rough[..., again] & (finer.error < result.error[..., again])
            values[..., again] = np.where(better, finer.value, values[..., again])
        return values[()]

    def _has_decay_rate(self) -> bool:
        """Whether the tail falls exponentially, so that tiny probabilities keep their digits."""
        return False

    def _warn(self, stat: str, message: str) -> None:
        """Issue an `AccuracyWarning` at the user's line of code, unless `message` is empty."""
        if message:
            warn_caller(f"{stat} of {self.label}: {message}", AccuracyWarning)

    @abstractmethod
    def evaluate(
        self,
        stat: str,
        at: ArrayLike | None = None,
        *,
        atol: float | None = None,
        rtol: float | None = None,
    ) -> Result: ...

    @abstractmethod
    def _expectation(
        self, function: Callable[[Any], Any], bounds: tuple[float, float], conditional: bool
    ) -> Result: ...


def random_source(random_state: Any) -> Any:
    """The generator for a seed, a Generator or a RandomState; NumPy's global one for None."""
    source: Any = np.random if random_state is None else random_state
    return source if hasattr(source, "random") else np.random.default_rng(source)


def _counts(n: ArrayLike | None, k: ArrayLike | None) -> ArrayLike | None:
    """The numbers of customers, which `pmf` and `logpmf` take under either of two names."""
    if (n is None) == (k is None):
        raise TypeError("give the numbers of customers once, as n or as k")
    return k if n is None else n
