"""A polynomial in compiled code. `recursion.kernels.polynomial` emits its instructions."""

import numpy as np


def polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Return the value at `x`. The coefficient of the highest power comes first."""
    return float(np.polyval(coefficients, x))
