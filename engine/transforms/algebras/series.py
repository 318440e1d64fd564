"""Truncated power series, whose coefficients give moments."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.batch import Streams, Work
from ...recursion.kernels.series import compose, series_products
from ...recursion.product import Recursion
from ...recursion.program import step_times
from .base import Quotients

_MAX_STEPS = 3e7  # for one product: a few seconds


@dataclass(slots=True)
class Series:
    """Coefficients, lowest power first, and the relative error that truncated products left."""

    coefficients: np.ndarray
    error: float = 0.0

    def __add__(self, other: "Series") -> "Series":
        return Series(self.coefficients + other.coefficients, max(self.error, other.error))

    def __rsub__(self, other: int) -> "Series":
        coefficients = -self.coefficients
        coefficients[0] += other
        return Series(coefficients, self.error)

    def __mul__(self, other: "Series") -> "Series":
        product = np.convolve(self.coefficients, other.coefficients)
        return Series(product[: len(self.coefficients)], self.error + other.error)


class SeriesAlgebra:
    """Series up to power `order`. Arguments have no constant term, except in `geometric`.

    `stand_in` takes the place of each infinite coefficient of a time.
    """

    atoms_only = False

    def __init__(self, recursion: Recursion, order: int, stand_in: float = 0.0) -> None:
        self.recursion, self.cycle, self.order = recursion, recursion.cycle, order
        self.unit = max(self.cycle.residuals.values()) or 1.0  # keeps high powers within range
        self.stand_in = stand_in
        self._tables = recursion.series.setdefault((order, stand_in), {})

    def times(self, factor: float, x: Series) -> Series:
        return Series(factor * x.coefficients, x.error)

    def times_mean(self, rates: np.ndarray, x: Series) -> Series:
        return self.times(float(rates @ self.cycle.lengths), x)

    def complement(self, time: Work | Streams, x: Series) -> Series:
        return Series(_compose(self._taylor(time), self.unit * x.coefficients))

    def residual(self, time: Work, x: Series) -> Series:
        return Series(self.unit * _compose(self._taylor(time)[1:], self.unit * x.coefficients))

    def geometric(self, x: Series) -> Series:
        factor = 1 / (1 - x.coefficients[0])
        varying = np.concatenate([[0.0], factor * x.coefficients[1:]])
        return Series(factor * _compose(np.ones(self.order + 1), varying), x.error)

    def product(self, end: int, marks: np.ndarray, basis: Sequence[Series]) -> Series:
        nothing = np.zeros(len(marks)), np.zeros(len(basis))
        return self._walk(end, marks, *nothing, basis)[0]

    def quotients(self, quotients: Quotients, basis: Sequence[Series]) -> list[Series]:
        each = [
            self._walk(quotients.end, *one, basis)[1]
            for one in zip(quotients.starts, quotients.directions, quotients.gaps, strict=True)
        ]
        sums = quotients.weights @ np.array([series.coefficients for series in each])
        return [Series(total, max(series.error for series in each)) for total in sums]

    def _walk(
        self,
        end: int,
        marks: np.ndarray,
        direction: np.ndarray,
        gap: np.ndarray,
        basis: Sequence[Series],
    ) -> tuple[Series, Series]:
        program, out = self.recursion.program, np.empty((2, self.order + 1))
        rows = self.unit * np.array([element.coefficients for element in basis])
        cycles = int(_MAX_STEPS / len(program.steps))
        error = series_products(
            program,
            self._steps,
            self.unit,
            marks @ rows,
            direction.copy(),
            gap @ rows,
            end or program.periods,
            cycles,
            out,
        )
        return Series(out[0], error), Series(self.unit * out[1], error)

    @property
    def _steps(self) -> np.ndarray:
        """The series of every step, which the tables hold under None."""
        if None not in self._tables:
            times = step_times(self.cycle, self.recursion.program)
            self._tables[None] = np.array(list(map(self._taylor, times)))
        return self._tables[None]

    def _taylor(self, time: Work | Streams) -> np.ndarray:
        """The series of `complement`, to power order + 1."""
        if (taylor := self._tables.get(time)) is None:
            if isinstance(time, tuple):
                total = sum(rate for rate, _ in time)
                mixed = np.sum([rate / total * self._taylor(work) for rate, work in time], axis=0)
                taylor = _busy(mixed, total * self.unit)
            else:
                signs = (-1.0) ** np.arange(self.order + 2)
                taylor = time.taylor(self.order + 1, self.unit)
                taylor = -np.where(np.isfinite(taylor), taylor, self.stand_in) * signs
                taylor[0] = 0.0
            self._tables[time] = taylor
        return taylor


def _compose(polynomial: np.ndarray, x: np.ndarray) -> np.ndarray:
    compose(polynomial, x, out := np.empty(len(x)))
    return out


def _busy(complement: np.ndarray, rate: float) -> np.ndarray:
    """Solve u = complement(x + rate * u), one more power in each round."""
    idle, u = 1 - rate * complement[1], np.zeros(len(complement))
    u[1] = complement[1] / idle
    for power in range(2, len(u)):
        argument = rate * u[: power + 1]
        argument[1] += 1
        u[power] = _compose(complement[: power + 1], argument)[power] / idle
    return u
