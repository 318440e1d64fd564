"""Laws that have a greatest value: constant, uniform, triangular, discrete and measured times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import checks
from ..errors import ModelError
from ..forms import AtomsForm, Form, TriangularForm, UniformForm
from ..forms.bounded import digest_of
from .base import Law

MAX_VALUES = 10**6
_SHOWN = 8  # samples in a printout


@dataclass(frozen=True, repr=False)
class Deterministic(Law):
    """A constant time."""

    dist = "deterministic"
    value: float

    def _check(self) -> None:
        self._keep(value=checks.amount(self.value, "value"))

    def _form(self) -> Form:
        return UniformForm(self._later(self.value), self._later(self.value))


@dataclass(frozen=True, repr=False)
class Uniform(Law):
    """A time spread evenly from `low` to `high`."""

    dist = "uniform"
    low: float
    high: float

    def _check(self) -> None:
        low, high = checks.amount(self.low, "low"), checks.amount(self.high, "high")
        if low > high:
            raise ModelError(f"low ({low:g}) must not be above high ({high:g})")
        self._keep(low=low, high=high)

    def _form(self) -> Form:
        return UniformForm(self._later(self.low), self._later(self.high))


@dataclass(frozen=True, repr=False)
class Triangular(Law):
    """A time from `low` to `high`, whose density is a triangle with its peak at `mode`."""

    dist = "triangular"
    low: float
    mode: float
    high: float

    def _check(self) -> None:
        low, mode, high = (checks.amount(getattr(self, key), key) for key in self.parameters())
        if not low <= mode <= high:
            raise ModelError(f"mode ({mode:g}) must lie from low ({low:g}) to high ({high:g})")
        self._keep(low=low, mode=mode, high=high)

    def _form(self) -> Form:
        low, mode, high = map(self._later, (self.low, self.mode, self.high))
        return TriangularForm(low, mode, high) if low < high else UniformForm(low, high)


@dataclass(frozen=True, repr=False)
class Discrete(Law):
    """With probability `probs[j]`, the time `values[j]`."""

    dist = "discrete"
    values: Sequence[float]
    probs: Sequence[float]

    def _check(self) -> None:
        values = checks.amounts(self.values, "values", MAX_VALUES)
        probs = checks.probabilities(self.probs, "probs", MAX_VALUES)
        if len(values) != len(probs):
            raise ModelError(f"probs has {len(probs)} entries but values has {len(values)}")
        self._keep(values=tuple(values.tolist()), probs=probs)

    def _form(self) -> Form:
        return _atoms(
            np.array(self.values), np.array(self.probs), self._later if self.shift else None
        )


@dataclass(frozen=True, repr=False, eq=False)
class Empirical(Law):
    """Each of the measured `samples` is equally likely. They are kept as a sorted array."""

    dist = "empirical"
    samples: np.ndarray

    def _check(self) -> None:
        samples = np.sort(checks.amounts(self.samples, "samples", MAX_VALUES))
        samples.flags.writeable = False
        self._keep(samples=samples)

    def _form(self) -> Form:
        return _atoms(self.samples, np.ones(len(self.samples)), self._later if self.shift else None)

    @cached_property
    def digest(self) -> str:
        """Stands for the samples, in whatever order they came."""
        return digest_of(self.samples)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Empirical) and (self.digest, self.shift) == (
            other.digest,
            other.shift,
        )

    def __hash__(self) -> int:
        return hash((self.digest, self.shift))

    def __repr__(self) -> str:
        count, shift = len(self.samples), f", shift={self.shift!r}" * bool(self.shift)
        if count <= _SHOWN:
            return f"Empirical(samples={self.samples.tolist()}{shift})"
        return f"Empirical(<{count:,} samples of mean {self.samples.mean():.6g}>{shift})"


def _atoms(times: np.ndarray, weights: np.ndarray, later: Callable[[float], float] | None) -> Form:
    values, places = np.unique(times[weights > 0], return_inverse=True)
    if later:
        values, merged = np.unique(list(map(later, values.tolist())), return_inverse=True)
        places = merged[places]
    if len(values) == 1:
        return UniformForm(float(values[0]), float(values[0]))
    return AtomsForm(values, np.bincount(places, weights[weights > 0]))
