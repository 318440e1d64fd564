"""What lies in the cells of a lattice, as generating functions over the cells.

Cell n reaches from nh to (n + 1)h. If every kink of a density f lies on the lattice, f is analytic
within each cell, and a short sum of Legendre polynomials there:

    h f(nh + uh) = Σ_k c[k, n] P_k(2u - 1),    0 <= u < 1.

So c[0, n] is the cell's mass. Row k is Σ_n c[k, n] z^n, at z = exp(-sh). As F(s) is the integral of
exp(-shu) Σ_k row_k P_k(2u - 1) over u, samples of F over one period of z give all of f.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ...compiled.elementary import EPSILON
from ...recursion.kernels.closing import TRUNCATION
from ...transforms.algebras.inexact import Inexact
from ..sampling import Evaluator, in_batches, joined

# Takes nodes, and what a product may leave out at them.
Lst = Callable[[np.ndarray, float], Inexact]

# The periods of z beyond the first, on either side, that a fit samples. This is Bulirsch's
# sequence: the fit is an extrapolation in 1 / period, which stays well conditioned on it.
_PERIODS = (1, 2, 3, 4, 6, 8)
_GAUSS_POINTS = 48  # integrate a polynomial times 8.5 turns of exp(-shu) to round-off
_LOW_ANGLE = 0.2  # of z; nodes below it carry nearly all of a cdf's weight, and are walked in full
_FEW_NODES = 200  # not worth a call of their own
_HIGHEST_DEGREE = 40  # only far in a tail, where a grows; what is left out goes into the error


class Fit(NamedTuple):
    """Rows by degree and node; and their change from the last fit, if they are not exact."""

    rows: Inexact
    change: np.ndarray | None = None


class Cells(ABC):
    width: float
    atomic = False  # all of a cell's mass lies at its beginning
    samples = 1  # of the transform, for each node

    @abstractmethod
    def fits(self, s: np.ndarray, truncation: float) -> Iterator[Fit]:
        """Ever better rows at the nodes s, with Im s rising from 0 to pi / width.

        Products may leave out `truncation` at the nodes that weigh little.
        """

    def _graded(self, lst: Lst, s: np.ndarray, truncation: float) -> Inexact:
        low = int(np.searchsorted(s.imag, _LOW_ANGLE / self.width))
        if len(s) < _FEW_NODES or truncation <= TRUNCATION:
            return lst(s, 0.0)
        return joined([lst(s[:low], 0.0), lst(s[low:], truncation)])


@dataclass
class AtomCells(Cells):
    """Atoms on the lattice, whose LST is itself the one row."""

    lst: Lst
    width: float
    atomic = True

    def fits(self, s: np.ndarray, truncation: float) -> Iterator[Fit]:
        lst = self.lst(s, 0.0)  # the last node weighs as much as any
        yield Fit(Inexact(lst.value[None], lst.error[None]))


@dataclass
class ExactCells(Cells):
    """For a transform of constant times alone: a sum of terms P / (s - a), with P and a periodic.

    Such a term has the density Σ_n z^n f(nh + r) = P exp(ar) / (1 - exp((a - s)h)), as integrating
    it against exp(-sr) over a cell shows.
    """

    evaluator: Evaluator
    width: float

    def fits(self, s: np.ndarray, truncation: float) -> Iterator[Fit]:
        yield Fit(self._graded(self._rows, s, truncation))

    def _rows(self, s: np.ndarray, truncation: float) -> Inexact:
        return in_batches(partial(self._batch, self.evaluator.truncated(truncation)), s)

    def _batch(self, evaluator: Evaluator, s: np.ndarray) -> Inexact:
        terms, errors, a = evaluator.fractions(s)
        half, gap = a * (self.width / 2), (s - a) * self.width
        factor = np.where(gap == 0, 1, gap / -np.expm1(-gap)) * np.exp(half)
        terms, size = terms * factor, np.abs(half)
        # exp(ar) = exp(ah / 2) Σ_k (ah / 2)^k (2u - 1)^k / k!
        largest, left_out, powers = float(np.nanmax(size, initial=0)), 1.0, [terms.sum(axis=0)]
        errors, magnitudes = errors * np.abs(factor), np.abs(terms)
        while (left_out := left_out * largest / len(powers)) > EPSILON:
            if len(powers) > _HIGHEST_DEGREE:
                break
            terms *= half
            powers.append(terms.sum(axis=0) / math.factorial(len(powers)))
        errors += (4 * EPSILON + left_out) * magnitudes
        rows = np.einsum(
            "kj,jn->kn", _legendre_from_powers(len(powers)), np.array(powers).view(float)
        )
        # One error, on the first row, covers the whole polynomial.
        return Inexact(rows.view(complex), (errors * np.exp(size)).sum(axis=0)[None])


@dataclass
class FittedCells(Cells):
    """For any mix of times. Samples a whole number of periods apart share z, and so the rows.

    With as many samples as rows that is a small linear system at each node. It converges fast if
    the cells are short beside the model's rates.
    """

    lst: Lst
    width: float
    samples = 5

    def fits(self, s: np.ndarray, truncation: float) -> Iterator[Fit]:
        periods, samples = [0], [self._graded(self.lst, s, truncation)]
        rows = None
        for period in _PERIODS:
            periods += [period, -period]
            samples += [self.lst(s + 2j * np.pi / self.width * j, truncation) for j in periods[-2:]]
            cruder, rows = rows, self._solved(s, tuple(periods), samples)
            if cruder is not None:
                yield Fit(rows, rows.value - np.pad(cruder.value, ((0, 2), (0, 0))))

    def _solved(self, s: np.ndarray, periods: tuple[int, ...], samples: list[Inexact]) -> Inexact:
        u, weights = _quadrature(periods)
        values = np.array([sample.value for sample in samples]).T[:, :, None]
        errors = np.array([sample.error for sample in samples]).T[:, :, None]
        errors = errors + 4 * EPSILON * np.abs(values)

        def solve(nodes: np.ndarray) -> Inexact:
            moments = np.exp(-np.outer(s[nodes] * self.width, u)) @ weights
            inverse = np.linalg.inv(moments.reshape(len(nodes), len(periods), -1))
            rows = inverse @ values[nodes]
            # The moments are rounded too, which acts as an error in each sample.
            rounding = EPSILON * np.abs(rows).sum(axis=1, keepdims=True)
            return Inexact(rows[..., 0].T, (np.abs(inverse) @ (errors[nodes] + rounding))[..., 0].T)

        return in_batches(solve, np.arange(len(s)))


@cache
def _legendre_from_powers(count: int) -> np.ndarray:
    """Column k holds the Legendre coefficients of x^k."""
    columns = [legendre.poly2leg([0] * k + [1]) for k in range(count)]
    return np.array([np.pad(column, (0, count - len(column))) for column in columns]).T


@cache
def _quadrature(periods: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Points u, and weights that integrate against exp(-2πiju) P_k(2u - 1), for each j and k."""
    x, weights = legendre.leggauss(_GAUSS_POINTS)
    turns = np.exp(-1j * math.pi * np.outer(x + 1, periods)) * weights[:, None] / 2
    products = turns[:, :, None] * legendre.legvander(x, len(periods) - 1)[:, None, :]
    return (x + 1) / 2, products.reshape(len(x), -1)
