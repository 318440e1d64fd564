"""A time or a count of one model, or of all rows of a family, and the methods for each statistic.

Moments and the fit take all rows at once. A row that they leave unfinished goes on alone.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from ..model.cycle import Cycle
from ..model.rows import Rows, column
from ..recursion.product import Recursion
from ..transforms.algebras.inexact import Inexact
from ..transforms.base import Transform
from .edges import MASS_ERROR, beyond, mass_at_offset, outside_support
from .logarithms import logarithms
from .moments import Moments
from .probabilities import Probabilities, density_tolerance
from .quantiles import quantiles
from .refinement import Attempt, refine, unknown
from .shortcuts import Shortcuts, Way
from .talbot import TalbotProbabilities

PROBABILITIES = ("cdf", "sf", "pdf", "pmf")
LOGARITHMS = ("logcdf", "logsf", "logpdf", "logpmf")
SHAPES = {"skew": 3, "kurtosis": 4}

_BELOW_A_FIT = 1e-12  # an absolute tolerance that only a tilted fit can meet
_MOST_VALUES = 2**15  # rows times points at once; the fit takes some hundred bytes for each

# Gives the values of all rows of a variable, at the points in some columns.
_Method = Callable[["Variable", np.ndarray], Inexact]


class Variable:
    """`recipe` makes the transform from the cycle of `recursion`, or from some of its rows."""

    def __init__(self, recursion: Recursion, recipe: Callable[[Cycle], Transform]) -> None:
        self.recursion, self.recipe = recursion, recipe
        self.transform = recipe(recursion.cycle)
        self.traits, self.shape = self.transform.traits, recursion.cycle.shape
        self._inverters: dict[str, Probabilities] = {}

    def __reduce__(self) -> tuple[type, tuple[Recursion, Callable[[Cycle], Transform]]]:
        """On its way to a worker it leaves its samples behind."""
        return Variable, (self.recursion, self.recipe)

    def take(self, rows: Rows) -> "Variable":
        """The variable of some rows, or of the one model in a row."""
        cycle = self.recursion.cycle
        if isinstance(rows, np.ndarray):
            return Variable(Recursion(cycle.take(rows)), self.recipe)
        # The other variables of this row share what is worked out for its model.
        alone = self.recursion.remembered(("row", rows), lambda: Recursion(cycle.take(rows)))
        return Variable(alone, self.recipe)

    def estimate(
        self, stat: str, points: np.ndarray, atol: float, rtol: float, method: str = "auto"
    ) -> Inexact:
        """A statistic by row and point. One that takes no points is given one, of any value."""
        if stat == "moment":
            return self._moments.raw(points.astype(int))
        if stat in SHAPES:
            return self._moments.shape(SHAPES[stat])
        if stat in ("var", "std"):
            return self._moments.variance() if stat == "var" else self._moments.deviation()
        size = max(1, _MOST_VALUES // self.shape[0]) if self.shape else len(points)
        if len(points) > size:
            parts = np.array_split(points, -(-len(points) // size))
            values, errors = zip(
                *(self.estimate(stat, part, atol, rtol, method) for part in parts), strict=True
            )
            return Inexact(np.concatenate(values, axis=-1), np.concatenate(errors, axis=-1))
        with np.errstate(all="ignore"):
            if stat in PROBABILITIES:
                return self.probabilities(stat, points, np.full(len(points), atol), rtol, method)
            if stat in ("ppf", "isf"):
                return self._quantiles(stat, points, atol, rtol, method)
        if self.shape:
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
        """The "cdf", "sf", "pdf" or "pmf", with a tolerance for each point."""

        def by_shortcut(way: Way, part: Variable, columns: np.ndarray) -> Inexact:
            wanted = part._tolerance(stat, atol[columns])
            return _denoised(part._shortcuts.probabilities(way, stat, t[columns], wanted))

        def in_general(part: Variable, columns: np.ndarray) -> Inexact:
            if part is not self:
                return part.probabilities(stat, t[columns], atol[columns], rtol, method)
            invert, times, wanted = self.inverter(method).evaluate, t[columns], atol[columns]
            values, errors = _denoised(invert(stat, times, wanted, rtol))
            # A value that is taken for 0 adds itself to its error, which may then be too large.
            again = (values == 0) & (errors > wanted) & (errors <= 2 * wanted)
            if again.any():
                found = invert(stat, times[again], wanted[again] / 2, rtol)
                values[again], errors[again] = _denoised(found)
            return Inexact(values, errors)

        tolerance = max(atol.max(initial=0), rtol)
        far = stat != "cdf" and atol.min(initial=1) < _BELOW_A_FIT
        attempts = self._attempts(by_shortcut, in_general, method, tolerance, far)
        return refine(attempts, self._at_edges(stat, t), self._tolerance(stat, atol), rtol)

    def inverter(self, method: str = "auto") -> Probabilities:
        """The general methods, for one model. Counts have one method only."""
        method = "auto" if self.traits.count else method
        if method not in self._inverters:
            kind = TalbotProbabilities if method == "talbot" else Probabilities
            self._inverters[method] = kind(self.recursion, self.transform, method != "euler")
        return self._inverters[method]

    def _quantiles(
        self, stat: str, levels: np.ndarray, atol: float, rtol: float, method: str
    ) -> Inexact:
        below, above = (levels, 1 - levels) if stat == "ppf" else (1 - levels, levels)
        # The tolerance is kept relative, so that the unit of time does not matter.
        relative = max(rtol, atol / max(1.0, 10 * float(np.max(self.traits.scale))))

        def by_shortcut(way: Way, part: Variable, columns: np.ndarray) -> Inexact:
            return part._shortcuts.quantiles(way, above[columns], relative)

        def in_general(part: Variable, columns: np.ndarray) -> Inexact:
            if part is not self:
                return part._quantiles(stat, levels[columns], atol, rtol, method)
            return quantiles(self.inverter(method), below[columns], above[columns], atol, rtol)

        values, errors = known = unknown((*self.shape, len(levels)))
        mass = mass_at_offset(self.traits)
        if mass is not None:
            in_atom = np.broadcast_to(
                (below > 0) & (below < column(mass) - MASS_ERROR), values.shape
            )
            values[in_atom] = np.broadcast_to(column(self.traits.offset), values.shape)[in_atom]
            errors[in_atom] = 0.0
        attempts = self._attempts(by_shortcut, in_general, method, relative / 10)
        return refine(attempts, known, 0.0, relative)

    def _attempts(
        self,
        by_shortcut: Callable[[Way, "Variable", np.ndarray], Inexact],
        in_general: _Method,
        method: str,
        tolerance: float,
        far: bool = False,
    ) -> Iterator[Attempt]:
        for way in self._shortcuts.ways(tolerance, far) if method == "auto" else ():
            yield Attempt(partial(self._together, partial(by_shortcut, way)))
        yield Attempt(partial(self._alone if self.shape else self._together, in_general))

    def _together(self, method: _Method, mask: np.ndarray) -> Inexact:
        """The unfinished values, from one call for all rows that have any."""
        part, columns = self, mask
        if self.shape:
            rows, columns = mask.any(axis=1), mask.any(axis=0)
            if not rows.all():
                part, mask = self.take(np.flatnonzero(rows)), mask[rows]
        values, errors = method(part, columns)
        wanted = mask[..., columns]
        return Inexact(values[wanted], errors[wanted])

    def _alone(self, method: _Method, mask: np.ndarray) -> Inexact:
        """The unfinished values, a model at a time."""
        found = [method(self.take(row), mask[row]) for row in self._rows if mask[row].any()]
        return Inexact(
            np.concatenate([row.value for row in found]),
            np.concatenate([row.error for row in found]),
        )

    def _at_edges(self, stat: str, t: np.ndarray) -> Inexact:
        """What is known without inversion."""
        values, errors = unknown((*self.shape, len(t)))
        values[...], errors[...] = outside_support(self.traits, stat, t)
        mass = mass_at_offset(self.traits)
        if mass is None or stat not in ("sf", "cdf"):
            return Inexact(values, errors)
        at_least, mass = beyond(t, self.traits.support[0]) == 0, column(mass)
        values = np.where(at_least, mass if stat == "cdf" else 1 - mass, values)
        return Inexact(values, np.where(at_least, MASS_ERROR * (mass > 0), errors))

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


def _denoised(found: Inexact) -> Inexact:
    """A probability below its own error is noise. It becomes 0, with an error that covers it."""
    values, errors = found
    noise = (values < errors) & (errors < 1)
    return Inexact(np.where(noise, 0.0, values), np.where(noise, errors + values, errors))
