"""The loop that hands the values which miss their tolerance to one method after another."""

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
    missed = unfinished(known, atol, rtol)
    while missed.any():
        attempt = next(remaining, None)
        if attempt is None:
            break
        chosen = missed if attempt.where is True else missed & attempt.where
        if chosen.any():
            keep_better(*known, chosen, attempt.method(chosen))
            missed = unfinished(known, atol, rtol)
    return known


def unknown(shape: tuple[int, ...]) -> Inexact:
    """Values of which nothing is known yet."""
    return Inexact(np.full(shape, np.nan), np.full(shape, np.inf))


def unfinished(found: Inexact, atol: float | np.ndarray, rtol: float) -> np.ndarray:
    """The mask of the values whose error is NaN, or above both `atol` and `rtol` * |value|."""
    return ~(found.error <= np.fmax(atol, rtol * np.abs(found.value)))


def keep_better(values: np.ndarray, errors: np.ndarray, where: np.ndarray, found: Inexact) -> None:
    """Put `found` into the places `where`, unless a value with no larger an error is there."""
    old_values, old_errors = values[where], errors[where]
    better = (found.error < old_errors) | np.isnan(old_values) | np.isnan(old_errors)
    values[where] = np.where(better, found.value, old_values)
    errors[where] = np.where(better, found.error, old_errors)


def missed(found: Inexact, atol: float | np.ndarray, rtol: float) -> np.ndarray:
    """The positions of the values that do not meet the tolerance."""
    return np.flatnonzero(unfinished(found, atol, rtol))
