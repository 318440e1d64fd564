"""The ripple that nearly constant times leave in a distribution.

Sums of such times cluster around multiples of one, however far out. A Fourier series that stops
below that frequency settles on a smoothed function, and its own terms show nothing amiss. So the
ripple is measured where it must lie: at the harmonics of those times.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ....inversion.arrays import Sampler
from ....inversion.laplace.bromwich import BromwichInverter, terms_for
from ....inversion.result import Result
from ...recursion.product import Recursion

# The constants are empirical, from M/D/1 and polling models against closed forms and mpmath.
HARMONICS = 100
MOST_TIMES = 12  # those that take most of the server's time
_PARTNERS = 3  # of them, with which every other may resonate
_FEW_SWITCHOVERS = 3  # so few make single kinks, which a series does see
_LONGEST_FOLLOWED = 500  # times in a row
_DIED_OUT = 80  # a ripple that has fallen by exp(-80) is gone, whatever the tilt or tolerance
_IN_STEP = 1e-9  # a smaller slip is round-off
_BETTER = 0.6  # a slip below this share of all earlier ones marks a new resonance
_SERIES_SHARE = 0.75  # of the tolerance; the ripple that is not followed may take the rest
_BLUR = 8  # the window spreads a peak over t / 8
_FINE = 0.2  # of a time's mean: a shorter period is a unit of measurement
_OF_A_UNIT = 6  # harmonics, at which tenths, quarters and sixtieths have met

_OFFSETS = np.arange(-20, 21)  # of the nodes around a harmonic
_WINDOW = np.kaiser(len(_OFFSETS), 30)  # keeps out what lies a quarter of a period away
_DAMPING = 3.0  # a size needs few digits, and so little damping


class Frequencies(NamedTuple):
    """The nearly constant times of a model, as angular frequencies.

    Attributes:
        harmonics: all that may ring, lowest first.
        fundamentals: one for each period. Short jobs that go with a long one lower its frequency by
            an unknown amount, so up to `lifetimes` every series goes this far.
    """

    harmonics: np.ndarray
    fundamentals: np.ndarray
    lifetimes: np.ndarray

    def least_terms(self, t: np.ndarray) -> np.ndarray:
        """The length of a series that goes as far as it must."""
        followed = self.fundamentals * (t[:, None] < self.lifetimes)
        return terms_for(t, followed.max(axis=1, initial=0))

    @property
    def nodes(self) -> int:
        """How many samples measure the ripple at times within a factor of two."""
        return len(self.harmonics) * len(_OFFSETS)


_KNOWN: WeakKeyDictionary[Recursion, Frequencies] = WeakKeyDictionary()


def frequencies_of(recursion: Recursion) -> Frequencies:
    if recursion not in _KNOWN:
        _KNOWN[recursion] = _frequencies(recursion)
    return _KNOWN[recursion]


def _frequencies(recursion: Recursion) -> Frequencies:
    cycle = recursion.cycle
    spent = dict(cycle.regular_work)
    switches = [form for form in cycle.switchovers if form in cycle.switching and form.regular]
    for form in set(switches) if len(switches) > _FEW_SWITCHOVERS else ():
        spent[form] = spent.get(form, 0.0) + cycle.switching[form]
    if not spent:
        return Frequencies(*np.empty((3, 0)))
    times = sorted(spent, key=lambda time: (-spent[time], time.mean))[:MOST_TIMES]
    periods = [time.ripple_periods for time in times]
    owners, lengths = np.repeat(range(len(times)), list(map(len, periods))), np.concatenate(periods)
    # The unit in which long times are measured is not lowered by what goes with them.
    whole = lengths > _FINE * np.array([time.mean for time in times])[owners]
    orders = np.arange(1, HARMONICS + 1).clip(1, np.where(whole, HARMONICS, _OF_A_UNIT)[:, None])
    harmonics = 2 * np.pi / lengths[:, None] * orders
    # By time, period and harmonic: one minus its LST, which is 0 where it keeps in step.
    slips = np.array([recursion.complement(time, 1j * harmonics.ravel()) for time in times])
    slips = slips.reshape(len(times), *harmonics.shape)
    moduli = np.abs(1 - slips[owners, range(len(owners))])
    ringing = _resonant(np.abs(np.concatenate([slips[:_PARTNERS], [np.abs(slips).mean(axis=0)]])))
    ringing &= moduli > np.array([time.faintest for time in times])[owners, None]
    damping = np.maximum(-np.log(moduli[:, 0] + 1e-30), _DIED_OUT / _LONGEST_FOLLOWED)
    return Frequencies(
        np.unique(harmonics[ringing]), harmonics[:, 0], _DIED_OUT * whole * lengths / damping
    )


def _resonant(slips: np.ndarray) -> np.ndarray:
    """The first harmonics, and those at which others keep in step better than at all before.

    The rest are weaker than one of these, and a series that has passed that one sees them.
    """
    slips = np.maximum(slips, _IN_STEP)
    best = np.minimum(np.minimum.accumulate(slips, axis=-1), 1.0)
    resonant = np.ones(slips.shape[1:], bool)
    resonant[:, 1:] = (slips[..., 1:] < _BETTER * best[..., :-1]).any(axis=0)
    return resonant


class RippleInverter:
    """A `BromwichInverter` that follows the ripple, or counts it as an error where it cannot."""

    def __init__(
        self,
        sampler: Sampler,
        frequencies: Frequencies,
        abscissa: float,
        bound: float | None,
    ) -> None:
        self._sampler, self._frequencies, self._abscissa = sampler, frequencies, abscissa
        self._series = BromwichInverter(sampler, abscissa=abscissa, bound=bound)
        self._samples: dict[float, np.ndarray] = {}

    def __call__(self, t: np.ndarray, atol: np.ndarray, rtol: float, max_nodes: int) -> Result:
        harmonics, fundamentals, lifetimes = self._frequencies
        series = self._series.limited(max_nodes)
        if not len(harmonics):
            return series(t, atol, rtol)
        reach = series.reach(t)[:, None]
        followed = (t[:, None] < lifetimes) & (fundamentals < reach)
        least = (fundamentals * followed).max(axis=1)
        own_atol, own_rtol = _SERIES_SHARE * atol, _SERIES_SHARE * rtol
        first = series(t, own_atol, own_rtol, least)

        amplitudes = self._amplitudes(t) * (harmonics > least[:, None])
        beyond_help = (amplitudes * (harmonics > reach)).sum(axis=1)
        tolerance = np.fmax(atol, rtol * np.abs(first.value))
        allowed = np.fmax((1 - _SERIES_SHARE) * tolerance, 2 * beyond_help)
        needed = np.cumsum(amplitudes[:, ::-1], axis=1)[:, ::-1] > allowed[:, None]
        frequency = (harmonics * needed).max(axis=1)
        values, errors = first.value.copy(), first.error.copy()
        if (again := np.flatnonzero(frequency)).size:
            second = series(t[again], own_atol[again], own_rtol, frequency[again])
            values[again], errors[again] = second.value, second.error
        return Result.judged(values, errors + (amplitudes * ~needed).sum(axis=1), atol, rtol)

    def _amplitudes(self, t: np.ndarray) -> np.ndarray:
        """By time and harmonic: the size of the terms of a Fourier series around that frequency."""
        periods = 2 ** np.ceil(np.log2(t) + 1)
        amplitudes = np.empty((len(t), len(self._frequencies.harmonics)))
        for period in np.unique(periods):
            times, steps = t[periods == period], 2j * np.pi * _OFFSETS / period
            real = self._abscissa + _DAMPING / period
            if period not in self._samples:
                nodes = real + 1j * self._frequencies.harmonics[:, None] + steps
                self._samples[period] = self._sampler(nodes.ravel())[0].reshape(nodes.shape)
            sums = (np.exp(np.outer(times, steps)) * _WINDOW) @ self._samples[period].T
            amplitudes[periods == period] = np.abs(sums) * np.exp(real * times)[:, None] / period
        # A peak of n services may be as narrow as sqrt(n) of them, and so higher than it shows.
        _, fundamentals, lifetimes = self._frequencies
        sharpness = np.sqrt(t * fundamentals[lifetimes > 0].max(initial=0) / (2 * np.pi))
        return np.asarray(amplitudes * (_BLUR + sharpness[:, None] / 2))
