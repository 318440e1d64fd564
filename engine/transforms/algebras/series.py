"""The algebra of truncated power series, whose coefficients give moments.

A transform that is evaluated at the series x gives its own Taylor series at 0. That takes the place
of the differentiation by which the paper finds moments (Sections 3.1 and 5).

`base` defines algebras, products, marks and H, and says what each method returns. A *walk* is one
run of the recursion, and a *row* is one model of a family.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from ...model.batch import Streams, Work, taylor_of
from ...model.rows import ByRow, column, greatest
from ...recursion.kernels.series import compose, series_products
from ...recursion.product import Recursion
from .base import Quotients

_MAX_STEPS = 3e7  # a product is cut off after so many steps, which take a few seconds


@dataclass(slots=True)
class Series:
    """The coefficients by ``[..., power]``, and by row their relative error from ending a walk."""

    coefficients: np.ndarray
    error: ByRow = 0.0

    def __add__(self, other: "Series") -> "Series":
        return Series(self.coefficients + other.coefficients, greatest([self.error], other.error))

    def __rsub__(self, other: int) -> "Series":
        coefficients = -self.coefficients
        coefficients[..., 0] += other
        return Series(coefficients, self.error)

    def __mul__(self, other: "Series") -> "Series":
        a, b = self.coefficients, other.coefficients
        product = a[..., :1] * b
        for power in range(1, a.shape[-1]):
            product[..., power:] += a[..., power, None] * b[..., :-power]
        return Series(product, self.error + other.error)


class SeriesAlgebra:
    """The `Algebra` of series up to the power `order`.

    Arguments must have no constant term, except in `geometric`. An argument may lack the cycle's
    axis of rows, and then holds for all rows. Within this class times are measured in `unit`, which
    keeps high moments within the range of floats. Where a time has an infinite moment, `stand_in`
    takes the place of that coefficient.
    """

    atoms_only = False

    def __init__(self, recursion: Recursion, order: int, stand_in: float = 0.0) -> None:
        self.recursion, self.cycle, self.order = recursion, recursion.cycle, order
        unit = self.cycle.moment_unit
        self.unit: ByRow = np.full(self.cycle.shape, unit) if self.cycle.shape else unit
        self.stand_in = stand_in
        self._tables = recursion.series.setdefault((order, stand_in), {})

    def times(self, factor: ByRow, x: Series) -> Series:
        return Series(column(factor) * x.coefficients, x.error)

    def times_mean(self, rates: np.ndarray, x: Series) -> Series:
        return self.times(self.cycle.mean_arrivals(rates), x)

    def complement(self, time: Work | Streams, x: Series) -> Series:
        return Series(_compose(self._taylor(time), column(self.unit) * x.coefficients))

    def residual(self, time: Work, x: Series) -> Series:
        unit = column(self.unit)
        return Series(unit * _compose(self._taylor(time)[..., 1:], unit * x.coefficients))

    def geometric(self, x: Series) -> Series:
        factor = 1 / (1 - x.coefficients[..., :1])
        varying = factor * x.coefficients
        varying[..., 0] = 0
        return Series(factor * _compose(np.ones(self.order + 1), varying), x.error)

    def product(self, end: int, marks: np.ndarray, basis: Sequence[Series]) -> Series:
        nothing = np.zeros((1, marks.shape[-2])), np.zeros((1, len(basis)))
        found, error = self._walks(end, marks[..., None, :, :], *nothing, basis)
        return Series(found[..., 0, 0, :], error)

    def quotients(self, quotients: Quotients, basis: Sequence[Series]) -> list[Series]:
        each = quotients.starts, quotients.directions, quotients.gaps
        found, error = self._walks(quotients.end, *each, basis)
        sums = quotients.weights @ found[..., 1, :]
        return [Series(column(self.unit) * sums[..., k, :], error) for k in range(sums.shape[-2])]

    def _walks(
        self,
        end: int,
        marks: np.ndarray,
        directions: np.ndarray,
        gaps: np.ndarray,
        basis: Sequence[Series],
    ) -> tuple[np.ndarray, ByRow]:
        """Walk the recursion once for each set of marks.

        The first result is by ``[..., walk, 2, power]``. It holds the series of H, and then that of
        its quotient, measured in `unit`. The second result is the largest relative error, by row.
        """
        program, length = self.recursion.outline, self.order + 1
        (rows, steps), walks = program.steps.shape, marks.shape[-3]
        elements = np.empty((rows, len(basis), length))
        for place, element in enumerate(basis):
            elements[:, place] = column(self.unit) * element.coefficients
        by_row = np.empty((rows, walks, marks.shape[-2]))
        by_row[:] = directions
        given = marks @ elements[:, None], by_row, gaps @ elements
        scales = np.array(self.unit, ndmin=1), np.array(self.cycle.growth, ndmin=1)
        ending = end or program.periods, int(_MAX_STEPS / steps)
        out, errors = np.empty((rows, walks, 2, length)), np.empty((rows, walks))
        series_products(program, self._steps, *scales, *given, *ending, out, errors)
        return (out, errors.max(axis=1)) if self.cycle.shape else (out[0], float(errors.max()))

    @property
    def _steps(self) -> np.ndarray:
        """The series of 1 - LST for every step of the cycle, by row, step and power."""
        if None not in self._tables:  # the other keys of this cache are single times
            times = [step.time for step in self.recursion.table.steps]
            by_step = np.array(list(map(self._taylor, times)))
            by_row = by_step.reshape(len(times), -1, self.order + 2).swapaxes(0, 1)
            self._tables[None] = np.ascontiguousarray(by_row)
        return self._tables[None]

    def _taylor(self, time: Work | Streams) -> np.ndarray:
        """Return the series of 1 - LST of a time in `unit`, up to the power order + 1."""
        taylor = self._tables.get(time)
        if taylor is None:
            if isinstance(time, tuple):
                total = sum(rate for rate, _ in time)
                parts = (column(rate / total) * self._taylor(work) for rate, work in time)
                taylor = _busy(reduce(add, parts), total * self.unit)
            else:
                moments = taylor_of(time, self.order + 1, self.unit)
                taylor = np.where(np.isfinite(moments), moments, self.stand_in)
                taylor[..., 0] = 0
                taylor[..., 2::2] *= -1
            self._tables[time] = taylor
        return taylor


def _compose(polynomial: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Put the series x, which has no constant term, into a polynomial. Either may have rows."""
    out = np.empty((*(x.shape[:-1] or polynomial.shape[:-1]), x.shape[-1]))
    polynomials = np.array(polynomial, order="C", ndmin=2)
    compose(polynomials, np.array(x, order="C", ndmin=2), out.reshape(-1, x.shape[-1]))
    return out


def _busy(complement: np.ndarray, rate: ByRow) -> np.ndarray:
    """Return the series of a busy period's 1 - LST, given that of the work of one arrival.

    It solves u = complement(x + rate * u), which fixes one more power of u in each round.
    """
    idle = 1 - rate * complement[..., 1]  # one minus the load
    u: np.ndarray = np.zeros(complement.shape)
    u[..., 1] = complement[..., 1] / idle
    for power in range(2, u.shape[-1]):
        argument = column(rate) * u[..., : power + 1]
        argument[..., 1] += 1
        u[..., power] = _compose(complement[..., : power + 1], argument)[..., power] / idle
    return u
