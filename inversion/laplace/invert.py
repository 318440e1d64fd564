"""The entry point for a user's Laplace transform, about which nothing is known beforehand."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..callables import UserFunction
from ..result import Result
from .bromwich import FIRST_TERMS
from .rules import RULES
from .steps import LaplaceInversion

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

    The transform is one-sided: F(s) is the integral of exp(-st) f(t) over t >= 0.

    Parameters
    ----------
    transform : callable
        `transform(s, *args)` for complex s. It may take arrays or single numbers. It may give an
        array for each s, whose axes then come last in the result.
    t : float or array_like
        Times, in any order and shape. At 0 the value is the limit from the right, and before it 0.
    method : {"auto", "euler", "talbot", "dehoog"}
        The first two sum Abate and Whitt's Fourier series. Only "auto" moves past a singularity
        that it finds to the right of `abscissa`, and then names it in the message.
    atol, rtol : float, optional
        A point has converged if `error <= max(atol, rtol * abs(value))`. Both default to 1e-8, or
        to 10^-digits.
    abscissa : float, default 0
        The transform has no singularity to the right of it. For a function that decays, the real
        part of the rightmost singularity gives relative accuracy far into the tail.
    args : tuple, optional
        Further arguments for the transform.
    digits : int, optional
        Work in mpmath to so many digits, at most 250. The transform then gets one mpmath number
        at a time.
    max_nodes : int, default 800000
        The most terms in one series.
    smooth : bool, default False
        A promise that f has no jumps or fast ringing, and that `abscissa` is right. The search for
        those is skipped, and in floats a positive time takes at most 200 calls.

    Returns
    -------
    Result
        Values, errors and `converged`, with a message that says why any point fell short.

    Examples
    --------
    The waiting time in M/M/1 with arrival rate 0.5 and service rate 1 has the tail 0.5 exp(-t/2).

    >>> import qinvert as qi
    >>> tail = qi.invert_laplace(lambda s: 0.5 / (s + 0.5), [0, 2])
    >>> tail.value.round(6).tolist(), bool(tail.converged.all())
    ([0.5, 0.18394], True)

    Far in the tail, give the pole as the abscissa and ask for relative accuracy.

    >>> far = qi.invert_laplace(lambda s: 0.5 / (s + 0.5), 200, abscissa=-0.5, atol=0)
    >>> print(f"{far.value:.5e}")
    1.86004e-44
    """
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}: choose from {', '.join(METHODS)}")
    times = arguments.finite_points(t, "t")
    if ((times > 0) & (times < EARLIEST) | (times > LATEST)).any():
        raise ValueError(f"a positive t must lie between {EARLIEST:g} and {LATEST:g}")
    inversion = LaplaceInversion(
        method,
        *arguments.tolerances(atol, rtol, digits),
        arguments.finite_number(abscissa, "abscissa"),
        arguments.whole_number(max_nodes, "max_nodes", FIRST_TERMS, 2**24),
        bool(smooth),
    )
    function = arguments.with_arguments(transform, args)
    latest = float(times.max(initial=0.0)) or 1.0
    # The first call is at a point like those that the series will need, and at no special one.
    trial = inversion.abscissa + max(1 / latest, abs(inversion.abscissa) / 8) * (3.1 + 2.3j)
    with np.errstate(all="ignore"):
        if digits is None:
            whole = UserFunction(function, trial)
            shape = whole.shape
            parts = [
                whole.explained(inversion.invert(each, times.ravel()))
                for each in whole.components()
            ]
        else:
            from .many_digits import invert_laplace_entries

            shape, parts = invert_laplace_entries(function, np.ravel(t), inversion, digits, trial)
    result = arguments.assembled(parts, times, shape, inversion.atol, inversion.rtol)
    return result.noting(_NOT_SURVEYED) if smooth else result
