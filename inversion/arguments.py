"""What `invert_laplace` and `invert_pgf` share: checks of their input, and the result's shape."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Reals
from .result import Result

MAX_DIGITS = 250  # errors are floats


def tolerances(atol: float | None, rtol: float | None, digits: int | None) -> tuple[float, float]:
    """The checked `atol` and `rtol`. One that is left out is 1e-8, or 10^-digits."""
    if digits is not None:
        whole_number(digits, "digits", 1, MAX_DIGITS)
    default = 1e-8 if digits is None else 10.0**-digits
    atol, rtol = default if atol is None else atol, default if rtol is None else rtol
    for name, tolerance in (("atol", atol), ("rtol", rtol)):
        is_number = isinstance(tolerance, (float, Real)) and not isinstance(tolerance, bool)
        if not is_number or not 0 <= tolerance < math.inf:
            raise ValueError(f"{name} must be a finite number, 0 or more, not {tolerance!r}")
    if atol == 0 and rtol == 0:
        raise ValueError("atol and rtol are both 0: at least one must be positive")
    return float(atol), float(rtol)


def finite_number(value: object, name: str) -> float:
    """`value` as a float. The error for anything else calls it by `name`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite real number, not {value!r}")
    return float(value)


def whole_number(value: object, name: str, least: int, most: int) -> int:
    """`value` as an int from `least` to `most`. The error for anything else calls it by `name`."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)


def finite_points(points: ArrayLike, name: str) -> Reals:
    """`points` as an array of finite floats, in their own shape."""
    try:
        given = np.asarray(points)
        if given.dtype.kind not in "iufO":
            raise TypeError
        result = given.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must hold real numbers, not {points!r:.60}") from None
    if not np.isfinite(result).all():
        raise ValueError(f"{name} must be finite, but holds {result[~np.isfinite(result)][0]}")
    return result


def with_arguments(function: Callable[..., Any], args: object) -> Callable[[Any], Any]:
    """`function` of its first argument alone. As in SciPy, one extra argument needs no tuple."""
    if not callable(function):
        raise ValueError(f"the transform must be callable, not {function!r:.60}")
    extra = args if isinstance(args, tuple) else (args,)
    return lambda point: function(point, *extra)


def assembled(
    parts: Sequence[Result], points: Reals, entries: tuple[int, ...], atol: float, rtol: float
) -> Result:
    """One result from a flat one for each entry of a transform whose value has shape `entries`.

    The axes of the points come first in it, and those of the entries last.
    """
    shape = points.shape + entries
    if len(parts) == 1:
        [only] = parts
        arrays = only.value.reshape(shape), only.error.reshape(shape), only.converged.reshape(shape)
        return Result(*arrays, only.message, points)
    value = np.array([part.value for part in parts]).T.reshape(shape)
    error = np.array([part.error for part in parts]).T.reshape(shape)
    # The message is that of the first entry that failed, or else of the first with a note.
    failed_first = sorted(enumerate(parts), key=lambda pair: bool(pair[1].converged.all()))
    notes = (f"entry {index}: {part.message}" for index, part in failed_first if part.message)
    return replace(Result.judged(value, error, atol, rtol), message=next(notes, ""), at=points)
