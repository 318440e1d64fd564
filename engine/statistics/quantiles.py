"""Quantiles by a bracket whose ends are certain, errors of inversion included.

Each round asks for many points at once: once a band's samples are at hand, more points in it cost
almost nothing.
"""

import numpy as np

from . import Estimate
from .probabilities import Probabilities

_ROUNDS = 60
_SPREAD = np.linspace(0, 1, 13)[1:-1]
_FIRST = np.array([0.0, *np.geomspace(0.4, 1.2, 14)])  # times a guess
_QUARTERS = np.array([0.25, 0.5, 0.75])
_LADDER = np.array([-0.3, -0.03, -0.003, 0.003, 0.03, 0.3])
_JUST_BELOW = 1 - 2.0**-45
_ROUGH = 1e-3
_FAR = 1e-6  # from this tail on, Chernoff's bound is worth its cost as a first guess


def quantiles(
    source: Probabilities, below: np.ndarray, above: np.ndarray, atol: float, rtol: float
) -> Estimate:
    """The least t with cdf(t) >= `below`; `above` is 1 - `below`, to full precision."""
    values, errors = _first_try(source, above, atol, rtol)
    if not (left := np.isnan(values)).any():
        return values, errors
    values[below == 0], values[above == 0] = source.traits.support
    errors[left] = values[left].clip(0, 0)
    for stat, p, side in (("cdf", below, below < above), ("sf", above, below >= above)):
        chosen = np.flatnonzero(side & (p > 0) & left)
        if len(chosen):
            values[chosen], errors[chosen] = _in_stages(source, stat, p[chosen], atol, rtol)
    return values, errors


def _first_try(source: Probabilities, above: np.ndarray, atol: float, rtol: float) -> Estimate:
    """NaN where there is no quick answer: far out on either side, or within an atom at 0."""
    values, errors = np.full((2, len(above)), np.nan)
    if (tail := source.first_try(atol, rtol)) is not None:
        usual = (above > _FAR) & (above < 1 - source.traits.masses.get(0.0, 0.0) - _FAR)
        values[usual], errors[usual] = tail.quantiles(above[usual], atol, rtol)
    return values, errors


def _in_stages(
    source: Probabilities, stat: str, p: np.ndarray, atol: float, rtol: float
) -> Estimate:
    """Each search starts from the bracket of the last, and asks for more digits.

    A rough one comes first if digits are dear; the last is for where the distribution is flat.
    """
    stages = [(atol, rtol, 0.25), (atol, rtol, 0.003)]
    if source.split.kinked and not source.split.tabulated and max(atol, rtol) < _ROUGH / 10:
        stages.insert(0, (0.0, _ROUGH, 0.1))
    values, errors = np.empty(len(p)), np.full(len(p), np.inf)
    trials, rows = _first_trials(source, stat, p), np.arange(len(p))
    for stage in stages:
        search = _Search(source, stat, p[rows], *stage)
        found, found_errors = search.run(trials)
        better = ~(found_errors > errors[rows])
        values[rows[better]], errors[rows[better]] = found[better], found_errors[better]
        again = (found_errors > _aim(found, atol, rtol)) & search.could_do_better
        rows, trials = rows[again], np.minimum(search.sure, 2 * found).T[again]
        if not len(rows):
            break
    return values, errors


def _first_trials(source: Probabilities, stat: str, p: np.ndarray) -> np.ndarray:
    traits = source.traits
    guess = traits.scale * (-np.log(p) if stat == "sf" else p)
    if stat == "sf" and (far := p < _FAR).any():
        bound = source.decay.beyond(p[far])
        guess[far] = np.where(bound < np.inf, bound / 1.4, guess[far])
    trials = traits.support[0] + np.outer(guess, _FIRST)
    if source.split.tabulated:  # one table then serves the whole search, if it is no longer
        bound = traits.offset + source.decay.beyond(p if stat == "sf" else 1 - p)
        trials[:, -1] = np.where(bound < np.inf, bound, trials[:, -1])
        trials = np.minimum(trials, bound[:, None])
    return np.asarray(trials)


def _aim(t: np.ndarray, atol: float, rtol: float) -> np.ndarray:
    """The tolerance, but relative to t, so that the unit of time does not matter."""
    return np.asarray(np.maximum(atol, rtol * t).clip(1e-15 * t, max(atol, rtol, 1e-15) * t))


class _Search:
    """`ends` is the best guess of a bracket, `sure` one that holds; both have rows low and high."""

    def __init__(
        self, source: Probabilities, stat: str, p: np.ndarray, atol: float, rtol: float, care: float
    ) -> None:
        self.source, self.stat, self.p, self.atol, self.rtol = source, stat, p, atol, rtol
        self.least, most = source.traits.support
        self.ends = np.array([[self.least], [most]]).repeat(len(p), axis=1)
        self.sure = self.ends.copy()
        self.levels = np.full(self.ends.shape, np.nan)  # log(probability / p) at the ends
        # A tail falls about -log(p) times as fast as t grows, in relative terms.
        self.precision = care * min(max(atol, rtol), 1e-2) * (-np.log(p) if stat == "sf" else 1)
        self.could_do_better = np.ones(len(p), bool)

    def aim(self, t: np.ndarray) -> np.ndarray:
        return _aim(t, self.atol, self.rtol)

    def run(self, trials: np.ndarray) -> Estimate:
        self._probe(np.arange(len(self.p)), trials)
        for round_ in range(_ROUNDS):
            values, errors = self._estimate()
            unsettled = (errors > self.aim(values)) & (
                self.ends[1] - self.ends[0] > self.aim(values) / 4
            )
            if not unsettled.any():
                break
            rows = np.flatnonzero(unsettled)
            self._probe(rows, self._trials(rows, values[rows], round_))
        values, errors = self._estimate()
        if (rows := np.flatnonzero((errors > self.aim(values)) & (values < np.inf))).size:
            # Beside 0 no relative error can be promised, but an absolute one can.
            size = np.where(values > self.sure[0], values, self.source.traits.scale)
            steps = np.outer(self.aim(size[rows]), 0.9 * 3.0 ** np.arange(14))
            trials = values[rows, None] + np.hstack([-steps, steps])
            self._probe(rows, trials.clip(*self.sure[:, rows, None]))
        return self._estimate()

    def _estimate(self) -> Estimate:
        (low, high), (at_low, at_high) = self.ends, self.levels
        with np.errstate(all="ignore"):
            share = np.nan_to_num(at_low / (at_low - at_high), nan=0.5).clip(0, 1)
            values = np.where(high < np.inf, low + share * (high - low), low)
            sure = self.sure
            if self.source.has_atoms:
                on_atom = (self.source.last_atom(high) == high) & (low >= high * _JUST_BELOW)
                values = np.where(on_atom & (high < np.inf), high, values)
                sure = np.where(on_atom & (sure[0] >= high * _JUST_BELOW), [high, sure[1]], sure)
            if self.source.traits.lattice:
                sure = np.array([sure[0], self.source.last_atom(sure[1])])
            return values, np.maximum(values - sure[0], sure[1] - values)

    def _trials(self, rows: np.ndarray, centre: np.ndarray, round_: int) -> np.ndarray:
        low, high = self.ends[:, rows, None]
        centre, reach = centre[:, None], 2.0 ** min(2**round_, 64)
        with np.errstate(all="ignore"):
            width, aim = high - low, self.aim(centre)
            secant_error = width * np.minimum(1, width / (centre - self.least))
            near = np.hstack(
                [
                    low + width * _QUARTERS,
                    centre + secant_error * _LADDER,
                    centre + aim * [-0.4, 0.4],
                ]
            )
            # A bracket that is open, or spans decades, is searched on a logarithmic scale.
            start, stop = low - self.least, high - self.least
            start, stop = (
                np.where(start > 0, start, stop / reach / 2),
                np.where(stop < np.inf, stop, start * reach * 1.5),
            )
            wide = self.least + start * (stop / start) ** _SPREAD
            trials = np.where((low > self.least) & (width < 2 * start), near, wide)
        if not self.source.has_atoms:
            return trials
        atoms = self.source.last_atom(np.hstack([centre, np.where(high < np.inf, high, low)]))
        return np.hstack([trials, atoms, atoms * _JUST_BELOW])

    def _probe(self, rows: np.ndarray, t: np.ndarray) -> None:
        t, p = np.sort(np.maximum(t, self.least)), self.p[rows, None]
        precision = np.broadcast_to(self.precision, self.p.shape)[rows]
        atol = (precision * self.p[rows]).repeat(t.shape[1])
        found = self.source.evaluate(self.stat, t.ravel(), atol, float(precision.min()))
        values, errors = (array.reshape(t.shape) for array in found)
        excess = values - p if self.stat == "cdf" else p - values
        self.sure[0, rows] = (
            np.where(excess < -errors, t, self.sure[0, rows, None])
            .max(axis=1)
            .clip(self.sure[0, rows])
        )
        self.sure[1, rows] = (
            np.where(excess >= errors, t, np.inf).min(axis=1).clip(None, self.sure[1, rows])
        )
        # An atom that brings the cdf to p, as far as can be told, is the quantile.
        on_atom = self.source.traits.lattice | (self.source.last_atom(t) == t)
        reached = excess >= -np.where(on_atom, errors, 0)
        with np.errstate(divide="ignore"):
            levels = np.log(values / p)
        for side, eligible in ((1, reached), (0, ~reached)):
            inside = eligible & (t >= self.ends[0, rows, None]) & (t <= self.ends[1, rows, None])
            column = (
                inside.argmax(axis=1) if side else t.shape[1] - 1 - inside[:, ::-1].argmax(axis=1)
            )
            moved = np.flatnonzero(inside.any(axis=1))
            at = moved, column[moved]
            self.ends[side, rows[moved]], self.levels[side, rows[moved]] = t[at], levels[at]
            self.could_do_better[rows[moved]] = (errors <= atol.reshape(t.shape))[at]
