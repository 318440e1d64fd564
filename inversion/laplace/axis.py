"""The search along the imaginary axis for what makes a function ring, that is, oscillate.

A singularity at s = -a + iω gives f a term that oscillates with the angular frequency ω and dies
out as exp(-at). To find it, the transform is fitted by polynomials on panels: short vertical
stretches just right of the axis. A panel fails if the polynomial does not fit, and is then halved.

A delay τ in f makes the transform itself oscillate, by a factor exp(-τs), but that stops failing at
once. A singularity keeps failing until the panel is narrower than its distance a from the axis,
which tells for how long f rings. `survey.py` says at which frequencies to search.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import EPS, Complexes, Flags, Reals

# The nodes of a panel, and the matrix that gives the last three Chebyshev coefficients from them.
CHEBYSHEV = np.cos(np.pi * (np.arange(16) + 0.5) / 16)
_LAST_COEFFICIENTS = np.cos(np.outer(np.arccos(CHEBYSHEV), [13, 14, 15])) / 8
_OFFSET = 0.4  # a panel's distance from the axis over its half-width, which damps delays
_LIFETIME = 40.0  # a panel that fails stands for ringing until t = _LIFETIME / half-width
_MOST_PANELS = 4096  # of one width; a periodic function has poles without end
_LOOP = np.exp(2j * np.pi * np.arange(128) / 128)


class Panels(NamedTuple):
    """The panels that a polynomial fails to fit.

    Attributes:
        centre: The angular frequency in the middle of each.
        half: Its half-width.
        final: It was not halved, as the search had reached a limit.
        leaf: Neither of its halves fails.
    """

    centre: Reals
    half: Reals
    final: Flags
    leaf: Flags

    def ringing(self) -> list[tuple[float, float]]:
        """For each width of panel, the highest frequency and the time until which it matters."""
        found = []
        for half in np.unique(self.half).tolist():  # few, as centres start at powers of two
            same = self.half == half
            until = math.inf if self.final[same].any() else _LIFETIME / half
            found.append((float(self.centre[same].max()) + half, until))
        return found

    def explain(self, frequency: Reals) -> Flags:
        """For each frequency, whether a narrow panel that fails lies there."""
        narrow = self.half < self.centre / 8
        distance = np.abs(self.centre[narrow] - frequency[:, None]) - self.half[narrow]
        explained: Flags = distance.min(axis=1, initial=np.inf) < 0.05 * frequency
        return explained


@dataclass(frozen=True)
class ImaginaryAxis:
    """A transform near the imaginary axis, with what the survey already knows of it.

    Attributes:
        transform: Shifted, so that the axis lies at Re s = 0.
        radii: Values of |s| that rise evenly in their logarithm.
        noise: The transform's round-off at those.
        first, last: The earliest and the latest time that were asked for.
        negligible: The amplitude below which ringing does not matter.
    """

    transform: Callable[[Complexes], Complexes]
    radii: Reals
    noise: Reals
    first: float
    last: float
    negligible: float

    def failing_panels(self, suspects: Reals) -> Panels:
        """Search the octaves around the suspect frequencies."""
        octaves = 2.0 ** np.unique(np.rint(np.log2(suspects))[:, None] + [-1, 0, 1])
        centre = octaves[octaves * self.last > 8]
        centre = centre[self._fails(centre, centre / 3)]
        half, levels = centre / 3, []
        while True:
            final = (half * self.last < 2) | (half < 1e-12 * centre) | (len(half) > _MOST_PANELS)
            centres, halves = centre + half * [[-0.5], [0.5]], np.array([half, half]) / 2
            failed = np.array([~final, ~final])
            failed[failed] = self._fails(centres[failed], halves[failed])
            levels.append((centre, half, final, ~failed.any(axis=0)))
            if not failed.any():
                return Panels(*map(np.concatenate, zip(*levels, strict=True)))
            centre, half = centres[failed], halves[failed]

    def encloses(self, panels: Panels) -> bool:
        """Whether what made the panels fail lies to their right, so that f grows.

        If so, the transform has negative powers on a loop to the right of the last panel that
        fails.
        """
        centre = np.tile(panels.centre[panels.leaf], 2)
        half = np.outer([1, 2], panels.half[panels.leaf]).ravel()
        values = self.transform(1j * centre[:, None] + half[:, None] * (2.5 + 2 * _LOOP))
        powers = np.abs(np.fft.fft(values, norm="forward"))
        negative, aliased = powers[:, -4:].max(axis=1), powers[:, 60:68].max(axis=1)
        # Across a steeper loop, the high powers of a delay would pass for negative ones.
        level = np.abs(values).max(axis=1) < 1e20 * np.abs(values).min(axis=1)
        floor = self.floor(values, centre, half, 1e-8) + 0.3 * aliased
        return bool((level & (negative > floor)).any())

    def _fails(self, centre: Reals, half: Reals) -> Flags:
        """For each panel, whether the last Chebyshev coefficients are too large to ignore."""
        values = self.transform(1j * centre[:, None] + half[:, None] * (_OFFSET + 1j * CHEBYSHEV))
        misfit = np.abs(values @ _LAST_COEFFICIENTS).max(axis=1)
        floor = self.floor(values, centre, half, 1e-12)
        fails: Flags = misfit > np.maximum(floor, 1e-4 * self.negligible / half)
        return fails

    def floor(self, values: Complexes, centre: Reals, half: Reals, part: float) -> Reals:
        """What round-off may leave of each panel's values: a `part` of them, and the noise."""
        relative = part + 100 * EPS * centre / half
        floor: Reals = relative * np.abs(values).max(axis=-1)
        return floor + 10 * np.interp(centre, self.radii, self.noise)
