"""Inversion of a user's Laplace transform, about which nothing is known."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..callables import UserFunction
from ..result import Result
from .bromwich import FIRST_TERMS
from .job import Job
from .rules import RULES

METHODS = ("auto", "euler", *RULES)
EARLIEST, LATEST = 1e-100, 1e100  # positive times, whose nodes must stay within floats
_NOT_SURVEYED = (
    "not surveyed: the errors hold if the function is smooth and no singularity lies to the "
    "right of abscissa"
)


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
    smooth: bool = False,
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
        smooth: A promise that f has no jumps or fast ringing, and that `abscissa` is right. The
            search for those is skipped, and a positive time takes at most 200 calls.

    Returns:
        Values, errors and `converged`, with a message that says why any point fell short.
    """
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}: choose from {', '.join(METHODS)}")
    times = arguments.finite_points(t, "t")
    if ((times > 0) & (times < EARLIEST) | (times > LATEST)).any():
        raise ValueError(f"a positive t must lie between {EARLIEST:g} and {LATEST:g}")
    job = Job(
        method,
        *arguments.tolerances(atol, rtol, digits),
        arguments.finite_number(abscissa, "abscissa"),
        arguments.whole_number(max_nodes, "max_nodes", FIRST_TERMS, 2**24),
        bool(smooth),
    )
    function = arguments.with_arguments(transform, args)
    latest = float(times.max(initial=0.0)) or 1.0
    trial = job.abscissa + max(1 / latest, abs(job.abscissa) / 8) * (3.1 + 2.3j)
    with np.errstate(all="ignore"):
        if digits is None:
            whole = UserFunction(function, trial)
            shape = whole.shape
            parts = [
                whole.explained(job.invert(each, times.ravel())) for each in whole.components()
            ]
        else:
            from .many_digits import invert_laplace_entries

            shape, parts = invert_laplace_entries(function, np.ravel(t), job, digits, trial)
    result = arguments.assembled(parts, times, shape, job.atol, job.rtol)
    return result.noting(_NOT_SURVEYED) if smooth else result
