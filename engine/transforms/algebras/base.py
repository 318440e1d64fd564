"""What a transform may ask for, whatever kind of number it is evaluated in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self, TypeVar

import numpy as np

from ...model.batch import Streams, Work
from ...model.rows import ByRow


class Number(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def __rsub__(self, other: int, /) -> Self: ...


T = TypeVar("T", bound=Number)


@dataclass(frozen=True, eq=False)
class Quotients:
    """Weighted sums of (H(start + gap * direction) - H(start)) / gap, with H as in `product`.

    Such a quotient is the expected integral over the periods in `direction`, with the one mark
    before the point of integration and the other after it. It exists where the gap is 0, too.
    For a family of models, all four arrays begin with the axis of rows.

    Attributes:
        end: the period that the marked ones precede.
        starts: by quotient, marked period and basis element.
        directions: by quotient and marked period.
        gaps: by quotient and basis element.
        weights: by sum and quotient.
    """

    end: int
    starts: np.ndarray
    directions: np.ndarray
    gaps: np.ndarray
    weights: np.ndarray

    @cached_property
    def products(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct sets of marks, and which two of them each quotient takes."""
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
        """By product: the one basis element of all its marks, if there is only one."""
        used = np.asarray(self.products[0].any(axis=1))
        return {p: int(used[p].argmax()) for p in np.flatnonzero(used.sum(axis=1) == 1).tolist()}

    @cached_property
    def apart(self) -> "Quotients":
        """The same with each quotient as a sum of its own."""
        return replace(self, weights=np.diag(self.weights.sum(axis=0)))

    def only(self, q: int) -> "Quotients":
        one = slice(q, q + 1)
        return Quotients(
            self.end, self.starts[one], self.directions[one], self.gaps[one], np.eye(1)
        )


class Algebra(Protocol[T]):
    """Numbers, with the operations on them that involve the model."""

    @property
    def atoms_only(self) -> bool:
        """Times count only where they are made of atoms, and a transform gives only its atoms."""

    def times(self, factor: ByRow, x: T) -> T:
        """A parameter of the model times x."""

    def times_mean(self, rates: np.ndarray, x: T) -> T:
        """The mean number of arrivals in a cycle at these `rates`, by period, times x."""

    def complement(self, time: Work | Streams, x: T) -> T:
        """1 - LST(x); for streams, of the busy period that an arbitrary arrival begins."""

    def residual(self, time: Work, x: T) -> T:
        """(1 - LST(x)) / x."""

    def geometric(self, x: T) -> T:
        """1 + x + x^2 + ..."""

    def product(self, end: int, marks: np.ndarray, basis: Sequence[T]) -> T:
        """H = 1 - E[exp(-sum of mark * length)], over the periods that precede period `end`.

        The mark of the k-th of them is `marks[k] @ basis`.
        """

    def quotients(self, quotients: Quotients, basis: Sequence[T]) -> list[T]:
        """The weighted sums."""
