"""From a transform to probabilities, quantiles, moments and the decay rate, each with its error."""

import numpy as np

# Values and their absolute errors.
Estimate = tuple[np.ndarray, np.ndarray]
