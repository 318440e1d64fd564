"""A distribution on all cells of a lattice at once, from one circle of samples and an FFT.

`cells` gives the rows: for each degree, the generating function over the cells of the coefficients
of a Legendre polynomial. This file inverts the rows by the lattice-Poisson rule, and reads the
density, cdf or tail at any point from the result. `inverter` chooses the circle, and adds the error
from aliasing.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from ....inversion.pgf.lattice import circle_sums
from ...compiled.elementary import EPSILON
from .cells import CellExpansion

_NEIGHBOURS = np.arange(-2, 3)  # cells over which a change is taken, lest it vanish by chance
_FIT_SAFETY = 2.0  # a fit's error over its last change, where it converges as slowly as a power


class Circle(NamedTuple):
    """The nodes s = damping + 2πik / (points * width), whose z = exp(-s width) form a circle."""

    points: int
    damping: float


class TableValues(NamedTuple):
    """Values that are read from a table, with two of their errors. Aliasing is not included.

    Attributes:
        noise: the error from the samples and from round-off.
        misfit: the error of the polynomials on the cells, which a further fit may lower.
    """

    value: np.ndarray
    noise: np.ndarray
    misfit: np.ndarray


def cell_of(x: np.ndarray, width: float) -> np.ndarray:
    """The number of the cell that holds x; a multiple of the width begins its cell."""
    return np.asarray(np.floor(x / width * (1 + 4 * EPSILON)))


class CellTable:
    """The inverted rows on one circle, with a column for each cell n.

    A column holds the cell's Legendre coefficients, of which the first is its mass. Then follow the
    mass after the cell, and the mass up to its end. All are scaled by exp(-damping * n * width),
    and include the aliases of later periods.

    Attributes:
        mass: the probability of the whole part that is tabulated.
        truncation: what the infinite products may leave out at the nodes that weigh little.
        period: the time up to which the table reaches, and after which its aliases repeat.
    """

    def __init__(
        self, cells: CellExpansion, mass: float, circle: Circle, truncation: float
    ) -> None:
        self.cells, self.mass, self.circle, self.truncation = cells, mass, circle, truncation
        self.period = circle.points * cells.width
        self._nodes = circle.damping + 2j * np.pi / self.period * np.arange(circle.points // 2 + 1)
        self._fits = cells.fits(self._nodes, truncation)
        self._change: np.ndarray | None = None
        self.refine()

    def refine(self) -> bool:
        """Rebuild the table from the next fit of the cells. Returns whether there was one."""
        fit = next(self._fits, None)
        if fit is None:
            return False
        rows, errors = fit.rows.value, fit.rows.error
        # Dividing a generating function by gap = 1 - z sums its coefficients.
        gap = -np.expm1(-self._nodes * self.cells.width)
        summed = errors[0] / np.abs(gap)
        sums = np.array([rows[0], (self.mass - rows[0]) / gap, rows[0] / gap])
        rounding = EPSILON / 2 * (1 / np.abs(gap)).sum()
        (masses, after, up_to), noise = circle_sums(
            sums,
            np.array([errors.sum(), summed.sum() + rounding, summed.sum()]),
            self.circle.points,
            self.circle.damping * self.cells.width,
        )
        shapes = np.fft.irfft(rows[1:], self.circle.points)
        self._rows = np.vstack([masses, shapes, after, up_to])
        # No row is larger than that of the masses, nor is its round-off.
        self._noise = noise * [len(rows), 1, 1]
        # The cdf's aliases are the whole mass less the tail's, and the mass is known.
        decay = self.circle.damping * self.cells.width * np.arange(self.circle.points)
        aliases = self.mass / np.expm1(self.circle.damping * self.period)
        self._rows[-1] -= aliases * np.exp(-decay)
        self._noise[-1] += 4 * EPSILON * abs(aliases)
        if fit.change is not None:
            change = np.vstack([fit.change, fit.change[0] / gap])
            self._change = np.abs(np.fft.irfft(change, self.circle.points))
        return True

    def look_up(self, stat: str, x: np.ndarray) -> TableValues:
        """The "density", "cdf" or "sf" at 0 <= x < `period`."""
        width = self.cells.width
        n = np.minimum(cell_of(x, width).astype(int), self.circle.points - 1)
        growth = np.exp(self.circle.damping * width * n)
        rows = self._rows[:, n]
        if self.cells.atomic:
            row = {"density": 0, "sf": -2, "cdf": -1}[stat]
            value, noise = rows[row] * growth, self._noise[row] * growth
            return TableValues(value, noise + self._rounding(n) * np.abs(value), np.zeros(len(x)))

        # The polynomial on the point's own cell, and then the mass of the cells beyond or before.
        u = np.maximum(x / width - n, 0)
        weights = _weights(stat, u, len(rows) - 2) / (width if stat == "density" else 1)
        value = (weights * rows[:-2]).sum(axis=0)
        # No weight is larger than that of the mass.
        noise = np.abs(weights[0]) * self._noise[0]
        noise += EPSILON * np.abs(rows[1:-2]).sum(axis=0) * (1 / width if stat == "density" else 1)
        if stat == "sf":
            value, noise = value + rows[-2], noise + self._noise[-2]
        elif stat == "cdf":
            earlier = (n > 0) * np.exp(-self.circle.damping * width)
            value += earlier * self._rows[-1, n - 1]
            noise += earlier * self._noise[-1]
        misfit = np.zeros(len(x))
        if self._change is not None:
            # The misfit is judged by the change from the last fit, in this cell and those near it.
            change = self._change[:, np.clip(n + _NEIGHBOURS[:, None], 0, self.circle.points - 1)]
            change = change.max(axis=1)
            inside = 1 / width if stat == "density" else 1 / np.arange(1, 2 * len(change) - 1, 2)
            misfit = (change[:-1].T * inside).sum(axis=1) + change[-1] * (stat != "density")
        noise += self._rounding(n) * np.abs(value)
        return TableValues(value * growth, noise * growth, _FIT_SAFETY * misfit * growth)

    def _rounding(self, n: np.ndarray) -> np.ndarray:
        """The relative error from undoing the damping in cell n."""
        return np.asarray(EPSILON * (2 + abs(self.circle.damping) * self.cells.width * n))


def _weights(stat: str, u: np.ndarray, count: int) -> np.ndarray:
    """By degree and point: P_k(2u - 1), or its integral up to u ("cdf") or from u on ("sf")."""
    polynomials = legvander(2 * u - 1, count).T
    if stat == "density":
        return np.asarray(polynomials[:-1])
    integrals = (polynomials[2:] - polynomials[:-2]) / (4 * np.arange(1, count) + 2)[:, None]
    return np.vstack([u, integrals] if stat == "cdf" else [1 - u, -integrals])
