"""The search for quantiles: a bracket whose ends are certain, errors of inversion included.

Each round asks for many points at once: once a band's samples are at hand, more points in it cost
almost nothing. The constants that place those points affect the number of rounds, never the error.
"""

import numpy as np

from ..transforms.algebras.inexact import Inexact
from .probabilities import Probabilities

_ROUNDS = 60  # each narrows a bracket fourfold at least, so 27 would do for any float
_SPREAD = np.linspace(0, 1, 13)[1:-1]  # across a wide bracket, on a logarithmic scale
_QUARTERS = np.array([0.25, 0.5, 0.75])  # across a narrow one, in case the secant is poor
_AROUND_SECANT = np.array([-0.3, -0.03, -0.003, 0.003, 0.03, 0.3])  # times its likely error
_CLOSING = np.array([-0.4, 0.4])  # times the tolerance: they end the search if the secant is right
_WIDENING = 0.9 * 3.0 ** np.arange(14)  # times the tolerance: where the inversion is too rough
_JUST_BELOW = 1 - 2.0**-45  # an atom, but further than the roundings that put a time on it
_FINEST = 1e-15  # relative tolerance that floats can show
_COARSEST = 1e-2  # relative error of a probability that still guides the search


def quantile_tolerance(t: np.ndarray, atol: float, rtol: float) -> np.ndarray:
    """The tolerance, but relative to t, so that the unit of time does not matter."""
    return np.asarray(np.maximum(atol, rtol * t).clip(_FINEST * t, max(atol, rtol, _FINEST) * t))


class QuantileSearch:
    """Brackets for the times at which `stat`, the "cdf" or the "sf", reaches each p.

    Probabilities are asked for so that their errors move a quantile by `care` times its tolerance.

    Attributes:
        ends: the best guess of each bracket, as a row of lower ends and one of upper ends.
        certain: likewise, a bracket that holds whatever the errors of the probabilities.
        could_do_better: the probabilities met their tolerance, so a tighter one may be met too.
    """

    def __init__(
        self, source: Probabilities, stat: str, p: np.ndarray, atol: float, rtol: float, care: float
    ) -> None:
        self.source, self.stat, self.p, self.atol, self.rtol = source, stat, p, atol, rtol
        self.least, most = source.traits.support
        self.ends = np.array([[self.least], [most]]).repeat(len(p), axis=1)
        self.certain = self.ends.copy()
        self.levels = np.full(self.ends.shape, np.nan)  # log(probability / p) at the ends
        # A tail falls about -log(p) times as fast as t grows, in relative terms.
        self.precision = (
            care * min(max(atol, rtol), _COARSEST) * (-np.log(p) if stat == "sf" else 1)
        )
        self.could_do_better = np.ones(len(p), bool)

    def aim(self, t: np.ndarray) -> np.ndarray:
        return quantile_tolerance(t, self.atol, self.rtol)

    def run(self, trials: np.ndarray) -> Inexact:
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
            size = np.where(values > self.certain[0], values, self.source.traits.scale)
            steps = np.outer(self.aim(size[rows]), _WIDENING)
            trials = values[rows, None] + np.hstack([-steps, steps])
            self._probe(rows, trials.clip(*self.certain[:, rows, None]))
        return self._estimate()

    def _estimate(self) -> Inexact:
        """The secant through the ends, or the atom on which they have closed."""
        (low, high), (at_low, at_high) = self.ends, self.levels
        with np.errstate(all="ignore"):
            share = np.nan_to_num(at_low / (at_low - at_high), nan=0.5).clip(0, 1)
            values = np.where(high < np.inf, low + share * (high - low), low)
            certain = self.certain
            if self.source.has_atoms:
                on_atom = (self.source.last_atom(high) == high) & (low >= high * _JUST_BELOW)
                values = np.where(on_atom & (high < np.inf), high, values)
                certain = np.where(
                    on_atom & (certain[0] >= high * _JUST_BELOW), [high, certain[1]], certain
                )
            if self.source.traits.lattice:
                certain = np.array([certain[0], self.source.last_atom(certain[1])])
            return Inexact(values, np.maximum(values - certain[0], certain[1] - values))

    def _trials(self, rows: np.ndarray, centre: np.ndarray, round_: int) -> np.ndarray:
        low, high = self.ends[:, rows, None]
        centre = centre[:, None]
        reach = 2.0 ** min(2**round_, 64)  # of an open end: squared in each round
        with np.errstate(all="ignore"):
            width, aim = high - low, self.aim(centre)
            # A secant's relative error is about the square of its bracket's relative width.
            secant_error = width * np.minimum(1, width / (centre - self.least))
            near = np.hstack(
                [
                    low + width * _QUARTERS,
                    centre + secant_error * _AROUND_SECANT,
                    centre + aim * _CLOSING,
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
        """Narrow the brackets in `rows`, each with its row of the times `t`."""
        t, p = np.sort(np.maximum(t, self.least)), self.p[rows, None]
        precision = np.broadcast_to(self.precision, self.p.shape)[rows]
        atol = (precision * self.p[rows]).repeat(t.shape[1])
        found = self.source.evaluate(self.stat, t.ravel(), atol, float(precision.min()))
        values, errors = (array.reshape(t.shape) for array in found)
        excess = values - p if self.stat == "cdf" else p - values
        too_early = np.where(excess < -errors, t, -np.inf).max(axis=1)
        late_enough = np.where(excess >= errors, t, np.inf).min(axis=1)
        self.certain[0, rows] = np.maximum(self.certain[0, rows], too_early)
        self.certain[1, rows] = np.minimum(self.certain[1, rows], late_enough)
        # An atom that brings the cdf to p, as far as can be told, is the quantile.
        on_atom = self.source.traits.lattice | (self.source.last_atom(t) == t)
        reached = excess >= -np.where(on_atom, errors, 0)
        with np.errstate(divide="ignore"):
            levels = np.log(values / p)
        for side, eligible in ((1, reached), (0, ~reached)):
            inside = eligible & (t >= self.ends[0, rows, None]) & (t <= self.ends[1, rows, None])
            first, last = inside.argmax(axis=1), t.shape[1] - 1 - inside[:, ::-1].argmax(axis=1)
            column = first if side else last
            moved = np.flatnonzero(inside.any(axis=1))
            at = moved, column[moved]
            self.ends[side, rows[moved]], self.levels[side, rows[moved]] = t[at], levels[at]
            self.could_do_better[rows[moved]] = (errors <= atol.reshape(t.shape))[at]
