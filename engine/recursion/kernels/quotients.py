"""Difference quotients of products, and their weighted sums. All arrays end in the nodes' axis."""

import math

import numpy as np

from .elementary import EPSILON, norm1, scaled
from .jit import array, usual_kernel

_CLOSED = 1e-300  # a gap that cannot be divided by
_REALS, _VALUES = array(float, 2), array(complex, 2)


@usual_kernel(
    *(_VALUES, _REALS, array(np.int64, 2), _REALS, _VALUES, _VALUES, _REALS),
    seconds=0.4,
)
def divide_differences(
    products: np.ndarray,
    product_errors: np.ndarray,
    pairs: np.ndarray,
    gap_rows: np.ndarray,
    basis: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
) -> None:
    """(products[pairs[q, 1]] - products[pairs[q, 0]]) / (gap_rows[q] @ basis), and its error."""
    for q in range(len(pairs)):
        first, second = pairs[q, 0], pairs[q, 1]
        for node in range(basis.shape[1]):
            gap, rounding = 0j, 0.0
            for r in range(len(basis)):
                term = scaled(gap_rows[q, r], basis[r, node])
                gap, rounding = gap + term, rounding + EPSILON * norm1(term)
            difference = products[second, node] - products[first, node]
            if norm1(gap) < _CLOSED:
                values[q, node], errors[q, node] = difference, math.inf
                continue
            shrink = 1 / norm1(gap)  # so that no square leaves the floats
            unit = scaled(shrink, gap)
            inverse = 1 / math.sqrt(unit.real**2 + unit.imag**2)
            value = scaled(shrink * inverse**2, difference * unit.conjugate())
            error = product_errors[first, node] + product_errors[second, node]
            values[q, node] = value
            errors[q, node] = (error + rounding * norm1(value)) * shrink * inverse


@usual_kernel(_REALS, _VALUES, _REALS, _VALUES, _REALS, seconds=0.4)
def weigh(
    weights: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
    sums: np.ndarray,
    doubts: np.ndarray,
) -> None:
    """weights @ values and weights @ errors, where a weight of 0 keeps out even NaN."""
    for row in range(len(weights)):
        for node in range(values.shape[1]):
            sums[row, node], doubts[row, node] = 0j, 0.0
        for q in range(len(values)):
            for node in range(values.shape[1] if weights[row, q] else 0):
                sums[row, node] += scaled(weights[row, q], values[q, node])
                doubts[row, node] += weights[row, q] * errors[q, node]
