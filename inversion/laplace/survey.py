"""Look for the singularities that a Fourier series would miss in silence.

A series that stops below a pole near the imaginary axis settles on a smoothed function. One whose
line lies left of a pole settles on another function. Neither fault shows in the series' own terms.

So the transform is sampled on one ray into the upper right quadrant, evenly in log |s|, which
covers all scales. Gaussian windows slide along the ray, and two sums are taken under each. The
first is Cauchy's integral over the ray and its mirror image, which vanishes unless a singularity
lies between them, on the right. The second is the ripple: the samples' content at a high frequency
in log |s|. It vanishes unless the transform has a delay, or a singularity near the ray.

Where there is a ripple, `axis.py` and `delays.py` look closer. They tell at which frequencies the
inverse f oscillates, or *rings*.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Complexes, Integers, Reals
from ..callables import circles, round_off
from .axis import ImaginaryAxis
from .delays import DelayedRinging

REACH = 1e10  # singularities are sought up to |s| = REACH / t
MARGIN = 0.25  # and from Re s = MARGIN / t on, which is left of every line that a series may take

# The angle of the ray, and its step in log |s|. A ray closer to the imaginary axis sees fainter
# poles on that axis, and needs a shorter step.
ANGLE, _STEP = math.radians(80), 0.035
# Gaussian windows in log |s|: their standard deviation, and in steps their half-length and spacing.
WIDTH, _TAPS, _STRIDE = 0.6, 137, 24
RIPPLE = 35.0  # a frequency in log |s|, which only singularities within 35 degrees of the ray have
CLEAN = 1e-11  # what round-off may leave of a sum that should vanish, relative to its terms
_UNDERFLOW = 1e-290  # below this, values have begun to lose digits


def _windows() -> tuple[Complexes, Reals]:
    """The weights of the sums under one window, and those that bound their round-off.

    The four columns give Cauchy's integral, its quadrature error, and the ripple at both signs of
    its frequency.
    """
    k = np.arange(-_TAPS, _TAPS + 1)
    u = k * _STEP
    cauchy = np.exp(-((u + 1j * ANGLE) ** 2) / (2 * WIDTH**2))
    ripple = np.abs(cauchy) * np.exp(1j * RIPPLE * u)
    floor = CLEAN * np.abs(cauchy)
    floor[[0, 1, -2, -1]] = 50 * abs(cauchy[0])  # the window is cut off there
    return np.array([cauchy, cauchy * (-1.0) ** k, ripple, ripple.conj()]).T, floor


_WINDOWS, _FLOOR = _windows()


@dataclass(frozen=True)
class Findings:
    """What the survey has found in a transform.

    Attributes:
        grows: There is a singularity to the right of the abscissa.
        smooth: There is no sign of delays, or of singularities near the imaginary axis.
        quiet: There are such signs, but nothing that matters at high frequencies.
        ringing: The oscillations of f, each as an angular frequency and the time until which it
            may matter.
    """

    grows: bool = False
    smooth: bool = False
    quiet: bool = False
    ringing: list[tuple[float, float]] = field(default_factory=list)

    def frequency(self, t: Reals) -> Reals:
        """The highest angular frequency that may matter at each time."""
        frequency, until = np.array([(0.0, math.inf), *self.ringing]).T
        highest: Reals = np.where(t[:, None] < until, frequency, 0).max(axis=1)
        return highest


def survey(
    transform: Callable[[Complexes], Complexes],
    first: float,
    last: float,
    abscissa: float = 0.0,
    negligible: float = 0.0,
) -> Findings:
    """Survey a transform for times from `first` to `last`, at Re s > abscissa only.

    Ringing with an amplitude below `negligible * exp(abscissa * t)` is passed over.
    """
    margin = MARGIN / last

    def shifted(s: Complexes) -> Complexes:
        return transform(abscissa + margin + s.ravel()).reshape(s.shape) if s.size else s

    span = math.log(4 * REACH) + math.log(last) - math.log(first)
    with np.errstate(all="ignore"):
        ray = _Ray(shifted, margin, math.ceil(span / (_STEP * _STRIDE)))
        if ray.is_plain():
            return Findings(smooth=True)
        if ray.encloses():
            return Findings(grows=True)
        without_delay = ray.advanced()
        if without_delay and without_delay.encloses():
            return Findings(grows=True)
        suspects = ray.suspects()
        if not len(suspects):
            return Findings(smooth=True)
        axis = ImaginaryAxis(shifted, np.abs(ray.nodes), ray.noise, first, last, negligible)
        panels = axis.failing_panels(suspects)
        if axis.encloses(panels):
            return Findings(grows=True)
        delays = DelayedRinging(axis)
        if delays.grow():
            return Findings(grows=True)
        return Findings(quiet=delays.quiet, ringing=panels.ringing() + delays.ringing(panels))


class _Ray:
    """A transform along the ray, seen through `count` windows, the first of them at `start`."""

    def __init__(
        self, transform: Callable[[Complexes], Complexes], start: float, count: int
    ) -> None:
        self._transform, self._start, self._count = transform, start, count
        unit, self._windows = _unit_ray(count)
        self.nodes = start * unit
        self._values = transform(self.nodes)
        terms = self._values * self.nodes
        sums = terms[self._windows] @ _WINDOWS
        sizes = np.abs(sums)
        # The lower half of the contour is the mirror image, so the real parts cancel.
        self._residues = sums[:, 0].imag
        self._enclosed = np.abs(self._residues) - 0.05 * sizes[:, 1]
        self._ripple = np.maximum(sizes[:, 2], sizes[:, 3])
        self._least = np.abs(terms)[self._windows] @ _FLOOR

    def is_plain(self) -> bool:
        """Whether nothing shows even if the transform has no more than the usual round-off."""
        return not (np.maximum(self._enclosed, self._ripple) > self._least).any()

    def encloses(self) -> bool:
        """Whether Cauchy's integral shows a singularity to the right of the ray.

        A quadrature error can look like a residue, but changes when the nodes move. So the integral
        is repeated on shifted nodes, and must come out the same.
        """
        if not (self._enclosed > self._least).any():  # which spares measuring the noise
            return False
        found = self._enclosed > self._floor
        if not found.any():
            return False
        first, last = np.flatnonzero(found)[[0, -1]].tolist()
        starts = self._start * np.exp(_STEP * (first * _STRIDE + np.array([-0.382, 0.382])))
        moved = sum(_Ray(self._transform, each, last - first)._residues for each in starts) / 2
        span = slice(first, last + 1)
        return bool((found[span] & (np.abs(moved / self._residues[span] - 1) < 0.05)).any())

    def suspects(self) -> Reals:
        """The frequencies near which there is a ripple."""
        return np.abs(self.nodes[self._windows[self._ripple > self._floor, _TAPS]])

    def advanced(self) -> "_Ray | None":
        """The ray of the transform with most of its delay undone, or None if it has no delay.

        A factor exp(-τs) would damp residues out of sight. It shows as a fall to underflow at the
        even rate τ in Re s, both along the ray and along the real axis.
        """
        size = np.abs(self._values)
        end = len(size) - 1 - int(np.argmax(size[::-1] > _UNDERFLOW))
        points = self.nodes[np.maximum(end - np.array([40, 20, 0]), 0)]
        fall = -np.log(np.abs(self._transform(np.array([points, points.real]))))
        slopes = np.diff(fall) / np.diff(points.real)
        delay = slopes.min()
        if end == len(size) - 1 or not np.ptp(slopes) < 0.05 * delay:
            return None

        def transform(s: Complexes) -> Complexes:
            values = self._transform(s)
            return np.where(np.abs(values) > _UNDERFLOW, values * np.exp(0.9 * delay * s), 0)

        return _Ray(transform, self._start, self._count)

    @cached_property
    def noise(self) -> Reals:
        """The transform's round-off at each node, measured at every eighth."""
        centres = self.nodes[::8]
        around = self._transform(circles(centres, centres.real + self._start))
        nearby = sliding_window_view(np.pad(np.nan_to_num(round_off(around)), 2), 5).max(axis=1)
        return np.repeat(nearby, 8)[: len(self.nodes)]

    @cached_property
    def _floor(self) -> Reals:
        """What round-off may leave of the sums in each window, given the measured noise."""
        noise = (self.noise * np.abs(self.nodes))[self._windows]
        return self._least + noise @ _FLOOR * (2 / CLEAN)


@lru_cache(maxsize=32)
def _unit_ray(count: int) -> tuple[Complexes, Integers]:
    """The nodes of a ray, and a row of their indices for each of its windows."""
    nodes = np.exp(np.arange(-_TAPS, count * _STRIDE + _TAPS + 1) * _STEP + 1j * ANGLE)
    return nodes, sliding_window_view(np.arange(len(nodes)), 2 * _TAPS + 1)[::_STRIDE].copy()
