"""LSTs without a closed form as sums Σ w exp(-st), which are exact to round-off.

For a density this is the trapezoid rule over log t. Its line is moved into the complex plane, which
turns t by an angle θ, so that exp(-st) is bounded and the density analytic in a strip of half-width
θ for every s of the first quadrant. A step h then leaves the error exp(-2πθ / h): see Trefethen and
Weideman, "The exponentially convergent trapezoidal rule", SIAM Review 56 (2014).
"""

import hashlib
import math
from collections.abc import Iterator
from functools import lru_cache, singledispatch
from typing import NamedTuple

import numpy as np

from ..model.forms import AtomsForm, Form, LognormalForm, LomaxForm, WeibullForm
from .gauss import coarser_atoms
from .kernels.lanes import LANES
from .kernels.laws.patches import RULE_FIELDS, TERMS, TINY

_DIGITS = 42.0  # minus the logarithm of what the step, or either end of the range, may leave out
_STEP = 2 * math.pi / _DIGITS  # over the half-width of the strip
_WIDEST = math.pi / 4  # of an angle: the strip must also hold for real s
_GRAIN = 2.6  # side times longest time: (2.6 / √2)^24 / 24! is below round-off
_FEW = 64  # atoms, whose patches are no dearer than a tile
_LOG_MOMENTS = (0.5, 4.0, 16.0, 64.0, 256.0, 700.0)  # about log E[exp(rT)], up to overflow


class Rule(NamedTuple):
    """Attributes:
    angle: by which the times are turned below the real axis.
    reach: it holds while |Re s| and |Im s| are below this,
    tilt: and -Re s is below this.
    logarithmic: `weights` are the logarithms, and the rule is not for s near 0.
    """

    times: np.ndarray
    weights: np.ndarray
    angle: float = 0.0
    reach: float = math.inf
    tilt: float = math.inf
    logarithmic: bool = False


@lru_cache(maxsize=32)
def packed_rules(form: Form) -> tuple[int, np.ndarray]:
    """How many rules a form has, and their numbers as `laws.patches` reads them."""
    rules = list(rules_of(form))
    fields, pairs, start = [], [], TERMS + RULE_FIELDS * len(rules)
    longest = form.bounds[1] if isinstance(form, AtomsForm) and len(form.values) > _FEW else 0.0
    for rule in rules:
        count = -(-len(rule.times) // LANES) * LANES
        nodes = np.full((count, 2), [0, -1e3 * rule.logarithmic], complex)
        nodes[: len(rule.times)] = np.column_stack([rule.times, rule.weights])
        name = int.from_bytes(hashlib.sha256(nodes.data).digest()[:7]) >> 3
        # Beside the mean, the terms of a patch must be small enough not to cancel.
        grain = min(_GRAIN / np.abs(rule.times).max(), 1 / form.mean)
        fields += [complex(rule.reach, rule.tilt), np.exp(1j * rule.angle), complex(start, count)]
        fields += [complex(grain, rule.logarithmic), complex(name, longest)]
        pairs.append(nodes.ravel())
        start += nodes.size
    return len(rules), np.concatenate([_series(form), fields, *pairs])


def _series(form: Form) -> np.ndarray:
    """One minus the LST in powers of s times the mean; and for each degree, how far it serves.

    Where the LST exists, the first term left out tells the error, even if the series diverges.
    """
    sizes, degrees = form.taylor(TERMS, form.mean), np.arange(1, TERMS)
    radii = (math.exp(-_DIGITS) / sizes[2:]) ** (1 / degrees) / form.mean
    coefficients = -np.nan_to_num(sizes[:-1], posinf=0) * (-1.0) ** np.arange(TERMS)
    radii = np.minimum(radii, 0.7 / form.residual)  # beyond that, the terms cancel
    return np.append(0, coefficients[1:] + 1j * radii)


@singledispatch
def rules_of(form: Form) -> Iterator[Rule]:
    """Give the rules of a time whose LST has no closed form. A family registers its own.

    Parameters
    ----------
    form : Form
        The time, without a shift.

    Returns
    -------
    iterator of Rule
        The first that holds at an argument is used.
    """
    raise NotImplementedError(f"{type(form).__name__} has registered no recipe and no rules")


@rules_of.register
def _atoms(form: AtomsForm) -> Iterator[Rule]:
    for reach, times, weights in coarser_atoms(form.values, form.probs):
        yield Rule(times, weights, reach=reach)
    yield Rule(form.values, form.probs)


def _grid(low: float, high: float, angle: float) -> tuple[np.ndarray, float]:
    """Points on the line at -angle, and their step, which has so few bits that they are exact."""
    step = float(np.float32(_STEP * angle))
    return np.arange(math.floor(low / step), math.ceil(high / step) + 1) * step - 1j * angle, step


@rules_of.register
def _lognormal(form: LognormalForm) -> Iterator[Rule]:
    """Over the normal variable, whose density grows by exp(1 / 2) at a distance of 1."""
    sigma, end = form.sigma, math.sqrt(2 * _DIGITS)
    z, step = _grid(-end, end + sigma, angle := min(1.0, _WIDEST / sigma))
    times = form.average / math.sqrt(1 + form.scv) * np.exp(sigma * z)
    yield Rule(times, step / math.sqrt(2 * math.pi) * np.exp(-z * z / 2), angle * sigma)


@rules_of.register
def _lomax(form: LomaxForm) -> Iterator[Rule]:
    """Up to where the rest of the mean is negligible, or no argument is small enough to see it."""
    from scipy.special import log1p

    shape = form.shape
    end = min(math.log(math.expm1(min((_DIGITS + 4) / (shape - 1), 700))), _DIGITS - math.log(TINY))
    y, step = _grid(-_DIGITS - math.log(shape), end + 0.5, _WIDEST)
    t = np.exp(y)
    weights = step * shape * t / (1 + t) * np.exp(-shape * log1p(t))
    yield Rule(form.scale * t, weights, _WIDEST)


@rules_of.register
def _weibull(form: WeibullForm) -> Iterator[Rule]:
    """Over the logarithm y of the exponential variable E = (T / scale)^shape.

    For a light tail exp(rT - E) peaks at E = m / (shape - 1), where it is exp(m). The higher that
    peak, the less the line may be moved without cancellation.
    """
    shape, scale = form.shape, form.scale
    for m in _LOG_MOMENTS if shape > 1 else (0.0,):
        first = m <= _LOG_MOMENTS[0]
        peak = m / (shape - 1)
        tilt = shape * peak ** (1 - 1 / shape) if m else 0.0
        angle = _WIDEST * min(shape, 1.0)
        if first:  # near shape 1, E[exp(rT)] is about 1 / (1 - r) long before the peak shows
            tilt = min(tilt, 0.5)
        else:
            angle = min(_WIDEST, math.sqrt(shape / m)) / 2
        y, step = _grid(-_DIGITS, math.log(4 * peak + 20 * _DIGITS / min(abs(shape - 1), 1)), angle)
        times, logs = np.exp(y / shape), math.log(step) + y - np.exp(y)
        sizes = logs.real + tilt * times.real + np.maximum(y.real, 0) / shape
        last = np.flatnonzero(sizes > -_DIGITS - 4)[-1] + 1
        weights = step * np.exp(y - np.exp(y)) if first else logs
        rule = Rule(scale * times[:last], weights[:last], angle / shape, logarithmic=not first)
        yield rule._replace(tilt=tilt / scale) if m else rule
