"""What a transform may ask for, whatever kind of number it is evaluated in.

An *algebra* is a kind of number, with the operations that involve the model. The chief one is

    H(marks) = 1 - E[exp(-Σ mark * length of period)],

over the periods before some moment. A *period* is a visit or a switch-over, and its *mark* is the
argument that goes with its length. The expectation is called a *product*, since the recursion
finds it as an infinite one. H and the other complements keep their digits at small arguments, where
the product itself would round to 1. Each mark is a real combination of a few numbers of the
algebra, the *basis*, such as s and 1 - β(s).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self, TypeVar

import numpy as np

from ...model.batch import Streams, Work
from ...model.rows import ByRow


class Number(Protocol):
    """The arithmetic that a transform may use: a + b, a * b and 1 - a."""

    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def __rsub__(self, other: int, /) -> Self: ...


T = TypeVar("T", bound=Number)


@dataclass(frozen=True, eq=False)
class Quotients:
    """Weighted sums of the quotients (H(start + gap * direction) - H(start)) / gap.

    Such a quotient is an expected integral over a moment in the periods of `direction`. The time
    before the moment has the mark start + gap there, and the time after it has the mark start.
    Where the gap is 0, the quotient is a derivative. For a family of models, all four arrays begin
    with the axis of rows.

    Attributes
    ----------
    end
        The period that follows the marked ones.
    starts
        By quotient, marked period and basis element: the marks of the first product.
    directions
        By quotient and marked period: the multiple of the gap that the second product adds.
    gaps
        By quotient and basis element.
    weights
        By sum and quotient.
    """

    end: int
    starts: np.ndarray
    directions: np.ndarray
    gaps: np.ndarray
    weights: np.ndarray

    @cached_property
    def products(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct sets of marks, and for each quotient the numbers of its two sets.

        Neighbouring quotients often share a product, which is thus evaluated only once.
        """
        ends = self.starts + self.directions[..., None] * self.gaps[..., None, :]
        # Adding 0 turns -0.0 into 0.0, so that equal marks have equal bytes.
        candidates = np.concatenate([self.starts, ends], axis=-3) + 0.0
        places: dict[bytes, int] = {}
        owners = [
            places.setdefault(candidates[..., place, :, :].tobytes(), place)
            for place in range(candidates.shape[-3])
        ]
        distinct = np.array(list(places.values()), np.int64)
        pairs = distinct.searchsorted(owners).reshape(2, -1).T.copy()
        return candidates.take(distinct, axis=-3), pairs

    @cached_property
    def single_elements(self) -> dict[int, int]:
        """For each product whose marks all use the same single basis element: that element."""
        used = np.asarray(self.products[0].any(axis=1))
        return {p: int(used[p].argmax()) for p in np.flatnonzero(used.sum(axis=1) == 1).tolist()}

    @cached_property
    def apart(self) -> "Quotients":
        """The same quotients, each with its weight as a sum of its own."""
        return replace(self, weights=np.diag(self.weights.sum(axis=0)))

    def only(self, q: int) -> "Quotients":
        """Return quotient q alone, with the weight 1. This is for a single model."""
        one = slice(q, q + 1)
        return Quotients(
            self.end, self.starts[one], self.directions[one], self.gaps[one], np.eye(1)
        )


class Algebra(Protocol[T]):
    """Numbers, with the operations on them that involve the model."""

    @property
    def atoms_only(self) -> bool:
        """Whether a transform gives only its atoms: the outcomes made of discrete times alone."""

    def times(self, factor: ByRow, x: T) -> T:
        """Multiply x by a real parameter of the model."""

    def times_mean(self, rates: np.ndarray, x: T) -> T:
        """Multiply x by the mean number of arrivals in a cycle at these `rates`, by period."""

    def complement(self, time: Work | Streams, x: T) -> T:
        """Return 1 - LST(x). For streams, the time is the busy period that one arrival begins."""

    def residual(self, time: Work, x: T) -> T:
        """Return (1 - LST(x)) / x: the mean of the time, times the LST of its residual."""

    def geometric(self, x: T) -> T:
        """Return 1 + x + x² + ... = 1 / (1 - x)."""

    def product(self, end: int, marks: np.ndarray, basis: Sequence[T]) -> T:
        """Return H = 1 - E[exp(-Σ mark * length)], over the periods that precede period `end`.

        The k-th of those periods, oldest first, has the mark ``marks[k] @ basis``.
        """

    def quotients(self, quotients: Quotients, basis: Sequence[T]) -> list[T]:
        """Return the value of each weighted sum of quotients."""
