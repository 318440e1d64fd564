"""The base class of all random times in the engine, and a time with a constant added.

A `Form` gives the recursion its LST and its moments. Its other properties tell the inversion what
to expect: atoms, kinks and ripples. A *ripple* is the oscillation that nearly constant times leave
in a density, because their sums cluster around the multiples of one time.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .precise import Density, PreciseFunction
from .recipe import Recipe, Rule

# The ripple from an Erlang time with at most this many phases dies out within a few of its means.
FEW_PHASES = 4


class Form(ABC):
    """A non-negative random time T, as the engine computes with it.

    A family must give `taylor` and `decay_rate`, and its LST by `recipe` or else by `rules`. For
    results to many digits it adds `precise_lst` or else `precise_density`. The other defaults suit
    a smooth density on all positive times. Forms are keys of caches, so they must be hashable.
    """

    @abstractmethod
    def taylor(self, order: int, unit: float) -> np.ndarray:
        """Return E[(T / unit) ** k] / k! for k = 0..order."""

    @property
    @abstractmethod
    def decay_rate(self) -> float:
        """The rate below which E[exp(rT)] is finite for every r. It is 0 for a heavy tail."""

    @property
    def tail_index(self) -> float:
        """The order from which on the moments are infinite."""
        return math.inf

    @property
    def mean(self) -> float:
        return self.moment(1)

    @property
    def residual(self) -> float:
        """The mean residual time E[T^2] / 2E[T].

        It serves as a time scale, so a time with an infinite variance gives a finite stand-in.
        """
        return self.mean * float(self.taylor(2, self.mean)[2]) if self.mean else 0.0

    @property
    def condition(self) -> float:
        """The factor by which round-off in the LST exceeds that of one operation."""
        return 1.0

    @property
    def regular(self) -> bool:
        """Whether sums of such times may cluster, and so put a ripple into a density."""
        return True

    @property
    def phases(self) -> float:
        """The number of phases of an Erlang time whose ripple lasts as long.

        By default it is 1 / scv. It is infinite if the distribution has an atom or a kink.
        """
        return math.inf if self.breakpoints else 1 / (2 * self.residual / self.mean - 1)

    @property
    def phases_after_delay(self) -> float:
        """The `phases` of T minus its least value."""
        return 0.0 if self.constant else self.phases

    @property
    def unimodal(self) -> bool:
        """Whether the density has a single peak, so that the LST has no narrow peaks."""
        return not self.atomic

    @property
    def ripple_periods(self) -> tuple[float, ...]:
        """The times around whose multiples the sums of such times may cluster."""
        return (self.mean,)

    @property
    def faintest(self) -> float:
        """The least modulus of the LST at which a harmonic may cause a ripple on its own."""
        return 0.01

    @property
    def instant(self) -> bool:
        """Whether T is always 0."""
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
        """Whether T is discrete: it takes no values but its breakpoints and 0."""
        return self.constant

    @property
    def fastest_rate(self) -> float:
        """The greatest rate in the exponentials of which the density is made.

        This applies if the density is a sum of polynomials times exponentials between its
        breakpoints. For any other density the rate is infinite.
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
    """List the values above 0 that the discrete ones among `forms` take."""
    return tuple(time for form in set(forms) if form.atomic for time in form.breakpoints)


def delayed(taylor: np.ndarray, delay: float) -> np.ndarray:
    """Convert `Form.taylor` of a time into that of the time plus a constant, in the same unit.

    Infinite coefficients stay infinite.
    """
    finite = int(np.isfinite(taylor).cumprod().sum())
    powers = np.cumprod([1.0, *(delay / np.arange(1, finite))])
    return np.append(np.convolve(powers, taylor[:finite])[:finite], taylor[finite:])
