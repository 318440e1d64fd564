"""Random numbers in compiled code: the two commonest kinds of time, and a weighted choice."""

from __future__ import annotations

import numpy as np

from .marks import inline, routine


@inline
def draw_gamma(numbers: np.ndarray, rng: np.random.Generator) -> float:
    """Draw a gamma time. `numbers` are its shape and its scale."""
    return float(rng.standard_gamma(numbers[0]) * numbers[1])


@inline
def draw_uniform(numbers: np.ndarray, rng: np.random.Generator) -> float:
    """Draw a time between the two `numbers`.

    A constant uses up a random number too, so that giving it a width changes no other draw.
    """
    low, high = numbers[0], numbers[1]
    return float(low + (high - low) * rng.random())


@routine
def pick(sums: np.ndarray, rng: np.random.Generator) -> int:
    """Draw an index with probability proportional to its weight. `sums` are the running sums."""
    return int(np.searchsorted(sums, (1.0 - rng.random()) * sums[-1]))
