"""The general search for quantiles, by brackets that allow for the errors of inversion.

`quantiles` runs this search, which copes with atoms, kinks and flat stretches. It keeps two
brackets for each quantile. One takes the computed probabilities at face value, and steers the
search. The other moves only when a probability differs from the level by more than its error, and
gives the error of the quantile.

Each round asks for many trial points at once, since nearby times share their samples of the
transform. The constants that place those points affect the number of rounds, never the error.

The *level* p is the probability that the cdf or the tail is to reach. Each level is one *row* of
the search.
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
_JUST_BELOW = 1 - 2.0**-45  # times an atom: a point below it by more than round-off
_FINEST = 1e-15  # relative tolerance that floats can show
_COARSEST = 1e-2  # the largest relative error of a probability that can still steer the search


def quantile_tolerance(t: np.ndarray, atol: float, rtol: float) -> np.ndarray:
    """The error that a quantile t may have.

    That is the larger of `atol` and `rtol` * t. But `atol` counts as relative below t = 1, so that
    a quantile keeps its digits in any unit of time.
    """
    return np.asarray(np.maximum(atol, rtol * t).clip(_FINEST * t, max(atol, rtol, _FINEST) * t))


class QuantileSearch:
    """Brackets for the times at which `stat`, the "cdf" or the "sf", reaches each p.

    Probabilities are asked for so precisely that their errors move a quantile by about `share`
    times its tolerance.

    Attributes:
        ends: the brackets that steer the search, as a row of lower ends and one of upper ends.
        certain: in the same form, brackets that hold whatever the errors of the probabilities.
        log_ratios: log(probability / p) at `ends`.
        precision: the relative tolerance of the probabilities.
        could_do_better: for each p, whether the probabilities met their tolerance, so that a
            tighter one may be met too.
    """

    def __init__(
        self,
        source: Probabilities,
        stat: str,
        p: np.ndarray,
        atol: float,
        rtol: float,
        share: float,
    ) -> None:
        self.source, self.stat, self.p, self.atol, self.rtol = source, stat, p, atol, rtol
        self.least, most = source.traits.support
        self.ends = np.array([[self.least], [most]]).repeat(len(p), axis=1)
        self.certain = self.ends.copy()
        self.log_ratios = np.full(self.ends.shape, np.nan)
        # A tail falls about -log(p) times as fast as t grows, in relative terms.
        steepness = -np.log(p) if stat == "sf" else 1
        self.precision = share * min(max(atol, rtol), _COARSEST) * steepness
        self.could_do_better = np.ones(len(p), bool)

    def tolerance(self, t: np.ndarray) -> np.ndarray:
        """The error that a quantile t may have in this search."""
        return quantile_tolerance(t, self.atol, self.rtol)

    def run(self, trials: np.ndarray) -> Inexact:
        """Find the quantiles. `trials` holds the first times to try, with a row for each p."""
        self._probe(np.arange(len(self.p)), trials)
        for round_ in range(_ROUNDS):
            values, errors = self._estimate()
            tolerance = self.tolerance(values)
            unsettled = (errors > tolerance) & (self.ends[1] - self.ends[0] > tolerance / 4)
            if not unsettled.any():
                break
            rows = np.flatnonzero(unsettled)
            self._probe(rows, self._trials(rows, values[rows], round_))
        values, errors = self._estimate()
        rows = np.flatnonzero((errors > self.tolerance(values)) & (values < np.inf))
        if len(rows):
            # The certain bracket is still wide. Step outwards from the estimate, to find the
            # nearest points that are certainly too early and late enough. Beside 0 no relative
            # error can be promised, so there the steps are relative to the scale.
            size = np.where(values > self.certain[0], values, self.source.traits.scale)
            steps = np.outer(self.tolerance(size[rows]), _WIDENING)
            trials = values[rows, None] + np.hstack([-steps, steps])
            self._probe(rows, trials.clip(*self.certain[:, rows, None]))
        return self._estimate()

    def _estimate(self) -> Inexact:
        """The quantiles so far, with the distance to the farther certain end as their error.

        A value comes from the secant through the ends, or is the atom on which they have closed.
        """
        low, high = self.ends
        at_low, at_high = self.log_ratios
        with np.errstate(all="ignore"):
            fraction = np.nan_to_num(at_low / (at_low - at_high), nan=0.5).clip(0, 1)
            values = np.where(high < np.inf, low + fraction * (high - low), low)
            certain = self.certain
            if self.source.has_atoms:
                on_atom = (self.source.last_atom(high) == high) & (low >= high * _JUST_BELOW)
                values = np.where(on_atom & (high < np.inf), high, values)
                certainly_on_atom = on_atom & (certain[0] >= high * _JUST_BELOW)
                certain = np.where(certainly_on_atom, [high, certain[1]], certain)
            if self.source.traits.lattice:
                certain = np.array([certain[0], self.source.last_atom(certain[1])])
            return Inexact(values, np.maximum(values - certain[0], certain[1] - values))

    def _trials(self, rows: np.ndarray, centre: np.ndarray, round_: int) -> np.ndarray:
        """The next times to try for the brackets in `rows`, whose estimates are `centre`."""
        low, high = self.ends[:, rows, None]
        centre = centre[:, None]
        # The factor by which the trials go beyond the known end of an open bracket.
        reach = 2.0 ** min(2**round_, 64)
        with np.errstate(all="ignore"):
            width, tolerance = high - low, self.tolerance(centre)
            # A secant's relative error is about the square of its bracket's relative width.
            secant_error = width * np.minimum(1, width / (centre - self.least))
            near = np.hstack(
                [
                    low + width * _QUARTERS,
                    centre + secant_error * _AROUND_SECANT,
                    centre + tolerance * _CLOSING,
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
        # A quantile on an atom is settled by a trial on the atom and one just below it.
        atoms = self.source.last_atom(np.hstack([centre, np.where(high < np.inf, high, low)]))
        return np.hstack([trials, atoms, atoms * _JUST_BELOW])

    def _probe(self, rows: np.ndarray, t: np.ndarray) -> None:
        """Narrow the brackets in `rows`, each with its row of the times `t`."""
        t = np.sort(np.maximum(t, self.least))
        p = self.p[rows, None]
        precision = np.broadcast_to(self.precision, self.p.shape)[rows]
        atol = (precision * self.p[rows]).repeat(t.shape[1])
        found = self.source.evaluate(self.stat, t.ravel(), atol, float(precision.min()))
        values, errors = (array.reshape(t.shape) for array in found)
        excess = values - p if self.stat == "cdf" else p - values  # negative before the quantile
        too_early = np.where(excess < -errors, t, -np.inf).max(axis=1)
        late_enough = np.where(excess >= errors, t, np.inf).min(axis=1)
        self.certain[0, rows] = np.maximum(self.certain[0, rows], too_early)
        self.certain[1, rows] = np.minimum(self.certain[1, rows], late_enough)
        # An atom that brings the cdf to p, as far as can be told, is the quantile.
        on_atom = self.source.traits.lattice | (self.source.last_atom(t) == t)
        reached = excess >= -np.where(on_atom, errors, 0)
        with np.errstate(divide="ignore"):
            log_ratios = np.log(values / p)
        # The upper end moves to the first trial that has reached p, and then the lower end to the
        # last one that has not.
        for side, eligible in ((1, reached), (0, ~reached)):
            inside = eligible & (t >= self.ends[0, rows, None]) & (t <= self.ends[1, rows, None])
            first, last = inside.argmax(axis=1), t.shape[1] - 1 - inside[:, ::-1].argmax(axis=1)
            column = first if side else last
            moved = np.flatnonzero(inside.any(axis=1))
            at = moved, column[moved]
            self.ends[side, rows[moved]] = t[at]
            self.log_ratios[side, rows[moved]] = log_ratios[at]
            self.could_do_better[rows[moved]] = (errors <= atol.reshape(t.shape))[at]
