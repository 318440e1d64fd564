"""The probabilities that need no inversion: outside the support, and at a time's offset."""

import numpy as np

from ..compiled.elementary import EPSILON
from ..model.rows import ByRow, column
from ..transforms.algebras.inexact import Inexact
from ..transforms.base import Traits

# A time this near to an atom, in relative terms, is on it. Typing, a change of unit, and the sum
# of an offset and a multiple of the spacing each round once or twice.
ON_ATOM = 8 * EPSILON
MASS_ERROR = 16 * EPSILON  # of an atom that is a ratio of mean times


def beyond(t: np.ndarray, edge: ByRow) -> np.ndarray:
    """t - edge, with t = 0.3 taken to be on the edge 0.1 + 0.2."""
    edge = column(edge)
    if np.isinf(edge).all():
        return np.asarray(np.zeros(np.shape(t)) - edge)
    difference = t - edge
    return np.where(np.abs(difference) <= ON_ATOM * edge, 0.0, difference)


def outside_support(traits: Traits, stat: str, t: np.ndarray) -> Inexact:
    """The "cdf", "sf", "pdf" or "pmf" where the support tells it; else with infinite error."""
    least, most = traits.support
    below = beyond(t, least) < 0
    above = (t == np.inf) | (t > column(most) if stat in ("pdf", "pmf") else beyond(t, most) >= 0)
    known = below | above
    values = np.where(known, below * (stat == "sf") + above * (stat == "cdf"), np.nan)
    return Inexact(values, np.where(known, 0.0, np.inf))


def mass_at_offset(traits: Traits) -> ByRow | None:
    """The only atom of a time that is otherwise continuous; None unless the model tells it."""
    return traits.masses.get(0.0, 0.0) if traits.continuous and traits.units is None else None
