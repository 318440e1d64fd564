"""The part of a distribution that has a density, and the choice between its two inverters.

The Bromwich series (see `ripple`) always applies, but needs many terms near a kink of the density.
If all kinks lie on a lattice, a table over its cells (see `lattice`) handles them exactly, at a
cost that grows with the time. `base` defines the positions x, the scale and the tilts.

The *ripple* is the oscillation that nearly constant times leave in a distribution. `rows` here are
places in the array x.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ....inversion.laplace.origin import extrapolated_limit
from ...compiled.elementary import EPSILON
from ...transforms.algebras.inexact import Inexact
from ..decay import Decay
from ..lattice.inverter import LatticeInverter
from ..refinement import keep_better, missed, unfinished
from .base import DistributionPart
from .ripple import Frequencies, RippleInverter
from .staircase import StaircaseBound

_NEAREST = 1e-30  # times the scale; nearer to 0, the limit there stands in
# These two estimate the cost of a series for a few times: its own samples if there is no ripple,
# and the number of octaves of time in which the ripple must be measured.
_SMOOTH_SERIES = 1000
_RIPPLE_BANDS = 3
_NEAR_FLOOR = 10  # a series cannot better a table's error that is within this factor of `FLOOR`


class ContinuousPart(DistributionPart):
    """The continuous part of a time.

    Attributes:
        frequencies: those at which the distribution may ripple.
        max_nodes: the most terms that a series may have.
        lattice: the inverter by tables, or None if the kinks lie on no lattice.
        steps: for each statistic that has steps too fine for a series, a bound on their height.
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
        steps: dict[str, StaircaseBound],
    ) -> None:
        super().__init__(lst, mass, scale, decay)
        self.frequencies, self.max_nodes = frequencies, max_nodes
        self.lattice, self.steps = lattice, steps
        self._inverters: dict[tuple[str, float], RippleInverter] = {}

    def invert(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        """As in the base class, but at x = 0 and very near it the value is the limit at 0."""
        origin = x < _NEAREST * self.scale
        if not origin.any():
            return super().invert(stat, x, atol, rtol)
        values, errors = np.empty(len(x)), np.zeros(len(x))
        asked = np.flatnonzero(x > 0)
        lifted = np.maximum(x[asked], _NEAREST * self.scale)
        values[asked], errors[asked] = super().invert(stat, lifted, atol[asked], rtol)
        if stat == "density":
            limit, error = self._density_at_0()
        elif stat == "sf":  # the mass is one minus that of the atoms, and has their round-off
            limit, error = self.mass, 16 * EPSILON * (1 - self.mass)
        else:
            limit, error = 0.0, 0.0
        between = origin & (x > 0)  # the truth lies between the limit and the lifted value
        errors[between] += np.abs(values[between] - limit) + error
        values[origin], errors[x == 0] = limit, error
        return Inexact(values, errors)

    def _density_at_0(self) -> tuple[float, float]:
        """The density at 0 and its error, from the limit of s * LST(s) for large s."""
        s = 2.0 ** np.arange(4, 68) / self.scale
        lst = self.lst(s)
        # The LST is a difference of probabilities that add up to 1 only to a few roundings.
        return extrapolated_limit(s * lst.value.real, s * (lst.error + 8 * EPSILON))

    def _is_probability(self, stat: str) -> bool:
        return stat != "density"

    def _invert(
        self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float, tilt: float, bound: float
    ) -> Inexact:
        """Try the tables at hand, a short series, a new table and the longest series, in turn."""
        lattice = self.lattice
        if lattice is None:
            return self._by_series(stat, x, atol, rtol, tilt, bound, self.max_nodes)
        found = lattice.known(stat, x, atol, rtol)
        rows = missed(found, atol, rtol)
        if not len(rows):
            return found

        def try_series(rows: np.ndarray, max_nodes: int) -> None:
            summed = self._by_series(stat, x[rows], atol[rows], rtol, tilt, bound, max_nodes)
            keep_better(found, rows, summed)

        rows = rows[lattice.cost(x[rows]) <= lattice.max_nodes]
        budget = self._terms_before_table(lattice, x[rows]) if len(rows) else 0
        if budget:
            try_series(rows, budget)
            # Far in a heavy tail a table is huge, and could not go below its floor.
            enough = np.maximum(atol, self._floor(stat) * self.decay.heavy)
            rows = rows[unfinished(found, enough, rtol)[rows]]
        if len(rows):
            keep_better(found, rows, lattice(stat, x[rows], atol[rows], rtol, tilt, bound))
        # An error near the floor is final, except in the first cell. There a series keeps digits of
        # small values that a table does not have.
        final = _NEAR_FLOOR * self._floor(stat) * bound * np.exp(-tilt * x) * (x > lattice.width)
        rows = missed(found, np.maximum(atol, final), rtol)
        if len(rows):
            try_series(rows, self.max_nodes)
        return found

    def _terms_before_table(self, lattice: LatticeInverter, x: np.ndarray) -> int:
        """The terms that a series may take before a table is built; 0 if it cannot be cheaper."""
        table_cost = lattice.cost(x.max())
        least_terms = 2 * self.frequencies.least_terms(x).max()
        series_cost = _SMOOTH_SERIES + _RIPPLE_BANDS * self.frequencies.nodes + 2 * least_terms
        if table_cost <= series_cost:
            return 0
        return int(min(max(table_cost / 4, least_terms), self.max_nodes))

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
        """Invert by a series of at most `max_nodes` terms. Steps that it smooths count as error."""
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
        # The density of a wait is the tail of some duration, divided by about the scale. So its
        # steps are bounded as those of that tail.
        unit = self.scale if stat == "density" else 1.0
        size = np.abs(found.value) * unit
        size = np.minimum(size, np.abs(self.mass - size)) if stat != "density" else size
        steps = self.steps[stat].error(x, np.fmin(size + found.error * unit, 1))
        return Inexact(found.value, found.error + steps / unit)

    def _sampler(self, stat: str, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.sample(stat, s, s)
