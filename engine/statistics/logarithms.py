"""Logarithms of probabilities and densities, also of those that are too small for a float.

Most values are the logarithm of what `probabilities` gives. Two cases need more. A probability near
1 takes its digits from its complement. A tail or density f that would underflow is tilted: exp(ax)
f(x) is inverted instead, and ax is subtracted from its logarithm.

Here x is t less the *offset*, the constant part of the variable. The *ladder* is the list of tilts
a at which `decay` has Chernoff's bounds.
"""

import numpy as np

from ...inversion.laplace.bromwich import BromwichInverter
from ...inversion.pgf.lattice import invert_lattice
from ..compiled.elementary import EPSILON
from ..transforms.algebras.inexact import Inexact
from .lattice.table import cell_of
from .parts.atoms import LatticePart
from .parts.continuous import ContinuousPart
from .parts.ripple import RippleInverter
from .probabilities import Probabilities
from .refinement import keep_better, unfinished

_COMPLEMENT = {"cdf": "sf", "sf": "cdf"}
_TINY = 1e-280  # below it, an error of 1e-16 of a value begins to underflow
_LAST_TILT = 0.999  # of the decay rate: the ladder of tilts ends just above
_ARCS_FROM = 4096  # atoms, from which on a series on an arc is cheaper than a whole circle
_MOST_ATOMS = 2**17  # the farthest atom for which a whole circle is sampled; it takes seconds


def logarithms(
    source: Probabilities, stat: str, t: np.ndarray, atol: float, rtol: float
) -> Inexact:
    """The logarithm of the "cdf", "sf", "pdf" or "pmf" at the times t.

    The absolute error of a logarithm is about the relative error of the value itself.
    """
    traits = source.traits
    relative = max(atol, rtol) / 2
    plain = source.evaluate(stat, t, 0.0, relative)
    logs = _logarithm(plain)
    logs.error[(plain.value == 0) & _vanishes(source, stat, t)] = 0.0

    near_one = np.flatnonzero(unfinished(logs, atol, rtol) & (plain.value > 0.5))
    if stat in _COMPLEMENT and len(near_one):
        rest, rest_errors = source.evaluate(_COMPLEMENT[stat], t[near_one], atol / 2, rtol / 2)
        keep_better(logs, near_one, Inexact(np.log1p(-rest), rest_errors / (1 - rest)))

    in_tail = t > traits.offset + traits.scale
    underflowing = np.flatnonzero((plain.value < _TINY) & in_tail & (logs.error > 0))
    if stat != "cdf" and len(underflowing):
        x = t[underflowing] - traits.offset
        keep_better(logs, underflowing, _beyond_floats(source, stat, x, relative))
    return logs


def _logarithm(found: Inexact) -> Inexact:
    """The logarithms. The error is infinite where a value is tiny, or not above its own error."""
    values, errors = found
    with np.errstate(all="ignore"):
        logs = np.log(np.maximum(values, 0))
        spread = -np.log1p(-errors / values) + EPSILON * np.abs(logs)
        return Inexact(logs, np.where(values > np.maximum(errors, _TINY), spread, np.inf))


def _vanishes(source: Probabilities, stat: str, t: np.ndarray) -> np.ndarray:
    """The mask of the t at which the true value is exactly 0, so that 0 is not an underflow."""
    least, most = source.traits.support
    if stat in _COMPLEMENT:
        return np.asarray(t <= least if stat == "cdf" else t >= most)
    between = t != np.floor(t) if stat == "pmf" else source.traits.lattice
    return np.asarray((t < least) | (t > most) | (t == np.inf) | between)


def _beyond_floats(source: Probabilities, stat: str, x: np.ndarray, rtol: float) -> Inexact:
    """The logarithm of a tail or density f that underflows, at x beyond the offset.

    It inverts exp(ax) f(x), with a tilt a for which that is of order 1.
    """
    values, errors = np.full(len(x), -np.inf), np.full(len(x), np.inf)
    tilts = source.decay.chernoff(x)[0]
    rate, uncertainty = source.decay.rate(1e-13)
    if uncertainty < np.inf and rate < np.inf:
        # Far out the best tilt is about 1 / x below the decay rate, nearer than the ladder goes.
        nearer = rate - uncertainty - np.exp2(np.ceil(-np.log2(x)))
        tilts = np.where(tilts > _LAST_TILT * rate, np.maximum(tilts, nearer), tilts)
    kind = "sf" if stat == "sf" else "density"
    split = source.split
    for tilt in np.unique(tilts[tilts > 0]).tolist():
        rows = np.flatnonzero(tilts == tilt)
        total = Inexact(*np.zeros((2, len(rows))))
        if split.atoms is not None and stat != "pdf":
            total += _tilted_atoms(split.atoms, kind, x[rows], tilt, rtol)
        if split.continuous is not None:
            total += _tilted_curve(split.continuous, kind, x[rows], tilt, rtol)
        logs, spread = _logarithm(total)
        values[rows] = logs - tilt * x[rows]
        errors[rows] = spread + (source.recursion.bias + 2 * EPSILON) * tilt * x[rows]
    return Inexact(values, errors)


def _tilted_curve(
    part: ContinuousPart, stat: str, x: np.ndarray, tilt: float, rtol: float
) -> Inexact:
    """exp(tilt * x) times the "sf" or "density" of the continuous part."""
    inverter = RippleInverter(
        lambda s: part.sample(stat, s - tilt, s - tilt), part.frequencies, abscissa=0.0, bound=None
    )
    found = inverter(x, np.zeros(len(x)), rtol, part.max_nodes)
    if stat not in part.steps:
        return Inexact(found.value, found.error)
    # The relative height of the steps is known at the tail `_TINY`. Further out it grows in
    # proportion to the logarithm of the tail, which is about -tilt * x.
    steps = part.steps[stat].error(x, np.full(len(x), _TINY)) / _TINY
    growth = 1 - tilt * x / np.log(_TINY)
    return Inexact(found.value, found.error + np.abs(found.value) * steps * growth)


def _tilted_atoms(part: LatticePart, stat: str, x: np.ndarray, tilt: float, rtol: float) -> Inexact:
    """exp(tilt * x) times the "sf" or the mass ("density") of the atoms on the lattice."""

    def sampler(s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        plain = s - tilt * part.spacing
        return part.sample(stat, plain / part.spacing, -np.expm1(-plain))

    n = cell_of(x, part.spacing)
    values, errors = np.zeros(len(x)), np.full(len(x), np.inf)
    on_arc = (n >= _ARCS_FROM) & part.smooth
    if on_arc.any():
        found = BromwichInverter(sampler, max_nodes=_ARCS_FROM)(n[on_arc], 0.0, rtol)
        values[on_arc], errors[on_arc] = found.value, found.error
    on_circle = ~on_arc & (n <= _MOST_ATOMS)
    if on_circle.any():
        found = invert_lattice(sampler, n[on_circle].astype(int), 0.0, rtol)
        values[on_circle], errors[on_circle] = found.value, found.error
    # The values are tilted up to the last atom, and x may lie beyond it.
    rise = np.exp(tilt * (x - n * part.spacing).clip(0, part.spacing))
    return Inexact(values * rise, errors * rise)
