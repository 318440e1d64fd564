"""The ripple that nearly constant times leave in a distribution, and a series that allows for it.

Sums of such times cluster around multiples of one of them, however far out. A Fourier series that
stops below that frequency settles on a smoothed function, and its own terms show nothing amiss. So
the ripple is measured where it must lie: at the harmonics 2πk / b of each such time b. The series
is then lengthened to follow the ripple, or the ripple is added to its error.

The slip of a time at a frequency ω is 1 - LST(iω). It is 0 if the time is a whole number of periods
of that wave, so that adding the time keeps the wave in step. A harmonic of one time survives only
as far as the other times slip little at it.

A *time* here is a service or switch-over time, and t is the point at which a distribution is
wanted. A time is *regular* if its sums may cluster (`Form.regular`). Its *periods* b are the
lengths around whose multiples they do: its mean, or for measured times also the likeliest values
and the unit to which they were rounded.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ....inversion.arrays import Sampler
from ....inversion.laplace.bromwich import BromwichInverter, terms_for
from ....inversion.result import Result
from ...recursion.product import Recursion

# The constants are empirical, from M/D/1 and polling models against closed forms and mpmath.
# Looking at more times and harmonics misses less, and takes more samples.
HARMONICS = 100  # the most that are considered for each time
MOST_TIMES = 12  # the times considered are those that take most of the server's time
_PARTNERS = 3  # so many leading times have their slips checked one by one; all do on average
_FEW_SWITCHOVERS = 3  # so few make single kinks, which a series does see
_LONGEST_FOLLOWED = 500  # a ripple's lifetime is at most this many of its periods
_DIED_OUT = 80  # a ripple that has fallen by exp(-80) is gone, even beside a far tail
_IN_STEP = 1e-9  # a smaller slip is round-off
_BETTER = 0.6  # a slip below this share of all earlier ones marks a new resonance
_SERIES_SHARE = 0.75  # of the tolerance; the ripple that is not followed may take the rest
_BLUR = 8  # the window spreads a peak over t / 8, and so shows it lower than it is
_FINE = 0.2  # a period below this share of a time's mean is the unit in which it was measured
_HARMONICS_OF_UNIT = 6  # the number of harmonics that are considered for such a unit

# The ripple at a harmonic is measured by a band-pass filter: a window on the terms of a Fourier
# series around that frequency.
_OFFSETS = np.arange(-20, 21)  # the numbers of those terms, counted from the harmonic
_WINDOW = np.kaiser(len(_OFFSETS), 30)  # keeps out what lies a quarter of the series' period from t
_DAMPING = 3.0  # an amplitude needs few digits, and so little damping of its aliases


class Frequencies(NamedTuple):
    """The angular frequencies at which the distributions of a model may ripple.

    Attributes:
        harmonics: all frequencies at which the ripple is measured, the lowest first.
        fundamentals: 2π / b, for each period b around whose multiples sums may cluster.
        lifetimes: for each fundamental, the time until which every series must reach it. Measuring
            does not suffice there, since the short services that come between two long ones space
            the clusters more than b apart, by an unknown amount.
    """

    harmonics: np.ndarray
    fundamentals: np.ndarray
    lifetimes: np.ndarray

    def least_terms(self, t: np.ndarray) -> np.ndarray:
        """For each t, the number of terms that reach all fundamentals still alive at t."""
        followed = self.fundamentals * (t[:, None] < self.lifetimes)
        return terms_for(t, followed.max(axis=1, initial=0))

    @property
    def nodes(self) -> int:
        """How many samples of the transform measure the ripple, for each octave of t."""
        return len(self.harmonics) * len(_OFFSETS)


_KNOWN: WeakKeyDictionary[Recursion, Frequencies] = WeakKeyDictionary()


def frequencies_of(recursion: Recursion) -> Frequencies:
    """The frequencies of a model. They are worked out once, and shared by all its variables."""
    if recursion not in _KNOWN:
        _KNOWN[recursion] = _frequencies(recursion)
    return _KNOWN[recursion]


def _frequencies(recursion: Recursion) -> Frequencies:
    cycle = recursion.cycle
    spent = dict(cycle.regular_work)  # the mean time that a cycle spends on each regular time
    switches = [form for form in cycle.switchovers if form in cycle.switching and form.regular]
    if len(switches) > _FEW_SWITCHOVERS:
        for form in set(switches):
            spent[form] = spent.get(form, 0.0) + cycle.switching[form]
    if not spent:
        return Frequencies(*np.empty((3, 0)))
    times = sorted(spent, key=lambda time: (-spent[time], time.mean))[:MOST_TIMES]
    periods = [time.ripple_periods for time in times]
    # A time may have several periods. `lengths` lists them all, and `owners` the time of each.
    lengths = np.concatenate(periods)
    owners = np.repeat(range(len(times)), [len(own) for own in periods])
    # A period is about as long as its time (`whole`), or else is the unit of measurement. Other
    # services do not lower the frequency of a unit, so measuring suffices and its lifetime is 0.
    whole = lengths > _FINE * np.array([time.mean for time in times])[owners]
    highest_orders = np.where(whole, HARMONICS, _HARMONICS_OF_UNIT)
    # A unit repeats its last harmonic, which keeps the array rectangular.
    orders = np.arange(1, HARMONICS + 1).clip(1, highest_orders[:, None])
    harmonics = 2 * np.pi / lengths[:, None] * orders
    # The slips are by time, period and harmonic. The moduli are those of each period's own LST.
    slips = np.array([recursion.complement(time, 1j * harmonics.ravel()) for time in times])
    slips = slips.reshape(len(times), *harmonics.shape)
    moduli = np.abs(1 - slips[owners, range(len(owners))])
    sizes = np.abs(slips)
    ringing = _resonant(np.concatenate([sizes[:_PARTNERS], [sizes.mean(axis=0)]]))
    ringing &= moduli > np.array([time.faintest for time in times])[owners, None]
    # In each of its periods, a ripple falls by the modulus at its fundamental.
    damping = np.maximum(-np.log(moduli[:, 0] + 1e-30), _DIED_OUT / _LONGEST_FOLLOWED)
    lifetimes = _DIED_OUT * whole * lengths / damping
    return Frequencies(np.unique(harmonics[ringing]), harmonics[:, 0], lifetimes)


def _resonant(slips: np.ndarray) -> np.ndarray:
    """By period and harmonic: whether the harmonic is worth measuring.

    `slips` holds absolute values by time, period and harmonic. The first harmonic always counts,
    and so does one at which some time slips clearly less than at all lower ones. Any other is
    weaker than one of these, and a series that has passed that one sees it.
    """
    slips = np.maximum(slips, _IN_STEP)
    best = np.minimum(np.minimum.accumulate(slips, axis=-1), 1.0)
    resonant = np.ones(slips.shape[1:], bool)
    resonant[:, 1:] = (slips[..., 1:] < _BETTER * best[..., :-1]).any(axis=0)
    return resonant


class RippleInverter:
    """A `BromwichInverter` that follows the ripple, or counts it as an error where it cannot.

    As there, `sampler` gives the transform with its error, no singularity lies to the right of
    `abscissa`, and `bound` promises that |f(t)| <= bound * exp(abscissa * t).
    """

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
        """The function at the positive times t, by series of at most `max_nodes` terms."""
        harmonics, fundamentals, lifetimes = self._frequencies
        series = self._series.limited(max_nodes)
        if not len(harmonics):
            return series(t, atol, rtol)
        # The first series reaches the fundamentals that are still alive, as far as it can afford.
        # Both `reach` and `least` are frequencies.
        reach = series.reach(t)[:, None]
        followed = (t[:, None] < lifetimes) & (fundamentals < reach)
        least = (fundamentals * followed).max(axis=1)
        own_atol, own_rtol = _SERIES_SHARE * atol, _SERIES_SHARE * rtol
        first = series(t, own_atol, own_rtol, least)

        # Measure the ripple above that frequency. A second series follows the lowest harmonics,
        # until the sum of the higher ones is small enough to go into the error.
        amplitudes = self._amplitudes(t) * (harmonics > least[:, None])
        out_of_reach = (amplitudes * (harmonics > reach)).sum(axis=1)
        tolerance = np.fmax(atol, rtol * np.abs(first.value))
        allowed = np.fmax((1 - _SERIES_SHARE) * tolerance, 2 * out_of_reach)
        from_here_on = np.cumsum(amplitudes[:, ::-1], axis=1)[:, ::-1]
        needed = from_here_on > allowed[:, None]
        frequency = (harmonics * needed).max(axis=1)
        values, errors = first.value.copy(), first.error.copy()
        again = np.flatnonzero(frequency)
        if len(again):
            second = series(t[again], own_atol[again], own_rtol, frequency[again])
            values[again], errors[again] = second.value, second.error
        return Result.judged(values, errors + (amplitudes * ~needed).sum(axis=1), atol, rtol)

    def _amplitudes(self, t: np.ndarray) -> np.ndarray:
        """By t and harmonic: an upper estimate of what the terms near that frequency add.

        The periods here are those of the Fourier series: for each t, a power of two from 2t to 4t.
        """
        periods = 2 ** np.ceil(np.log2(t) + 1)
        amplitudes = np.empty((len(t), len(self._frequencies.harmonics)))
        for period in np.unique(periods):
            times = t[periods == period]
            steps = 2j * np.pi * _OFFSETS / period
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
