"""A short test that clears a smooth transform of the survey, for calls that are slow.

The *survey* in `survey.py` searches a transform for singularities that a Fourier series would miss.
It samples a ray into the upper right quadrant finely enough to tell what lies near that ray.
Far fewer samples suffice to show that nothing does. On a ray with steps h in log |s|, a
singularity at an angle δ from the ray leaves about exp(-πδ / h) in the alternating sum of the
samples under a smooth window. That is below round-off if all singularities lie near the negative
real axis. Cauchy's integral under the same window shows those on the other side of the ray.

Both sums are at least as sensitive as the survey's. They only raise more false alarms.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Complexes, Function
from .survey import ANGLE, CLEAN, MARGIN, REACH, RIPPLE, WIDTH

# The first step clears poles of low order on the negative real axis. Its half, which takes as
# many samples again, clears singularities more than about 125 degrees from the positive axis.
_STEP = 0.15
_HALF_LENGTH = 32  # of a window, in first steps: it ends where it has fallen to round-off
_GAP = 5  # between windows, in first steps; no wider than in the survey
_STRICTNESS = 0.3  # of the survey's threshold, as the windows lie elsewhere than its own


def is_clearly_smooth(transform: Function, first: float, last: float, abscissa: float) -> bool:
    """Whether the survey would find nothing for times from `first` to `last`. False if in doubt."""
    margin = MARGIN / last  # the ray starts where that of the survey does
    span = math.log(4 * REACH) + math.log(last) - math.log(first)
    count = _GAP * math.ceil(span / (_STEP * _GAP))
    positions = np.arange(-_HALF_LENGTH, count + _HALF_LENGTH + 1, dtype=float) * _STEP

    def terms_at(positions: np.ndarray) -> Complexes:
        nodes = margin * np.exp(positions + 1j * ANGLE)
        return np.asarray(nodes * transform(abscissa + margin + nodes))

    terms = terms_at(positions)
    if _sums_vanish(terms, 1):
        return True
    between = terms_at(positions[:-1] + _STEP / 2)
    return _sums_vanish(np.insert(terms, np.arange(1, len(terms)), between), 2)


def _sums_vanish(terms: Complexes, density: int) -> bool:
    """Whether both sums are round-off in all windows, with `density` samples in a first step."""
    step = _STEP / density
    k = np.arange(-_HALF_LENGTH * density, _HALF_LENGTH * density + 1)
    window = np.exp(-((k * step + 1j * ANGLE) ** 2) / (2 * WIDTH**2))
    floor = _STRICTNESS * CLEAN * np.abs(window)
    floor[[0, -1]] = 50 * abs(window[0])  # the window is cut off there
    rows = sliding_window_view(terms, len(k))[:: _GAP * density]
    round_off = np.abs(rows) @ floor
    # The lower half of the contour is the mirror image, so the real parts cancel.
    residues = np.abs((rows @ window).imag)
    frequency = min(math.pi / step, RIPPLE)  # the first of these makes the sum alternate
    waves = np.abs(window) * np.exp(np.outer([1j, -1j], frequency * step * k))
    ripple = np.abs(rows @ waves.T).max(axis=1)
    # At a lower frequency than the survey's, a pole on the imaginary axis leaves so much more.
    allowance = math.exp((RIPPLE - frequency) * (math.pi / 2 - ANGLE))
    vanishing = (residues <= round_off) & (ripple <= allowance * round_off)
    return bool(vanishing.all() and np.isfinite(round_off).all())
