"""Laplace inversion on Bromwich lines that whole bands of times share.

Times from 4^b / 8 to 4^b / 2 form a band and share one series, so a value does not depend on which
other times were asked for. Each point has three errors, and a setting that lowers each:

    truncation   more terms
    aliasing     more damping, which moves the line to the right
    noise        a longer period, so that exp(damping * t / period) amplifies less

`series.py` has the series itself, and defines its period and its damping. The truncation error is
measured by the *probes* of `filters.py`, which are band-pass filters at the frequency where the sum
is cut off.
"""

import copy
import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Integers, Reals, Sampler
from ..result import Result
from .series import BromwichLine, FourierSeries

FIRST_TERMS = 96  # at a band's earliest time, the jump at 0 then leaks exp(-34): see filters.py
_EXTRA_TERMS = 16  # empirical: give a tight tolerance its last digit at a band's early end
_TERMS_PER_RADIAN = 1.2 / math.pi  # puts the probes, at half the terms, 20% above a frequency

# Aliasing is exp(-damping) of the function's size. Dampings come in steps, so points share lines.
_DAMPING, _DAMPING_STEP = 21, 6  # exp(-21) is a tenth of the default tolerance
_DAMPING_MARGIN = 2  # leaves aliasing exp(-2), about a seventh, of the tolerance
_MOST_FIRST_DAMPING = 39  # exp(-39) is below round-off
_MOST_DAMPING = 600  # exp(600) is still a float
_ASSUMED_SIZE = 1e-2  # of a value not yet known, over its bound; a wrong guess costs a round

# These three are empirical. They decide when to give up, and do not enter an error.
_MOST_STRETCH = 3  # noise then grows by exp(damping / 16) at most, so little is left to gain
_MOST_FAILURES = 3  # changes of line that bring no gain
_CANCELLING = 100  # times the measured noise, which a formula may have further up a line

_LEVEL = 0.02  # a smaller change of the truncation error, over a doubling, marks a jump
# Among many kinks, one doubling may show that by chance. Each further sign doubles the work.
_SIGNS_OF_JUMP = 2

_MOST_POINTS = 2048  # in a group, which bounds the memory


class SumPlan(NamedTuple):
    """How a point is summed. In band b, its period is 4^b 2^stretch.

    2^stretch plays the part of Abate and Whitt's round-off parameter l.
    """

    terms: int
    damping: int
    stretch: int


class _PointGroup(NamedTuple):
    """Points with one plan; the first `counts[0]` lie on the first line, and so on."""

    plan: SumPlan
    points: Integers
    lines: list[BromwichLine]
    counts: list[int]


class BromwichInverter:
    """Inverts the Laplace transform of a real function f, and remembers its samples.

    Args:
        sampler: Gives the transform and its absolute error, at nodes with Re s > `abscissa`.
        abscissa: The transform has no singularity to the right of it.
        bound: A promise that |f(t)| <= bound * exp(abscissa * t). Without it, aliasing is
            measured on a second line, which doubles the samples.
        falling: A promise that f never rises, as a tail. Its value then bounds its aliases.
        max_nodes: The most terms in one series.
        min_nodes: The fewest, a multiple of 16.
    """

    def __init__(
        self,
        sampler: Sampler,
        *,
        abscissa: float = 0.0,
        bound: float | None = None,
        falling: bool = False,
        max_nodes: int = FIRST_TERMS * 2**11,
        min_nodes: int = FIRST_TERMS,
    ) -> None:
        self._series = FourierSeries(sampler, abscissa, twins=bound is None)
        self._abscissa = abscissa
        self._bound = bound
        self._falling = falling
        self._most_terms = _whole_doublings(max_nodes)
        self._least_terms = min_nodes

    def __call__(
        self, t: Reals, atol: float | Reals, rtol: float, frequency: float | Reals = 0.0
    ) -> Result:
        """f at the positive, finite times of a 1-D array.

        `frequency` is the highest angular frequency at which f may still ring at each time. No
        series stops short of it: one that did would settle on a smoothed f.
        """
        with np.errstate(all="ignore"):
            return self._refine(t, np.full(t.shape, atol), rtol, frequency)

    def limited(self, max_nodes: int) -> "BromwichInverter":
        """The same with another budget, sharing its samples."""
        other = copy.copy(self)
        other._most_terms = _whole_doublings(max_nodes)
        return other

    def reach(self, t: Reals) -> Reals:
        """The highest `frequency` that the budget allows at any tolerance."""
        return self._most_terms / terms_for(t, 1.0)

    def _refine(self, t: Reals, atol: Reals, rtol: float, frequency: float | Reals) -> Result:
        """Sum, and change the plans of the points that fall short until none can be improved."""
        period = band_period(t)
        plans, reachable = self._first_plans(t, period, atol, rtol, frequency)
        found = self._sum(t, period, plans)
        result = Result.judged(found[0], found[1:].sum(axis=0), atol, rtol)
        if not result.message and reachable.all():
            return result
        best = np.full((4, len(t)), np.nan)  # value, truncation, aliasing, noise
        error = np.full(len(t), np.inf)
        failures = np.zeros(len(t), int)
        same_line = np.ones(len(t), bool)  # the last change of plan only added terms
        stalled = np.zeros(len(t), bool)  # adding terms has once brought no gain
        signs_of_jump = np.zeros(len(t), int)  # at successive doublings, up to the latest
        pending = np.arange(len(t))
        while True:
            level = self._stays_on_jump(best[:, pending], found, plans[0, pending])
            signs_of_jump[pending] = (signs_of_jump[pending] + 1) * (same_line[pending] & level)
            on_jump = signs_of_jump >= _SIGNS_OF_JUMP
            total = found[1:].sum(axis=0)
            gain = total < error[pending]
            stalled[pending] |= same_line[pending] & ~gain
            # A longer series sees higher frequencies, so its error counts even if it is larger.
            better = gain | (same_line[pending] & (total < np.inf))
            best[:, pending[better]] = found[:, better]
            error[pending[better]] = total[better]
            tolerance = np.maximum(atol[pending], rtol * np.abs(found[0]))
            if not (total > tolerance).any():
                break
            failures[pending] += ~better
            old = plans[:, pending]
            new = self._next_plans(old, found, tolerance, stalled[pending])
            plans[:, pending] = new
            same_line[pending] = better & (new[1:] == old[1:]).all(axis=0)
            hopeful = reachable & ~on_jump & (failures < _MOST_FAILURES)
            improvable = np.isfinite(total) & hopeful[pending]
            pending = pending[(total > tolerance) & (new != old).any(axis=0) & improvable]
            if not len(pending):
                break
            found = self._sum(t[pending], period[pending], plans[:, pending])
        value = np.where(error < np.inf, best[0], np.nan)
        result = Result.judged(value, np.where(reachable, error, np.inf), atol, rtol)
        if not result.message:
            return result
        worst = int(np.argmax(np.where(result.converged, -1, result.error)))
        terms = self._most_terms if on_jump[worst] else plans[0, worst]
        cause = self._cause(best[:, worst], terms, bool(reachable[worst]))
        message = f"{result.message}: at t = {t[worst]:g} {cause}"
        return Result(result.value, result.error, result.converged, message)

    def _stays_on_jump(self, shorter: Reals, longer: Reals, terms: Integers) -> Flags:
        """Whether a time is on a jump, or so near one that no series in the budget gets past it.

        The truncation error then stays as it is when the terms are doubled. Beside a jump the value
        moves away from its middle in proportion to the terms, so its last move tells the rest.
        """
        if self._bound is not None:  # these are tails of distributions, whose atoms are taken out
            return np.zeros(len(terms), bool)
        level = np.abs(longer[1] - shorter[1]) < _LEVEL * longer[1]
        moves_left = np.abs(longer[0] - shorter[0]) * self._most_terms / terms
        return np.asarray(level & (moves_left < longer[1]) & (longer[1] > _CANCELLING * longer[3]))

    def _first_plans(
        self, t: Reals, period: Reals, atol: Reals, rtol: float, frequency: float | Reals
    ) -> tuple[Integers, Flags]:
        """Each point's plan, as a column, and whether the budget reaches its frequency."""
        size = (self._bound or 1.0) * np.exp(self._abscissa * t)
        wanted = np.fmax(atol / size, rtol * _ASSUMED_SIZE)
        if self._falling:  # a small tolerance mostly goes with a small value, and so small aliases
            wanted = wanted / _ASSUMED_SIZE
        damping = _round_damping(np.minimum(_DAMPING_MARGIN - np.log(wanted), _MOST_FIRST_DAMPING))
        stretch = (damping > _DAMPING) & (self._most_terms > FIRST_TERMS)
        needed = _TERMS_PER_RADIAN * frequency * period * 2.0**stretch
        reachable = needed <= self._most_terms
        terms = np.maximum(FIRST_TERMS << stretch, needed * reachable)
        doublings = np.ceil(np.log2(np.maximum(terms / self._least_terms, 1)))
        terms = self._least_terms * np.exp2(doublings)
        extra = _EXTRA_TERMS * (stretch & (terms == 2 * FIRST_TERMS))
        terms = np.minimum(terms + extra, self._most_terms)
        return np.array([terms, damping, stretch], int), reachable

    def _next_plans(
        self, plans: Integers, found: Reals, tolerance: Reals, stalled: Flags
    ) -> Integers:
        """Change the settings whose errors matter, unless a larger error is beyond help."""
        terms, damping, stretch = plans
        truncation, aliasing, noise = found[1:]
        can_double = terms < self._most_terms
        can_stretch = can_double & (stretch < _MOST_STRETCH)
        # Each of the three errors may take a third of the tolerance.
        # The probes carry noise as well, so truncation cannot be told below a multiple of it.
        goal = np.maximum(tolerance / 3, np.maximum(noise, truncation * ~can_double / 3))
        # Where more terms did not help, a user's formula is suspected of cancelling for large s.
        multiple = np.where(stalled & (self._bound is None), _CANCELLING, 3)
        longer = can_double & (truncation > np.maximum(goal, multiple * noise))
        damped = aliasing > np.maximum(goal, truncation if self._bound is None else 0)
        stretched = can_stretch & ~longer & ~damped
        more = np.clip(np.log(aliasing / goal), 1, damping)
        damping = np.where(damped, _round_damping(damping + more), damping)
        terms = np.minimum(terms << (longer | stretched), self._most_terms)
        return np.array([terms, damping, stretch + stretched], int)

    def _sum(self, t: Reals, period: Reals, plans: Integers) -> Reals:
        """Rows of value, truncation, aliasing and noise."""
        groups = list(_groups(period, plans))
        self._series.extend([(line, each.plan.terms) for each in groups for line in each.lines])
        found = np.empty((4, len(t)))
        for plan, points, lines, counts in groups:
            angle = math.pi / (4 << plan.stretch)  # 2πt / period at the band's earliest time
            found[:, points] = self._series.sum(t[points], lines, counts, plan.terms, angle)
        if self._falling:
            found[2] = (np.abs(found[0]) + found[1] + found[3]) / np.expm1(plans[1])
        elif self._bound is not None:
            found[2] = self._bound * np.exp(self._abscissa * t) / np.expm1(plans[1])
        return found

    def _cause(self, found: Reals, terms: int, reachable: bool) -> str:
        """Why a point fell short, from its value and its three errors."""
        _, truncation, aliasing, noise = found
        if not np.isfinite(found).all():
            return "the transform or its inverse overflows or is NaN"
        if not reachable:
            return f"the function oscillates faster than {self._most_terms} terms can follow"
        if terms == self._most_terms and truncation > max(aliasing, 3 * noise):
            return f"{self._most_terms} terms are too few, as at or very near a jump or kink"
        if aliasing > max(10 * noise, truncation):
            return "the value depends on the line of integration; is abscissa too small?"
        return (
            "round-off in the transform is the limit, or it is not analytic; "
            "loosen the tolerance or use digits"
        )


def band_period(t: Reals) -> Reals:
    """The shortest period of the series that serves each time."""
    return 4 ** np.floor(np.log2(t) / 2 + 1.5)


def terms_for(t: Reals, frequency: float | Reals) -> Reals:
    """The length of a series that follows this angular frequency at any tolerance."""
    return 2 * _TERMS_PER_RADIAN * frequency * band_period(t)


def _whole_doublings(max_nodes: int) -> int:
    """The longest series within `max_nodes` that doubling the first one can give."""
    return FIRST_TERMS << max(0, (max_nodes // FIRST_TERMS).bit_length() - 1)


def _round_damping(damping: Reals) -> Reals:
    steps = np.ceil((np.fmin(np.fmax(damping, _DAMPING), _MOST_DAMPING) - _DAMPING) / _DAMPING_STEP)
    rounded: Reals = _DAMPING + _DAMPING_STEP * steps
    return rounded


def _groups(period: Reals, plans: Integers) -> Iterator[_PointGroup]:
    """The points, gathered by their plans and sorted by their lines."""
    codes = (plans[0] * 1024 + plans[1]) * 8 + plans[2]  # one integer for each plan
    for code in set(codes.tolist()):
        alike = (codes == code).nonzero()[0]
        alike = alike[period[alike].argsort(kind="stable")]
        plan = SumPlan(*plans[:, alike[0]].tolist())
        for start in range(0, len(alike), _MOST_POINTS):
            points = alike[start : start + _MOST_POINTS]
            counts = Counter(period[points].tolist())
            lines = [BromwichLine(each * 2**plan.stretch, plan.damping) for each in counts]
            yield _PointGroup(plan, points, lines, list(counts.values()))
