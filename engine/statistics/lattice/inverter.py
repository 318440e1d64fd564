"""Inversion on a lattice: the circle that a request needs, and the tables that are at hand.

A table (see `table`) comes from samples on one circle, which has a damping c and a period T.
Round-off at x grows by exp(cx), and aliasing is Σ_j P(X > x + jT) exp(-cjT), over j >= 1. So c is
as large as the tolerance leaves room for, and Chernoff's bounds on the tail give the least T. With
cells of width h, the cost is T / 2h nodes.

A *tilt* a is the exponent in such a bound, P(X >= x) <= E[exp(aX)] exp(-ax). `rows` here are
positions among the points x, and the *scale* is roughly the mean of X.
"""

import math

import numpy as np

from ....inversion.pgf.lattice import fft_size
from ...transforms.algebras.inexact import Inexact
from ..decay import Decay
from ..refinement import keep_better, missed, unfinished
from .cells import CellExpansion
from .table import CellTable, Circle

_NOISE = 3e-14  # a first guess of the round-off in a probability, before exp(cx) magnifies it
_NOISIER = 30.0  # the factor by which each further round raises that guess
_GROWTH = (2.0, 9.0)  # the limits of cx: below them T soars, and above them little is gained
_ALIASING = 0.05  # its share of the tolerance; T grows only with the logarithm of this share
_LEAST_ALIASING = 1e-16  # relative to the bound on a value; less would be lost in round-off
_HEADROOM = 1.1  # so that a slightly larger x needs no new table
_ASSUMED_SIZE = 1e-2  # of a value not yet known, over its bound; a wrong guess costs a round
# A density's transform falls as 1 / (s * scale), so what products leave out at all but the lowest
# nodes adds a few times width / scale of itself to a cdf.
_TRUNCATION, _LOOSEST = 0.05, 1e-7  # its share of the tolerance, and the most that is allowed
_ROUNDS = 5  # the most new tables for one request
_KEPT = 4  # the latest tables are kept for later requests; more would take more memory
_FEW_NODES = 400  # a table of this size is cheaper than finding Chernoff's bounds
_PEAK = 100.0  # a density over its cell's mean: (degree + 1)^2 at most, by Nikolskii's inequality
_NO_BOUNDS = (np.zeros(1), np.ones(1))  # only the tilt 0, which says that P(X >= x) <= 1


class LatticeInverter:
    """Inverts one part of a distribution, which has the probability `mass`, by tables.

    No table is built for a point whose `cost` is above `max_nodes`.
    """

    def __init__(
        self, cells: CellExpansion, mass: float, scale: float, decay: Decay, max_nodes: int
    ) -> None:
        self.cells, self.mass, self.decay, self.max_nodes = cells, mass, decay, max_nodes
        self.width, self.scale = cells.width, scale
        self._tables: dict[Circle, CellTable] = {}
        self._bounds = _NO_BOUNDS

    def cost(self, x: np.ndarray) -> np.ndarray:
        """About how many samples a table up to x takes."""
        return np.asarray(self.cells.samples * x / self.width)

    def known(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        """The values from the tables at hand. The error is infinite where none reaches."""
        found = Inexact(np.zeros(len(x)), np.full(len(x), np.inf))
        for table in reversed(self._tables.values()):
            rows = missed(found, atol, rtol)
            if not len(rows):
                break
            self._improve(found, rows, table, stat, x, atol, rtol)
        return found

    def __call__(
        self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float, tilt: float, bound: float
    ) -> Inexact:
        """The "density", "cdf" or "sf" at x, with new tables for as long as they halve an error.

        The caller promises that P(X >= x) <= bound * exp(-tilt * x).
        """
        found = self.known(stat, x, atol, rtol)
        affordable = self.cost(x) <= self.max_nodes
        unit = self._unit(stat)
        for round_ in range(_ROUNDS):
            rows = np.flatnonzero(unfinished(found, atol, rtol) & affordable)
            if not len(rows):
                break
            # A relative tolerance becomes an absolute one through a guess of the value.
            size = bound * np.exp(-tilt * x[rows]) * unit
            size_so_far = np.maximum(np.abs(found.value), found.error)[rows]
            guess = np.fmin(size_so_far, _ASSUMED_SIZE * size)
            tolerance = np.maximum(atol[rows], rtol * guess) / unit
            noise = _NOISE * _NOISIER**round_
            circle = self._circle(x[rows], tolerance, tilt, size / unit, noise)
            # What the tolerance leaves for the noise of samples, relative to their size.
            room = (tolerance / bound * np.exp(-circle.damping * x[rows])).min()
            room /= self.cells.samples**2 * _NOISIER**round_  # a fit adds up its samples' errors
            truncation = min(_TRUNCATION * room * self.scale / self.width, _LOOSEST)
            if circle in self._tables and self._tables[circle].truncation <= truncation:
                break
            table = self._new_table(circle, truncation)
            errors_before = found.error[rows]
            self._improve(found, rows, table, stat, x, atol, rtol)
            if not (found.error[rows] < errors_before / 2).any():
                break
        return found

    def _new_table(self, circle: Circle, truncation: float) -> CellTable:
        """Build a table, and keep it with the latest of the others."""
        with np.errstate(all="ignore"):
            table = CellTable(self.cells, self.mass, circle, truncation)
        latest = list(self._tables.items())[1 - _KEPT :]
        self._tables = {**dict(latest), circle: table}
        return table

    def _unit(self, stat: str) -> float:
        """The most by which the statistic exceeds the probability of its cell."""
        return _PEAK / self.width if stat == "density" and not self.cells.atomic else 1.0

    def _circle(
        self, x: np.ndarray, tolerance: np.ndarray, tilt: float, size: np.ndarray, noise: float
    ) -> Circle:
        """The smallest circle that is expected to meet `tolerance` at every x.

        `size` bounds the probability at each x, and `noise` is the round-off that is assumed.
        """
        width = self.width
        reach = _HEADROOM * (x + width)
        if tilt or self.cost(reach.max()) > _FEW_NODES:
            self._bounds = self.decay.ladder
        growth = np.clip(np.log(np.maximum(tolerance / size / noise, 1)), *_GROWTH)
        damping = float((growth / reach).min()) - tilt
        aliasing = np.maximum(_ALIASING * tolerance, _LEAST_ALIASING * size)
        tilts, bounds = self._usable_bounds(damping)
        # By point and tilt: the period for which Chernoff's bound on the first alias is `aliasing`.
        periods = (np.log(bounds / aliasing[:, None]) - np.outer(x, tilts)) / (tilts + damping)
        period = max(periods.min(axis=1).max(), reach.max())
        if abs(damping) * period < 1:  # the sums over cells would divide by 1 - z = 0
            damping = 1 / period
        most = 4 * self.max_nodes / self.cells.samples
        return Circle(fft_size(math.ceil(min(period / width, most))), damping)

    def _improve(
        self,
        found: Inexact,
        rows: np.ndarray,
        table: CellTable,
        stat: str,
        x: np.ndarray,
        atol: np.ndarray,
        rtol: float,
    ) -> None:
        """Put the table's values into `found` at `rows`, where they are better.

        The table's fit is refined for as long as its misfit keeps a value from the tolerance.
        """
        rows = rows[x[rows] < table.period]
        with np.errstate(all="ignore"):
            aliasing = self._aliasing(table, x[rows]) * self._unit(stat)
            while True:
                value, noise, misfit = table.look_up(stat, x[rows])
                keep_better(found, rows, Inexact(value, aliasing + noise + misfit))
                tolerance = np.maximum(atol[rows], rtol * np.abs(value))
                coarse = (found.error[rows] > tolerance) & (misfit > 2 * (aliasing + noise))
                if not (coarse.any() and table.refine()):
                    return

    def _usable_bounds(self, damping: float) -> tuple[np.ndarray, np.ndarray]:
        """The tilts a for which the aliases have a finite sum, and their bounds on E[exp(aX)]."""
        tilts, bounds = self._bounds
        usable = tilts + damping > 0
        return tilts[usable], bounds[usable]

    def _aliasing(self, table: CellTable, x: np.ndarray) -> np.ndarray:
        """A bound on the aliases in a probability at each x, from the best of Chernoff's bounds."""
        damping = table.circle.damping
        tilts, bounds = self._usable_bounds(damping)
        # Chernoff's bound is on P(X >= x), so a cell's mass needs it at the cell's beginning.
        start = np.maximum(x - self.width, 0)
        logs = np.log(bounds / np.expm1((tilts + damping) * table.period)) - np.outer(start, tilts)
        return np.asarray(np.exp(logs.min(axis=1, initial=np.inf)))
