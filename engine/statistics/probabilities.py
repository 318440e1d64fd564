"""The cdf, tail and density of a transform, put together from its atoms and its continuous part.

Atoms are taken out of the transform before it is inverted, so that no series has to sum a jump.
"""

import itertools
import math
from functools import cached_property

import numpy as np

from ..recursion.product import Mode, Recursion
from ..transforms.algebras.inexact import EPSILON, Inexact
from ..transforms.base import Transform
from . import Estimate
from .decay import Decay
from .parts import ContinuousPart, LatticePart, Part
from .ripple import frequencies_of
from .sampling import Evaluator

_STEPS_IN_A_SERIES = 800_000_000  # some seconds of work
_TERMS = (6_144, 196_608)  # but the longest series lies within these bounds


class Probabilities:
    def __init__(self, recursion: Recursion, transform: Transform) -> None:
        self.recursion, self.traits = recursion, transform.traits
        self.evaluator = Evaluator(recursion, transform)
        self.continuation = Evaluator(recursion, transform, Mode(continued=True))
        self.decay = Decay(recursion, transform)
        atomic = Evaluator(recursion, transform, Mode(atoms_only=True))
        self._atomic = self.evaluator if self.traits.lattice else atomic

    def evaluate(self, stat: str, t: np.ndarray, atol: float | np.ndarray, rtol: float) -> Estimate:
        """The "cdf", "sf", "pdf" or "pmf" at any real t."""
        least, most = self.traits.support
        x, below = self._beyond(t, self.traits.offset), self._beyond(t, least) < 0
        above = (t == np.inf) | (t > most if stat in ("pdf", "pmf") else self._beyond(t, most) >= 0)
        values = np.where(np.isnan(t), np.nan, below * (stat == "sf") + above * (stat == "cdf"))
        errors = values * 0.0
        inside = ~(below | above | np.isnan(t))
        if stat == "pmf":
            inside &= x == np.floor(x)
        if inside.any():
            tolerance = np.broadcast_to(atol, t.shape)[inside]
            method = {"cdf": self._cdf, "sf": self._sf, "pdf": self._pdf, "pmf": self._pmf}[stat]
            values[inside], errors[inside] = method(np.maximum(x[inside], 0), tolerance, rtol)
        return np.clip(values, 0.0, np.inf if stat == "pdf" else 1.0), errors

    def last_atom(self, t: np.ndarray) -> np.ndarray:
        """The greatest atom up to t, or -inf."""
        x, atoms = self._beyond(t, self.traits.offset), np.full(t.shape, -np.inf)
        if self._lattice is not None:
            atoms = self._lattice.steps(x) * self._lattice.spacing
        for place in self._masses:
            atoms = np.where(place <= x, np.maximum(atoms, place), atoms)
        return np.asarray(self.traits.offset + atoms)

    @property
    def has_atoms(self) -> bool:
        return self.traits.spacing is not None or bool(self.traits.masses)

    @cached_property
    def has_kinks(self) -> bool:
        """Whether the cost of a probability may grow steeply with its digits."""
        forms, lengths = self.recursion.cycle.forms, self.recursion.cycle.lengths
        bounded = (form.bounds[1] < math.inf for form in forms)
        return not self.traits.lattice and any(itertools.compress(bounded, lengths))

    def _sf(self, x: np.ndarray, atol: np.ndarray, rtol: float) -> Estimate:
        return self._sum("sf", x, atol, rtol)

    def _cdf(self, x: np.ndarray, atol: np.ndarray, rtol: float) -> Estimate:
        """From the tail, whose samples are often at hand, unless that leaves too few digits."""
        tail, errors = self._sf(x, np.maximum(atol, rtol / 100), 0.0)
        values, errors = 1 - tail, errors + EPSILON / 2
        missed = np.flatnonzero((errors > np.maximum(atol, rtol * values)) & (values < 0.1))
        if len(missed):
            direct, direct_errors = self._sum("cdf", x[missed], atol[missed], rtol)
            better = direct_errors < errors[missed]
            values[missed[better]], errors[missed[better]] = direct[better], direct_errors[better]
        return values, errors

    def _pdf(self, x: np.ndarray, atol: np.ndarray, rtol: float) -> Estimate:
        # A density is per unit of time, so where that is long, atol alone would ask for nothing.
        wanted = atol / max(1.0, self.traits.scale / 100)
        return self._sum("density", x, wanted, rtol)

    def _pmf(self, x: np.ndarray, atol: np.ndarray, rtol: float) -> Estimate:
        return self._sum("density", x, atol, rtol)

    def _sum(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Estimate:
        values, errors = np.zeros(len(x)), np.zeros(len(x))
        for place, mass in self._masses.items() if stat != "density" else ():
            counted = (x < place) == (stat == "sf")
            values, errors = values + mass * counted, errors + 16 * EPSILON * counted
        atoms = self._lattice if stat != "density" or self.traits.count else None
        parts: list[Part] = [part for part in (atoms, self._continuous) if part is not None]
        for part in parts:
            share = 0.9 / len(parts)
            value, error = part.invert(stat, x, share * atol, share * rtol)
            values, errors = values + value, errors + error
        return self._biased(values, errors)

    def _biased(self, values: np.ndarray, errors: np.ndarray) -> Estimate:
        """A relative change of the time scale changes a tail by about its logarithm times that."""
        size = np.abs(values)
        sensitivity = size * (1 + np.abs(np.log(size, where=size > 0, out=np.zeros(len(size)))))
        return values, errors + self.recursion.bias * sensitivity

    @cached_property
    def _masses(self) -> dict[float, float]:
        if self.traits.spacing == math.inf:
            far = np.array([1e20 / self.traits.scale])
            return {0.0: float(self._atomic(far).value[0].real)}
        return dict(self.traits.masses)

    @cached_property
    def _lattice(self) -> LatticePart | None:
        spacing = self.traits.spacing
        if spacing is None or spacing == math.inf:
            return None
        mass = 1.0 if self.traits.lattice else float(self._atomic(np.zeros(1)).value[0].real)
        # Poisson noise smooths a count, unless regular services each bring a large batch.
        cycle = self.recursion.cycle
        batches = (
            cycle.rates[:, 2 * i].max() * cycle.service_means[i] for i in cycle.regular_services
        )
        smooth = self.traits.count and max(batches, default=0) < 7
        return LatticePart(self._atomic, mass, self.traits.scale, self.decay, spacing, smooth)

    @cached_property
    def _continuous(self) -> ContinuousPart | None:
        if self.traits.lattice:
            return None
        mass = 1 - sum(self._masses.values()) - (self._lattice.mass if self._lattice else 0.0)
        steps = self.traits.products * self.recursion.steps
        terms = int(np.clip(_STEPS_IN_A_SERIES / steps, *_TERMS))
        frequencies = frequencies_of(self.recursion)
        return ContinuousPart(
            self._without_atoms, mass, self.traits.scale, self.decay, frequencies, terms
        )

    def _without_atoms(self, s: np.ndarray) -> Inexact:
        lst = self.evaluator(s)
        for place, mass in self._masses.items():
            lst += Inexact.rounded(-mass * np.exp(-s * place))
        if self._lattice is not None:
            atoms = self._atomic(s)
            lst += Inexact(-atoms.value, atoms.error)
        return lst

    @staticmethod
    def _beyond(t: np.ndarray, edge: float) -> np.ndarray:
        """t - edge, with t = 0.3 taken to be on the edge 0.1 + 0.2."""
        if edge == np.inf:
            return np.full(t.shape, -np.inf)
        return np.where(np.abs(t - edge) <= 4 * EPSILON * edge, 0.0, t - edge)
