"""Mixtures of exponential times, which are phase-type times with a single phase on each path."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import checks
from ..dimensions import TIME
from ..errors import ModelError
from ..forms import Form
from .base import MAX_SHAPE, Law, Sampler, Spellings, by_spread, within
from .phase_type import MAX_PHASES, PhaseForm, phase_sampler
from .registry import register
from .uniform import with_shift


@register
@dataclass(frozen=True, repr=False, init=False)
class Hyperexponential(Law):
    """A mixture of exponential times, given by its phases or by a mean and a spread.

    Parameters
    ----------
    probs, means : sequence of float, optional
        With probability `probs[j]`, the time is exponential with the mean `means[j]`.
    mean : float, optional
        With a spread, in place of those. It gives two phases with balanced means.
    scv, cv, std : float, optional
        The squared coefficient of variation, that coefficient, or the standard deviation.
    shift : float, default 0
        A constant that is added to the time.

    Examples
    --------
    >>> import qinvert as qi
    >>> qi.Hyperexponential([0.5, 0.5], [1, 3]).moment(1)
    2.0
    """

    dist = "hyperexponential"
    units: ClassVar = {"means": TIME, "mean": TIME, "std": TIME}
    lists: ClassVar = {"probs": 1, "means": 1}

    probs: Sequence[float]
    means: Sequence[float]

    def __init__(
        self,
        probs: Sequence[float] | None = None,
        means: Sequence[float] | None = None,
        *,
        mean: float | None = None,
        scv: float | None = None,
        cv: float | None = None,
        std: float | None = None,
        shift: float = 0.0,
    ) -> None:
        self._initialize(shift, probs=probs, means=means, mean=mean, scv=scv, cv=cv, std=std)

    @classmethod
    def _spellings(cls) -> Spellings:
        return {("probs", "means"): cls, **by_spread(cls._of_spread)}

    @classmethod
    def _of_spread(cls, mean: float, scv: float) -> "Hyperexponential":
        """Two phases with balanced means: each contributes half of the mean."""
        mean = checks.amount(mean, "mean")
        scv = within(scv, "scv", 1, MAX_SHAPE, 'for less, use dist = "gamma"')
        rare = 1 / ((scv + 1) * (1 + math.sqrt((scv - 1) / (scv + 1))))
        probs = (1 - rare, rare)
        return cls(probs, [mean / (2 * prob) for prob in probs])

    def _check(self) -> None:
        probs = checks.probabilities(self.probs, "probs", MAX_PHASES)
        listed = checks.listed(self.means, "means", MAX_PHASES)
        means = tuple(checks.amount(mean, "means") for mean in listed)
        if len(means) != len(probs):
            raise ModelError(f"probs has {len(probs)} entries but means has {len(means)}")
        if not all(means):
            raise ModelError("means must be positive")
        self._keep(probs=probs, means=means)

    def _form(self) -> Form:
        parts = np.array(self.probs), -np.eye(len(self.means)), np.array(self.means)
        return with_shift(PhaseForm.reachable(*parts), self.shift)

    def sampler(self) -> Sampler:
        return phase_sampler(self.probs, np.diag(-1 / np.array(self.means)))
