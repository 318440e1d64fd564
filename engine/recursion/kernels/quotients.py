"""Difference quotients of products, and their weighted sums, each with its error.

A *product* is a joint LST of the lengths of periods, at arguments called *marks*. A quotient
divides the difference of two products by the *gap* between their marks. That is a real combination
of a few complex numbers, the *basis*. A *node* is one argument of the transform.

These are the loops behind `transforms.algebras.base.Quotients` on complex numbers. Values and
errors have the nodes as their last axis. The arrays of a family of models begin with an axis of
rows, and the two kernels get that axis even for a single model.
"""

import math

import numpy as np

from ...compiled.elementary import EPSILON, norm1, scaled
from .jit import array, usual_kernel

_CLOSED = 1e-300  # a smaller gap is not divided by, and its quotient gets an infinite error
_REALS, _VALUES = array(float, 3), array(complex, 3)


def divided_differences(
    products: np.ndarray,
    product_errors: np.ndarray,
    pairs: np.ndarray,
    gap_rows: np.ndarray,
    basis: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the quotients and their errors, by quotient q and node.

    Quotient q is (products[pairs[q, 1]] - products[pairs[q, 0]]) / (gap_rows[q] @ basis).
    """
    shape = *gap_rows.shape[:-1], basis.shape[-1]
    values, errors = np.empty(shape, complex), np.empty(shape)
    _divide(pairs, *map(_with_rows, (products, product_errors, gap_rows, basis, values, errors)))
    return values, errors


def weighted_sums(
    weights: np.ndarray, values: np.ndarray, errors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return weights @ values and weights @ errors. A weight of 0 keeps out even a NaN."""
    shape = *weights.shape[:-1], values.shape[-1]
    sums, sum_errors = np.zeros(shape, complex), np.zeros(shape)
    _weigh(*map(_with_rows, (weights, values, errors, sums, sum_errors)))
    return sums, sum_errors


def _with_rows(table: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(table if table.ndim == 3 else table[None])


@usual_kernel(
    *(array(np.int64, 2), _VALUES, _REALS, _REALS, _VALUES, _VALUES, _REALS),
    seconds=0.4,
)
def _divide(
    pairs: np.ndarray,
    products: np.ndarray,
    product_errors: np.ndarray,
    gap_rows: np.ndarray,
    basis: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
) -> None:
    for row in range(len(values)):
        for q in range(len(pairs)):
            first, second = pairs[q, 0], pairs[q, 1]
            for node in range(basis.shape[2]):
                gap, rounding = 0j, 0.0
                for element in range(basis.shape[1]):
                    term = scaled(gap_rows[row, q, element], basis[row, element, node])
                    gap, rounding = gap + term, rounding + EPSILON * norm1(term)
                difference = products[row, second, node] - products[row, first, node]
                if norm1(gap) < _CLOSED:
                    values[row, q, node], errors[row, q, node] = difference, math.inf
                    continue
                shrink = 1 / norm1(gap)  # so that no square leaves the floats
                unit = scaled(shrink, gap)
                inverse = 1 / math.sqrt(unit.real**2 + unit.imag**2)
                value = scaled(shrink * inverse**2, difference * unit.conjugate())
                error = product_errors[row, first, node] + product_errors[row, second, node]
                values[row, q, node] = value
                errors[row, q, node] = (error + rounding * norm1(value)) * shrink * inverse


@usual_kernel(*(_REALS, _VALUES, _REALS, _VALUES, _REALS), seconds=0.3)
def _weigh(
    weights: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
    sums: np.ndarray,
    sum_errors: np.ndarray,
) -> None:
    for row in range(len(weights)):
        for k in range(weights.shape[1]):
            for q in range(weights.shape[2]):
                weight = weights[row, k, q]
                for node in range(values.shape[2] if weight else 0):
                    sums[row, k, node] += scaled(weight, values[row, q, node])
                    sum_errors[row, k, node] += weight * errors[row, q, node]
