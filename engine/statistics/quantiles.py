"""Quantiles: of any distribution, by searches of rising precision."""

import numpy as np

from ..transforms.algebras.inexact import Inexact
from .bracket import Search, aim_at
from .probabilities import Probabilities

_FIRST = np.array([0.0, *np.geomspace(0.4, 1.2, 14)])  # times a guess; they span two bands at most
_FAR = 1e-6  # from this tail on, Chernoff's bound is worth its cost as a first guess
_BOUND_OVER_QUANTILE = 1.4  # roughly, that far out
_ROUGH = 1e-3  # a relative tolerance that a short series meets even at a kink
# The share of a quantile's tolerance that probabilities may take, were the tail exponential.
_ROUGH_CARE, _USUAL_CARE, _FLAT_CARE = 0.1, 0.25, 0.003


def quantiles(
    source: Probabilities, below: np.ndarray, above: np.ndarray, atol: float, rtol: float
) -> Inexact:
    """The least t with cdf(t) >= `below`; `above` is 1 - `below`, to full precision."""
    values = np.full(len(above), np.nan)
    values[below == 0], values[above == 0] = source.traits.support
    errors = values.clip(0, 0)
    for stat, p, side in (("cdf", below, below < above), ("sf", above, below >= above)):
        chosen = np.flatnonzero(side & (p > 0))
        if len(chosen):
            values[chosen], errors[chosen] = _in_stages(source, stat, p[chosen], atol, rtol)
    return Inexact(values, errors)


def _in_stages(
    source: Probabilities, stat: str, p: np.ndarray, atol: float, rtol: float
) -> Inexact:
    """Each search starts from the bracket of the last, and asks for more digits.

    A rough one comes first if digits are dear; the last is for where the distribution is flat.
    """
    stages = [(atol, rtol, _USUAL_CARE), (atol, rtol, _FLAT_CARE)]
    if source.split.dear and max(atol, rtol) < _ROUGH / 10:
        stages.insert(0, (0.0, _ROUGH, _ROUGH_CARE))
    values, errors = np.empty(len(p)), np.full(len(p), np.inf)
    trials, rows = _first_trials(source, stat, p), np.arange(len(p))
    for stage in stages:
        search = Search(source, stat, p[rows], *stage)
        found, found_errors = search.run(trials)
        better = ~(found_errors > errors[rows])
        values[rows[better]], errors[rows[better]] = found[better], found_errors[better]
        again = (found_errors > aim_at(found, atol, rtol)) & search.could_do_better
        rows, trials = rows[again], np.minimum(search.sure, 2 * found).T[again]
        if not len(rows):
            break
    return Inexact(values, errors)


def _first_trials(source: Probabilities, stat: str, p: np.ndarray) -> np.ndarray:
    traits = source.traits
    guess = traits.scale * (-np.log(p) if stat == "sf" else p)
    if stat == "sf" and (far := p < _FAR).any():
        bound = source.decay.beyond(p[far])
        guess[far] = np.where(bound < np.inf, bound / _BOUND_OVER_QUANTILE, guess[far])
    trials = traits.support[0] + np.outer(guess, _FIRST)
    if source.split.tabulated:  # one table then serves the whole search, if it is no longer
        bound = traits.offset + source.decay.beyond(p if stat == "sf" else 1 - p)
        trials[:, -1] = np.where(bound < np.inf, bound, trials[:, -1])
        trials = np.minimum(trials, bound[:, None])
    return np.asarray(trials)
