"""The part of a distribution that lies on a lattice of atoms. Their "density" is their mass."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ....inversion.laplace.bromwich import BromwichInverter, band_period
from ...transforms.algebras.inexact import Inexact
from ..decay import Decay
from ..lattice.inverter import LatticeInverter
from ..lattice.table import cell_of
from ..refinement import keep_better
from .base import FARTHEST, DistributionPart

_SMOOTH_FROM = 128  # below this count a whole circle costs no more than a few short series
_MOST_TERMS = 200_000  # on one arc


class LatticePart(DistributionPart):
    """Attributes:
    smooth: far out the masses have no periodic part, as in a mixture of Poisson laws. A short
        arc of the circle is then enough.
    smoothed: gives the same atoms as a curve, for where they are too many for a table.
    """

    def __init__(
        self,
        lst: Callable[[np.ndarray], Inexact],
        scale: float,
        decay: Decay,
        lattice: LatticeInverter,
        smooth: bool,
        smoothed: Callable[[], DistributionPart] | None,
    ) -> None:
        super().__init__(lst, lattice.mass, scale, decay)
        self.lattice, self.spacing = lattice, lattice.width
        self.smooth, self.smoothed = smooth, smoothed
        self._arcs: dict[tuple[str, float], BromwichInverter] = {}

    def invert(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        far = x > FARTHEST * self.scale
        atoms = cell_of(np.minimum(x, FARTHEST * self.scale), self.spacing) * self.spacing
        values, errors = super().invert(stat, atoms, atol, rtol)
        errors[far] += np.abs(self.mass * (stat == "cdf") - values[far])  # a heavy tail goes on
        beyond = (self.lattice.cost(atoms) > self.lattice.max_nodes) & (errors > atol)
        if self.smoothed is not None and len(rows := np.flatnonzero(beyond)):
            middles = atoms[rows] + self.spacing / 2
            found = self.smoothed().invert(stat, middles, atol[rows], rtol)
            keep_better(Inexact(values, errors), rows, found)
        return Inexact(values, errors)

    def _invert(
        self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float, tilt: float, bound: float
    ) -> Inexact:
        far = (x >= _SMOOTH_FROM) & self.smooth
        if not far.any():
            return self.lattice(stat, x, atol, rtol, tilt, bound)
        values, errors = np.zeros(len(x)), np.full(len(x), np.inf)
        if not far.all():
            values[~far], errors[~far] = self.lattice(stat, x[~far], atol[~far], rtol, tilt, bound)
        if (stat, tilt) not in self._arcs:
            sampler = partial(self._on_circle, stat)
            self._arcs[stat, tilt] = BromwichInverter(sampler, abscissa=-tilt, bound=bound)
        periods = band_period(np.maximum(x, 1.0))
        for period in np.unique(periods[far]):
            band = far & (periods == period)
            # With fewer terms than half its period, a series stays within half a turn.
            arc = self._arcs[stat, tilt].limited(int(min(period / 2, _MOST_TERMS)))
            found = arc(x[band], atol[band], rtol)
            values[band], errors[band] = found.value, found.error
        return Inexact(values, errors)

    def _on_circle(self, stat: str, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.sample(stat, s, -np.expm1(-s))
