"""The PGF of a batch's size, as K(u) = 1 - E[(1 - u)^size], in every kind of number."""

from functools import reduce
from operator import add

from ..model.batch import Batch
from .algebras.base import Algebra, T


def batch_complement(algebra: Algebra[T], batch: Batch | None, u: T) -> T:
    """K(u)."""
    return u * batch_slope(algebra, batch, u, algebra.times(0.0, u)) if batch else u


def with_mates(algebra: Algebra[T], batch: Batch | None, term: T, ahead: T) -> T:
    """`term` summed over the customers of a batch, with a factor 1 - `ahead` for each one ahead."""
    return term * batch_slope(algebra, batch, ahead, algebra.times(0.0, ahead)) if batch else term


def batch_slope(algebra: Algebra[T], batch: Batch, a: T, b: T) -> T:
    """(K(a) - K(b)) / (a - b), without a subtraction.

    It is the sum over the customers of a batch of (1 - a)^(those ahead) (1 - b)^(those behind).
    """
    if mean := batch.geometric_mean:
        first, second = (algebra.geometric(u + algebra.times(-mean, u)) for u in (a, b))
        return algebra.times(mean, first * second)
    one = 1 - algebra.times(0.0, a)
    so_far, reached, terms = (a, b, one), 1, []
    for size, prob in zip(batch.values, batch.probs, strict=True):
        power, count, reached = (a, b, one), size - reached, size
        while count:
            so_far = _joined(so_far, power) if count & 1 else so_far
            power = _joined(power, power) if (count := count >> 1) else power
        terms.append(algebra.times(prob, so_far[2]))
    if len(terms) == 1:
        return so_far[2]
    total = reduce(add, (algebra.times(prob, one) for prob in batch.probs))  # 1, but for round-off
    return reduce(add, terms) * algebra.geometric(1 - total)


def _joined(front: tuple[T, T, T], back: tuple[T, T, T]) -> tuple[T, T, T]:
    """K(a), K(b) and the slope of two batches of constant size together, from those of each."""
    (a, b, slope), (later_a, later_b, later_slope) = front, back
    return (
        a + later_a * (1 - a),
        b + later_b * (1 - b),
        slope * (1 - later_b) + later_slope * (1 - a),
    )
