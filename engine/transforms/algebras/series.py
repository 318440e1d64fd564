"""Truncated power series, whose coefficients give moments."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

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
        self.unit = self.cycle.moment_unit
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
        nothing = np.zeros((1, len(marks))), np.zeros((1, len(basis)))
        found, error = self._walks(end, marks[None], *nothing, basis)
        return Series(found[0, 0], error)

    def quotients(self, quotients: Quotients, basis: Sequence[Series]) -> list[Series]:
        each = quotients.starts, quotients.directions, quotients.gaps
        found, error = self._walks(quotients.end, *each, basis)
        return [Series(total, error) for total in self.unit * (quotients.weights @ found[:, 1])]

    def _walks(
        self,
        end: int,
        marks: np.ndarray,
        directions: np.ndarray,
        gaps: np.ndarray,
        basis: Sequence[Series],
    ) -> tuple[np.ndarray, float]:
        """For each set of marks, H and its quotient in the `unit`; then the largest error."""
        program, out = self.recursion.program, np.empty((len(marks), 2, self.order + 1))
        rows = self.unit * np.array([element.coefficients for element in basis])
        given = program, self._steps, self.unit
        ending = end or program.periods, int(_MAX_STEPS / len(program.steps))
        walks = zip(marks @ rows, directions.copy(), gaps @ rows, out, strict=True)
        return out, max(series_products(*given, *walk[:3], *ending, walk[3]) for walk in walks)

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
                mixed = reduce(add, (rate / total * self._taylor(work) for rate, work in time))
                taylor = _busy(mixed, total * self.unit)
            else:
                moments = time.taylor(self.order + 1, self.unit).tolist()
                finite = (each if math.isfinite(each) else self.stand_in for each in moments[1:])
                taylor = np.array([0.0, *(each * (-1) ** k for k, each in enumerate(finite))])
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
