"""What is known of a random variable before any inversion."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..model.forms import Form
from ..model.lattice import common_unit
from ..model.laws import AtomsForm
from ..model.rows import ByRow, first_row, total
from .algebras.base import Algebra, T


@dataclass(frozen=True, kw_only=True)
class Traits:
    """For a family of models, the places of atoms are those of its first row.

    Attributes:
    scale: roughly the mean of the variable beyond `offset`.
    weight: the value of the transform at 0, by which it is divided.
    delays: constant times that the transform leaves out, as inversion is poor at a delay.
    support: bounds on the variable.
    masses: the probabilities of some atoms, by their distance from `offset`.
    scattered: the probabilities of being one of some times whose atoms lie on no lattice.
    units: the outcomes made of atoms alone are sums of these times, from `offset` on; None if
        there are no such outcomes beside `masses` and `scattered`.
    atomic: there are no other outcomes.
    forms: the times that the variable is a sum of, beside `delays`; None if any may occur.
    phases: the most `Form.phases` among those times, but for the delays of switch-overs.
    products: how many infinite products one evaluation takes.
    count: the variable is a count, and the transform takes 1 - z instead of s.
    """

    scale: ByRow
    weight: ByRow = 1.0
    delays: tuple[ByRow, ...] = ()
    support: tuple[ByRow, ByRow] = (0.0, math.inf)
    masses: Mapping[float, ByRow] = field(default_factory=dict)
    scattered: Mapping[AtomsForm, ByRow] = field(default_factory=dict)
    units: tuple[float, ...] | None = None
    atomic: bool = False
    forms: tuple[Form, ...] | None = None
    phases: ByRow = math.inf
    products: int = 1
    count: bool = False

    @cached_property
    def offset(self) -> ByRow:
        return total(self.delays)

    @cached_property
    def spacing(self) -> float | None:
        """How far apart the sums of `units` lie; infinite if they are on no lattice, or all 0."""
        return None if self.units is None else common_unit(self.units)

    @property
    def lattice(self) -> bool:
        """All outcomes lie on the lattice of `spacing`."""
        return self.atomic and (not self.units or self.spacing != math.inf)

    @property
    def continuous(self) -> bool:
        """The variable is a time with a density, and has no atom other than at `offset`."""
        return not (self.atomic or self.units or self.scattered or any(self.masses))

    @classmethod
    def of_count(cls, mean: ByRow, weight: ByRow = 1.0) -> "Traits":
        support = (0.0, math.inf if first_row(mean) else 0.0)
        return cls(
            scale=1 + mean, weight=weight, support=support, units=(1.0,), atomic=True, count=True
        )


class WaitingTerm(NamedTuple):
    """The term weight * factor(s) * G(s) / (s - rate * (1 - β(s))) of a wait's LST, up to its sign.

    β is the LST of the work of one arrival at `queue`. G is the product that marks the periods
    before period `end`: with s where `waited` is 1, and with `ahead` * (1 - β(s)).
    """

    queue: int
    end: int
    waited: np.ndarray
    ahead: np.ndarray
    weight: float
    rate: float
    factor: Callable[[Algebra[Any], Any], Any]


class Transform(ABC):
    traits: Traits

    @abstractmethod
    def __call__(self, algebra: Algebra[T], x: T) -> T:
        """The LST at s = x, or the PGF at z = 1 - x, times `traits.weight`."""

    def fractions(self, algebra: Algebra[T], x: T) -> list[tuple[T, T]]:
        """The transform less its atoms as a sum of terms P / (x - a): each term's value, and its a.

        If all times are multiples of h, every P and a must have the period 2 pi i / h in x. The
        list is empty for a variable that then has only atoms.
        """
        return []

    def waiting_terms(self) -> list[WaitingTerm]:
        """The terms of which the transform is the sum, if it is a wait without priorities."""
        return []
