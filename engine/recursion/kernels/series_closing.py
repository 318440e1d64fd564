"""When a walk on power series may stop, and what stands in for the rest of it.

Let u be the state of the walk, and `contents` the mean queue lengths. With 1 - contents @ u for its
rest, a product is right to the first order in u. So a walk may always stop once u is negligible,
which takes some 20 / (1 - load) cycles.

Long before that, u lies along the Perron vector, and each cycle shrinks its first-order terms by
one ratio r. In cycle n, a coefficient of degree d then gains a r^2n + b r^3n + ... + z r^dn. The
last two gains give a and b. If d is 2 or 3, that gives the sum of all gains to come, and for higher
degrees it gives the leading part of that sum. This extrapolation is accepted once it has stood
still for two cycles.

The names in capitals are the lines of the work array of `series_pairs`. A *pair* is a series with
its difference quotient, and a *lane* is one of the walks that run together. `growth` is about
1 / (1 - load).
"""

import math

import numpy as np

from .jit import inline, routine
from .packs import get, put
from .series_pairs import (
    CLOSED,
    CYCLE,
    EARLIER,
    GAIN,
    GAIN_BEFORE,
    OTHER,
    POSITION,
    STATE,
    TAIL,
    VALUE,
    X,
    add,
    clear,
    coefficient,
    copy,
    join,
    other_end,
)

_NEGLIGIBLE = 1e-9  # closing with the means leaves an error of about the square of this
# The extrapolation stands still if its relative change is below this. A smaller limit would often
# be hidden by round-off, which costs cycles.
_STILL = 2e-15
_CALM_CYCLES = 2  # in a single one, the change might pass through 0 by chance

# The entries of the state must shrink at the same ratio to within this share of 1 - r. That keeps
# out customers who move through gates in step, where there are cycles in which nothing changes.
_UNEVEN = 0.1


@routine
def take_in_cycle(work: np.ndarray, contents: np.ndarray, entries: int) -> None:
    """Update the pairs from EARLIER to GAIN_BEFORE with the cycle just walked.

    `contents[0]` holds the mean queue lengths, by entry of the state.
    """
    copy(work, GAIN, GAIN_BEFORE)
    copy(work, POSITION, X)
    clear(work, POSITION, 2)
    for entry in range(1, entries):
        add(work, POSITION, get(contents, 0, entry), STATE + 2 * entry)
    # The gain is (1 - EARLIER) times the change of the rest. Taken as the change of CLOSED, it
    # would have round-off that does not die away, and which the extrapolation magnifies.
    copy(work, CYCLE, VALUE)
    join(work, VALUE, POSITION)
    for n in range(work.shape[1]):
        put(work, X, n, get(work, VALUE, n) - get(work, X, n))
        put(work, X + 1, n, get(work, VALUE + 1, n) - get(work, X + 1, n))
    other_end(work, EARLIER)
    for n in range(work.shape[1]):
        crossed = coefficient(work, X + 1, OTHER, n) + coefficient(work, EARLIER + 1, X, n)
        put(work, GAIN, n, get(work, X, n) - coefficient(work, X, EARLIER, n))
        put(work, GAIN + 1, n, get(work, X + 1, n) - crossed)
    join(work, EARLIER, CYCLE)
    copy(work, EARLIER, CLOSED)
    join(work, CLOSED, POSITION)


@routine
def settle(
    work: np.ndarray, first_order: np.ndarray, lane: int, calm: int, growth: float, out: np.ndarray
) -> tuple[float, int]:
    """Put the best estimate of one lane's pair into `out`, and give its relative error.

    `calm` counts the cycles in which the extrapolation has stood still. The second result is the
    new count, or -1 if the walk may stop. `first_order` remembers the state of the last call.
    """
    ratio = _ratio(work, first_order, lane)
    square = ratio * ratio
    share = change = 0.0
    for line in range(2):
        for n in range(work.shape[1]):
            degree, gain, tail = n + line, work[GAIN + line, n, lane], 0.0
            if ratio and degree >= 2:
                cube = square * ratio if degree > 2 else 0.0
                before = work[GAIN_BEFORE + line, n, lane]
                tail = (square + cube) * gain - square * cube * (gain + before)
                tail /= (1 - square) * (1 - cube)
            out[line, n] = work[CLOSED + line, n, lane] + tail
            if out[line, n]:
                inverse = 1 / abs(out[line, n])
                share = max(share, abs(work[POSITION + line, n, lane]) * inverse)
                change = max(change, abs(gain + tail - work[TAIL + line, n, lane]) * inverse)
            work[TAIL + line, n, lane] = tail
    if change > _STILL:
        return max(share, change * growth), 0
    if not share > _NEGLIGIBLE:  # NaN ends a walk too
        return 0.0, -1
    if not ratio:
        return share, 0
    # The changes to come fall by a factor of at least 1 - 1 / growth in a cycle.
    return _STILL * growth, -1 if calm + 1 == _CALM_CYCLES else calm + 1


@inline
def _ratio(work: np.ndarray, first_order: np.ndarray, lane: int) -> float:
    """Return the ratio r by which the last cycle has shrunk the state's first-order terms.

    The result is 0 if the entries of the state disagree on it.
    """
    least, most, now, then = math.inf, 0.0, 0.0, 0.0
    for entry in range(1, len(first_order)):
        # These are power 1 of a series, and power 0 of its quotient.
        for line in range(0 if work.shape[1] > 1 else 1, 2):
            new, old = (
                work[STATE + 2 * entry + line, 1 - line, lane],
                first_order[entry, line, lane],
            )
            first_order[entry, line, lane] = new
            if new or old:
                least, most = min(least, new / old), max(most, new / old)
                now, then = now + abs(new), then + abs(old)
    even = 0 < least <= most < 1 and most - least <= _UNEVEN * (1 - most)
    return now / then if even else 0.0
