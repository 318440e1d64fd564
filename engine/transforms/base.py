"""What is known of a random variable before any inversion."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ..model.forms import AtomsForm, Form
from ..model.lattice import common_unit
from .algebras.base import Algebra, T


@dataclass(frozen=True, kw_only=True)
class Traits:
    """Attributes:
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
    products: how many infinite products one evaluation takes.
    count: the variable is a count, and the transform takes 1 - z instead of s.
    """

    scale: float
    weight: float = 1.0
    delays: tuple[float, ...] = ()
    support: tuple[float, float] = (0.0, math.inf)
    masses: Mapping[float, float] = field(default_factory=dict)
    scattered: Mapping[AtomsForm, float] = field(default_factory=dict)
    units: tuple[float, ...] | None = None
    atomic: bool = False
    forms: tuple[Form, ...] | None = None
    products: int = 1
    count: bool = False

    @cached_property
    def offset(self) -> float:
        return math.fsum(self.delays)

    @cached_property
    def spacing(self) -> float | None:
        """How far apart the sums of `units` lie; infinite if they are on no lattice, or all 0."""
        return None if self.units is None else common_unit(self.units)

    @property
    def lattice(self) -> bool:
        """All outcomes lie on the lattice of `spacing`."""
        return self.atomic and (not self.units or self.spacing != math.inf)

    @classmethod
    def of_count(cls, mean: float, weight: float = 1.0) -> "Traits":
        support = (0.0, math.inf if mean else 0.0)
        return cls(
            scale=1 + mean, weight=weight, support=support, units=(1.0,), atomic=True, count=True
        )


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
