"""A user's callable on mpmath numbers, and the same rounded to floats.

With `digits`, the search for singularities still runs in floats. Only the final sums need mpmath.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from mpmath import mp
from mpmath.libmp import from_float

from .arrays import Numbers
from .callables import UserFunction
from .real_only import DROPPED
from .result import Result

_SURVEY_DIGITS = 25  # leaves a float's digits where a formula cancels by up to nine

# The shape of a transform's value, and a result for each of its entries.
Entries = tuple[tuple[int, ...], list[Result]]


def in_floats(function: Callable[[Any], Any], trial: complex) -> UserFunction:
    """`function` for arrays of floats, which still reach it as one mpmath number at a time."""

    def rounded(nodes: Any) -> Any:
        with mp.workdps(_SURVEY_DIGITS):
            values = [_listed(function(_exactly(node))) for node in np.ravel(nodes).tolist()]
        return np.array(values if np.ndim(nodes) else values[0], complex)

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
    whole = UserFunction(rounded, trial)
    if whole.real_only:
        raise ValueError(DROPPED)
    return whole


def _has_float_noise(function: Callable[[Any], Any], trial: complex) -> bool:
    """Whether the function rounds to floats on the way, as it does if it calls NumPy or cmath.

    With steps of 1e-13, the fourth difference of a smooth function vanishes. That of rounded values
    stays near 1e-16.
    """
    with mp.workdps(_SURVEY_DIGITS):
        points = [mp.mpc(trial) * (1 + k * mp.mpf(1e-13)) for k in range(5)]
        values = np.array([_listed(function(point)) for point in points], object)
        return bool(np.abs(np.diff(values, 4, axis=0)).max() > 1e-19 * np.abs(values).max())


def _exactly(node: complex) -> Any:
    """`mp.mpc(node)`, which would take as long as a simple transform."""
    return mp.make_mpc((from_float(node.real), from_float(node.imag)))


def _listed(value: Any) -> Any:
    return value.tolist() if isinstance(value, mp.matrix) else value


def _value_or_nan(function: Callable[[Any], Any], point: Any) -> Any:
    try:
        value = function(point)
    except ArithmeticError:
        return mp.mpc(mp.nan)
    return value if isinstance(value, mp.mpc) else mp.mpc(np.asarray(value, object)[()])


def entries(function: Callable[[Any], Any], shape: tuple[int, ...]) -> list[Callable[[Any], Any]]:
    """A function for each entry of the value. They share their evaluations."""
    if not shape:
        return [partial(_value_or_nan, function)]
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
