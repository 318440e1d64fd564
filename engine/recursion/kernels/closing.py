"""When an infinite product may stop, and what stands in for the rest of it.

The walk goes backwards in time with the state u. After a whole number of cycles, the rest of the
product is the PGF of the queue lengths as the first visit begins, at z = 1 - u: the paper's
LB^(V1)(z) of Section 3.1. To *close* a product is to stop the walk and put an estimate in place of
that rest.
With the mean queue lengths `contents`, there are three ways to do so:

- The rest is exp(-contents @ u), to within y = contents @ |u|. This bound always holds.
- With finite second moments and Re u >= 0 it is that to within dispersion * y² / 2, as
  `remainder.py` derives. A walk then takes about half as many cycles.
- Once u lies on the slow manifold of `manifold.py`, the log of the rest is a fitted function of the
  position contents @ u. It must predict the factor of the cycle just walked, to round-off.

Names in capitals that come from `compiled.lanes` are registers, and a *lane* is one of their nodes.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.elementary import divide, expm1, join, log1p, norm1, scaled
from ...compiled.lanes import (
    CYCLE,
    EARLIER,
    LANES,
    POSITION,
    REST,
    SCRATCH,
    VALUE,
    fill,
    load,
    store,
)
from .jit import inline, routine
from .sums import put_sizes, put_sum

NOISE = 2.0**-53  # the relative error of one rounding
TRUNCATION = 5e-16  # the smallest error of closing that is asked, relative to one minus the product

# A manifold is an array c, with its entries at the places below. For a position y, and with
# w = y / (y + c[POLE]), it says that
#
#     log(rest) = c[LOG] * log(1 + y / c[POLE]) + c[W1] * w + c[W2] * w² + p(y / c[RADIUS]).
#
# The polynomial p has no constant term, and its coefficients begin at POWERS, highest power first.
# The manifold predicts the log of a cycle's factor to within c[RESIDUAL] * |log(rest)|. A cycle
# counts as a test of that only if one minus its factor is at least c[PACE] * |log(rest)|. The
# reason is that where customers move through gates in step, there are cycles in which nothing
# happens. A model without a manifold has c[RADIUS] = 0.
POLE, RADIUS, RESIDUAL, PACE, LOG, W1, W2, POWERS = range(8)
DEGREE = 10  # the degree of p: a higher one reaches further, but is fitted less stably
MANIFOLD_SIZE = POWERS + DEGREE

# Re u counts as positive if no more than this share of y is negative. On the imaginary axis Re u is
# of the second order, so round-off may give it either sign.
_STRAY = 1e-9


class Accuracy(NamedTuple):
    """What a walk may leave out, and what is known of the error of closing it.

    Attributes
    ----------
    truncation : float
        What may be left out, relative to one minus the product.
    dispersion : float
        The bound of `remainder.py`; it may be infinite.
    round_off : float
        The relative error of the mean queue lengths.
    drift : float
        A bound, in units of `NOISE`, on the error that nodes do not share. It arises because the
        manifold, which has an error of its own, replaces more cycles at one node than at another.
    """

    truncation: float
    dispersion: float
    round_off: float
    drift: float


@routine
def closable(
    work: np.ndarray,
    contents: np.ndarray,
    manifold: np.ndarray,
    on_manifold: bool,
    accuracy: Accuracy,
    bounds: np.ndarray,
) -> tuple[bool, bool]:
    """Multiply the cycle just walked into EARLIER, and say whether every lane may stop.

    `contents` holds the mean queue lengths, as terms of a sum over the state. This leaves the best
    estimate of the log of the rest in REST, and the error of the rest in `bounds`. The second
    result says whether the manifold was tried. Pass it back as `on_manifold` after the next cycle.
    """
    put_sum(work, POSITION, contents, 0, len(contents))
    put_sizes(work, SCRATCH, contents)
    radius = manifold[RADIUS] if len(manifold) else 0.0
    truncation, unsettled, distant = accuracy.truncation, 0, 0
    for lane in range(LANES):
        so_far = join(load(work, EARLIER, lane), load(work, CYCLE, lane))
        store(work, EARLIER, lane, so_far)
        sizes = load(work, SCRATCH, lane)
        bounds[lane] = _error_of_means(load(work, POSITION, lane), sizes, accuracy)
        matters = bounds[lane] * norm1(1 - so_far) > truncation * norm1(so_far)
        unsettled += matters
        distant += matters & (norm1(sizes) > 2 * radius)
    if unsettled and radius and not distant:
        return _try_manifold(work, manifold, on_manifold, truncation, bounds), True
    for lane in range(LANES):
        store(work, REST, lane, -load(work, POSITION, lane))
    return unsettled == 0, False


@inline
def _error_of_means(position: complex, sizes: complex, accuracy: Accuracy) -> float:
    """Bound the error of exp(-position) as the rest, by the better of the first two bounds.

    `sizes` is the same sum as the position, but over |Re u| and |Im u|.
    """
    y = norm1(sizes)
    share = accuracy.dispersion * y / 2 + accuracy.round_off
    positive = sizes.real - position.real <= _STRAY * y
    return share * y if positive & (share < 1) else y


@routine
def _try_manifold(
    work: np.ndarray, manifold: np.ndarray, on_manifold: bool, truncation: float, bounds: np.ndarray
) -> bool:
    """Test the manifold on the cycle just walked, and say whether every lane may stop.

    With `on_manifold`, REST holds the manifold's value from before that cycle. It should equal the
    log of the cycle's factor plus the manifold's value after it. A lane that fails this test may
    still stop by the means.
    """
    _log_rest(work, manifold)
    unsettled = 0
    tolerance, pace = manifold[RESIDUAL], manifold[PACE]
    # A cycle tests a share `pace` of the rest, so a looser test must be that much stricter.
    accepted = max(tolerance, truncation * pace) if on_manifold else -1.0
    for lane in range(LANES):
        y, rest, factor = (
            load(work, POSITION, lane),
            load(work, SCRATCH, lane),
            load(work, CYCLE, lane),
        )
        miss = norm1(load(work, REST, lane) - rest - log1p(-factor))
        fits = (miss <= accepted * norm1(rest)) & (y.real > -manifold[POLE]) & (factor.real < 1)
        fits &= norm1(factor) >= pace * norm1(rest)
        so_far = load(work, EARLIER, lane)
        log_error = 2 * (truncation if accepted > tolerance else tolerance) * norm1(rest)
        bound = log_error * norm1(1 + expm1(rest)) if fits else bounds[lane]
        unsettled += (not fits) & (bound * norm1(1 - so_far) > truncation * norm1(so_far))
        bounds[lane] = bound
        store(work, REST, lane, rest)
        store(work, VALUE, lane, rest if fits else -y)
    if unsettled == 0:
        for lane in range(LANES):
            store(work, REST, lane, load(work, VALUE, lane))
    return unsettled == 0


@routine
def _log_rest(work: np.ndarray, manifold: np.ndarray) -> None:
    """Write the manifold's log(rest) at POSITION to SCRATCH."""
    fill(work, SCRATCH, 0j)
    per_radius, per_pole = 1 / manifold[RADIUS], 1 / manifold[POLE]
    for coefficient in manifold[POWERS:]:
        for lane in range(LANES):
            y = scaled(per_radius, load(work, POSITION, lane))
            store(work, SCRATCH, lane, (load(work, SCRATCH, lane) + coefficient) * y)
    log, w1, w2 = manifold[LOG], manifold[W1], manifold[W2]
    for lane in range(LANES):
        y = scaled(per_pole, load(work, POSITION, lane))
        w = divide(y, 1 + y)
        singular = scaled(log, log1p(y)) + w * (w1 + scaled(w2, w))
        store(work, SCRATCH, lane, load(work, SCRATCH, lane) + singular)


@routine
def close(work: np.ndarray, bounds: np.ndarray, round_off: float) -> None:
    """Put one minus the whole product into VALUE, and turn `bounds` into its error."""
    for lane in range(LANES):
        so_far = load(work, EARLIER, lane)
        value = join(so_far, -expm1(load(work, REST, lane)))
        store(work, VALUE, lane, value)
        bounds[lane] = bounds[lane] * norm1(1 - so_far) + round_off * norm1(value)
