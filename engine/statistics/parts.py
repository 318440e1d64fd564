"""The two kinds of part that a distribution is inverted in: on a lattice, and continuous."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from ...inversion.pgf.lattice import MAX_INDEX, invert_lattice
from ...inversion.result import Result
from ..transforms.algebras.inexact import EPSILON, Inexact
from . import Estimate
from .decay import Decay
from .ripple import Frequencies, RippleInverter

_FAR = 1e3  # times the scale: beyond this, go to the tilted tail at once
_FARTHEST = 1e15
_NEAREST = 1e-30
_UNDERFLOWING = 700.0


class Part(ABC):
    """Some of the probability of X: `lst(s)` is E[exp(-sX); this part], and `mass` that at 0."""

    def __init__(
        self, lst: Callable[[np.ndarray], Inexact], mass: float, scale: float, decay: Decay
    ) -> None:
        self.lst, self.mass, self.scale, self.decay = lst, mass, scale, decay

    def invert(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Estimate:
        """The "density", "cdf" or "sf" at finite x >= 0. Small tails are tilted to keep digits."""
        values, errors = np.zeros(len(x)), np.full(len(x), np.inf)
        near = np.flatnonzero(~self._needs_tilt(stat, x, atol, rtol))
        if len(near):
            # Plain inversion has an absolute error, so asking more of it would be in vain.
            reachable = atol[near] if stat == "cdf" else np.maximum(atol[near], self._floor(stat))
            plain = self._invert(stat, x[near], reachable, rtol, 0.0, 1.0)
            values[near], errors[near] = plain.value, plain.error
        missed = ~(errors <= np.maximum(atol, rtol * np.abs(values)))
        small = ~(np.abs(values) > 1e9 * self._floor(stat))
        if stat != "cdf" and (tail := np.flatnonzero(missed & small & (x > 0))).size:
            tilted, tilted_errors = self._tilted(stat, x[tail], atol[tail], rtol)
            better = (tilted_errors < errors[tail]) | np.isnan(errors[tail])
            values[tail[better]], errors[tail[better]] = tilted[better], tilted_errors[better]
        return values, errors

    def _needs_tilt(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> np.ndarray:
        """Where it is known beforehand that plain inversion would be in vain."""
        far = x > _FAR * self.scale
        doubtful = np.flatnonzero((atol < self._floor(stat)) & (x > self.scale) & ~far)
        if stat != "cdf" and len(doubtful):
            tilts, bounds = self.decay.chernoff(x[doubtful])
            far[doubtful] = max(rtol, 1e-8) * bounds * np.exp(-tilts * x[doubtful]) < 1e-12
        return np.asarray(far)

    def _tilted(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Estimate:
        x = np.minimum(x, _FARTHEST * self.scale)
        tilts, bounds = self.decay.chernoff(x)
        values, errors = np.zeros(len(x)), np.exp(np.log(bounds) - tilts * x)
        if not self._is_probability(stat):
            errors[errors > 0] = np.inf
        wanted = (errors > atol) & (tilts * x < _UNDERFLOWING)
        for tilt in np.unique(tilts[wanted]):
            group = np.flatnonzero(wanted & (tilts == tilt))
            result = self._invert(stat, x[group], atol[group], rtol, tilt, bounds[group[0]])
            better = result.error < errors[group]
            values[group[better]], errors[group[better]] = (
                result.value[better],
                result.error[better],
            )
        return values, errors

    def _sample(self, stat: str, s: np.ndarray, divisor: np.ndarray) -> Estimate:
        lst = self.lst(s)
        if stat == "density":
            return lst.value, lst.error
        top = lst.value if stat == "cdf" else self.mass - lst.value
        return top / divisor, (lst.error + 2.0**-53 * (stat == "sf")) / np.abs(divisor)

    def _floor(self, stat: str) -> float:
        return 1e-12 if self._is_probability(stat) else 1e-12 / self.scale

    def _is_probability(self, stat: str) -> bool:
        return True

    @abstractmethod
    def _invert(
        self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float, tilt: float, bound: float
    ) -> Result:
        """Given that probabilities at x are at most bound * exp(-tilt * x)."""


class ContinuousPart(Part):
    """The part that has a density."""

    def __init__(
        self,
        lst: Callable[[np.ndarray], Inexact],
        mass: float,
        scale: float,
        decay: Decay,
        frequencies: Frequencies,
        max_nodes: int,
    ) -> None:
        super().__init__(lst, mass, scale, decay)
        self.frequencies, self.max_nodes = frequencies, max_nodes
        self._inverters: dict[tuple[str, float], RippleInverter] = {}

    def invert(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Estimate:
        origin = x < _NEAREST * self.scale
        if not origin.any():
            return super().invert(stat, x, atol, rtol)
        values, errors = np.empty(len(x)), np.zeros(len(x))
        asked = np.flatnonzero(x > 0)
        lifted = np.maximum(x[asked], _NEAREST * self.scale)
        values[asked], errors[asked] = super().invert(stat, lifted, atol[asked], rtol)
        if stat == "density":
            limit, error = self._density_at_0()
        else:  # the mass is one minus that of the atoms, and has their round-off
            limit, error = (self.mass, 16 * EPSILON * (1 - self.mass)) if stat == "sf" else (0, 0)
        between = origin & (x > 0)  # the truth lies between the limit and the lifted value
        errors[between] += np.abs(values[between] - limit) + error
        values[origin], errors[x == 0] = limit, error
        return values, errors

    def _density_at_0(self) -> tuple[float, float]:
        """The limit of s * LST(s), extrapolated from the stretch of s where it settles best."""
        s = 2.0 ** np.arange(4, 68) / self.scale
        lst = self.lst(s)
        limits, noise = s * lst.value.real, s * lst.error
        for power in range(1, 5):
            limits = limits[1:] + np.diff(limits) / (2**power - 1)
            noise = noise[1:] + (noise[1:] + noise[:-1]) / (2**power - 1)
        changes = np.abs(np.diff(limits))
        errors = np.nan_to_num(changes[1:] + changes[:-1] + noise[2:], nan=np.inf)
        # A limit that a later, surer stretch contradicts was only a plateau.
        later = np.triu(np.abs(limits[2:, None] - limits[2:]) - noise[2:])
        errors = np.maximum(errors, np.nan_to_num(later).max(axis=1))
        best = errors.argmin()
        return limits[2 + best], errors[best]

    def _is_probability(self, stat: str) -> bool:
        return stat != "density"

    def _invert(
        self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float, tilt: float, bound: float
    ) -> Result:
        if (stat, tilt) not in self._inverters:
            self._inverters[stat, tilt] = RippleInverter(
                partial(self._sampler, stat),
                self.frequencies,
                abscissa=-tilt,
                bound=bound if self._is_probability(stat) else None,
                max_nodes=self.max_nodes,
            )
        return self._inverters[stat, tilt](x, atol, rtol)

    def _sampler(self, stat: str, s: np.ndarray) -> Estimate:
        return self._sample(stat, s, s)


class LatticePart(Part):
    """The atoms at multiples of `spacing`. Their "density" is their mass.

    `smooth` says that far out the masses have no periodic part.
    """

    def __init__(
        self,
        lst: Callable[[np.ndarray], Inexact],
        mass: float,
        scale: float,
        decay: Decay,
        spacing: float,
        smooth: bool,
    ) -> None:
        super().__init__(lst, mass, scale, decay)
        self.spacing, self.smooth = spacing, smooth

    def steps(self, x: np.ndarray) -> np.ndarray:
        """The number of the last atom up to x; round-off in x does not hide an atom."""
        return np.asarray(np.floor(x / self.spacing * (1 + 2.0**-49)))

    def invert(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Estimate:
        atoms = self.steps(np.minimum(x, _FARTHEST * self.scale)) * self.spacing
        return super().invert(stat, atoms, atol, rtol)

    def _invert(
        self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float, tilt: float, bound: float
    ) -> Result:
        def sampler(s: np.ndarray) -> Estimate:
            return self._sample(stat, s / self.spacing, -np.expm1(-s))

        n, radius = self.steps(x), np.exp(tilt * self.spacing)
        within = n <= (2**53 if self.smooth else MAX_INDEX)
        found = invert_lattice(
            sampler,
            np.where(within, n, 0).astype(np.int64),
            atol,
            rtol,
            radius=radius,
            bound=bound,
            smooth=self.smooth,
        )
        return Result.judged(
            found.value * within, np.where(within, found.error, np.inf), atol, rtol
        )
