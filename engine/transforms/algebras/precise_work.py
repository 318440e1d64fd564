"""The LSTs of the work of batches, and of busy periods, in mpmath.

`Work` is the time that one arrival takes. `Streams` are the arrivals who join a busy period, as
pairs of a rate and a work. `meant` reads a float as it was written, so that 0.1 is a tenth.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from mpmath import mp

from ...model.batch import Batch, BatchWork, Streams, Work
from ...model.laws import GammaForm
from ...recursion.product import Recursion
from .precise_times import lst_of, meant

GUARD_BITS = 32
_MOST_SECANT_STEPS = 30

_Function = Callable[[Any], Any]


def work_lst(recursion: Recursion, time: Work | Streams) -> _Function:
    """Make the LST of some work, with an absolute error of the precision in force at this call.

    For streams, it is the LST of the busy period that an arbitrary arrival begins: the π of
    Section 3.1 of the paper.
    """
    if isinstance(time, BatchWork):
        pgf, lst = _pgf(time.batch), lst_of(time.service)
        return lambda x: pgf(lst(x))
    if not isinstance(time, tuple):
        return lst_of(time)
    rate, (_, work) = total_rate(time), time[0]
    if len(time) == 1 and isinstance(work, GammaForm) and work.shape == 1:
        # The M/M/1 busy period has a closed form, with branch points at -near and -far.
        speed = 1 / meant(work.mean)
        near, far = ((mp.sqrt(speed) + sign * mp.sqrt(rate)) ** 2 for sign in (-1, 1))
        return lambda x: 2 * speed / (x + speed + rate + mp.sqrt(x + near) * mp.sqrt(x + far))
    parts = [(meant(own) / rate, work_lst(recursion, work)) for own, work in time]
    return partial(
        _busy_root,
        lambda x: mp.fdot((share, lst(x)) for share, lst in parts),
        rate,
        lambda x: recursion.complement(time, np.array([complex(x)]))[0],
    )


def total_rate(streams: Streams) -> Any:
    return mp.fsum(meant(rate) for rate, _ in streams)


def _pgf(batch: Batch) -> _Function:
    if batch.geometric_mean:
        mean = meant(batch.geometric_mean)
        return lambda z: z / (mean - (mean - 1) * z)
    weights = list(map(meant, batch.probs))
    total = mp.fsum(weights)
    return lambda z: mp.fdot(weights, [z**size for size in batch.values]) / total


def _busy_root(lst: _Function, rate: Any, rough: _Function, x: Any) -> Any:
    """Return a busy period's LST 1 - u at x, where u = 1 - lst(x + rate * u).

    Secant steps refine `rough(x)`, the compiled kernel's u. The result is NaN if they fail.
    """
    u, change, before = mp.mpc(rough(x)), None, None
    for _ in range(_MOST_SECANT_STEPS):
        miss = 1 - lst(x + rate * u) - u
        if mp.mag(miss) < GUARD_BITS // 4 - mp.prec or miss == before:
            return 1 - u
        change = miss if before is None else change * miss / (before - miss)
        u, before = u + change, miss
    return mp.nan
