"""The cdf, tail and density of a transform, put together from its atoms and its continuous part."""

from functools import cached_property

import numpy as np

from ..compiled.elementary import EPSILON
from ..model.rows import column
from ..recursion.product import Mode, Recursion
from ..transforms.algebras.inexact import Inexact
from ..transforms.base import Traits, Transform
from .edges import MASS_ERROR, ON_ATOM, beyond, outside_support
from .lattice.table import cell_of
from .parts.base import Part
from .parts.split import Split
from .refinement import keep_better
from .sampling import Evaluator

_TYPED_DIGITS = 13  # an atom is given as a decimal of this length, if it is one to round-off


class Probabilities:
    """With `lattice` off, the continuous part is inverted by the series alone."""

    def __init__(self, recursion: Recursion, transform: Transform, lattice: bool = True) -> None:
        self.recursion, self.traits = recursion, transform.traits
        self.split = Split(recursion, transform, lattice)
        self.evaluator, self.decay = self.split.evaluator, self.split.decay

    @cached_property
    def continuation(self) -> Evaluator:
        """The transform, continued into the left half-plane."""
        return Evaluator(self.recursion, self.evaluator.transform, Mode(continued=True))

    def evaluate(self, stat: str, t: np.ndarray, atol: float | np.ndarray, rtol: float) -> Inexact:
        """The "cdf", "sf", "pdf" or "pmf" at any real t."""
        values, errors = outside_support(self.traits, stat, t)
        x, inside = self._position(t), (errors > 0) & ~np.isnan(t)
        if stat == "pmf":
            between = inside & (x != np.floor(x))
            values[between], errors[between], inside = 0.0, 0.0, inside & ~between
        if inside.any():
            tolerance = np.broadcast_to(atol, t.shape)[inside]
            method = {"cdf": self._cdf, "sf": self._sf, "pdf": self._pdf, "pmf": self._pmf}[stat]
            values[inside], errors[inside] = method(np.maximum(x[inside], 0), tolerance, rtol)
        return Inexact(np.clip(values, 0.0, np.inf if stat == "pdf" else 1.0), errors)

    def last_atom(self, t: np.ndarray) -> np.ndarray:
        """The greatest atom up to t, or -inf."""
        x, atoms = self._position(t), np.full(t.shape, -np.inf)
        if (lattice := self.split.atoms) is not None:
            atoms = cell_of(x, lattice.spacing) * lattice.spacing
        places = self.split.single_atoms[0]
        atoms = np.maximum(atoms, np.append(-np.inf, places)[_reached(places, x)])
        return _as_typed(self.traits.offset + atoms)

    @property
    def has_atoms(self) -> bool:
        return self.traits.spacing is not None or bool(self.traits.masses or self.traits.scattered)

    def _sf(self, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        return self._sum("sf", x, atol, rtol)

    def _cdf(self, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        """From the tail, whose samples are often at hand, unless that leaves too few digits."""
        tail, errors = self._sf(x, np.maximum(atol, rtol / 100), 0.0)
        values, errors = 1 - tail, errors + EPSILON / 2
        rows = np.flatnonzero((errors > np.maximum(atol, rtol * values)) & (values < 0.1))
        if len(rows):
            keep_better(values, errors, rows, self._sum("cdf", x[rows], atol[rows], rtol))
        return Inexact(values, errors)

    def _pdf(self, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        return self._sum("density", x, density_tolerance(self.traits, atol), rtol)

    def _pmf(self, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        return self._sum("density", x, atol, rtol)

    def _sum(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        values, errors = np.zeros(len(x)), np.zeros(len(x))
        for place, mass in self.split.masses.items() if stat != "density" else ():
            counted = (x < place) == (stat == "sf")
            values, errors = values + mass * counted, errors + MASS_ERROR * counted
        for time, mass in self.traits.scattered.items() if stat != "density" else ():
            share = time.shares[int(stat == "sf"), _reached(time.values, x)]
            values, errors = values + mass * share, errors + len(time.values) * EPSILON * share
        atoms = self.split.atoms if stat != "density" or self.traits.count else None
        parts: list[Part] = [part for part in (atoms, self.split.continuous) if part is not None]
        for part in parts:
            share = 0.9 / len(parts)
            value, error = part.invert(stat, x, share * atol, share * rtol)
            values, errors = values + value, errors + error
        return Inexact(values, errors + self.recursion.bias_in(values))

    def _position(self, t: np.ndarray) -> np.ndarray:
        """t less the offset; put on an atom or a kink if only the round-off in t is between."""
        x = beyond(t, self.traits.offset)
        if self.traits.count or not self.split.places:
            return x
        with np.errstate(invalid="ignore", over="ignore"):
            for place in self.split.places:
                nearest = np.rint(x / place) * place
                x = np.where(np.abs(x - nearest) <= ON_ATOM * np.abs(t), nearest, x)
        return x


def density_tolerance(traits: Traits, atol: np.ndarray) -> np.ndarray:
    """A density is per unit of time, so where that is long, atol alone would ask for nothing."""
    return np.asarray(atol / np.maximum(1.0, column(traits.scale) / 100))


def _reached(places: np.ndarray, x: np.ndarray) -> np.ndarray:
    """How many of the rising places lie up to x."""
    return np.asarray(places.searchsorted(x * (1 + ON_ATOM), "right"))


def _as_typed(t: np.ndarray) -> np.ndarray:
    """1446.19 for 1446.1900000000003."""
    with np.errstate(all="ignore"):
        shift = 10.0 ** (_TYPED_DIGITS - 1 - np.floor(np.log10(t))).clip(0, 22)
        typed = np.rint(t * shift) / shift
        return np.where(np.abs(typed - t) <= ON_ATOM / 2 * t, typed, t)
