"""The part of a distribution that has a density: by the series, or on a lattice if cheaper."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ....inversion.laplace.origin import extrapolated_limit
from ...compiled.elementary import EPSILON
from ...transforms.algebras.inexact import Inexact
from ..decay import Decay
from ..lattice.inverter import LatticeInverter
from ..refinement import keep_better, missed
from .base import DistributionPart
from .ripple import Frequencies, RippleInverter
from .staircase import Staircase

_NEAREST = 1e-30  # times the scale; nearer to 0, the limit there stands in
_SMOOTH_SERIES = 1000  # the samples that a few times take if nothing rings
_RIPPLE_BANDS = 3  # in which a few times have their ripple measured
_HOPELESS = 10  # times the floor: a table that gets this far cannot be bettered by a series


class ContinuousPart(DistributionPart):
    """Attributes:
    max_nodes: the most terms of a series.
    lattice: the way round the series, if all kinks lie on a lattice.
    steps: by statistic, the steps in it that the series may smooth over.
    """

    def __init__(
        self,
        lst: Callable[[np.ndarray], Inexact],
        mass: float,
        scale: float,
        decay: Decay,
        frequencies: Frequencies,
        max_nodes: int,
        lattice: LatticeInverter | None,
        steps: dict[str, Staircase],
    ) -> None:
        super().__init__(lst, mass, scale, decay)
        self.frequencies, self.max_nodes = frequencies, max_nodes
        self.lattice, self.steps = lattice, steps
        self._inverters: dict[tuple[str, float], RippleInverter] = {}

    def invert(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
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
        return Inexact(values, errors)

    def _density_at_0(self) -> tuple[float, float]:
        """The limit of s * LST(s)."""
        s = 2.0 ** np.arange(4, 68) / self.scale
        lst = self.lst(s)
        # The LST is a difference of probabilities that add up to 1 only to a few roundings.
        return extrapolated_limit(s * lst.value.real, s * (lst.error + 8 * EPSILON))

    def _is_probability(self, stat: str) -> bool:
        return stat != "density"

    def _invert(
        self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float, tilt: float, bound: float
    ) -> Inexact:
        def by_series(rows: np.ndarray, max_nodes: int) -> None:
            found = self._by_series(stat, x[rows], atol[rows], rtol, tilt, bound, max_nodes)
            keep_better(Inexact(values, errors), rows, found)

        if self.lattice is None:
            return self._by_series(stat, x, atol, rtol, tilt, bound, self.max_nodes)
        values, errors = self.lattice.known(stat, x, atol, rtol)
        if not len(rows := missed(Inexact(values, errors), atol, rtol)):
            return Inexact(values, errors)
        rows = rows[self.lattice.cost(x[rows]) <= self.lattice.max_nodes]
        if len(rows) and (budget := self._first_try(self.lattice, x[rows])):
            by_series(rows, budget)
            # Far in a heavy tail a table is huge, and could not go below its floor.
            enough = np.maximum(atol[rows], self._floor(stat) * self.decay.heavy)
            rows = rows[missed(Inexact(values[rows], errors[rows]), enough, rtol)]
        if len(rows):
            found = self.lattice(stat, x[rows], atol[rows], rtol, tilt, bound)
            keep_better(Inexact(values, errors), rows, found)
        # In the first cell a series keeps digits of small values that a table does not have.
        least = _HOPELESS * self._floor(stat) * bound * np.exp(-tilt * x) * (x > self.lattice.width)
        if len(rows := missed(Inexact(values, errors), np.maximum(atol, least), rtol)):
            by_series(rows, self.max_nodes)
        return Inexact(values, errors)

    def _first_try(self, lattice: LatticeInverter, x: np.ndarray) -> int:
        """The terms that a series may take before a table is built; 0 if it cannot be cheaper."""
        table, least = lattice.cost(x.max()), 2 * self.frequencies.least_terms(x).max()
        if table <= _SMOOTH_SERIES + _RIPPLE_BANDS * self.frequencies.nodes + 2 * least:
            return 0
        return int(min(max(table / 4, least), self.max_nodes))

    def _by_series(
        self,
        stat: str,
        x: np.ndarray,
        atol: np.ndarray,
        rtol: float,
        tilt: float,
        bound: float,
        max_nodes: int,
    ) -> Inexact:
        if (stat, tilt) not in self._inverters:
            self._inverters[stat, tilt] = RippleInverter(
                partial(self._sampler, stat),
                self.frequencies,
                abscissa=-tilt,
                bound=bound if self._is_probability(stat) else None,
            )
        found = self._inverters[stat, tilt](x, atol, rtol, max_nodes)
        if stat not in self.steps:
            return Inexact(found.value, found.error)
        # A wait's density is some duration's tail, over about the scale.
        unit = self.scale if stat == "density" else 1.0
        size = np.abs(found.value) * unit
        size = np.minimum(size, np.abs(self.mass - size)) if stat != "density" else size
        steps = self.steps[stat].error(x, np.fmin(size + found.error * unit, 1))
        return Inexact(found.value, found.error + steps / unit)

    def _sampler(self, stat: str, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.sample(stat, s, s)
