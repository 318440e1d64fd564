"""How far a smooth curve may lie from a staircase whose steps are too fine to be resolved.

The series measures the ripple at the first harmonics of each constant time (see `ripple`). Given
the lengths of the periods, the arrivals of each kind are Poisson in number, with mean n_j say. So
their work has a characteristic function of at most exp(-Σ n_j Re(1 - β_j(iω))). At the k-th
harmonic of a time b, that much of a sawtooth of height f b / πk is left, where f is the density.
"""

import math
from collections.abc import Collection
from functools import cached_property

import numpy as np

from ...model.batch import BatchWork, Work, service_of
from ...model.forms import Form
from ...recursion.product import Recursion
from .ripple import HARMONICS, MOST_TIMES

_HIGHEST = 2**15  # harmonic that is summed; the rest follow from the size of the largest atom
_BEYOND = 10.0  # stands for Σ 1 / πk over all later harmonics, up to the spacing of floats
_SHALLOW = 6.0  # up to so many services, atoms lie far enough apart for the series to see them


class Staircase:
    """For a sum of the services among `forms`, with atoms at multiples of `spacing`.

    Without `forms`, the sum runs over whole cycles.
    """

    def __init__(
        self, recursion: Recursion, forms: Collection[Form] | None, spacing: float
    ) -> None:
        cycle = recursion.cycle
        self._recursion, self._spacing = recursion, spacing if spacing < np.inf else 0.0
        lengths: dict[Work, float] = {}
        for work, time in cycle.serving.items():
            if forms is None or service_of(work) in forms:
                lengths[work] = time
        self._works = sorted(lengths, key=lambda work: -lengths[work])[:MOST_TIMES]
        self._forms = list(map(service_of, self._works))
        total = cycle.mean if forms is None else sum(lengths.values())
        self._rates = np.array([lengths[work] / total / work.mean for work in self._works])

    def error(self, x: np.ndarray, p: np.ndarray) -> np.ndarray:
        """Of a cdf or tail at x, of which the smaller is p."""
        depth = x * self._rates.sum()
        deep = depth > _SHALLOW
        if not deep.any() or not any(form.atomic for form in self._forms):
            return np.zeros(len(x))
        # A sum of n services spreads over sqrt(n) of them at least, which bounds its density.
        hazard = 2 * (1 - np.log(np.maximum(p, 1e-300))) * self._rates.sum()
        density = p * hazard / np.sqrt(np.maximum(depth, 1))
        levels = 2 ** np.floor(np.log2(np.maximum(x, 1e-300)))
        heights = np.zeros(len(x))
        for level in np.unique(levels[deep]):
            heights[deep & (levels == level)] = self._height(level)
        return np.asarray(density * heights)

    def _height(self, x: float) -> float:
        """The sawtooth's height over the density."""
        from scipy.special import i0e

        first, harmonics, slips = self._slips
        moduli = np.exp(-x * slips)
        # With phases that are unrelated, exp(-n (1 - cos)) has the mean exp(-n) I_0(n).
        atomic, n = [form.atomic for form in self._forms], x * self._rates
        unrelated = np.prod(np.delete(np.where(atomic, i0e(n), np.exp(-n)), first))
        rest = _BEYOND * max(float(moduli.mean()), float(unrelated))
        sawtooth = min(float(moduli @ (1 / harmonics)) / np.pi + rest, 1.0)
        return self._step(first) * sawtooth + self._spacing

    def _step(self, kind: int) -> float:
        """The longest constant time of that kind of work, or what divides all of its batches."""
        work = self._works[kind]
        sizes = work.batch.values if isinstance(work, BatchWork) else ()
        return self._forms[kind].breakpoints[-1] * (math.gcd(*sizes) or 1)

    @cached_property
    def _slips(self) -> tuple[int, np.ndarray, np.ndarray]:
        """The chief constant time, its harmonics, and Σ n_j Re(1 - β_j) for a unit of time."""
        first = next(j for j, form in enumerate(self._forms) if form.atomic)
        harmonics = np.arange(HARMONICS + 1, _HIGHEST)
        s = 2j * np.pi / self._step(first) * harmonics
        slips = [self._recursion.complement(work, s).real for work in self._works]
        return first, harmonics, self._rates @ np.array(slips)
