"""Logarithms of probabilities and densities, also of those that are too small for a float."""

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
from .refinement import keep_better, missed

_COMPLEMENT = {"cdf": "sf", "sf": "cdf"}
_TINY = 1e-280  # below it, an error of 1e-16 of a value begins to underflow
_LAST_TILT = 0.999  # of the decay rate: the ladder of tilts ends just above
_ARCS_FROM = 4096  # atoms, from which on a series on an arc is cheaper than a whole circle
_MOST_ATOMS = 2**17  # up to a point on such a circle: some seconds


def logarithms(
    source: Probabilities, stat: str, t: np.ndarray, atol: float, rtol: float
) -> Inexact:
    """The logarithm of the "cdf", "sf", "pdf" or "pmf". Its error is their relative error."""
    relative = max(atol, rtol) / 2
    found = source.evaluate(stat, t, 0.0, relative)
    values, errors = _logarithm(*found)
    errors[(found.value == 0) & _vanishes(source, stat, t)] = 0.0
    rows = missed(Inexact(values, errors), np.full(len(t), atol), rtol)
    if stat in _COMPLEMENT and len(high := rows[found.value[rows] > 0.5]):
        rest, rest_errors = source.evaluate(_COMPLEMENT[stat], t[high], atol / 2, rtol / 2)
        keep_better(
            Inexact(values, errors), high, Inexact(np.log1p(-rest), rest_errors / (1 - rest))
        )
    far = (found.value < _TINY) & (t > source.traits.offset + source.traits.scale) & (errors > 0)
    if stat != "cdf" and len(rows := np.flatnonzero(far)):
        x = t[rows] - source.traits.offset
        keep_better(Inexact(values, errors), rows, _beyond_floats(source, stat, x, relative))
    return Inexact(values, errors)


def _logarithm(values: np.ndarray, errors: np.ndarray) -> Inexact:
    with np.errstate(all="ignore"):
        logs = np.log(np.maximum(values, 0))
        spread = -np.log1p(-errors / values) + EPSILON * np.abs(logs)
        return Inexact(logs, np.where(values > np.maximum(errors, _TINY), spread, np.inf))


def _vanishes(source: Probabilities, stat: str, t: np.ndarray) -> np.ndarray:
    """Where a value of 0 is no underflow."""
    least, most = source.traits.support
    if stat in _COMPLEMENT:
        return t <= least if stat == "cdf" else t >= most
    between = t != np.floor(t) if stat == "pmf" else source.traits.lattice
    return np.asarray((t < least) | (t > most) | (t == np.inf) | between)


def _beyond_floats(source: Probabilities, stat: str, x: np.ndarray, rtol: float) -> Inexact:
    """Inverts exp(a x) f(x), with the tilt a for which that is of order 1."""
    values, errors = np.full(len(x), -np.inf), np.full(len(x), np.inf)
    tilts = source.decay.chernoff(x)[0]
    rate, uncertainty = source.decay.rate(1e-13)
    if uncertainty < np.inf and rate < np.inf:
        nearer = rate - uncertainty - np.exp2(np.ceil(-np.log2(x)))
        tilts = np.where(tilts > _LAST_TILT * rate, np.maximum(tilts, nearer), tilts)
    kind, split = "sf" if stat == "sf" else "density", source.split
    for tilt in np.unique(tilts[tilts > 0]).tolist():
        rows = np.flatnonzero(tilts == tilt)
        total = Inexact(*np.zeros((2, len(rows))))
        if split.atoms is not None and stat != "pdf":
            total += _tilted_atoms(split.atoms, kind, x[rows], tilt, rtol)
        if split.continuous is not None:
            total += _tilted_curve(split.continuous, kind, x[rows], tilt, rtol)
        logs, spread = _logarithm(*total)
        values[rows] = logs - tilt * x[rows]
        errors[rows] = spread + (source.recursion.bias + 2 * EPSILON) * tilt * x[rows]
    return Inexact(values, errors)


def _tilted_curve(
    part: ContinuousPart, stat: str, x: np.ndarray, tilt: float, rtol: float
) -> Inexact:
    inverter = RippleInverter(
        lambda s: part.sample(stat, s - tilt, s - tilt), part.frequencies, abscissa=0.0, bound=None
    )
    found = inverter(x, np.zeros(len(x)), rtol, part.max_nodes)
    if stat not in part.steps:
        return Inexact(found.value, found.error)
    # Beside a tail, its steps grow as its logarithm does.
    steps = part.steps[stat].error(x, np.full(len(x), _TINY)) / _TINY
    return Inexact(
        found.value, found.error + np.abs(found.value) * steps * (1 - tilt * x / np.log(_TINY))
    )


def _tilted_atoms(part: LatticePart, stat: str, x: np.ndarray, tilt: float, rtol: float) -> Inexact:
    def sampler(s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        plain = s - tilt * part.spacing
        return part.sample(stat, plain / part.spacing, -np.expm1(-plain))

    n = cell_of(x, part.spacing)
    values, errors = np.zeros(len(x)), np.full(len(x), np.inf)
    on_arc = (n >= _ARCS_FROM) & part.smooth
    if on_arc.any():
        found = BromwichInverter(sampler, max_nodes=_ARCS_FROM)(n[on_arc], 0.0, rtol)
        values[on_arc], errors[on_arc] = found.value, found.error
    if (on_circle := ~on_arc & (n <= _MOST_ATOMS)).any():
        found = invert_lattice(sampler, n[on_circle].astype(int), 0.0, rtol)
        values[on_circle], errors[on_circle] = found.value, found.error
    rise = np.exp(tilt * (x - n * part.spacing).clip(0, part.spacing))
    return Inexact(values * rise, errors * rise)
