"""A user's transform with `digits`: surveyed in floats, then inverted in mpmath.

The *survey* is the search for singularities and oscillations in `survey.py`. A transform may give
an array for each s, and each *entry* of that is inverted on its own.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from mpmath import mp

from ..arrays import Function, Numbers, Reals
from ..precise import MPMATH, working_digits
from ..precise_callables import Entries, entries, in_floats
from ..result import Result
from .precise import precise_laplace
from .rules import RULES, RuleArithmetic
from .screen import is_clearly_smooth
from .steps import LaplaceInversion
from .survey import Findings

_MOST_TERMS = 20_000  # some seconds in mpmath, which are spent in vain at a jump


def invert_laplace_entries(
    function: Callable[[Any], Any],
    t: Numbers,
    inversion: LaplaceInversion,
    digits: int,
    trial: complex,
) -> Entries:
    """The shape of the transform's value, and the result for each of its entries."""
    with MPMATH:
        whole = in_floats(function, trial)
        pairs = zip(entries(function, whole.shape), whole.components(), strict=True)
        return whole.shape, [_invert(exact, rough, t, inversion, digits) for exact, rough in pairs]


def _invert(
    exact: Callable[[Any], Any],
    rough: Function,
    t: Numbers,
    inversion: LaplaceInversion,
    digits: int,
) -> Result:
    """Invert one entry, which `exact` gives in mpmath and `rough` in floats."""

    def after_origin(t: Numbers) -> Result:
        abscissa, found = _locate(rough, t.astype(float), inversion)
        if found.grows:
            return inversion.refusal(len(t))
        series = precise_laplace(
            exact,
            t,
            digits + (inversion.method in RULES),
            inversion.atol,
            inversion.rtol,
            abscissa=abscissa,
            frequency=found.frequency,
            max_nodes=min(inversion.max_nodes, _MOST_TERMS),
        )
        if inversion.method in RULES:
            return _by_rule(exact, t, series, inversion, digits)
        return series.noting(inversion.note_on(rough, abscissa, float(t.max())))

    zeros = np.full(len(t), mp.zero, object)
    return inversion.by_sign(
        t, zeros, lambda: _initial_value(exact, inversion.abscissa, digits), after_origin
    )


def _locate(rough: Function, t: Reals, inversion: LaplaceInversion) -> tuple[float, Findings]:
    """As `LaplaceInversion.locate`, but with a shorter test first, since calls are slow here."""
    if not inversion.smooth and is_clearly_smooth(
        rough, float(t.min()), float(t.max()), inversion.abscissa
    ):
        return inversion.abscissa, Findings(smooth=True)
    return inversion.locate(rough, t)


def _by_rule(
    exact: Callable[[Any], Any],
    t: Numbers,
    series: Result,
    inversion: LaplaceInversion,
    digits: int,
) -> Result:
    """The values of Talbot's or de Hoog's rule in mpmath, checked against the `series`."""
    aims = [digits + 4, 2 * digits + 8]
    with mp.workdps(working_digits(aims[-1])):
        exp, real, transform = (np.vectorize(each, [object]) for each in (mp.exp, mp.re, exact))
        times = np.array([mp.mpmathify(each) for each in t.tolist()])
        return inversion.by_rule(transform, times, series, aims, RuleArithmetic(+mp.pi, exp, real))


def _initial_value(exact: Callable[[Any], Any], abscissa: float, digits: int) -> tuple[Any, float]:
    """f(0+) as the limit of s F(s), and its error, from two huge values of s.

    The precision is enough for a formula whose terms are s³ times as large as their sum.
    """
    exponent = 4 * digits + 40
    with mp.workdps(7 * exponent):
        first, second = (
            (s * exact(mp.mpc(abscissa + s))).real
            for s in (mp.mpf(10) ** exponent, mp.mpf(10) ** (2 * exponent))
        )
        error = float(abs(first - second) + mp.mpf(10) ** -exponent * abs(second))
    with mp.workdps(working_digits(digits)):
        return +second, error + float(mp.eps * abs(second))
