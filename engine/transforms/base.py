"""What every transform provides, and what is known of its random variable before any inversion.

A `Transform` is the LST of a time or the PGF of a count. `engine.statistics` inverts it, and
chooses the method from its `Traits`.

A *form* is the law of a service or switch-over time. A number `ByRow` is a float, or has an entry
for each *row*: each model of a family. `algebras.base` defines algebras, products and marks.
"""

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
    """The scale, the support and the atoms of a random variable.

    For a family of models, the places of the atoms are those of its first row.

    Attributes
    ----------
    scale
        Roughly the mean of the variable beyond `offset`.
    weight
        The value of the transform at 0. Dividing the transform by it gives a proper LST or PGF.
    delays
        Constant times that the transform leaves out, because inversion is poor at a delay. The
        variable is their sum, `offset`, plus the time that the transform describes.
    support
        A lower and an upper bound on the variable.
    masses
        The probabilities of some atoms, by their distance from `offset`.
    scattered
        For each discrete time whose values lie on no lattice: the probability that the variable is
        just one draw of that time.
    units
        The outcomes that are made of atoms alone are `offset` plus sums of these times. It is None
        if there are no such outcomes beside those in `masses` and `scattered`.
    atomic
        Whether every outcome is made of atoms alone.
    forms
        The times of which the variable is a sum, beside `delays`. It is None if any time of the
        model may occur.
    phases
        The greatest `Form.phases` among those times, where the least value of a switch-over is
        taken off first. It tells how long the distribution may oscillate.
    products
        How many infinite products one evaluation takes.
    count
        Whether the variable is a count. The transform then takes 1 - z instead of s.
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
        """The sum of the constant times that the transform leaves out."""
        return total(self.delays)

    @cached_property
    def spacing(self) -> float | None:
        """The spacing of the lattice that holds all sums of `units`, or None if there are no units.

        It is infinite if the units lie on no lattice, or are all 0.
        """
        return None if self.units is None else common_unit(self.units)

    @property
    def lattice(self) -> bool:
        """Whether all outcomes lie on the lattice of `spacing`."""
        return self.atomic and (not self.units or self.spacing != math.inf)

    @property
    def continuous(self) -> bool:
        """Whether the variable is a time with a density, and has no atom other than at `offset`."""
        return not (self.atomic or self.units or self.scattered or any(self.masses))

    @classmethod
    def of_count(cls, mean: ByRow, weight: ByRow = 1.0) -> "Traits":
        """Make the traits of a count with roughly this mean. A mean of 0 says it is always 0."""
        support = (0.0, math.inf if first_row(mean) else 0.0)
        return cls(
            scale=1 + mean, weight=weight, support=support, units=(1.0,), atomic=True, count=True
        )


class WaitingTerm(NamedTuple):
    """One term of a wait's LST, in the form in which `statistics.ripple_bound` bounds it.

    Up to its sign, the term is weight * factor(s) * G(s) / (s - rate * (1 - β(s))). Here β is the
    LST of the work of one arrival at `queue`. G is the product over the periods before period
    `end`, of which the k-th has the mark waited[k] * s + ahead[k] * (1 - β(s)). So `waited` is 1
    for the periods that the customer waits through, and `ahead` holds the arrival rates of those
    who are served before the customer.
    """

    queue: int
    end: int
    waited: np.ndarray
    ahead: np.ndarray
    weight: float
    rate: float
    factor: Callable[[Algebra[Any], Any], Any]


class Transform(ABC):
    """The LST or PGF of one measure, as a formula that any `Algebra` can evaluate."""

    traits: Traits

    @abstractmethod
    def __call__(self, algebra: Algebra[T], x: T) -> T:
        """Return the LST at s = x, or the PGF at z = 1 - x, times `traits.weight`."""

    def fractions(self, algebra: Algebra[T], x: T) -> list[tuple[T, T]]:
        """Split the transform, less its atoms, into terms P(x) / (x - a(x)).

        The result holds the value of each term, and its a(x). Inversion on a lattice needs this
        form: if all times are multiples of h, every P and a must have the period 2πi / h in x.
        The list is empty for a variable that then has only atoms.
        """
        return []

    def waiting_terms(self) -> list[WaitingTerm]:
        """List the terms that add up to the LST of a wait without priorities; else list none."""
        return []
