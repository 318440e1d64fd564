"""Inversion on a lattice: the circle that a request needs, and the tables that are at hand.

On a circle with the damping c and the period T, round-off at x grows by exp(cx), and aliasing is
Σ_j P(X > x + jT) exp(-cjT). So c is as large as the tolerance leaves room for, and Chernoff's
bounds on the tail give the least T. The cost is T / 2h samples.
"""

import math

import numpy as np

from ....inversion.pgf.lattice import fft_size
from ...transforms.algebras.inexact import Inexact
from ..decay import Decay
from ..refinement import keep_better, missed
from .cells import Cells
from .table import Circle, Table

_NOISE = 3e-14  # of a probability before it grows: a first guess, which a miss raises
_NOISIER = 30.0
_GROWTH = (2.0, 9.0)  # of noise, as a logarithm; below, T soars, and above, little is gained
_ALIASING = 0.05  # its share of the tolerance, which costs only its logarithm
_LEAST_ALIASING = 1e-16
_HEADROOM = 1.1  # so that a slightly larger x needs no new table
_ASSUMED_SIZE = 1e-2  # of a value not yet known, over its bound; a wrong guess costs a round
# A density's transform falls as 1 / (s * scale), so what products leave out at all but the lowest
# nodes adds a few times width / scale of itself to a cdf.
_TRUNCATION, _LOOSEST = 0.05, 1e-7
_ROUNDS = 5
_KEPT = 4  # tables
_FEW_NODES = 400  # cheaper than finding Chernoff's bounds
_PEAK = 100.0  # a density over its cell's mean: (degree + 1)^2 at most, by Nikolskii's inequality
_NO_BOUNDS = (np.zeros(1), np.ones(1))


class LatticeInverter:
    """Inverts the part of a distribution that has the `mass`, on at most `max_nodes` samples."""

    def __init__(
        self, cells: Cells, mass: float, scale: float, decay: Decay, max_nodes: int
    ) -> None:
        self.cells, self.mass, self.decay, self.max_nodes = cells, mass, decay, max_nodes
        self.width, self.scale = cells.width, scale
        self._tables: dict[Circle, Table] = {}
        self._bounds = _NO_BOUNDS

    def cost(self, x: np.ndarray) -> np.ndarray:
        """About how many samples a table up to x takes."""
        return np.asarray(self.cells.samples * x / self.width)

    def known(self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float) -> Inexact:
        """From the tables at hand; the error is infinite where there is none."""
        values, errors = np.zeros(len(x)), np.full(len(x), np.inf)
        for table in reversed(self._tables.values()):
            if not len(rows := missed(Inexact(values, errors), atol, rtol)):
                break
            self._improve(table, stat, x, atol, rtol, rows, values, errors)
        return Inexact(values, errors)

    def __call__(
        self, stat: str, x: np.ndarray, atol: np.ndarray, rtol: float, tilt: float, bound: float
    ) -> Inexact:
        """Given that probabilities at x are at most bound * exp(-tilt * x)."""
        values, errors = self.known(stat, x, atol, rtol)
        hopeful = self.cost(x) <= self.max_nodes
        for round_ in range(_ROUNDS):
            rows = missed(Inexact(values, errors), atol, rtol)
            if not len(rows := rows[hopeful[rows]]):
                break
            size = bound * np.exp(-tilt * x[rows]) * self._unit(stat)
            guess = np.fmin(np.maximum(np.abs(values), errors)[rows], _ASSUMED_SIZE * size)
            tolerance = np.maximum(atol[rows], rtol * guess) / self._unit(stat)
            noise = _NOISE * _NOISIER**round_
            circle = self._circle(x[rows], tolerance, tilt, size / self._unit(stat), noise)
            # What the tolerance leaves for the noise of samples, relative to their size.
            room = (tolerance / bound * np.exp(-circle.damping * x[rows])).min()
            room /= self.cells.samples**2 * _NOISIER**round_  # a fit adds up its samples' errors
            truncation = min(_TRUNCATION * room * self.scale / self.width, _LOOSEST)
            if circle in self._tables and self._tables[circle].truncation <= truncation:
                break
            with np.errstate(all="ignore"):
                table = Table(self.cells, self.mass, circle, truncation)
            self._tables = {**dict(list(self._tables.items())[1 - _KEPT :]), circle: table}
            before = errors[rows]
            self._improve(table, stat, x, atol, rtol, rows, values, errors)
            if not (errors[rows] < before / 2).any():
                break
        return Inexact(values, errors)

    def _unit(self, stat: str) -> float:
        """The most by which the statistic exceeds the probability of its cell."""
        return _PEAK / self.width if stat == "density" and not self.cells.atomic else 1.0

    def _circle(
        self, x: np.ndarray, tolerance: np.ndarray, tilt: float, size: np.ndarray, noise: float
    ) -> Circle:
        width = self.width
        reach = _HEADROOM * (x + width)
        if tilt or self.cost(reach.max()) > _FEW_NODES:
            self._bounds = self.decay.ladder
        growth = np.clip(np.log(np.maximum(tolerance / size / noise, 1)), *_GROWTH)
        damping = float((growth / reach).min()) - tilt
        aliasing = np.maximum(_ALIASING * tolerance, _LEAST_ALIASING * size)
        tilts, bounds = (part[self._bounds[0] + damping > 0] for part in self._bounds)
        periods = (np.log(bounds / aliasing[:, None]) - np.outer(x, tilts)) / (tilts + damping)
        period = max(periods.min(axis=1).max(), reach.max())
        if abs(damping) * period < 1:  # the sums over cells would divide by 1 - z = 0
            damping = 1 / period
        most = 4 * self.max_nodes / self.cells.samples
        return Circle(fft_size(math.ceil(min(period / width, most))), damping)

    def _improve(
        self,
        table: Table,
        stat: str,
        x: np.ndarray,
        atol: np.ndarray,
        rtol: float,
        rows: np.ndarray,
        values: np.ndarray,
        errors: np.ndarray,
    ) -> None:
        """Put in the table's values where they are better, refining its fit while that helps."""
        rows = rows[x[rows] < table.period]
        with np.errstate(all="ignore"):
            aliasing = self._aliasing(table, x[rows]) * self._unit(stat)
            while True:
                value, noise, misfit = table.look_up(stat, x[rows])
                keep_better(
                    Inexact(values, errors), rows, Inexact(value, aliasing + noise + misfit)
                )
                tolerance = np.maximum(atol[rows], rtol * np.abs(value))
                coarse = (errors[rows] > tolerance) & (misfit > 2 * (aliasing + noise))
                if not (coarse.any() and table.refine()):
                    return

    def _aliasing(self, table: Table, x: np.ndarray) -> np.ndarray:
        damping = table.circle.damping
        tilts, bounds = (part[self._bounds[0] + damping > 0] for part in self._bounds)
        # Chernoff's bound is on P(X >= x), so a cell's mass needs it at the cell's beginning.
        start = np.maximum(x - self.width, 0)
        logs = np.log(bounds / np.expm1((tilts + damping) * table.period)) - np.outer(start, tilts)
        return np.asarray(np.exp(logs.min(axis=1, initial=np.inf)))
