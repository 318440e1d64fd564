"""The first try at the tail of a smooth distribution, and at its quantiles.

At the usual tolerances only the length of the series needs choosing, and compiled code does that in
a fraction of the time that `BromwichInverter` takes to plan. The lines, filters and probes are
those of that inverter, which gets whatever is missed here.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache, partial

import numpy as np

from ...inversion.laplace.filters import weights
from . import Estimate
from .kernels.tails import DAMPING, Lines, quantiles, tails
from .sampling import Evaluator

TIGHTEST = 1e-9  # a tolerance that the aliasing leaves room for

# At 1e-8 most tails need 96 terms, and most quantiles no more than 128.
_LENGTHS = np.array([96, 128, 192, 256, 384])
_GENEROUS = 1  # the length to begin with where samples cost less than asking for more
_CHEAP = 100  # products times steps in a cycle, up to which that is so
_BANDS, _BELOW_SCALE = 12, 7  # times from about 1e-5 to 300 times the scale


class SmoothTail:
    """P(X > t) of a time whose only atom, if any, is at 0. What it cannot tell is NaN."""

    def __init__(self, evaluator: Evaluator) -> None:
        recursion, traits = evaluator.algebra.recursion, evaluator.transform.traits
        self._evaluator, self._scale = evaluator, traits.scale
        self._first = _GENEROUS if traits.products * len(recursion.program.steps) <= _CHEAP else 0
        shape = _BANDS, _LENGTHS[-1]
        self._lines = Lines(
            4.0 ** (math.floor(math.log2(traits.scale) / 2 + 1.5) - _BELOW_SCALE),
            float(recursion.bias),
            _LENGTHS,
            _filters(),
            np.empty(shape, complex),
            np.empty(shape),
            np.zeros(_BANDS, np.int64),
            np.zeros(_BANDS, np.int64),
        )

    def at(self, t: np.ndarray, atol: float | np.ndarray, rtol: float) -> Estimate:
        given = np.array(t, float), np.full(len(t), atol, float), float(rtol)
        return self._answer(partial(tails, self._lines, self._first, *given), len(t))

    def quantiles(self, levels: np.ndarray, atol: float, rtol: float) -> Estimate:
        """Where it falls to `levels`. The search begins at the quantiles of an exponential law."""
        given = np.array(levels), -self._scale * np.log(levels), float(atol), float(rtol)
        return self._answer(partial(quantiles, self._lines, self._first, *given), len(levels))

    def _answer(self, kernel: Callable[[np.ndarray], bool], size: int) -> Estimate:
        out = np.full((2, size), np.nan)
        while kernel(out):
            self._sample()
        return out[0], out[1]

    def _sample(self) -> None:
        lines = self._lines
        places, nodes = _between(tuple(lines.sampled.tolist()), tuple(lines.wanted.tolist()))
        lst = self._evaluator.at(nodes * (1 / lines.shortest))
        lines.lst.ravel()[places], lines.errors.ravel()[places] = lst.value, lst.error
        lines.sampled[:] = lines.wanted


@lru_cache(maxsize=256)  # the models of a sweep want much the same
def _between(sampled: tuple[int, ...], wanted: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The flat places of the missing samples, and their nodes if the shortest period is 1."""
    k = np.arange(_LENGTHS[-1])
    places = np.flatnonzero((k >= np.c_[list(sampled)]) & (k < np.c_[list(wanted)]))
    band, k = np.divmod(places, _LENGTHS[-1])
    return places, (DAMPING + 2j * np.pi * k) * 0.25**band


@cache
def _filters() -> np.ndarray:
    rows = (weights(terms, math.pi / 4, False) for terms in _LENGTHS.tolist())
    return np.array([np.pad(each, ((0, 0), (0, _LENGTHS[-1] - each.shape[1]))) for each in rows])
