"""The general method for the cdf, tail, density and pmf of one model's time or count.

`Variable` comes here with the values for which the quick methods of `shortcuts` miss the tolerance.
`parts.split` takes the distribution apart, and this file adds up what each part contributes:

- `split.single_atoms` have known places and masses. They are those in `split.masses`, and the
  values of each discrete time in `traits.scattered`, which lie on no lattice.
- `split.atoms` is the lattice of atoms, such as sums of constant times. A count lies wholly on it.
- `split.continuous` is the part with a density.

A time t is as the user gives it. A position x is t less the offset, the constant part of the
variable, which its transform leaves out.
"""

from functools import cached_property

import numpy as np

from ..compiled.elementary import EPSILON
from ..model.rows import column
from ..recursion.product import Mode, Recursion
from ..transforms.algebras.inexact import Inexact
from ..transforms.base import Traits, Transform
from .edges import MASS_ERROR, ON_ATOM, beyond, outside_support
from .lattice.table import cell_of
from .parts.base import DistributionPart
from .parts.split import Split
from .refinement import keep_better
from .sampling import Evaluator

# The place of an atom is rounded to so many digits, if that moves it by no more than round-off.
_TYPED_DIGITS = 13


class Probabilities:
    """The distribution of one variable of one model, with its samples of the transform so far.

    The continuous part is inverted by a Fourier series on a Bromwich line. With `lattice`, it may
    also be inverted cell by cell, if its kinks lie on a lattice.

    Attributes:
        split: the parts of the distribution.
        evaluator: gives samples of the transform.
        decay: gives the decay rate of the tail, and Chernoff's bounds.
    """

    def __init__(self, recursion: Recursion, transform: Transform, lattice: bool = True) -> None:
        self.recursion, self.traits = recursion, transform.traits
        self.split = Split(recursion, transform, lattice)
        self.evaluator, self.decay = self.split.evaluator, self.split.decay

    @cached_property
    def continuation(self) -> Evaluator:
        """The transform, continued to where the expectation diverges, as Talbot's rule needs it."""
        return Evaluator(self.recursion, self.evaluator.transform, Mode(continued=True))

    def evaluate(self, stat: str, t: np.ndarray, atol: float | np.ndarray, rtol: float) -> Inexact:
        """The "cdf", "sf", "pdf" or "pmf" at a 1-D array of any real t."""
        values, errors = outside_support(self.traits, stat, t)
        x = self._position(t)
        inside = (errors > 0) & ~np.isnan(t)  # the support has not settled these
        if stat == "pmf":
            fractional = inside & (x != np.floor(x))
            values[fractional], errors[fractional] = 0.0, 0.0
            inside &= ~fractional
        if inside.any():
            tolerance = np.broadcast_to(atol, t.shape)[inside]
            method = {"cdf": self._cdf, "sf": self._sf, "pdf": self._pdf, "pmf": self._pmf}[stat]
            values[inside], errors[inside] = method(np.maximum(x[inside], 0), tolerance, rtol)
        return Inexact(np.clip(values, 0.0, np.inf if stat == "pdf" else 1.0), errors)

    def last_atom(self, t: np.ndarray) -> np.ndarray:
        """For each t, the greatest atom that is at most t, or -inf if there is none.

        Every point of a lattice counts as an atom, even one without mass or below the support.
        """
        x, atoms = self._position(t), np.full(t.shape, -np.inf)
        lattice = self.split.atoms
        if lattice is not None:
            atoms = cell_of(x, lattice.spacing) * lattice.spacing
        places = self.split.single_atoms[0]
        atoms = np.maximum(atoms, np.append(-np.inf, places)[_reached(places, x)])
        return _as_typed(self.traits.offset + atoms)

    @property
    def has_atoms(self) -> bool:
        """Whether the variable may take some value with a positive probability."""
        return self.traits.spacing is not None or bool(self.traits.masses or self.traits.scattered)

    def _sf(self, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        return self._sum("sf", x, atol, rtol)

    def _cdf(self, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        """The cdf as one minus the tail, whose samples are often at hand.

        A small cdf that has too few digits that way is inverted on its own.
        """
        # This absolute tolerance meets `rtol` wherever the cdf is at least 0.01.
        tail = self._sf(x, np.maximum(atol, rtol / 100), 0.0)
        cdf = 1 - tail
        rows = np.flatnonzero((cdf.error > np.maximum(atol, rtol * cdf.value)) & (cdf.value < 0.1))
        if len(rows):
            keep_better(cdf, rows, self._sum("cdf", x[rows], atol[rows], rtol))
        return cdf

    def _pdf(self, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        return self._sum("density", x, density_tolerance(self.traits, atol), rtol)

    def _pmf(self, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        return self._sum("density", x, atol, rtol)

    def _sum(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        """The "cdf", "sf" or "density" at x >= 0, summed over all parts of the distribution.

        The "density" of a count is its pmf. That of a time leaves all atoms out.
        """
        total = Inexact(np.zeros(len(x)), np.zeros(len(x)))
        if stat != "density":
            for place, mass in self.split.masses.items():
                counted = (x < place) == (stat == "sf")  # beyond x for "sf", and up to x for "cdf"
                total += Inexact(mass * counted, MASS_ERROR * counted)
            for time, mass in self.traits.scattered.items():
                # `shares` holds that time's own cdf and tail, by the number of values reached.
                share = time.shares[int(stat == "sf"), _reached(time.values, x)]
                total += Inexact(mass * share, len(time.values) * EPSILON * share)
        atoms = self.split.atoms if stat != "density" or self.traits.count else None
        parts: list[DistributionPart] = [
            part for part in (atoms, self.split.continuous) if part is not None
        ]
        for part in parts:
            share = 0.9 / len(parts)  # of the tolerance; a tenth is left for the other errors
            total += part.invert(stat, x, share * atol, share * rtol)
        # The bias is the error that all samples share, which the inverters cannot see.
        return Inexact(total.value, total.error + self.recursion.bias_in(total.value))

    def _position(self, t: np.ndarray) -> np.ndarray:
        """The position x of each t. One within round-off of an atom or a kink is moved onto it."""
        x = beyond(t, self.traits.offset)
        if self.traits.count or not self.split.places:
            return x
        with np.errstate(invalid="ignore", over="ignore"):
            for spacing in self.split.places:  # atoms and kinks lie at the multiples of these
                nearest = np.rint(x / spacing) * spacing
                x = np.where(np.abs(x - nearest) <= ON_ATOM * np.abs(t), nearest, x)
        return x


def density_tolerance(traits: Traits, atol: np.ndarray) -> np.ndarray:
    """The absolute tolerance for a density: `atol`, lowered for a scale above 100.

    A density is per unit of time. For a variable with a large scale, which is roughly its mean, it
    is small everywhere, and `atol` itself would ask for no digits at all.
    """
    return np.asarray(atol / np.maximum(1.0, column(traits.scale) / 100))


def _reached(places: np.ndarray, x: np.ndarray) -> np.ndarray:
    """For each x, how many of the sorted `places` are at most x, to round-off."""
    return np.asarray(places.searchsorted(x * (1 + ON_ATOM), "right"))


def _as_typed(t: np.ndarray) -> np.ndarray:
    """Round t to a short decimal if only round-off is between: 1446.1900000000003 to 1446.19."""
    with np.errstate(all="ignore"):
        shift = 10.0 ** (_TYPED_DIGITS - 1 - np.floor(np.log10(t))).clip(0, 22)
        typed = np.rint(t * shift) / shift
        return np.where(np.abs(typed - t) <= ON_ATOM / 2 * t, typed, t)
