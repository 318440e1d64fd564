"""The steps that invert a user's Laplace transform, or one entry of it if it gives arrays.

Times up to 0 are dealt with apart. For the others, the transform is surveyed, and the abscissa is
moved past any singularity that is found. Then the Bromwich series is summed. If the user chose
Talbot's or de Hoog's rule, that gives the values, and the series only checks them.

The *survey* (`survey.py`) searches for singularities to the right of the abscissa, which make f
grow, and near the imaginary axis, which make it oscillate or *ring*.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import EPS, Complexes, Function, Numbers, Reals
from ..callables import circles, round_off
from ..result import Result
from .bromwich import FIRST_TERMS, BromwichInverter
from .growth import UNNOTICED, note_on_growth, rightmost_singularity
from .origin import initial_value
from .rules import FLOATS, RULES, RuleArithmetic
from .sparing import invert_sparingly
from .survey import Findings, survey

# The fewest terms of a series, by what the survey found. More terms cost time in proportion, and
# see higher frequencies that the survey may have missed.
_SMOOTH_TERMS = 112  # nothing; these settle most smooth transforms in one round
_QUIET_TERMS = 4 * FIRST_TERMS  # nothing beyond frequency * t = 100, which these terms reach
_WARY_TERMS = 16 * FIRST_TERMS  # delays or resonances that matter at higher frequencies


@dataclass(frozen=True)
class LaplaceInversion:
    """The settings of one call of `invert_laplace`, under the names that they have there."""

    method: str
    atol: float
    rtol: float
    abscissa: float
    max_nodes: int
    smooth: bool

    def invert(self, transform: Function, t: Reals) -> Result:
        """The inverse in floats, at the times of a 1-D array."""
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
        """Put the result together from the times before 0, at 0 and after it.

        `value` holds zeros, as floats or as mpmath numbers, and is filled in. `at_origin` gives
        f(0+) with its error, and `after_origin` inverts at positive times.
        """
        error, message = np.zeros(len(t)), "at t = 0, s F(s) does not settle as s grows"
        if (t == 0).any():
            value[t == 0], error[t == 0] = at_origin()
        if not (t > 0).any():
            return Result.judged(value, error, self.atol, self.rtol, message)
        found = after_origin(t[t > 0])
        value[t > 0], error[t > 0] = found.value, found.error
        if found.converged.all():  # its message, if any, is then a note on the transform
            return Result.judged(value, error, self.atol, self.rtol, message).noting(found.message)
        return Result.judged(value, error, self.atol, self.rtol, found.message)

    def locate(self, transform: Function, t: Reals) -> tuple[float, Findings]:
        """An abscissa with no singularity to its right, and what the survey finds there.

        If there is no such abscissa, or the method may not move it, the findings say that f grows.
        """
        if self.smooth:
            return self.abscissa, Findings(smooth=True)
        first, last = float(t.min()), float(t.max())

        def look(abscissa: float) -> Findings:
            growth = max(abscissa * first, abscissa * last)
            return survey(transform, first, last, abscissa, self.atol * math.exp(-max(growth, 0)))

        found = look(self.abscissa)
        low, high = self.abscissa, self.abscissa
        if self.method != "auto":
            return high, found
        # Take ever longer steps to the right, until no singularity is left beyond.
        while found.grows and (high - self.abscissa) * first < 1000:  # exp(1000) overflows
            low, high = high, high + max(3 * (high - self.abscissa), 1 / last)
            found = look(high)
        # Come back by bisection, as an abscissa too far right multiplies errors by exp(excess * t).
        while not found.grows and high - low > max(1.01 / last, 1e-9 * abs(high)):
            middle = (low + high) / 2
            there = look(middle)
            if there.grows:
                low = middle
            else:
                high, found = middle, there
        return high, found

    def note_on(self, transform: Function, moved_to: float, latest: float) -> str:
        """What to say if `locate` has moved the abscissa for times up to `latest`; else nothing."""
        if moved_to == self.abscissa:
            return ""
        beyond = moved_to + UNNOTICED / latest
        bounds = rightmost_singularity(transform, self.abscissa, self.abscissa, beyond)
        return note_on_growth(bounds, self.abscissa)

    def refusal(self, count: int) -> Result:
        """The result for `count` times if a singularity to the right could not be passed."""
        message = (
            f"the transform has a singularity to the right of abscissa = {self.abscissa:g}, "
            "or is not analytic there; if the function grows, give a larger abscissa. "
            "Two-sided transforms are not supported"
        )
        return Result.judged(np.full(count, np.nan), np.inf, self.atol, self.rtol, message)

    def by_rule(
        self,
        transform: Function,
        t: Numbers,
        series: Result,
        digits: list[int],
        numbers: RuleArithmetic,
    ) -> Result:
        """The values of Talbot's or de Hoog's rule, with errors from comparing with `series`.

        The rule aims at each number of `digits` in turn, until its values converge.
        """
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
        return Result.judged(value, error, self.atol, self.rtol, cause=cause)

    def _after_origin(self, transform: Function, t: Reals) -> Result:
        abscissa, found = self.locate(transform, t)
        if found.grows:
            return self.refusal(len(t))
        share = 0.5 if self.method in RULES else 1.0  # of the tolerance, for the series
        atol, rtol = share * self.atol, share * self.rtol
        if self.smooth:
            series = invert_sparingly(transform, t, abscissa, atol, rtol)
        else:
            least = _QUIET_TERMS if found.quiet else _WARY_TERMS
            inverter = BromwichInverter(
                lambda s: _sample(transform, s, abscissa),
                abscissa=abscissa,
                max_nodes=self.max_nodes,
                min_nodes=_SMOOTH_TERMS if found.smooth else least,
            )
            series = inverter(t, atol, rtol, found.frequency(t) if found.ringing else 0.0)
        if self.method not in RULES:
            return series.noting(self.note_on(transform, abscissa, float(t.max())))
        series = Result.judged(series.value, series.error, self.atol, self.rtol, series.message)
        return self.by_rule(transform, t, series, [12, 15, 19, 24, 32, 48], FLOATS)


def _sample(transform: Function, s: Complexes, abscissa: float) -> tuple[Complexes, Reals]:
    """The transform at the nodes `s`, and the round-off in each value.

    Further up a line, cancellation in the user's formula shows in the series' truncation error.
    Near the real axis it does not, so there it is measured, at every fourth node.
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
