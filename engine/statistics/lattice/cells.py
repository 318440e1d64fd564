"""A distribution on the cells of a lattice, as generating functions over the cells.

Cell n reaches from nh to (n + 1)h, where h is the width. If every kink of a density f lies on the
lattice, f is analytic within each cell. There it is a short sum of Legendre polynomials P_k:

    h f(nh + uh) = Σ_k c[k, n] P_k(2u - 1),    0 <= u < 1.

So c[0, n] is the mass of cell n. Row k is the generating function Σ_n c[k, n] z^n, at z = exp(-sh).
The Laplace transform F(s) of f is the integral of exp(-shu) Σ_k row_k P_k(2u - 1) over u. The
classes here find the rows from samples of F, and `table` inverts them to get c.

A *node* is a point s at which F is sampled. F is made of infinite products, and `truncation` is the
relative error that ending them may leave.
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
# Nodes whose z has a smaller angle carry nearly all of a cdf's weight, so their products are not
# truncated early. With fewer than `_FEW_NODES` nodes, a second call for the rest would not pay.
_LOW_ANGLE = 0.2
_FEW_NODES = 200
_HIGHEST_DEGREE = 40  # reached only far in a tail; what is left out goes into the error


class CellFit(NamedTuple):
    """One approximation of the rows.

    Attributes:
        rows: by degree and node.
        change: their difference from the approximation before, or None if they are exact.
    """

    rows: Inexact
    change: np.ndarray | None = None


class CellExpansion(ABC):
    """A method that finds the rows from the transform."""

    width: float
    atomic = False  # all of a cell's mass lies at its beginning
    samples = 1  # about how many samples of the transform each node takes

    @abstractmethod
    def fits(self, s: np.ndarray, truncation: float) -> Iterator[CellFit]:
        """Ever better rows at the nodes s, with Im s rising from 0 to pi / width.

        Products may leave out `truncation` at the nodes that weigh little.
        """

    def _graded(self, lst: Lst, s: np.ndarray, truncation: float) -> Inexact:
        """`lst` at the nodes s: in full at the low nodes, and with `truncation` at the others."""
        low = int(np.searchsorted(s.imag, _LOW_ANGLE / self.width))
        if len(s) < _FEW_NODES or truncation <= TRUNCATION:
            return lst(s, 0.0)
        return joined([lst(s[:low], 0.0), lst(s[low:], truncation)])


@dataclass
class AtomCells(CellExpansion):
    """Atoms on the lattice, whose LST is itself the one row."""

    lst: Lst
    width: float
    atomic = True

    def fits(self, s: np.ndarray, truncation: float) -> Iterator[CellFit]:
        lst = self.lst(s, 0.0)  # the last node weighs as much as any
        yield CellFit(Inexact(lst.value[None], lst.error[None]))


@dataclass
class ExactCells(CellExpansion):
    """The rows in closed form, for a model in which all times lie on the lattice.

    The transform is then a sum of terms P / (s - a), where P and a depend on s only through z. Such
    a term has a density f with Σ_n z^n f(nh + r) = P exp(ar) / (1 - exp((a - s)h)), as integrating
    that against exp(-sr) over a cell shows. What remains is to expand exp(ar) in Legendre
    polynomials.
    """

    evaluator: Evaluator
    width: float

    def fits(self, s: np.ndarray, truncation: float) -> Iterator[CellFit]:
        yield CellFit(self._graded(self._rows, s, truncation))

    def _rows(self, s: np.ndarray, truncation: float) -> Inexact:
        return in_batches(partial(self._batch, self.evaluator.truncated(truncation)), s)

    def _batch(self, evaluator: Evaluator, s: np.ndarray) -> Inexact:
        """The rows by degree and node, with a single row of errors that covers all degrees."""
        terms, errors, a = evaluator.fractions(s)
        half = a * (self.width / 2)
        gap = (s - a) * self.width
        # This factor turns P / (s - a) into h P exp(ah / 2) / (1 - exp((a - s)h)).
        factor = np.where(gap == 0, 1, gap / -np.expm1(-gap)) * np.exp(half)
        terms, errors = terms * factor, errors * np.abs(factor)
        magnitudes, size = np.abs(terms), np.abs(half)

        # exp(ar) = exp(ah / 2) Σ_k (ah / 2)^k (2u - 1)^k / k!
        powers = [terms.sum(axis=0)]
        largest = float(np.nanmax(size, initial=0))
        left_out = largest  # the relative size of the first power that is not yet in the sum
        while left_out > EPSILON and len(powers) <= _HIGHEST_DEGREE:
            terms *= half
            powers.append(terms.sum(axis=0) / math.factorial(len(powers)))
            left_out = left_out * largest / len(powers)
        errors += (4 * EPSILON + left_out) * magnitudes

        to_legendre = _legendre_from_powers(len(powers))
        rows = np.einsum("kj,jn->kn", to_legendre, np.array(powers).view(float))
        return Inexact(rows.view(complex), (errors * np.exp(size)).sum(axis=0)[None])


@dataclass
class FittedCells(CellExpansion):
    """The rows by a fit, for any mix of times whose kinks lie on the lattice.

    The points s + 2πij / h have the same z for all whole j, and so the same rows. With as many such
    samples as rows, the rows solve a small linear system at each node. Each further fit adds two
    samples and two degrees. That converges fast if the cells are short beside the model's rates.
    """

    lst: Lst
    width: float
    samples = 5

    def fits(self, s: np.ndarray, truncation: float) -> Iterator[CellFit]:
        periods, samples = [0], [self._graded(self.lst, s, truncation)]
        rows = None
        for period in _PERIODS:
            periods += [period, -period]
            samples += [self.lst(s + 2j * np.pi / self.width * j, truncation) for j in periods[-2:]]
            cruder, rows = rows, self._solved(s, tuple(periods), samples)
            if cruder is not None:
                yield CellFit(rows, rows.value - np.pad(cruder.value, ((0, 2), (0, 0))))

    def _solved(self, s: np.ndarray, periods: tuple[int, ...], samples: list[Inexact]) -> Inexact:
        """The rows at the nodes s, from the sample at s + 2πij / h for each j in `periods`."""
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
