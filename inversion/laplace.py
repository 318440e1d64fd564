"""Inversion of a user's Laplace transform, about which nothing is known."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import request
from .arrays import EPS, Complexes, Reals
from .bromwich import FIRST_TERMS, BromwichInverter
from .origin import initial_value
from .result import Result
from .rules import FLOATS, RULES, Arithmetic, Function, Numbers
from .scout import Survey, survey
from .transform import Transform, circles, round_off

METHODS = ("auto", "euler", *RULES)
EARLIEST, LATEST = 1e-100, 1e100  # positive times, whose nodes must stay within floats

_SMOOTH_TERMS = 112  # which settle most smooth transforms in one round
_WARY_TERMS = 16 * FIRST_TERMS  # the fewest for a transform with delays or resonances


def invert_laplace(
    transform: Callable[..., Any],
    t: ArrayLike,
    *,
    method: str = "auto",
    atol: float | None = None,
    rtol: float | None = None,
    abscissa: float = 0.0,
    args: Any = (),
    digits: int | None = None,
    max_nodes: int = 800_000,
) -> Result:
    """The real function f whose Laplace transform is given, at the times `t`.

    Args:
        transform: `transform(s, *args)` for complex s. It may take arrays or single numbers, and
            may give an array for each s, whose axes then come last in the result.
        t: Times, in any order and shape. At 0 the value is f(0+), and before it 0.
        method: "auto", "euler", "talbot" or "dehoog". Only "auto" moves the abscissa past a
            singularity that it finds.
        atol, rtol: A point has converged if `error <= max(atol, rtol * |value|)`. Both default
            to 1e-8, or to 10^-digits.
        abscissa: The transform has no singularity to the right of it. The exact one of a decaying
            function gives relative accuracy far into its tail.
        digits: Work in mpmath to so many digits. The transform gets one mpmath number at a time.
        max_nodes: The most terms in one series.

    Returns:
        Values, errors and `converged`, with a message that says why any point fell short.
    """
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}: choose from {', '.join(METHODS)}")
    times = request.finite_points(t, "t")
    if ((times > 0) & (times < EARLIEST) | (times > LATEST)).any():
        raise ValueError(f"a positive t must lie between {EARLIEST:g} and {LATEST:g}")
    job = Job(
        method,
        *request.tolerances(atol, rtol, digits),
        request.finite_number(abscissa, "abscissa"),
        request.whole_number(max_nodes, "max_nodes", FIRST_TERMS, 2**24),
    )
    function = request.with_arguments(transform, args)
    latest = float(times.max(initial=0.0)) or 1.0
    trial = job.abscissa + max(1 / latest, abs(job.abscissa) / 8) * (3.1 + 2.3j)
    with np.errstate(all="ignore"):
        if digits is None:
            whole = Transform(function, trial)
            shape = whole.shape
            parts = [job.invert(each, times.ravel()) for each in whole.components()]
        else:
            from .many_digits import invert_laplace_entries

            shape, parts = invert_laplace_entries(function, np.ravel(t), job, digits, trial)
    return request.assembled(parts, times.shape + shape, job.atol, job.rtol)


@dataclass(frozen=True)
class Job:
    """The settings of one call, and the steps for one entry of the transform."""

    method: str
    atol: float
    rtol: float
    abscissa: float
    max_nodes: int

    def invert(self, transform: Function, t: Reals) -> Result:
        if len(t) and t.min() > 0:
            return self._after_origin(transform, t)
        at_origin = lambda: initial_value(transform, self.abscissa)  # noqa: E731
        return self.by_sign(
            t, np.zeros(len(t)), at_origin, lambda t: self._after_origin(transform, t)
        )

    def by_sign(
        self,
        t: Numbers,
        value: Numbers,
        at_origin: Callable[[], tuple[Any, float]],
        after_origin: Callable[[Numbers], Result],
    ) -> Result:
        """Fill `value`, which holds zeros, at the times that are 0 and those after."""
        error, message = np.zeros(len(t)), "at t = 0, s F(s) does not settle as s grows"
        if (t == 0).any():
            value[t == 0], error[t == 0] = at_origin()
        if (t > 0).any():
            found = after_origin(t[t > 0])
            value[t > 0], error[t > 0] = found.value, found.error
            message = found.message or message
        return Result.judged(value, error, self.atol, self.rtol, message)

    def scout(self, transform: Function, t: Reals) -> tuple[float, Survey]:
        """An abscissa with no singularity to its right, if one is found, and the survey there."""
        first, last = float(t.min()), float(t.max())

        def look(abscissa: float) -> Survey:
            growth = max(abscissa * first, abscissa * last)
            return survey(transform, first, last, abscissa, self.atol * math.exp(-max(growth, 0)))

        found = look(self.abscissa)
        low, high = self.abscissa, self.abscissa
        if self.method != "auto":
            return high, found
        while found.grows and (high - self.abscissa) * first < 1000:  # exp(1000) overflows
            low, high = high, high + max(3 * (high - self.abscissa), 1 / last)
            found = look(high)
        while not found.grows and high - low > max(1.01 / last, 1e-9 * abs(high)):
            middle = (low + high) / 2
            if (there := look(middle)).grows:
                low = middle
            else:
                high, found = middle, there
        return high, found

    def refusal(self, count: int) -> Result:
        message = (
            f"the transform has a singularity to the right of abscissa = {self.abscissa:g}, "
            "or is not analytic there; if the function grows, give a larger abscissa"
        )
        return Result.judged(np.full(count, np.nan), np.inf, self.atol, self.rtol, message)

    def by_rule(
        self,
        transform: Function,
        t: Numbers,
        series: Result,
        digits: list[int],
        numbers: Arithmetic,
    ) -> Result:
        """The forced rule's best values for any of `digits`, with errors from the `series`."""
        value, error = np.full(len(t), np.nan, t.dtype), np.full(len(t), np.inf)
        pending = np.arange(len(t))
        for aim in digits:
            found = RULES[self.method](
                lambda s: transform(self.abscissa + s), t[pending], aim, numbers
            )
            found = found * numbers.exp(self.abscissa * t[pending])
            total = np.abs(found - series.value[pending]).astype(float) + series.error[pending]
            better = total < error[pending]
            value[pending[better]], error[pending[better]] = found[better], total[better]
            result = Result.judged(value, error, self.atol, self.rtol)
            pending = np.flatnonzero(~result.converged & series.converged)
            if not len(pending):
                return Result.judged(value, error, self.atol, self.rtol, series.message)
        first = float(t[pending[0]])
        cause = f'{self.method} does not suit this transform at t = {first:g}; use "auto"'
        return Result.judged(value, error, self.atol, self.rtol, f"{result.message}: {cause}")

    def _after_origin(self, transform: Function, t: Reals) -> Result:
        abscissa, found = self.scout(transform, t)
        if found.grows:
            return self.refusal(len(t))
        inverter = BromwichInverter(
            lambda s: _sample(transform, s, abscissa),
            abscissa=abscissa,
            max_nodes=self.max_nodes,
            min_nodes=_SMOOTH_TERMS if found.smooth else _WARY_TERMS,
        )
        frequency = found.frequency(t) if found.ringing else 0.0
        if self.method not in RULES:
            return inverter(t, self.atol, self.rtol, frequency)
        series = inverter(t, self.atol / 2, self.rtol / 2, frequency)
        series = Result.judged(series.value, series.error, self.atol, self.rtol, series.message)
        return self.by_rule(transform, t, series, [12, 15, 19, 24, 32, 48], FLOATS)


def _sample(transform: Function, s: Complexes, abscissa: float) -> tuple[Complexes, Reals]:
    """Values, and their round-off as measured near the real axis.

    Cancellation in the user's formula shows in the series' own probes further up, but not there.
    """
    clearance = s.real - abscissa
    low = np.flatnonzero(s.imag < 9.5 * clearance)
    if not len(low):
        values = transform(s)
        return values, EPS * np.abs(values)
    measured = low[::4]
    values = transform(np.concatenate([s, circles(s[measured], clearance[measured])]))
    errors = EPS * np.abs(values[: len(s)])
    errors[low] = np.repeat(round_off(values[len(s) :]), 4)[: len(low)]
    return values[: len(s)], errors
