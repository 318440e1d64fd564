"""The PGF of a batch's size, in every kind of number. The paper has single arrivals only.

The PGF is used as K(u) = 1 - E[(1 - u)^size]. If each customer puts a factor 1 - u into an
expectation, then a whole batch puts in 1 - K(u). A `batch` of None stands for single arrivals, for
which K(u) = u.

An *algebra* is a kind of number, such as complex arrays or power series (see `algebras.base`). Its
numbers have no literals: ``algebra.times(0.0, u)`` is a zero of the same shape as u.
"""

from functools import reduce
from operator import add

from ..model.batch import Batch
from .algebras.base import Algebra, T


def batch_complement(algebra: Algebra[T], batch: Batch | None, u: T) -> T:
    """Return K(u)."""
    return u * batch_slope(algebra, batch, u, algebra.times(0.0, u)) if batch else u


def over_batch(algebra: Algebra[T], batch: Batch | None, term: T, ahead: T) -> T:
    """Sum `term` over the customers of a batch.

    Each customer's copy gets a factor 1 - `ahead` for every customer ahead of it in the batch. So
    the result is term * K(ahead) / ahead.
    """
    return term * batch_slope(algebra, batch, ahead, algebra.times(0.0, ahead)) if batch else term


def batch_slope(algebra: Algebra[T], batch: Batch, a: T, b: T) -> T:
    """Return (K(a) - K(b)) / (a - b), without the subtractions that would lose digits.

    This equals the expected sum, over the customers of a batch, of
    (1 - a)^(number ahead) * (1 - b)^(number behind).
    """
    mean = batch.geometric_mean
    if mean:
        # K(u) = mean * u / (1 + (mean - 1) * u), and these are one over its two denominators.
        first, second = (algebra.geometric(u + algebra.times(-mean, u)) for u in (a, b))
        return algebra.times(mean, first * second)
    one = 1 - algebra.times(0.0, a)
    one_customer = (a, b, one)
    # The batch `so_far` grows from each size to the next, by repeated doubling.
    so_far, reached, terms = one_customer, 1, []
    for size, prob in zip(batch.values, batch.probs, strict=True):
        doubled, missing = one_customer, size - reached
        while missing:
            if missing & 1:
                so_far = _joined(so_far, doubled)
            missing >>= 1
            if missing:
                doubled = _joined(doubled, doubled)
        reached = size
        terms.append(algebra.times(prob, so_far[2]))
    if len(terms) == 1:
        return so_far[2]
    # The probabilities add up to 1 only to within round-off, so the result is divided by their sum.
    total = reduce(add, (algebra.times(prob, one) for prob in batch.probs))
    return reduce(add, terms) * algebra.geometric(1 - total)


def _joined(front: tuple[T, T, T], back: tuple[T, T, T]) -> tuple[T, T, T]:
    """Put one batch of constant size behind another. Each is given as K(a), K(b) and the slope."""
    (a, b, slope), (later_a, later_b, later_slope) = front, back
    return (
        a + later_a * (1 - a),
        b + later_b * (1 - b),
        slope * (1 - later_b) + later_slope * (1 - a),
    )
