"""A bound on how far a smooth curve lies from a staircase whose steps are too fine to resolve.

Sums of constant times make a cdf with very many small steps. A Fourier series gives a smooth curve
through them, and `continuous` adds this bound to its error.

`ripple` measures the first `HARMONICS` harmonics of each constant time, so only the higher ones
count here. Given the lengths of the periods, the arrivals of each kind j are Poisson in number,
with mean n_j say. With β_j the LST of one arrival's work, their work has a characteristic function
of at most exp(-Σ n_j Re(1 - β_j(iω))). Steps that lie b apart differ from the smooth curve by a
sawtooth, whose k-th harmonic has the height f b / πk, where f is the density. Each harmonic is
damped by the characteristic function at its frequency.

A *form* is the law of a time, and it is *atomic* if it is discrete. A kind of *work* is the time
that one arrival takes: a service, or those of a batch.
"""

import math
from collections.abc import Collection
from functools import cached_property

import numpy as np

from ...model.batch import BatchWork, Work, service_of
from ...model.forms import Form
from ...recursion.product import Recursion
from .ripple import HARMONICS, MOST_TIMES

_HIGHEST = 2**15  # the last harmonic that is summed; the rest follow from the largest atom
_BEYOND = 10.0  # stands for Σ 1 / πk over all later harmonics, up to the spacing of floats
_SHALLOW = 6.0  # up to so many services, atoms lie far enough apart for the series to see them


class StaircaseBound:
    """The bound for a sum of the services among `forms`, with atoms at multiples of `spacing`.

    If `forms` is None, the sum runs over whole cycles. `spacing` is infinite if the constant times
    have no common unit.
    """

    def __init__(
        self, recursion: Recursion, forms: Collection[Form] | None, spacing: float
    ) -> None:
        cycle = recursion.cycle
        self._recursion = recursion
        self._spacing = spacing if spacing < np.inf else 0.0
        lengths: dict[Work, float] = {}  # the mean time that a cycle spends on each kind of work
        for work, time in cycle.serving.items():
            if forms is None or service_of(work) in forms:
                lengths[work] = time
        self._works = sorted(lengths, key=lambda work: -lengths[work])[:MOST_TIMES]
        self._forms = list(map(service_of, self._works))
        total = cycle.mean if forms is None else sum(lengths.values())
        # By kind of work: the number of its arrivals that are served in a unit of the sum's time.
        self._rates = np.array([lengths[work] / total / work.mean for work in self._works])

    def error(self, x: np.ndarray, p: np.ndarray) -> np.ndarray:
        """The bound for a cdf or tail at x. `p` is the smaller of the cdf and the tail there."""
        depth = x * self._rates.sum()  # the mean number of services in a sum of length x
        deep = depth > _SHALLOW
        if not deep.any() or not any(form.atomic for form in self._forms):
            return np.zeros(len(x))
        # A sum of n services spreads over sqrt(n) of them at least, which bounds its density.
        hazard = 2 * (1 - np.log(np.maximum(p, 1e-300))) * self._rates.sum()
        density = p * hazard / np.sqrt(np.maximum(depth, 1))
        # The height falls with x, so it is computed once for each octave, at the lower end.
        levels = 2 ** np.floor(np.log2(np.maximum(x, 1e-300)))
        heights = np.zeros(len(x))
        for level in np.unique(levels[deep]):
            heights[deep & (levels == level)] = self._height(level)
        return np.asarray(density * heights)

    def _height(self, x: float) -> float:
        """The height of the sawtooth at x, divided by the density there."""
        from scipy.special import i0e

        first, harmonics, damping = self._damping
        moduli = np.exp(-x * damping)
        # With phases that are unrelated, exp(-n (1 - cos)) has the mean exp(-n) I_0(n).
        atomic = [form.atomic for form in self._forms]
        n = x * self._rates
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
    def _damping(self) -> tuple[int, np.ndarray, np.ndarray]:
        """The damping of the harmonics of the constant time on which most time is spent.

        Returns the position of that time among the kinds of work, the numbers k of its harmonics,
        and at each of them Σ n_j Re(1 - β_j) for x = 1.
        """
        first = next(j for j, form in enumerate(self._forms) if form.atomic)
        harmonics = np.arange(HARMONICS + 1, _HIGHEST)
        s = 2j * np.pi / self._step(first) * harmonics
        damping = [self._recursion.complement(work, s).real for work in self._works]
        return first, harmonics, self._rates @ np.array(damping)
