"""E[g(X)] for any function g, as a Stieltjes integral of g against the tail of X.

`Distribution.expect` comes here. Single atoms are summed, and each part of the distribution (see
`parts.split`) is integrated against its own tail. The tail is smoother than the density, and its
errors count only by how much g varies.

The axis is taken in blocks of doubling length, until what they add has died out. A block of the
continuous part is divided into panels, on each of which g and the tail are polynomials. A panel has
two errors: the misfit of those polynomials, and the noise from the errors of the tail. The size of
a block or a panel is its integral of |g|.

The *offset* of X is the constant part that its transform leaves out, and its *scale* is roughly its
mean beyond that.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ..compiled.elementary import EPSILON
from ..transforms.algebras.inexact import Inexact
from .edges import beyond
from .parts.atoms import LatticePart
from .parts.base import FARTHEST, DistributionPart
from .probabilities import Probabilities

_DEGREE = 12
_NODES = chebyshev.chebpts2(_DEGREE + 1)  # with both ends, so that no jump of g goes unseen
_INSIDE = 1 - 1e-12  # g is asked just inside a panel, as log(x) has no value at 0
_STEEPEST = 100  # g(0) is cut off at this many times g at the next node, lest a pole swamp the rest
_FIRST_PANELS, _MOST_PANELS, _ROUNDS = 4, 2000, 80  # in a block
_MOST_ATOMS = 2**17  # in a block; more are integrated by panels, as a curve
# The blocks go on while more probability is left than this share of the tolerance, since g may have
# been 0 so far.
_SEEN = 1e-3
_SLOWEST = 0.95  # the ratio of successive blocks above which nothing is said of the rest
_SHARES = 16  # a block may take 1 / 16 of the tolerance for its misfit, and as much for its noise
# Constant times put a ripple into the tail. A panel that spans many of its periods samples it at
# random, and may look smoother than it is. A larger factor makes that rarer, and takes more panels.
_ALIASING = 30
_EARLY = 1e-3  # times the scale: before this point, a tail may take its digits from the cdf
_LOOSEST = 1e-6  # the tolerance for a tail where g is small
_UNDERFLOW = 1e-300


def _rule() -> tuple[np.ndarray, np.ndarray]:
    """Two matrices for polynomials p and q that are given by their values at `_NODES`.

    The first is W, with ∫ p dq = p W q over [-1, 1]. The second gives the last four Chebyshev
    coefficients of p, which tell how well p fits the function that it interpolates.
    """
    coefficients = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
    x, weights = legendre.leggauss(_DEGREE)
    values, slopes = (chebyshev.chebval(x, chebyshev.chebder(coefficients, m)) for m in (0, 1))
    return values * weights @ slopes.T, coefficients[-4:].T


_STIELTJES, _LAST_COEFFICIENTS = _rule()


def expectation(
    source: Probabilities,
    function: Callable[[float], float],
    bounds: tuple[float, float],
    conditional: bool,
    atol: float,
    rtol: float,
) -> tuple[float, float]:
    """E[function(X); bounds[0] <= X <= bounds[1]], and its error.

    With `conditional`, the expectation is divided by the probability of that event.
    """
    if conditional:
        mass, mass_error = expectation(source, lambda _: 1.0, bounds, False, atol / 100, rtol / 100)
        if not mass > mass_error:
            return math.nan, math.inf
        own_atol = atol * max(mass, 0.01) / 2
        value, error = expectation(source, function, bounds, False, own_atol, rtol / 2)
        return value / mass, (error + abs(value) * mass_error / mass) / (mass - mass_error)
    split, traits = source.split, source.traits
    low, high = max(bounds[0], traits.support[0]), min(bounds[1], traits.support[1])
    # In a far tail, the tolerance is relative to the probability that is left.
    left = source.evaluate("sf", np.array([low - traits.count]), 0.0, 0.1).value[0] if low else 1.0
    integral = _Integral(source, function, bounds, left or 1.0, atol / 2, rtol / 2)
    places, masses = split.single_atoms
    values = integral.at_atoms(places)
    # A mass may be a difference of probabilities, and the sum rounds once for each.
    rounding = 16 * np.abs(values).max(initial=0) + len(masses) * np.abs(values) @ masses
    value, error = values @ masses, EPSILON * rounding
    with np.errstate(all="ignore"):
        for part in (split.atoms, split.continuous):
            if part is not None and low <= high and low < math.inf:
                start, stop = max(low - traits.offset, 0), high - traits.offset
                part_value, part_error = integral.over(part, start, stop)
                value, error = value + part_value, error + part_error
    return float(value), float(error + source.recursion.bias * abs(value))


@dataclass(frozen=True)
class _Integral:
    """The integral of one function g. Positions x are measured from the variable's offset.

    Attributes:
        bounds: the times outside which g counts as 0.
        probability: roughly that of being beyond the lower bound. It scales `atol`.
    """

    source: Probabilities
    function: Callable[[float], float]
    bounds: tuple[float, float]
    probability: float
    atol: float
    rtol: float

    def at_atoms(self, x: np.ndarray) -> np.ndarray:
        """g at the atoms with the positions x, and 0 at those outside the bounds."""
        t = self.source.last_atom(self.source.traits.offset + x)
        inside = (beyond(t, self.bounds[0]) >= 0) & (beyond(t, self.bounds[1]) <= 0)
        values = np.zeros(t.shape)
        values[inside] = self._at(t[inside])
        return values

    def over(self, part: DistributionPart, low: float, high: float) -> tuple[float, float]:
        """The integral over one part, from the position `low` to `high`, and its error."""
        high += part.spacing if isinstance(part, LatticePart) else 0.0  # a block ends before it
        # The first block is about a scale long, and a power of two times the distance between
        # kinks. Halving then puts the edges of panels on the kinks.
        unit = min(self.source.split.places, default=part.scale)
        length = unit * 2.0 ** round(math.log2(part.scale / unit))
        origin, start = math.floor(low / length) * length, low
        total = np.zeros(3)  # the integral, its error and its size, over the blocks so far
        best = (math.nan, math.inf)
        last_size, ratio = 0.0, 0.5
        negligible_mass = _SEEN * max(self.atol, self.rtol) * self.probability
        while length < FARTHEST * part.scale:
            stop = max(start, min(origin + length, high))
            goal = max(self.atol * self.probability, self.rtol * abs(total[0])) / _SHARES
            block = self._block(part, start, stop, goal)
            total += block
            if stop >= high or not np.isfinite(total).all():
                return total[0], total[1]
            # The rest is taken for a geometric series. A block that is mostly error can only
            # lower the ratio that the others had.
            _, block_error, size = block
            clear = size > 4 * block_error
            largest_ratio = (size + block_error) / last_size if last_size > 0 else math.inf
            ratio = largest_ratio if clear else min(largest_ratio, ratio)
            rest = 2 * (size + block_error) * ratio / (1 - ratio) if ratio < _SLOWEST else math.inf
            tail, tail_error = self._left_after(part, stop, negligible_mass / 2)
            error = total[1] + rest + (abs(tail) + tail_error) * (size == 0)
            if clear or error <= best[1]:
                best = total[0], error
            all_seen = tail <= max(negligible_mass, min(tail_error, _SEEN * _LOOSEST))
            if all_seen and (rest <= goal or not clear):
                break
            start, length, last_size = stop, 2 * length, size - block_error
        return best

    def _left_after(self, part: DistributionPart, stop: float, atol: float) -> tuple[float, float]:
        """The probability that the blocks up to `stop` have not summed, and its error."""
        if isinstance(part, LatticePart):  # an atom at `stop` belongs to the next block
            stop = (round(stop / part.spacing) - 1) * part.spacing
        if stop < 0:
            return part.mass, 0.0
        [tail], [error] = part.invert("sf", np.array([stop]), np.array([atol]), 0.1)
        return tail, error

    def _block(self, part: DistributionPart, start: float, stop: float, goal: float) -> np.ndarray:
        """The integral from `start` to `stop`, its error and its size.

        `goal` is the error to aim for.
        """
        if not isinstance(part, LatticePart):
            offset = self.source.traits.offset
            return self._by_panels(part, lambda x: self._at(offset + x), start, stop, goal)
        h = part.spacing
        first, last = round(start / h), round(stop / h)
        if last - first > _MOST_ATOMS:
            ends = (first - 0.5) * h, (last - 0.5) * h
            return self._by_panels(part, lambda x: self.at_atoms(np.rint(x / h) * h), *ends, goal)
        x = np.arange(first - 1, last) * h
        values = self.at_atoms(x[1:])
        weights = np.diff(values, prepend=0, append=0)  # of the tails, by Abel's summation
        tails, errors = self._tails(part, x, goal / np.abs(weights).sum())
        masses = -np.diff(tails)
        return np.array([values @ masses, np.abs(weights) @ errors, np.abs(values * masses).sum()])

    def _by_panels(
        self,
        part: DistributionPart,
        g: Callable[[np.ndarray], np.ndarray],
        a: float,
        b: float,
        goal: float,
    ) -> np.ndarray:
        """As `_block`, from a to b. Panels are halved until polynomials fit g and the tail."""
        edges = np.linspace(a, b, _FIRST_PANELS + 1)
        panels = self._panels(part, g, edges[:-1], edges[1:], goal / _FIRST_PANELS)
        for _ in range(_ROUNDS):
            low, high, _, misfit, noise, size = panels[:6]
            allowed = max(goal, self.rtol * size.sum() / _SHARES)
            split = misfit > np.maximum(allowed / len(low), noise)
            if misfit.sum() <= allowed or not split.any() or len(low) > _MOST_PANELS:
                break
            middle = (low[split] + high[split]) / 2
            halves = np.append(low[split], middle), np.append(middle, high[split])
            found = self._panels(part, g, *halves, goal / _FIRST_PANELS)
            panels = np.hstack([panels[:, ~split], found])
        value, misfit, noise, size = panels[2:6].sum(axis=1)
        # Neighbours share an end, whose error cancels but for the jump of g there.
        first, last, tail_error = panels[6:, np.argsort(panels[0])]
        jumps = np.abs(np.append(first, 0) - np.append(0, last))
        noise += jumps @ np.maximum(np.append(tail_error, 0), np.append(0, tail_error))
        return np.array([value, misfit + noise, size])

    def _panels(
        self,
        part: DistributionPart,
        g: Callable[[np.ndarray], np.ndarray],
        low: np.ndarray,
        high: np.ndarray,
        goal: float,
    ) -> np.ndarray:
        """Integrate over the panels from `low` to `high`, and give a column for each.

        The nine rows are: the two ends; the integral, its misfit, its noise and its size; g at the
        two ends; and the largest error of the tail.
        """
        middle, half = (low + high)[:, None] / 2, (high - low)[:, None] / 2
        values = g(middle + half * _NODES * _INSIDE)
        x = middle + half * _NODES
        x[:, 0], x[:, -1] = low, high
        limit = np.where((low == 0) & (values[:, 1] != 0), _STEEPEST * np.abs(values[:, 1]), np.inf)
        values[:, 0] = values[:, 0].clip(-limit, limit)
        tails, errors = self._tails(part, x, goal / np.abs(values).max(axis=1, keepdims=True))
        masses = (tails[:, :1] - tails) @ _STIELTJES.T  # the weight of each node
        variation = np.abs(np.diff(values)).sum(axis=1)
        tail_error = errors.max(axis=1)
        g_misfit = np.abs(values @ _LAST_COEFFICIENTS).sum(axis=1)
        tail_misfit = np.abs(tails @ _LAST_COEFFICIENTS).sum(axis=1)
        # A misfit that the error of the tail cannot explain may be an aliased ripple.
        tail_misfit += _ALIASING * np.maximum(tail_misfit - 2 * tail_error, 0)
        integral = (values * masses).sum(axis=1)
        size = np.abs(values * masses).sum(axis=1)
        misfit = g_misfit * np.abs(masses.sum(axis=1)) + tail_misfit * variation
        noise = 2 * variation * tail_error
        first, last = values[:, 0], values[:, -1]
        return np.array([low, high, integral, misfit, noise, size, first, last, tail_error])

    def _tails(self, part: DistributionPart, x: np.ndarray, atol: float | np.ndarray) -> Inexact:
        """The tail of a part at positions x of any shape. Before 0 it is the part's whole mass."""
        wanted = np.broadcast_to(np.fmin(atol, _LOOSEST), x.shape).ravel()
        tails, errors = part.invert("sf", np.maximum(x, 0).ravel(), wanted, self.rtol / _SHARES)
        early = (x.ravel() > 0) & (x.ravel() < _EARLY * part.scale) & (errors > wanted)
        if early.any():  # where a function that is large near 0 needs the digits of the cdf
            head, errors[early] = part.invert("cdf", x.ravel()[early], wanted[early], self.rtol)
            tails[early] = part.mass - head
        tails, errors = tails.reshape(x.shape), errors.reshape(x.shape)
        return Inexact(
            np.where(x < 0, part.mass, tails), errors + EPSILON * np.abs(tails) + _UNDERFLOW
        )

    def _at(self, t: np.ndarray) -> np.ndarray:
        """g at the times t. A count is passed as a Python int, whose powers cannot wrap around."""
        points = (np.rint(t).astype(int) if self.source.traits.count else t).ravel().tolist()
        try:
            return np.array([float(self.function(each)) for each in points]).reshape(t.shape)
        except OverflowError:
            return np.full(t.shape, np.inf)
