"""Values with their errors, and the loop that gives the unfinished ones to the next method."""

from collections.abc import Callable, Iterable

import numpy as np

# Values and their absolute errors.
Estimate = tuple[np.ndarray, np.ndarray]

# A method is told which values are unfinished, as a mask, and gives those alone.
Attempt = Callable[[np.ndarray], Estimate]


def unfinished(found: Estimate, atol: float | np.ndarray, rtol: float) -> np.ndarray:
    """The mask of the values that do not meet the tolerance."""
    values, errors = found
    return ~(errors <= np.fmax(atol, rtol * np.abs(values)))


def keep_better(
    values: np.ndarray, errors: np.ndarray, places: np.ndarray, found: Estimate
) -> None:
    """Put `found` into these places, unless a value with a smaller error is known there."""
    known = values[places], errors[places]
    better = (found[1] < known[1]) | np.isnan(known[0]) | np.isnan(known[1])
    values[places] = np.where(better, found[0], known[0])
    errors[places] = np.where(better, found[1], known[1])


def refine(
    attempts: Iterable[Attempt], known: Estimate, atol: float | np.ndarray, rtol: float
) -> Estimate:
    """Try one method after another on the values that miss the tolerance, and keep the best.

    `known` is changed in place. The methods are drawn from `attempts` only as they are needed, so
    a generator may put off the work of setting one up.
    """
    remaining = iter(attempts)
    while (mask := unfinished(known, atol, rtol)).any():
        attempt = next(remaining, None)
        if attempt is None:
            break
        keep_better(*known, mask, attempt(mask))
    return known


def unknown(shape: tuple[int, ...]) -> Estimate:
    """Values of which nothing is known yet."""
    return np.full(shape, np.nan), np.full(shape, np.inf)


def missed(found: Estimate, atol: float | np.ndarray, rtol: float) -> np.ndarray:
    """The positions of the values that do not meet the tolerance."""
    return np.flatnonzero(unfinished(found, atol, rtol))
