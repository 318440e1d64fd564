"""Bisection on a condition that is true or false, which gives a root finder no slope to use."""

from collections.abc import Callable

# Leaves 1e-18 of an interval, so even one a million times too long ends at twelve digits.
HALVINGS = 60


def halve(
    holds: Callable[[float], bool],
    inside: float,
    outside: float,
    whole: bool = False,
    halvings: int = HALVINGS,
) -> tuple[float, float]:
    """Narrow down where a condition ceases to hold, between `inside` and `outside`.

    `holds` is assumed true at `inside` and false at `outside`. The result is a closer such pair.
    With `whole`, only whole numbers are tried.
    """
    for _ in range(halvings):
        middle = (inside + outside) // 2 if whole else (inside + outside) / 2
        if middle in (inside, outside):
            break
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside, outside
