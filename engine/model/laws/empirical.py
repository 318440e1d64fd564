"""Measured times: a discrete time that takes each sample with the same probability."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from .. import checks
from ..dimensions import TIME
from ..forms import Form
from .base import Law, Sampler
from .discrete import MAX_VALUES, atoms_form, digest_of, draw_atom
from .registry import register

_SHOWN = 8  # samples in a printout


@register
@dataclass(frozen=True, repr=False, eq=False)
class Empirical(Law):
    """A time that is drawn from measurements. Wherever a law is asked for, a list means the same.

    Parameters
    ----------
    samples : array_like
        Up to a million times, each of which is equally likely. They are kept as a sorted array.
    shift : float, default 0
        A constant that is added to the time.

    Examples
    --------
    >>> import qinvert as qi
    >>> qi.Empirical([3, 1, 2])
    Empirical(samples=[1.0, 2.0, 3.0])
    """

    dist = "empirical"
    units: ClassVar = {"samples": TIME}
    lists: ClassVar = {"samples": 1}

    samples: np.ndarray

    def _check(self) -> None:
        samples = np.sort(checks.amounts(self.samples, "samples", MAX_VALUES))
        samples.flags.writeable = False
        self._keep(samples=samples)

    def _form(self) -> Form:
        return atoms_form(self, self.samples, np.ones(len(self.samples)))

    def sampler(self) -> Sampler:
        return Sampler(draw_atom, np.append(self.samples, np.arange(len(self.samples)) + 1))

    @cached_property
    def digest(self) -> str:
        """A hash of the sorted samples, by which laws are compared."""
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
