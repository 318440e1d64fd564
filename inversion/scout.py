"""Look for the singularities that a Fourier series would miss in silence.

A series that stops below a pole near the imaginary axis settles on a smoothed function, and one
whose line lies left of a pole settles on another function. Neither shows in its own terms.

One ray into the upper right quadrant, sampled evenly in log |s|, screens all scales for both.
Where it shows anything but a smooth transform, panels along the axis are halved for as long as a
polynomial fails to fit them. A delay's ripple stops failing at once; a singularity keeps failing
until the panel is narrower than its distance from the axis, which tells for how long f rings.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .arrays import EPS, Complexes, Flags, Reals
from .transform import circles, round_off

REACH = 1e10  # singularities are sought up to |s| = REACH / t

_ANGLE, _STEP = math.radians(80), 0.035  # of the ray, and of log |s| along it
_WIDTH, _TAPS, _STRIDE = 0.6, 137, 24  # Gaussian windows in log |s|: deviation, half-length, gap
_RIPPLE = 35.0  # frequency in log |s|, which only singularities within 35 degrees of the ray have
_CLEAN = 1e-11  # what round-off may leave of a sum that should vanish, relative to its terms

_PANEL = np.cos(np.pi * (np.arange(16) + 0.5) / 16)
_LAST_COEFFICIENTS = np.cos(np.outer(np.arccos(_PANEL), [13, 14, 15])) / 8
_OFFSET = 0.4  # a panel's distance from the axis over its half-width, which damps delays
_LIFETIME = 40.0  # a panel that fails stands for ringing until t = _LIFETIME / half-width
_MOST_PANELS = 1024
_LOOP = np.exp(2j * np.pi * np.arange(96) / 96)


def _windows() -> tuple[Complexes, Reals]:
    """Columns for Cauchy's integral, its quadrature error and the ripple; and their floor."""
    k = np.arange(-_TAPS, _TAPS + 1)
    u = k * _STEP
    cauchy = np.exp(-((u + 1j * _ANGLE) ** 2) / (2 * _WIDTH**2))
    ripple = np.abs(cauchy) * np.exp(1j * _RIPPLE * u)
    floor = _CLEAN * np.abs(cauchy)
    floor[[0, 1, -2, -1]] = 50 * abs(cauchy[0])  # the window is cut off there
    return np.array([cauchy, cauchy * (-1.0) ** k, ripple, ripple.conj()]).T, floor


_WINDOWS, _FLOOR = _windows()


@dataclass(frozen=True)
class Survey:
    """What a transform holds beside its Bromwich lines.

    Attributes:
        grows: There is a singularity to the right of the abscissa.
        smooth: There is no sign of delays, or of singularities near the imaginary axis.
        ringing: Pairs of an angular frequency and the time until which it may matter.
    """

    grows: bool = False
    smooth: bool = False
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
) -> Survey:
    """Survey a transform for times from `first` to `last`, at Re s > abscissa only.

    Ringing with an amplitude below `negligible * exp(abscissa * t)` is passed over.
    """
    margin = 0.25 / last  # left of every line that a series may take

    def shifted(s: Complexes) -> Complexes:
        return transform(abscissa + margin + s.ravel()).reshape(s.shape)

    span = math.log(4 * REACH) + math.log(last) - math.log(first)
    ray = margin * _unit_ray(math.ceil(span / (_STEP * _STRIDE)))
    with np.errstate(all="ignore"):
        terms = shifted(ray) * ray
        sums = _windowed(terms) @ _WINDOWS
        # The lower half of the contour is the mirror image, so the real parts cancel.
        enclosed = np.abs(sums[:, 0].imag) - 0.05 * np.abs(sums[:, 1])
        ripple = np.abs(sums[:, 2:]).max(axis=1)
        floor = _windowed(np.abs(terms)) @ _FLOOR
        if not (np.maximum(enclosed, ripple) > floor).any():
            return Survey(smooth=True)
        noise = _noise_along(shifted, ray, margin)
        floor += _windowed(noise * np.abs(ray)) @ _FLOOR * (2 / _CLEAN)
        if (enclosed > floor).any():
            return Survey(grows=True)
        if not (ripple > floor).any():
            return Survey(smooth=True)
        axis = _Axis(shifted, np.abs(ray), noise, last, negligible)
        return axis.survey(np.abs(ray[_TAPS:-_TAPS:_STRIDE][ripple > floor]))


@lru_cache(maxsize=32)
def _unit_ray(windows: int) -> Complexes:
    return np.exp(np.arange(-_TAPS, windows * _STRIDE + _TAPS + 1) * _STEP + 1j * _ANGLE)


def _windowed(values: Complexes | Reals) -> Complexes:
    return np.ascontiguousarray(sliding_window_view(values, 2 * _TAPS + 1)[::_STRIDE])


def _noise_along(
    transform: Callable[[Complexes], Complexes], ray: Complexes, margin: float
) -> Reals:
    """The transform's round-off at each node of the ray, measured at every eighth."""
    centres = ray[::8]
    noise = np.nan_to_num(round_off(transform(circles(centres, centres.real + margin))))
    nearby = sliding_window_view(np.pad(noise, 2), 5).max(axis=1)
    return np.repeat(nearby, 8)[: len(ray)]


@dataclass(frozen=True)
class _Axis:
    """The search along the imaginary axis, with the transform's `noise` at the given `radii`."""

    transform: Callable[[Complexes], Complexes]
    radii: Reals
    noise: Reals
    last: float
    negligible: float

    def survey(self, suspects: Reals) -> Survey:
        """Search the octaves around the frequencies at which the ray had a ripple."""
        octaves = np.unique(np.rint(np.log2(suspects))[:, None] + [-1, 0, 1])
        centres = 2.0 ** octaves[2.0**octaves * self.last > 8]
        ringing, ends = self._halve(centres, self._misfit)
        if self._encloses(*ends):
            return Survey(grows=True)
        peaks, _ = self._halve(self._peaks(), self._modulus_misfit)
        return Survey(ringing=ringing + peaks)

    def _halve(
        self, centres: Reals, fails: Callable[[Reals, Reals], Flags]
    ) -> tuple[list[tuple[float, float]], Reals]:
        """The ringing, and the centres and half-widths of failing panels whose halves fit."""
        panels = np.array([centres, centres / 3])
        panels = panels[:, fails(*panels)] if len(centres) else panels
        ringing: list[tuple[float, float]] = []
        ends = [np.empty((2, 0))]
        while panels.size:
            centre, half = panels
            final = (half * self.last < 2) | (half < 1e-12 * centre) | (len(half) > _MOST_PANELS)
            for width in np.unique(half):  # few, as centres start at powers of two
                same = half == width
                until = math.inf if final[same].any() else _LIFETIME / width
                ringing.append((centre[same].max() + width, until))
            centre, half = panels = panels[:, ~final]
            halves = np.array(
                [np.append(centre - half / 2, centre + half / 2), np.tile(half / 2, 2)]
            )
            failed = fails(*halves) if halves.size else np.zeros(0, bool)
            ends.append(panels[:, ~failed.reshape(2, -1).any(axis=0)])
            panels = halves[:, failed]
        return ringing, np.hstack(ends)

    def _misfit(self, centre: Reals, half: Reals) -> Flags:
        values = self.transform(1j * centre[:, None] + half[:, None] * (_OFFSET + 1j * _PANEL))
        misfit = np.abs(values @ _LAST_COEFFICIENTS).max(axis=1)
        floor = self._floor(values, centre, half, 1e-10)
        return misfit > np.maximum(floor, 1e-3 * self.negligible / half)

    def _modulus_misfit(self, centre: Reals, half: Reals) -> Flags:
        """The modulus on the axis does not feel a delay, so it shows ringing that starts late."""
        values = np.abs(self.transform(1j * (centre[:, None] + half[:, None] * _PANEL)))
        misfit = np.abs(values @ _LAST_COEFFICIENTS).max(axis=1)
        floor = self._floor(values, centre, half, 1e-7)
        return misfit > np.maximum(floor, 1e-3 * self.negligible / half)

    def _floor(self, values: Complexes | Reals, centre: Reals, half: Reals, part: float) -> Reals:
        relative = part + 100 * EPS * centre / half
        floor: Reals = relative * np.abs(values).max(axis=1)
        return floor + 10 * np.interp(centre, self.radii, self.noise)

    def _peaks(self) -> Reals:
        """The frequencies of clean peaks of |s F(s)| on the axis."""
        radii = self.radii[self.radii * self.last > 8]
        height = radii * np.abs(self.transform(1j * radii))
        slopes = sliding_window_view(np.diff(height) / height[1:], 16)
        # Three nodes either side tell a peak from the beat of a delay against the grid.
        sharp = slopes[:, 6:10].max(axis=1) - slopes[:, 6:10].min(axis=1) > 0.2
        clean = (slopes[:, :8] > 0).all(axis=1) & (slopes[:, 8:] < 0).all(axis=1)
        peaks: Reals = radii[8:-8][clean & sharp]
        return peaks

    def _encloses(self, centre: Reals, half: Reals) -> bool:
        """Whether what made these panels fail lies to their right, by Cauchy's integral."""
        if not len(centre):
            return False
        values = self.transform(1j * centre[:, None] + half[:, None] * (2.5 + 2 * _LOOP))
        powers = np.abs(np.fft.fft(values, norm="forward"))
        negative, aliased = powers[:, -4:].max(axis=1), powers[:, 44:52].max(axis=1)
        return bool((negative > self._floor(values, centre, half, 1e-8) + 0.3 * aliased).any())
