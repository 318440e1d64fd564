"""Bounds on the LSTs of a model's times over bands of frequencies, for `ripple_bound`.

They say how well a service keeps in step with a wave of frequency ω. For a service with the LST β,
the incoherence is 1 - Re β(-γ + iω), at its least over a band of frequencies. It is 0 for a
constant time whose harmonic lies in the band, and near 1 for a time that is spread over a period or
more. A tilt γ > 0 lowers it, possibly below 0. The coherence is one minus the incoherence.

`Work` is the time that one arrival takes: a service, or those of a batch. The tilt γ moves the line
of integration to the left, so that a bound on the ripple falls as exp(-γt).
"""

import math
from functools import cached_property

import numpy as np

from ..model.batch import BatchWork, Work, service_of
from ..model.forms import Form
from ..recursion.product import Recursion

_NODES_PER_OCTAVE = 8  # at which an LST is scanned; more would find its peaks more exactly
_BAND_REACH = 12  # nodes: an octave, and a half more since other arrivals shift the frequency
_MOST_BANDS = 30
_TILT_RATIO, _MOST_TILTS = math.sqrt(2), 48  # closer tilts give a tighter bound, and cost more
_SMALLEST_TILT = 2.0  # over the mean cycle: a smaller one gains nothing at the usual percentiles
_LARGEST_TILT = 4.0  # over the shortest mean service time
_CHORDS = np.append(0.0, np.geomspace(1e-2, 200, 24))  # where `log_lst` is exact, times the mean


class Envelopes:
    """The bounds of one model, for the angular frequencies from `lowest` on.

    Attributes:
        bands: the lowest frequency of each band. A band is an octave, but the last has no end.
        tilts: the values of γ, rising from 0.
    """

    def __init__(self, recursion: Recursion, lowest: float) -> None:
        cycle = recursion.cycle
        self._recursion = recursion
        self._chords: dict[Work, tuple[np.ndarray, np.ndarray]] = {}
        shortest = min(service_of(work).mean for work in cycle.serving or cycle.switching)
        octaves = math.ceil(math.log2(max(8 * math.pi / (shortest * lowest), 1)))
        self.bands = lowest * 2.0 ** np.arange(min(octaves + 1, _MOST_BANDS))
        # The mean and the excess add up to roughly the cycle time that an arrival sees.
        smallest_tilt = _SMALLEST_TILT / (cycle.mean + cycle.excess)
        ladder = smallest_tilt * _TILT_RATIO ** np.arange(_MOST_TILTS)
        self.tilts = np.append(0.0, ladder[ladder < _LARGEST_TILT / shortest])

    @cached_property
    def incoherence(self) -> np.ndarray:
        """By queue, band and tilt. It is -inf where the service has no such exponential moment."""
        cycle = self._recursion.cycle
        found = {work: self._incoherence(work) for work in cycle.serving}
        nothing = np.zeros((len(self.bands), len(self.tilts)))
        return np.array([found.get(work, nothing) for work in cycle.works])

    @cached_property
    def switchover_growth(self) -> np.ndarray:
        """By stop and tilt: log E[exp(γS)] of the switch-over."""
        switchovers = self._recursion.cycle.switchovers
        found = {form: np.log(self.growth(form)) for form in set(switchovers)}
        return np.array([found[form] for form in switchovers])

    def growth(self, work: Work) -> np.ndarray:
        """By tilt: E[exp(γT)] for the time T of `work`, which is infinite where it diverges."""
        if not work.mean:
            return np.ones(len(self.tilts))
        moments = 1 - self._recursion.complement(work, -self.tilts).real
        return np.where(moments >= 1, moments, np.inf)

    def log_lst(self, work: Work, x: np.ndarray) -> np.ndarray:
        """An upper bound on log E[exp(-xT)] for x >= 0, where T is the time of `work`.

        That function is convex and falls, so the chords between a few of its points lie above it.
        """
        if isinstance(work, Form) and work.constant:
            return np.asarray(-work.mean * x)
        if work not in self._chords:
            grid = _CHORDS / work.mean
            lst = 1 - self._recursion.complement(work, grid).real
            self._chords[work] = grid, np.log(np.clip(lst + 1e-15, 1e-15, 1))
        return np.asarray(np.interp(x, *self._chords[work]))

    def _incoherence(self, work: Work) -> np.ndarray:
        """By band and tilt: the incoherence of one kind of work, from a scan of its LST."""
        form = service_of(work)
        steps = np.arange(_NODES_PER_OCTAVE * (len(self.bands) - 1) + _BAND_REACH + 1)
        frequencies = self.bands[0] * 2 ** (steps / _NODES_PER_OCTAVE)
        # Up to the first harmonic the scan follows the phase. Beyond it only the modulus counts.
        longest = form.bounds[1] if form.atomic else form.mean
        followed = (frequencies * longest < 2 * math.pi) & (not isinstance(work, BatchWork))
        followed[-_BAND_REACH - 1 :] = False
        # The modulus of a time with several modes returns in peaks that a scan would miss. Such a
        # time keeps the bound E[exp(γT)], which holds at every frequency.
        scanned = followed | form.unimodal
        coherence = np.tile(self.growth(form), (len(steps), 1))
        nodes = 1j * frequencies[scanned, None] - self.tilts
        lst = 1 - self._recursion.complement(form, nodes.ravel()).reshape(nodes.shape)
        coherence[scanned] = np.where(followed[scanned, None], lst.real, np.abs(lst))
        coherence[np.isnan(coherence)] = np.inf
        starts = _NODES_PER_OCTAVE * np.arange(len(self.bands))
        greatest = coherence[starts[:, None] + np.arange(_BAND_REACH + 1)].max(axis=1)
        if isinstance(work, BatchWork):  # a batch is at most as coherent as one service, up to 1
            greatest[greatest > 1] = np.inf
        return np.asarray(1 - np.maximum(greatest, 0))
