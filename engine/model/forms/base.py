"""What the mathematics may ask of a time, and a time with a constant added."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .precise import Density, PreciseFunction
from .recipe import Recipe, Rule

FEW_PHASES = 4  # the ripple from a chain of this many dies out within a few of its means


class Form(ABC):
    """A non-negative random time T, as the engine computes with it.

    A family must give `taylor` and `decay_rate`, and its LST by `recipe` or else by `rules`. For
    results to many digits it adds `precise_lst` or else `precise_density`. The other defaults suit
    a smooth density on all positive times. Forms are keys of caches, so they must be hashable.
    """

    @abstractmethod
    def taylor(self, order: int, unit: float) -> np.ndarray:
        """E[(T / unit) ** k] / k! for k = 0..order."""

    @property
    @abstractmethod
    def decay_rate(self) -> float:
        """E[exp(rT)] is finite for r below this."""

    @property
    def tail_index(self) -> float:
        """The moments from this order on are infinite."""
        return math.inf

    @property
    def mean(self) -> float:
        return self.moment(1)

    @property
    def residual(self) -> float:
        """E[T^2] / 2E[T], as a time scale: a power tail gives a finite stand-in."""
        return self.mean * float(self.taylor(2, self.mean)[2]) if self.mean else 0.0

    @property
    def condition(self) -> float:
        """The factor by which round-off in the LST exceeds that of one operation."""
        return 1.0

    @property
    def regular(self) -> bool:
        """Sums of such times may cluster around multiples of one, so that densities ripple."""
        return True

    @property
    def phases(self) -> float:
        """The phases of an Erlang time that rings as long; infinite if there are kinks."""
        return math.inf if self.breakpoints else 1 / (2 * self.residual / self.mean - 1)

    @property
    def phases_after_delay(self) -> float:
        """The `phases` of what is left of T without its least value."""
        return 0.0 if self.constant else self.phases

    @property
    def unimodal(self) -> bool:
        """Whether the density has one peak, so that the LST has no narrow ones."""
        return not self.atomic

    @property
    def ripple_periods(self) -> tuple[float, ...]:
        """The times around whose multiples those sums may cluster."""
        return (self.mean,)

    @property
    def faintest(self) -> float:
        """The least modulus of the LST at a harmonic that may ring on its own."""
        return 0.01

    @property
    def instant(self) -> bool:
        """T is always 0."""
        return not self.mean

    @property
    def constant(self) -> bool:
        return self.bounds[0] == self.bounds[1]

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest value of T."""
        return 0.0, math.inf

    @property
    def breakpoints(self) -> tuple[float, ...]:
        """The times above 0 at which T has an atom, or its density is not analytic; in order."""
        return ()

    @property
    def atomic(self) -> bool:
        """T takes no values but its breakpoints and 0."""
        return self.constant

    @property
    def fastest_rate(self) -> float:
        """Between breakpoints the density is polynomials times exponentials of at most this rate.

        Infinite if it is not of that kind.
        """
        return math.inf

    def moment(self, order: int) -> float:
        """E[T ** order]."""
        return float(self.taylor(order, 1.0)[order]) * math.factorial(order)

    def recipe(self) -> Recipe | None:
        """The kernel of the LST with its numbers, or None if the LST is summed by `rules`."""
        return None

    def rules(self) -> Iterator[Rule]:
        """The LST as sums of exponentials. The first rule that holds at an argument is used."""
        raise NotImplementedError(f"{type(self).__name__} has no recipe and no rules")

    def precise_lst(self) -> PreciseFunction | None:
        """The LST in mpmath, or None if it is summed from `precise_density`.

        Its absolute error must be that of the precision now in force.
        """
        return None

    def precise_density(self) -> Density:
        """The density in mpmath, from which an LST without a closed form is summed."""
        raise ValueError(f"digits need an LST in mpmath, and {type(self).__name__} has none")


@dataclass(frozen=True)
class ShiftedForm(Form):
    """A time that is unbounded and has a density from 0 on, plus the constant `shift`."""

    base: Form
    shift: float

    def taylor(self, order: int, unit: float) -> np.ndarray:
        return delayed(self.base.taylor(order, unit), self.shift / unit)

    @property
    def decay_rate(self) -> float:
        return self.base.decay_rate

    @property
    def tail_index(self) -> float:
        return self.base.tail_index

    @property
    def mean(self) -> float:
        return self.base.mean + self.shift

    @property
    def residual(self) -> float:
        mean, shift = self.base.mean, self.shift
        return (mean * (self.base.residual + shift) + shift**2 / 2) / self.mean

    @property
    def condition(self) -> float:
        return self.base.condition

    @property
    def phases_after_delay(self) -> float:
        return self.base.phases

    @property
    def unimodal(self) -> bool:
        return self.base.unimodal

    @property
    def bounds(self) -> tuple[float, float]:
        return self.shift, math.inf

    @property
    def breakpoints(self) -> tuple[float, ...]:
        return (self.shift,)

    @property
    def fastest_rate(self) -> float:
        return self.base.fastest_rate


def atom_units(forms: Iterable[Form]) -> tuple[float, ...]:
    """The values above 0 that the atomic ones among `forms` take."""
    return tuple(time for form in set(forms) if form.atomic for time in form.breakpoints)


def delayed(taylor: np.ndarray, delay: float) -> np.ndarray:
    """The Taylor coefficients of a time plus a constant. Infinite ones stay so."""
    finite = int(np.isfinite(taylor).cumprod().sum())
    powers = np.cumprod([1.0, *(delay / np.arange(1, finite))])
    return np.append(np.convolve(powers, taylor[:finite])[:finite], taylor[finite:])
