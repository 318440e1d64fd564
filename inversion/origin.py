"""The value at t = 0, by the initial value theorem: f(0+) is the limit of s F(s)."""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .arrays import Complexes, Flags, Reals
from .transform import circles, round_off

_DISTANCES = 2.0 ** np.arange(-100, 200)
_SHORTEST_RUN = 20
_ORDER = 4  # of Richardson's extrapolation in 1/s


def initial_value(
    transform: Callable[[Complexes], Complexes], abscissa: float
) -> tuple[float, float]:
    """f(0+) and its error, which is infinite if s F(s) does not settle."""
    distance = _DISTANCES[abs(abscissa) * 1e-6 < _DISTANCES]
    s = (abscissa + distance).astype(complex)
    values = distance * transform(s).real
    if not values.any():
        return 0.0, 0.0
    noise = 3 * distance * round_off(transform(circles(s, distance)))
    # Many formulas cancel for large s, and may then settle on nonsense.
    run = _first_run(np.isfinite(values) & (noise < 1e-3 * np.abs(values)))
    values, noise = values[run], noise[run]
    if len(values) < _SHORTEST_RUN:
        return math.nan, math.inf
    value, error = min(_last(values, noise), _extrapolated(values, noise), key=lambda pair: pair[1])
    steps = np.abs(np.diff(values[-_SHORTEST_RUN:]))
    if steps[-1] > 0.99 * steps[0] and steps[-1] > 10 * noise[-1] and error > abs(value) * 1e-3:
        return math.copysign(math.inf, values[-1]), math.inf
    return value, error


def _first_run(good: Flags) -> slice:
    edges = np.flatnonzero(np.diff(good, prepend=False, append=False)).reshape(-1, 2)
    runs = (slice(start, stop) for start, stop in edges if stop - start >= _SHORTEST_RUN)
    return next(runs, slice(0))


def _last(values: Reals, noise: Reals) -> tuple[float, float]:
    """The last value. Its error covers a decay as slow as s^-0.03, or any faster one."""
    steps = np.abs(np.diff(values[-4:]))
    return float(values[-1]), float(50 * steps[1:].max() + noise[-1])


def _extrapolated(values: Reals, noise: Reals) -> tuple[float, float]:
    """The best extrapolation that no later value contradicts, as a faster time scale would."""
    limits = values
    for order in range(1, _ORDER + 1):
        limits = limits[1:] + np.diff(limits) / (2**order - 1)
    spread = np.ptp(sliding_window_view(limits, 4), axis=1)
    limits, noise = limits[3:], 8 * noise[_ORDER + 3 :]
    errors = 10 * spread + noise
    dissent = np.triu(np.abs(limits - limits[:, None]) - noise).max(axis=1)
    errors = errors + np.where(dissent > errors, np.inf, dissent)
    best = int(errors.argmin())
    return float(limits[best]), float(errors[best])
