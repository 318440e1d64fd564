"""Products that count only a few arrivals, as short polynomials.

A *product* is E[exp(-Σ mark * length of period)], as `product` computes it.

If every mark is an arrival rate times the same number 1 - z, the product is the PGF of a number N
of arrivals. One minus the product is then (1 - z) Σ P(N > n) z^n. In a model with many queues, N is
mostly 0. So 64 nodes on the unit circle give every term that matters, and any further node costs a
polynomial instead of a walk of the recursion. The terms are positive and add up to E[N], which
bounds the terms that were missed.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.lanes import LANES
from .kernels.closing import NOISE
from .product import Recursion

_HALF_STEP = np.exp(1j * np.pi * np.arange(LANES) / LANES)  # keeps the nodes off z = 1
_NODES = np.exp(2j * np.pi * (np.arange(LANES) + 0.5) / LANES)
_LARGEST_MEAN = 1.0  # if E[N] is larger, the polynomial is seldom short
_LEBESGUE = 4.0  # interpolation in 64 roots of unity magnifies errors by less than this


class FewArrivals(NamedTuple):
    """The `tails` P(N > n) from n = 0 on, and the `error` of Σ P(N > n) z^n at any |z| <= 1."""

    tails: np.ndarray
    error: float

    def __call__(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return one minus the product at z = 1 - x, and its error."""
        return x * np.polynomial.polynomial.polyval(1 - x, self.tails), self.error * np.abs(x)


def few_arrivals(recursion: Recursion, end: int, rates: np.ndarray) -> FewArrivals | None:
    """Find the polynomial for the arrivals at these rates in the periods before `end`.

    The result is None if those arrivals may be many, or if the terms do not add up to their mean.
    """
    cycle = recursion.cycle
    mean = float(rates @ cycle.lengths[cycle.before(end, len(rates))])
    if not 0 < mean < _LARGEST_MEAN or rates.min() < 0:
        return None
    [values], [errors] = recursion.products(end, rates[None, :, None], 1 - _NODES[None])
    tails = (np.fft.fft(values / (1 - _NODES)) / (LANES * _HALF_STEP)).real
    noise = float((errors / np.abs(1 - _NODES)).max())
    beyond = np.abs(tails[::-1]).cumsum()[::-1]  # by n: the size of the terms from there on
    count = int(np.count_nonzero(beyond > noise))
    missed = abs(tails[:count].sum() - mean)
    if not (0 < count <= LANES // 2 and missed <= _LEBESGUE * noise + recursion.bias * mean):
        return None
    return FewArrivals(tails[:count], _LEBESGUE * noise + 2 * missed + 4 * NOISE * mean)
