"""A time that is one of several: that of an arbitrary customer, or of an arbitrary visit.

A transform is not normalised: its value at 0 is its weight, such as the mean number of customers
in a cycle to whom it applies. So the transform of a mixture is the plain sum of those of its parts.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import add

from ..model.forms import atom_units
from ..model.laws import AtomsForm
from ..model.rows import ByRow, greatest, least
from .algebras.base import Algebra, T
from .base import Traits, Transform, WaitingTerm


def mixture(parts: Sequence[Transform]) -> Transform:
    """Mix the parts in proportion to their `traits.weight`. They must have the same `delays`."""
    return parts[0] if len(parts) == 1 else _Mixture(parts)


class _Mixture(Transform):
    def __init__(self, parts: Sequence[Transform]) -> None:
        self.parts = parts
        each = [part.traits for part in parts]
        weight = sum(traits.weight for traits in each)
        masses: dict[float, ByRow] = defaultdict(float)
        scattered: dict[AtomsForm, ByRow] = defaultdict(float)
        for traits in each:
            for time, mass in traits.scattered.items():
                scattered[time] += mass * traits.weight / weight
            for place, mass in traits.masses.items():
                masses[place] += mass * traits.weight / weight
        known = all(traits.forms is not None for traits in each)
        forms = tuple(form for traits in each for form in traits.forms or ()) if known else None
        units = None
        if any(traits.units is not None for traits in each):
            # One lattice must then hold all atoms, also those that were listed one by one.
            of_parts = [unit for traits in each for unit in traits.units or ()]
            units = (*masses, *of_parts, *atom_units(scattered))
            masses, scattered = {}, {}
        lows, highs = zip(*(traits.support for traits in each), strict=True)
        self.traits = Traits(
            scale=sum(traits.scale * traits.weight for traits in each) / weight,
            weight=weight,
            delays=each[0].delays,
            support=(least(lows), greatest(highs)),
            masses=masses,
            scattered=scattered,
            units=units,
            atomic=all(traits.atomic for traits in each),
            forms=forms,
            phases=greatest(traits.phases for traits in each),
            products=sum(traits.products for traits in each),
        )

    def __call__(self, algebra: Algebra[T], x: T) -> T:
        return reduce(add, (part(algebra, x) for part in self.parts))

    def fractions(self, algebra: Algebra[T], x: T) -> list[tuple[T, T]]:
        return [term for part in self.parts for term in part.fractions(algebra, x)]

    def waiting_terms(self) -> list[WaitingTerm]:
        each = [part.waiting_terms() for part in self.parts]
        return [term for terms in each for term in terms] if all(each) else []
