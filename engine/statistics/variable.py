"""A time or a count of a model, and the choice of method for each of its statistics.

`Distribution` and the families of models ask a `Variable` for all their numbers. Probabilities and
quantiles go through up to three stages, and each stage takes only the values that still miss their
tolerance:

1. what is known without inversion (`edges`);
2. the quick methods (`shortcuts`);
3. the general methods (`probabilities` and `quantiles`).

The variable may be that of a family of models with one structure. Each model is then a row, and
results are by row and point. Moments and the shortcuts take all rows at once. The general methods
take one model at a time.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from ..model.cycle import Cycle
from ..model.rows import Rows, column, first_row
from ..recursion.product import Recursion
from ..transforms.algebras.inexact import Inexact
from ..transforms.base import Transform
from .edges import MASS_ERROR, beyond, mass_at_offset, outside_support, well_inside
from .logarithms import logarithms
from .moments import Moments
from .probabilities import Probabilities, density_tolerance
from .quantiles import quantiles
from .refinement import Attempt, refine, unknown
from .shortcuts import Shortcut, Shortcuts
from .talbot import TalbotProbabilities

PROBABILITIES = ("cdf", "sf", "pdf", "pmf")
LOGARITHMS = ("logcdf", "logsf", "logpdf", "logpmf")
SHAPES = {"skew": 3, "kurtosis": 4}  # with the order of the moment that each needs

_BELOW_A_FIT = 1e-12  # a plain fit cannot meet a smaller absolute tolerance, but a tilted one may
_MOST_VALUES = 2**15  # rows times points at once; the fit takes some hundred bytes for each

# Takes a variable and a mask of the points, and gives the values of all its rows at those points.
_Method = Callable[["Variable", np.ndarray], Inexact]


class Variable:
    """One measure of one model, or of all models of a family.

    Attributes:
        recursion: evaluates the infinite products of the model's cycle.
        recipe: makes the measure's transform from that cycle, or from some of its rows.
        traits: what is known of the variable before inversion, such as its scale and atoms.
        shape: () for one model, and (rows,) for a family.
    """

    def __init__(self, recursion: Recursion, recipe: Callable[[Cycle], Transform]) -> None:
        self.recursion, self.recipe = recursion, recipe
        self.transform = recipe(recursion.cycle)
        self.traits, self.shape = self.transform.traits, recursion.cycle.shape
        self._inverters: dict[str, Probabilities] = {}

    def __reduce__(self) -> tuple[type, tuple[Recursion, Callable[[Cycle], Transform]]]:
        """Pickle only what defines the variable, without the samples that it remembers."""
        return Variable, (self.recursion, self.recipe)

    def take(self, rows: Rows) -> "Variable":
        """The variable of the family in an array of rows, or of the single model in one row."""
        cycle = self.recursion.cycle
        if isinstance(rows, np.ndarray):
            return Variable(Recursion(cycle.take(rows)), self.recipe)
        # The other variables of this row share what is worked out for its model.
        alone = self.recursion.remembered(("row", rows), lambda: Recursion(cycle.take(rows)))
        return Variable(alone, self.recipe)

    def estimate(
        self, stat: str, points: np.ndarray, atol: float, rtol: float, method: str = "auto"
    ) -> Inexact:
        """A statistic with its errors, by row and point.

        `stat` is "moment", "var", "std", "ppf", "isf", "decay_rate", or one of `PROBABILITIES`,
        `LOGARITHMS` and `SHAPES`. `points` is a 1-D array of times, levels or orders. A statistic
        that takes no points must be given exactly one, of any value. `method` is "auto", "euler" or
        "talbot", and only "auto" uses the shortcuts.
        """
        if stat == "moment":
            return self._moments.raw(points.astype(int))
        if stat in SHAPES:
            return self._moments.shape(SHAPES[stat])
        if stat in ("var", "std"):
            return self._moments.variance() if stat == "var" else self._moments.deviation()
        most_points = max(1, _MOST_VALUES // self.shape[0]) if self.shape else len(points)
        if len(points) > most_points:
            pieces = np.array_split(points, math.ceil(len(points) / most_points))
            found = [self.estimate(stat, piece, atol, rtol, method) for piece in pieces]
            return _concatenated(found)
        with np.errstate(all="ignore"):
            if stat in PROBABILITIES:
                return self.probabilities(stat, points, np.full(len(points), atol), rtol, method)
            if stat in ("ppf", "isf"):
                return self._quantiles(stat, points, atol, rtol, method)
        if self.shape:
            # Logarithms and the decay rate have no method for a whole family.
            rows = [self.take(row).estimate(stat, points, atol, rtol, method) for row in self._rows]
            return Inexact(
                np.array([row.value for row in rows]), np.array([row.error for row in rows])
            )
        if stat in LOGARITHMS:
            return logarithms(self.inverter(method), stat.removeprefix("log"), points, atol, rtol)
        rate, error = self.inverter().decay.rate(rtol or min(atol, 1e-12))
        return Inexact(np.array([rate]), np.array([error]))

    def probabilities(
        self, stat: str, t: np.ndarray, atol: np.ndarray, rtol: float, method: str = "auto"
    ) -> Inexact:
        """The "cdf", "sf", "pdf" or "pmf" at the times t, with an `atol` for each time."""

        def by_shortcut(shortcut: Shortcut, subset: Variable, columns: np.ndarray) -> Inexact:
            wanted = subset._tolerance(stat, atol[columns])
            return _without_noise(
                subset._shortcuts.probabilities(shortcut, stat, t[columns], wanted)
            )

        def in_general(subset: Variable, columns: np.ndarray) -> Inexact:
            if subset is not self:
                return subset.probabilities(stat, t[columns], atol[columns], rtol, method)
            invert = self.inverter(method).evaluate
            times, wanted = t[columns], atol[columns]
            found = _without_noise(invert(stat, times, wanted, rtol))
            # A value that is taken for 0 adds itself to its error, which may then be too large.
            again = (found.value == 0) & (found.error > wanted) & (found.error <= 2 * wanted)
            if again.any():
                finer = invert(stat, times[again], wanted[again] / 2, rtol)
                found.put(again, _without_noise(finer))
            return found

        tolerance = max(atol.max(initial=0), rtol)
        far = stat != "cdf" and atol.min(initial=1) < _BELOW_A_FIT
        attempts = self._attempts(by_shortcut, in_general, method, tolerance, far)
        return refine(attempts, self._at_edges(stat, t), self._tolerance(stat, atol), rtol)

    def inverter(self, method: str = "auto") -> Probabilities:
        """The general methods for a single model. A count ignores `method`, as it has only one."""
        method = "auto" if self.traits.count else method
        if method not in self._inverters:
            kind = TalbotProbabilities if method == "talbot" else Probabilities
            use_lattice = method != "euler"
            self._inverters[method] = kind(self.recursion, self.transform, use_lattice)
        return self._inverters[method]

    def _quantiles(
        self, stat: str, levels: np.ndarray, atol: float, rtol: float, method: str
    ) -> Inexact:
        """The "ppf" or "isf" at `levels`. `below` is the cdf at each quantile, `above` the tail."""
        below, above = (levels, 1 - levels) if stat == "ppf" else (1 - levels, levels)
        # The tolerance is kept relative, so that the unit of time does not matter.
        relative = max(rtol, atol / max(1.0, 10 * np.asarray(self.traits.scale).max()))

        def by_shortcut(shortcut: Shortcut, subset: Variable, columns: np.ndarray) -> Inexact:
            return subset._shortcuts.quantiles(shortcut, above[columns], relative)

        def in_general(subset: Variable, columns: np.ndarray) -> Inexact:
            if subset is not self:
                return subset._quantiles(stat, levels[columns], atol, rtol, method)
            return quantiles(self.inverter(method), below[columns], above[columns], atol, rtol)

        shape = (*self.shape, len(levels))
        known = unknown(shape)
        mass = mass_at_offset(self.traits)
        if mass is not None and first_row(mass):
            # A level that the atom at the offset covers has the offset as its quantile.
            covered = (below > 0) & (below < column(mass) - MASS_ERROR)
            in_atom = np.broadcast_to(covered, shape)
            known.value[in_atom] = np.broadcast_to(column(self.traits.offset), shape)[in_atom]
            known.error[in_atom] = 0.0
        attempts = self._attempts(by_shortcut, in_general, method, relative / 10)
        return refine(attempts, known, 0.0, relative)

    def _attempts(
        self,
        by_shortcut: Callable[[Shortcut, "Variable", np.ndarray], Inexact],
        in_general: _Method,
        method: str,
        tolerance: float,
        far: bool = False,
    ) -> Iterator[Attempt]:
        """What `refine` is to try: each shortcut that applies, and then the general method."""
        if method == "auto":
            for shortcut in self._shortcuts.applicable(tolerance, far):
                yield Attempt(partial(self._all_rows_at_once, partial(by_shortcut, shortcut)))
        run = self._row_by_row if self.shape else self._all_rows_at_once
        yield Attempt(partial(run, in_general))

    def _all_rows_at_once(self, method: _Method, mask: np.ndarray) -> Inexact:
        """The values that `mask` selects, from one call for all rows and points that have any."""
        subset, columns = self, mask
        if self.shape:
            rows, columns = mask.any(axis=1), np.asarray(mask.any(axis=0))
            if not rows.all():
                subset, mask = self.take(np.flatnonzero(rows)), mask[rows]
        values, errors = method(subset, columns)
        wanted = mask[..., columns]
        return Inexact(values[wanted], errors[wanted])

    def _row_by_row(self, method: _Method, mask: np.ndarray) -> Inexact:
        """The values that `mask` selects, from one call for each row that has any."""
        found = [method(self.take(row), mask[row]) for row in self._rows if mask[row].any()]
        return _concatenated(found)

    def _at_edges(self, stat: str, t: np.ndarray) -> Inexact:
        """The values that need no inversion, by row and point. The others have infinite errors."""
        values, errors = unknown((*self.shape, len(t)))
        if well_inside(self.traits, t):
            return Inexact(values, errors)
        values[...], errors[...] = outside_support(self.traits, stat, t)
        mass = mass_at_offset(self.traits)
        if mass is None or stat not in ("sf", "cdf"):
            return Inexact(values, errors)
        at_lower_end = beyond(t, self.traits.support[0]) == 0
        mass = column(mass)
        values = np.where(at_lower_end, mass if stat == "cdf" else 1 - mass, values)
        return Inexact(values, np.where(at_lower_end, MASS_ERROR * (mass > 0), errors))

    def _tolerance(self, stat: str, atol: np.ndarray) -> np.ndarray:
        return density_tolerance(self.traits, atol) if stat == "pdf" else atol

    @property
    def _rows(self) -> range:
        return range(self.shape[0])

    @cached_property
    def _moments(self) -> Moments:
        return Moments(self.recursion, self.transform)

    @cached_property
    def _shortcuts(self) -> Shortcuts:
        return Shortcuts(self.recursion, self.transform)


def _concatenated(pieces: list[Inexact]) -> Inexact:
    """The pieces joined along their last axis."""
    values = np.concatenate([piece.value for piece in pieces], axis=-1)
    errors = np.concatenate([piece.error for piece in pieces], axis=-1)
    return Inexact(values, errors)


def _without_noise(found: Inexact) -> Inexact:
    """A probability below its own error is noise. It becomes 0, with an error that covers it."""
    values, errors = found
    noise = (values < errors) & (errors < 1)
    return Inexact(np.where(noise, 0.0, values), np.where(noise, errors + values, errors))
