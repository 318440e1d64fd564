"""Bisection, for what is either true or false."""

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
    """The two sides of where something stops holding, on the way from `inside` to `outside`.

    With `whole`, only whole numbers are tried.
    """
    for _ in range(halvings):
        middle = (inside + outside) // 2 if whole else (inside + outside) / 2
        if middle in (inside, outside):
            break
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside, outside
