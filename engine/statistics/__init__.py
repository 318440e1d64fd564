"""From a transform to probabilities, quantiles, moments and the decay rate, each with its error."""

import numpy as np

# Values and their absolute errors.
Estimate = tuple[np.ndarray, np.ndarray]


def missed(found: Estimate, atol: float | np.ndarray, rtol: float) -> np.ndarray:
    """The rows that do not meet the tolerance."""
    values, errors = found
    return (~(errors <= np.maximum(atol, rtol * np.abs(values)))).nonzero()[0]


def keep_better(values: np.ndarray, errors: np.ndarray, rows: np.ndarray, found: Estimate) -> None:
    """Put `found` into these rows where its error is smaller, or nothing was known."""
    better = (found[1] < errors[rows]) | np.isnan(errors[rows])
    values[rows[better]], errors[rows[better]] = found[0][better], found[1][better]
