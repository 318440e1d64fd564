"""The search for oscillations that start late, which the panels of `axis.py` damp out.

A part of f that starts at the time τ has the factor exp(-τs). To the right of the imaginary axis
that factor is tiny. On the axis it keeps its size and turns quickly, so the delayed part is what a
polynomial leaves over of a few close values.

As a function of the frequency, that part may have broad peaks, which are late oscillations. It may
also have narrow spikes, which are the harmonics of steps on a lattice, as in the distribution
function of a large Poisson count.

f is the inverse of the transform, and to *ring* is to oscillate. A *panel* is a stretch of the
imaginary axis on which a polynomial fails to fit the transform.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Reals
from .axis import CHEBYSHEV, ImaginaryAxis, Panels

# Unevenly spaced, so that no delay is in step with them; and what a quartic leaves of their values.
_STENCIL = np.array([-1, -0.83, -0.49, -0.21, 0.17, 0.58, 0.79, 1])
_LEFT_OVER = np.linalg.svd(np.vander(_STENCIL, 5))[0][:, 5:]
_NEAR, _FAR = 5, 12  # the flanks of a peak, in steps from its top

# These are values of frequency * t. Wider limits miss less, and take more samples or longer series.
_LOWEST, _HIGHEST = 100, 1e8  # delays are sought between these; any series covers lower ones
_EVERY_SPIKE = 3e4  # up to here, the series is made to cover every spike
_HORIZON = 5e3  # up to here, growth is sought


class DelayedRinging:
    """The frequencies at which the transform's delayed part has peaks and spikes.

    Attributes:
        quiet: That part is negligible at all frequencies from 100 / t on.
    """

    def __init__(self, axis: ImaginaryAxis) -> None:
        self._axis = axis
        grid = axis.radii[(axis.radii * axis.last > _LOWEST) & (axis.radii * axis.first < _HIGHEST)]
        delayed = self._delayed(grid)
        self.quiet = bool((delayed * grid < axis.negligible / 10).all())
        # Each frequency is held against its two flanks, a little lower and a little higher.
        heights = sliding_window_view(delayed, 2 * _FAR + 1)
        frequency, top = grid[_FAR:-_FAR], heights[:, _FAR]
        flanks = np.array([heights[:, : -_FAR - _NEAR], heights[:, _FAR + _NEAR :]])
        matters = top * frequency > axis.negligible
        self._spikes = frequency[matters & (top > 1e4 * np.median(flanks, axis=2).max(axis=0))]
        bar = 2 * flanks.max(axis=(0, 2))
        high = matters & (top > bar)
        # The harmonics of a periodic function give high tops by chance, but not broad ones.
        near_top = self._delayed(np.outer(frequency[high], 1 + 0.025 * CHEBYSHEV))
        self._peaks = frequency[high][np.median(near_top, axis=1) > bar[high]]

    def ringing(self, panels: Panels) -> list[tuple[float, float]]:
        """The frequencies that `panels` miss, each with the time until which it matters.

        When an oscillation starts is not known, so that of a peak counts for ever.
        """
        peaks = self._peaks[~panels.explain(self._peaks)].tolist()
        spikes = [] if panels.final.any() else self._spikes[~panels.explain(self._spikes)].tolist()
        # Spikes go on without end, and a series that covers some of them finds the rest.
        lasting = [(1.05 * each, math.inf) for each in peaks[-1:] + spikes[:1]]
        return lasting + [(1.05 * each, _EVERY_SPIKE / each) for each in spikes[1:]]

    def grow(self) -> bool:
        """Whether a peak comes from a singularity to the right of the axis."""
        distinct = self._peaks[np.diff(np.log(self._peaks), append=np.inf) > 0.1]
        return any(map(self._rings_before_the_origin, distinct.tolist()))

    def _rings_before_the_origin(self, frequency: float) -> bool:
        """Whether the inverse has an oscillation of this frequency at negative times.

        It has if the line of integration passes to the left of a pole, and is 0 there otherwise.
        """
        period, width = 16 * min(self._axis.last, _HORIZON / frequency), frequency / 10
        x = np.arange(-7.5, 7.5, 2 * np.pi / (period * width))
        values = self._axis.transform(25 / period + 1j * (frequency + width * x))
        window = np.exp(-x * x / 2 - 7.5j * x)  # a Gaussian in time, 7.5 deviations before 0
        floor = self._axis.floor(values, np.array(frequency), np.array(frequency), 1e-10)
        return bool(abs(values @ window) > floor * np.abs(window).sum())

    def _delayed(self, frequency: Reals) -> Reals:
        """The size of the transform's delayed part, or the least that could be seen."""
        values = self._axis.transform(1j * frequency[..., None] * (1 + 0.03 * _STENCIL))
        floor = self._axis.floor(values, frequency, frequency, 1e-10)
        height: Reals = np.maximum(np.abs(values @ _LEFT_OVER).max(axis=-1), floor)
        return height
