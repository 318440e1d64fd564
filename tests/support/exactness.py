"""What it takes for a result to match a known value."""

import numpy as np

ROUND_OFF = 1e-14  # in the known value, relative to it


def assert_matches(result, expected, slack=0.0):
    """Every point has converged, and lies within its reported error and `slack` of `expected`."""
    assert result.converged.all(), result
    excess = np.abs(result.value - expected) - ROUND_OFF * np.abs(expected) - slack
    assert (excess <= result.error).all(), f"{result}\nagainst {expected}"


def assert_exact(distribution, stat, at, expected, slack=0.0, **tolerances):
    assert_matches(distribution.evaluate(stat, at, **tolerances), expected, slack)
