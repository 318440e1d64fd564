"""The value at t = 0, by the initial value theorem: f(0+) is the limit of s F(s).

A sample of s F(s) is called *sound* if it is finite and well above its measured round-off.
"""

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Complexes, Flags, Reals
from ..callables import circles, round_off

_DISTANCES = 1.1371 * 2.0 ** np.arange(-100, 200)  # not round, as poles and zeros tend to be
_SHORTEST_RUN = 20  # of sound values, which span six decades; fewer may look settled by chance
_ORDER = 6  # of Richardson's extrapolation in 1/s


def initial_value(
    transform: Callable[[Complexes], Complexes], abscissa: float
) -> tuple[float, float]:
    """f(0+) and its error, which is infinite if s F(s) does not settle.

    s F(s) is sampled along the real axis, at distances from the abscissa that double. Of its last
    sound value and its extrapolated limit, the one with the smaller error is taken.
    """
    distance = _DISTANCES[abs(abscissa) * 1e-6 < _DISTANCES]
    s = (abscissa + distance).astype(complex)
    values = distance * transform(s).real
    if not values.any():
        return 0.0, 0.0
    noise = 3 * distance * round_off(transform(circles(s, distance)))
    run = _sound_run(np.isfinite(values) & (noise < 1e-3 * np.abs(values)), distance)
    values, noise = values[run], noise[run]
    if len(values) < _SHORTEST_RUN:
        return math.nan, math.inf
    value, error = min(
        _last(values, noise), extrapolated_limit(values, noise), key=lambda pair: pair[1]
    )
    steps = np.abs(np.diff(values[-3:]))
    # Steps that do not shrink, and are no noise, mean that f(0+) is infinite.
    if steps[-1] > 0.999 * steps[0] and steps[-1] > 10 * noise[-1] and error > abs(value) * 1e-3:
        return math.copysign(math.inf, values[-1]), math.inf
    return value, error


def _sound_run(good: Flags, distance: Reals) -> slice:
    """The first long run of good values that does not end at a tiny s.

    Many formulas cancel for tiny or for large s, and beyond that may settle on nonsense.
    """
    edges = np.flatnonzero(np.diff(good, prepend=False, append=False)).reshape(-1, 2)
    runs = [slice(start, stop) for start, stop in edges if stop - start >= _SHORTEST_RUN]
    return min(runs, key=lambda run: distance[run][-1] < 1e-12, default=slice(0))


def _last(values: Reals, noise: Reals) -> tuple[float, float]:
    """The last value. Its error covers a decay as slow as s^-0.03, or any faster one."""
    steps = np.abs(np.diff(values[-4:]))
    return float(values[-1]), float(50 * steps[1:].max() + noise[-1])


def extrapolated_limit(values: Reals, noise: Reals) -> tuple[float, float]:
    """The limit of a function from its `values` at s, 2s, 4s, ..., and the error of that limit.

    Richardson's extrapolation in 1/s gives a sequence of estimates. Early ones have not settled,
    and late ones drown in the `noise` of the values. The best one is taken among those that no
    later one contradicts, as it would if the function had a faster time scale.
    """
    limits = values
    for order in range(1, _ORDER + 1):
        limits = limits[1:] + np.diff(limits) / (2**order - 1)
    steps = np.abs(np.diff(limits))
    # Steps that shrink slowly, as after a fractional power of s, leave much more than themselves.
    left = np.where(steps[:-1] > 4 * steps[1:], steps[:-1], 50 * (steps[:-1] + steps[1:]))
    limits, noise = limits[2:], 4 * noise[_ORDER + 2 :]
    errors = left + noise
    contradiction = np.triu(np.abs(limits - limits[:, None]) - noise).max(axis=1, initial=0)
    errors = errors + np.where(contradiction > errors, np.inf, contradiction)
    best = int(errors.argmin())
    return float(limits[best]), float(errors[best])
