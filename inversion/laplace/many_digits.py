"""A user's transform with `digits`: surveyed in floats, then inverted in mpmath."""

from collections.abc import Callable
from typing import Any

import numpy as np
from mpmath import mp

from ..arrays import Function, Numbers, Reals
from ..precise import MPMATH, working_digits
from ..precise_callables import Entries, entries, in_floats
from ..result import Result
from .job import Job
from .precise import precise_laplace
from .rules import RULES, Arithmetic
from .screen import is_clearly_smooth
from .survey import Survey

_MOST_TERMS = 20_000


def invert_laplace_entries(
    function: Callable[[Any], Any], t: Numbers, job: Job, digits: int, trial: complex
) -> Entries:
    """The shape of the transform's value, and the result for each of its entries."""
    with MPMATH:
        whole = in_floats(function, trial)
        pairs = zip(entries(function, whole.shape), whole.components(), strict=True)
        return whole.shape, [_invert(exact, rough, t, job, digits) for exact, rough in pairs]


def _invert(
    exact: Callable[[Any], Any], rough: Function, t: Numbers, job: Job, digits: int
) -> Result:
    def after_origin(t: Numbers) -> Result:
        abscissa, found = _locate(rough, t.astype(float), job)
        if found.grows:
            return job.refusal(len(t))
        series = precise_laplace(
            exact,
            t,
            digits + (job.method in RULES),
            job.atol,
            job.rtol,
            abscissa=abscissa,
            frequency=found.frequency,
            max_nodes=min(job.max_nodes, _MOST_TERMS),
        )
        if job.method in RULES:
            return _by_rule(exact, t, series, job, digits)
        return series.noting(job.note_on(rough, abscissa, float(t.max())))

    zeros = np.full(len(t), mp.zero, object)
    return job.by_sign(t, zeros, lambda: _initial_value(exact, job.abscissa, digits), after_origin)


def _locate(rough: Function, t: Reals, job: Job) -> tuple[float, Survey]:
    """As `Job.locate`, after a shorter test, since every call of the transform is slow here."""
    if not job.smooth and is_clearly_smooth(rough, float(t.min()), float(t.max()), job.abscissa):
        return job.abscissa, Survey(smooth=True)
    return job.locate(rough, t)


def _by_rule(
    exact: Callable[[Any], Any], t: Numbers, series: Result, job: Job, digits: int
) -> Result:
    aims = [digits + 4, 2 * digits + 8]
    with mp.workdps(working_digits(aims[-1])):
        exp, real, transform = (np.vectorize(each, [object]) for each in (mp.exp, mp.re, exact))
        times = np.array([mp.mpmathify(each) for each in t.tolist()])
        return job.by_rule(transform, times, series, aims, Arithmetic(+mp.pi, exp, real))


def _initial_value(exact: Callable[[Any], Any], abscissa: float, digits: int) -> tuple[Any, float]:
    """s F(s) at two huge s, with the precision to survive a cancellation of order s³."""
    exponent = 4 * digits + 40
    with mp.workdps(7 * exponent):
        first, second = (
            (s * exact(mp.mpc(abscissa + s))).real
            for s in (mp.mpf(10) ** exponent, mp.mpf(10) ** (2 * exponent))
        )
        error = float(abs(first - second) + mp.mpf(10) ** -exponent * abs(second))
    with mp.workdps(working_digits(digits)):
        return +second, error + float(mp.eps * abs(second))
