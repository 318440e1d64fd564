"""Quantiles of any time or count of one model, by searches of rising precision.

This is the general method, for the quantiles that `shortcuts` does not find. It chooses the first
trial points and the precision of each search. The search itself is in `bracket`.

A *level* is the probability whose quantile is wanted. The *scale* of a variable is roughly its
mean, and a *table* is an inversion of all cells of a lattice at once (see `lattice`).
"""

import numpy as np

from ..transforms.algebras.inexact import Inexact
from .bracket import QuantileSearch, quantile_tolerance
from .probabilities import Probabilities

# The first trials, as multiples of a guess. Times within a factor of 4 share the samples of one
# series, so these need two series at most.
_FIRST = np.array([0.0, *np.geomspace(0.4, 1.2, 14)])
_FAR = 1e-6  # from this tail on, Chernoff's bound is worth its cost as a first guess
_BOUND_OVER_QUANTILE = 1.4  # the usual ratio of the time from that bound to the true quantile
_ROUGH = 1e-3  # a relative tolerance that a short series meets even at a kink
# For each stage, the share of a quantile's tolerance that the errors of the probabilities may take,
# if the tail is exponential. A smaller share costs more, and copes with a flatter tail.
_ROUGH_SHARE, _USUAL_SHARE, _FLAT_SHARE = 0.1, 0.25, 0.003


def quantiles(
    source: Probabilities, below: np.ndarray, above: np.ndarray, atol: float, rtol: float
) -> Inexact:
    """The least t with cdf(t) >= `below`, for each level. A level outside [0, 1] gives NaN.

    `above` is 1 - `below`. Both are given, so that whichever is small keeps its digits.
    """
    values = np.full(len(above), np.nan)
    values[below == 0], values[above == 0] = source.traits.support
    errors = values.clip(0, 0)  # 0 at the ends of the support, and NaN elsewhere
    # Each level is sought in the cdf or in the tail, whichever is smaller there.
    for stat, p, side in (("cdf", below, below < above), ("sf", above, below >= above)):
        chosen = np.flatnonzero(side & (p > 0))
        if len(chosen):
            values[chosen], errors[chosen] = _in_stages(source, stat, p[chosen], atol, rtol)
    return Inexact(values, errors)


def _in_stages(
    source: Probabilities, stat: str, p: np.ndarray, atol: float, rtol: float
) -> Inexact:
    """The times at which the "cdf" or "sf" reaches each p, by up to three searches.

    Each search starts from the bracket of the one before, and asks for more digits of the
    probabilities. A rough search comes first if digits take long series. The last one is for
    quantiles at which the distribution is flat.
    """
    stages = [(atol, rtol, _USUAL_SHARE), (atol, rtol, _FLAT_SHARE)]
    if source.split.needs_long_series and max(atol, rtol) < _ROUGH / 10:
        stages.insert(0, (0.0, _ROUGH, _ROUGH_SHARE))
    values, errors = np.empty(len(p)), np.full(len(p), np.inf)
    trials, rows = _first_trials(source, stat, p), np.arange(len(p))
    for stage in stages:
        search = QuantileSearch(source, stat, p[rows], *stage)
        found, found_errors = search.run(trials)
        better = ~(found_errors > errors[rows])
        values[rows[better]], errors[rows[better]] = found[better], found_errors[better]
        again = (found_errors > quantile_tolerance(found, atol, rtol)) & search.could_do_better
        rows = rows[again]
        trials = np.minimum(search.certain, 2 * found).T[again]  # an upper end may be infinite
        if not len(rows):
            break
    return Inexact(values, errors)


def _first_trials(source: Probabilities, stat: str, p: np.ndarray) -> np.ndarray:
    """The times that the search tries first, with a row for each p."""
    traits = source.traits
    guess = traits.scale * (-np.log(p) if stat == "sf" else p)
    far = p < _FAR
    if stat == "sf" and far.any():
        bound = source.decay.beyond(p[far])
        guess[far] = np.where(bound < np.inf, bound / _BOUND_OVER_QUANTILE, guess[far])
    trials = traits.support[0] + np.outer(guess, _FIRST)
    if source.split.tabulated:
        # With Chernoff's bound as the last trial, the first table on the lattice reaches beyond the
        # quantile, and so serves the whole search.
        bound = traits.offset + source.decay.beyond(p if stat == "sf" else 1 - p)
        trials[:, -1] = np.where(bound < np.inf, bound, trials[:, -1])
        trials = np.minimum(trials, bound[:, None])
    return np.asarray(trials)
