"""The loop that hands the values which miss their tolerance to one method after another.

A value is finished when its error is within `atol`, or within `rtol` times the value. A caller
lists its methods as `Attempt`s, the cheapest first, and `refine` runs them. Each method computes
only the values that are still unfinished, and each value keeps the result with the least error.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..transforms.algebras.inexact import Inexact


class Attempt(NamedTuple):
    """One way to improve unfinished values.

    Attributes:
        method: takes a mask, and returns the values that the mask selects.
        where: the mask of the values for which the method is worth trying. By default, all are.
    """

    method: Callable[[np.ndarray], Inexact]
    where: np.ndarray | bool = True


def refine(
    attempts: Iterable[Attempt], known: Inexact, atol: float | np.ndarray, rtol: float
) -> Inexact:
    """Try one method after another on the values that miss the tolerance, and keep the best.

    `known` is changed in place, and returned. An attempt is drawn only when the one before it has
    left something unfinished. So a generator may put off the work of setting a method up, and may
    look at `known` to choose the next one.
    """
    remaining = iter(attempts)
    pending = unfinished(known, atol, rtol)
    while pending.any():
        attempt = next(remaining, None)
        if attempt is None:
            break
        chosen = pending if attempt.where is True else pending & attempt.where
        if chosen.any():
            keep_better(known, chosen, attempt.method(chosen))
            pending = unfinished(known, atol, rtol)
    return known


def unknown(shape: tuple[int, ...]) -> Inexact:
    """Values of which nothing is known yet."""
    return Inexact(np.full(shape, np.nan), np.full(shape, np.inf))


def unfinished(found: Inexact, atol: float | np.ndarray, rtol: float) -> np.ndarray:
    """The mask of the values whose error is NaN, or above both `atol` and `rtol` * |value|."""
    tolerance = np.fmax(atol, rtol * np.abs(found.value))
    return np.asarray(~(found.error <= tolerance))


def keep_better(known: Inexact, where: np.ndarray, found: Inexact) -> None:
    """Overwrite `known` at `where` with each value of `found` that has a smaller error.

    `where` is a mask or an array of positions. A known value or error of NaN is always overwritten.
    """
    old_values, old_errors = known.value[where], known.error[where]
    better = (found.error < old_errors) | np.isnan(old_values) | np.isnan(old_errors)
    known.value[where] = np.where(better, found.value, old_values)
    known.error[where] = np.where(better, found.error, old_errors)


def missed(found: Inexact, atol: float | np.ndarray, rtol: float) -> np.ndarray:
    """The positions of the values that do not meet the tolerance."""
    return np.flatnonzero(unfinished(found, atol, rtol))
