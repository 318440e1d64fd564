"""The probabilities that need no inversion: outside the support, and at a time's offset.

The offset is the constant part of a time, such as the constant switch-overs in a cycle. The
transform leaves it out, so inversion works with the time beyond the offset. The points t here, and
the support, include the offset.

`Traits` is what is known of a variable before inversion. A *row* is one model of a family, and a
number `ByRow` is a float or has an entry for each row.
"""

import numpy as np

from ..compiled.elementary import EPSILON
from ..model.rows import ByRow, column
from ..transforms.algebras.inexact import Inexact
from ..transforms.base import Traits

# A point t this near to an atom, in relative terms, is on it. Reading a decimal, a change of unit,
# and the sum of an offset and a multiple of a lattice's spacing each round once or twice.
ON_ATOM = 8 * EPSILON
MASS_ERROR = 16 * EPSILON  # absolute, of a mass such as P(W = 0), a ratio of mean times


def beyond(t: np.ndarray, edge: ByRow) -> np.ndarray:
    """The difference t - edge, by row and point; exactly 0 where it is only round-off.

    So t = 0.3 is taken to be on the edge 0.1 + 0.2. No t reaches an infinite edge, which some rows
    may have while others do not.
    """
    if isinstance(edge, float) and edge == 0:  # the usual edge, which has no round-off
        return np.asarray(t - edge)
    edge = column(edge)
    finite = np.isfinite(edge)
    if not finite.any():
        return np.asarray(np.zeros(np.shape(t)) - edge)
    difference = np.where(finite, t, 0.0) - edge
    return np.where(finite & (np.abs(difference) <= ON_ATOM * edge), 0.0, difference)


def well_inside(traits: Traits, t: np.ndarray) -> bool:
    """Whether every t lies within the support of every row, and none is on an edge."""
    least, most = traits.support
    above_least = t.min(initial=np.inf) > least * (1 + 2 * ON_ATOM)
    below_most = t.max(initial=-np.inf) < most * (1 - 2 * ON_ATOM)
    return bool((above_least & below_most).all())


def outside_support(traits: Traits, stat: str, t: np.ndarray) -> Inexact:
    """The "cdf", "sf", "pdf" or "pmf" at the t for which the support alone makes it 0 or 1.

    Those values have the error 0. All others are NaN, with an infinite error.
    """
    least, most = traits.support
    below = beyond(t, least) < 0
    # The upper end itself may have a mass or a density, but the cdf is already 1 there.
    past_end = t > column(most) if stat in ("pdf", "pmf") else beyond(t, most) >= 0
    above = (t == np.inf) | past_end
    known = below | above
    values = np.where(known, below * (stat == "sf") + above * (stat == "cdf"), np.nan)
    return Inexact(values, np.where(known, 0.0, np.inf))


def mass_at_offset(traits: Traits) -> ByRow | None:
    """P(X = offset) of a time that has no other atom. That probability may be 0.

    It is None for any other variable. It is None too if `traits.units` is set, since the traits
    then do not list the mass, and it has to be found from the transform.
    """
    return traits.masses.get(0.0, 0.0) if traits.continuous and traits.units is None else None
