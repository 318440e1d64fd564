"""A user's transform with `digits`: surveyed in floats, then inverted in mpmath."""

from collections.abc import Callable
from typing import Any

import numpy as np
from mpmath import mp

from .arrays import Integers
from .laplace import Job
from .pgf import coefficients
from .precise import MPMATH, check_size, precise_laplace, precise_lattice, working_digits
from .result import Result
from .rules import RULES, Arithmetic, Function, Numbers
from .transform import Transform

_SURVEY_DIGITS = 25
_MOST_TERMS = 20_000

_Entries = tuple[tuple[int, ...], list[Result]]


def invert_laplace_entries(
    function: Callable[[Any], Any], t: Numbers, job: Job, digits: int, trial: complex
) -> _Entries:
    """The shape of the transform's value, and the result for each of its entries."""
    with MPMATH:
        whole = _in_floats(function, trial)
        pairs = zip(_entries(function, whole.shape), whole.components(), strict=True)
        return whole.shape, [_invert(exact, rough, t, job, digits) for exact, rough in pairs]


def invert_pgf_entries(
    function: Callable[[Any], Any],
    n: Integers,
    atol: float,
    rtol: float,
    radius: float,
    digits: int,
    trial: complex,
) -> _Entries:
    """The shape of the function's value, and the result for each of its entries."""
    check_size(n)
    with MPMATH:
        whole, parts = _in_floats(function, trial), []
        for exact, rough in zip(_entries(function, whole.shape), whole.components(), strict=True):
            # Floats are enough to find a singularity inside the circle.
            result = coefficients(rough, n, 1e-8, 1e-8, radius)
            value, error = np.full(len(n), mp.zero, object), np.zeros(len(n))
            if "singularity" in result.message:
                value[n >= 0], error[n >= 0] = mp.nan, np.inf
            else:
                result = precise_lattice(exact, n[n >= 0], digits, atol, rtol, radius=radius)
                value[n >= 0], error[n >= 0] = result.value, result.error
            parts.append(Result.judged(value, error, atol, rtol, result.message))
    return whole.shape, parts


def _in_floats(function: Callable[[Any], Any], trial: complex) -> Transform:
    def rounded(point: complex) -> Any:
        with mp.workdps(_SURVEY_DIGITS):
            return np.array(_listed(function(mp.mpc(point))), complex)

    try:
        if _has_float_noise(function, trial):
            raise TypeError("it rounds to floats on the way")
    except ArithmeticError:
        pass
    except Exception as error:
        raise ValueError(
            f"with digits, the transform must take mpmath numbers, but it failed on one "
            f"({type(error).__name__}: {error}); write mpmath.exp for numpy.exp or cmath.exp"
        ) from error
    return Transform(rounded, trial)


def _has_float_noise(function: Callable[[Any], Any], trial: complex) -> bool:
    """Whether a fourth difference, which so short a step takes to nothing, stays large."""
    with mp.workdps(_SURVEY_DIGITS):
        points = [mp.mpc(trial) * (1 + k * mp.mpf(1e-13)) for k in range(5)]
        values = np.array([_listed(function(point)) for point in points], object)
        return bool(np.abs(np.diff(values, 4, axis=0)).max() > 1e-19 * np.abs(values).max())


def _listed(value: Any) -> Any:
    return value.tolist() if isinstance(value, mp.matrix) else value


def _entries(function: Callable[[Any], Any], shape: tuple[int, ...]) -> list[Callable[[Any], Any]]:
    """A function for each entry of the value. They share their evaluations."""
    known: dict[tuple[Any, int], Numbers] = {}

    def entry(point: Any, index: tuple[int, ...]) -> Any:
        key = point, mp.prec
        if key not in known:
            try:
                known[key] = np.array(_listed(function(point)), object)
            except ArithmeticError:
                known[key] = np.full(shape, mp.nan, object)
        return mp.mpc(known[key][index])

    return [lambda point, index=index: entry(point, index) for index in np.ndindex(shape)]  # type: ignore[misc]


def _invert(
    exact: Callable[[Any], Any], rough: Function, t: Numbers, job: Job, digits: int
) -> Result:
    def after_origin(t: Numbers) -> Result:
        abscissa, found = job.scout(rough, t.astype(float))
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
        return _by_rule(exact, t, series, job, digits) if job.method in RULES else series

    zeros = np.full(len(t), mp.zero, object)
    return job.by_sign(t, zeros, lambda: _initial_value(exact, job.abscissa, digits), after_origin)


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
