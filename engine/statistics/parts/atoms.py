"""The part of a distribution that lies on a lattice of atoms: a count, or sums of constant times.

Its transform is a generating function in z = exp(-s * spacing). The usual inverter samples a whole
circle of z and takes an FFT (see `lattice`), at a cost that grows with x. Far out there are two
cheaper methods: a short arc of the circle for a count, and a smooth curve through the atoms for a
time. Here the "density" at an atom means its mass. `base` defines the positions x and the tilts.
"""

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
    """The atoms at the multiples of `spacing`, measured from the variable's offset.

    Attributes:
        lattice: the inverter on whole circles.
        smooth: whether the masses have no periodic part far out, as in a mixture of Poisson laws. A
            short arc of the circle is then enough. It is set only for counts.
        smoothed: makes a continuous part of the same atoms, for where they are too many for a
            table. It is None for counts.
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
        """As in the base class, at the last atom up to each x."""
        atoms = cell_of(np.minimum(x, FARTHEST * self.scale), self.spacing) * self.spacing
        found = super().invert(stat, atoms, atol, rtol)
        # Beyond the farthest point, the truth lies between the value there and its limit.
        far = x > FARTHEST * self.scale
        found.error[far] += np.abs(self.mass * (stat == "cdf") - found.value[far])
        too_many = self.lattice.cost(atoms) > self.lattice.max_nodes
        rows = np.flatnonzero(too_many & (found.error > atol))
        if self.smoothed is not None and len(rows):
            middles = atoms[rows] + self.spacing / 2
            keep_better(found, rows, self.smoothed().invert(stat, middles, atol[rows], rtol))
        return found

    def _invert(
        self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float, tilt: float, bound: float
    ) -> Inexact:
        """Invert on a whole circle, or on an arc for the large values of a smooth count."""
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
        """The generating function of `stat` at z = exp(-s), and its error."""
        return self.sample(stat, s, -np.expm1(-s))
