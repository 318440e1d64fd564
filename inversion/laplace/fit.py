"""A whole distribution function from one set of samples, as a sum of exponentials.

The LST F is sampled at nodes on the imaginary axis, evenly spaced on a logarithmic scale, and
fitted by least squares with

    F(s) = r / s + g + Σ_j c_j s / (s + a_j),   so that   cdf(t) = r t + g + Σ_j c_j exp(-a_j t).

The rates a_j are fixed, in conjugate pairs on two rays. The fit is therefore linear in the samples:
it is a rule of the general form of Abate and Whitt, "A unified framework for numerically inverting
Laplace transforms", INFORMS Journal on Computing 18 (2006). Many transforms then take one
matrix product.

There are more equations than unknowns, so the largest residual tests the fit, and serves as its
error. It cannot show what the transform does beyond the highest node. The caller must know that
nothing there lasts until the times that it asks for.

The terms r / s and g leave the far tail free. So F may be one term of an LST, with a pole at 0.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..arrays import EPS, Complexes, Integers, Reals

# Nodes and times are in units of a rough scale of the distribution, such as its mean.
_LOWEST_NODE, _DECADES = 10**-2.5, 6.3
HIGHEST_NODE = _LOWEST_NODE * 10**_DECADES
# Before 30 / (highest node) and after 0.1 / (lowest node), the error may exceed the residual.
EARLIEST, LATEST = 30 / HIGHEST_NODE, 0.1 / _LOWEST_NODE

# Some real rates beyond either end of the nodes follow the powers of s in a heavy tail's LST.
_BEYOND = 10 ** (np.arange(1, 5) / 6)
_REAL_RATES = np.concatenate([_LOWEST_NODE / _BEYOND, HIGHEST_NODE * _BEYOND])
_RANK_CUT = 1e-13  # a lower cut fits more digits, and leaves fewer equations to test them
# The residual counts as this much of an error in every sample. The weights add up to 2.3 or more,
# and on random polling models no error of the cdf was above 0.31 residuals.
_SAFETY = 0.8
_ROUNDINGS = 8  # of each sample, in the matrix product and in the polynomial

# An exponential costs as much as a whole polynomial. So the sum is tabulated, as a polynomial in
# log t on each of some panels. More terms allow fewer panels, and make each time dearer.
_TERMS = 16  # a power of 2
_POWERS = np.arange(_TERMS)
# What the last two Chebyshev polynomials contribute, for each unit of the last two powers.
_LAST_CHEBYSHEV = 2.0 ** (1 - _POWERS[-2:])


@dataclass(frozen=True)
class FitRule:
    """One size of the fit.

    Attributes:
        size: the number of nodes.
        angle: of the rays of rates, in radians. A wider one follows a steeper cdf.
        rates_per_decade: on each ray. A wider angle needs more of them.
        panels: the number of polynomials that tabulate the sum.
    """

    size: int
    angle: float
    rates_per_decade: int
    panels: int

    @cached_property
    def nodes(self) -> Complexes:
        return np.asarray(1j * np.geomspace(_LOWEST_NODE, HIGHEST_NODE, self.size), complex)

    @property
    def panel_width(self) -> float:
        return math.log(LATEST / EARLIEST) / self.panels

    def fit(self, samples: Complexes, errors: Reals) -> "FittedCdf":
        """Fit the transforms whose values at `nodes` run along the last axis of `samples`."""
        matrix = self.linear_map.matrix
        equations = np.ascontiguousarray(samples).view(float)
        found = equations.reshape(-1, len(matrix)) @ matrix
        residual = np.abs(found[:, : len(matrix)]).max(axis=1).reshape(samples.shape[:-1])
        rounding = _ROUNDINGS * EPS * np.abs(equations).max(axis=-1)
        return FittedCdf(self, found, _SAFETY * residual + errors.max(axis=-1) + rounding)

    @cached_property
    def linear_map(self) -> "_LinearMap":
        decades = np.arange(0, _DECADES, 1 / self.rates_per_decade)
        pairs = _LOWEST_NODE * 10**decades * np.exp(1j * self.angle)
        s = self.nodes[:, None]
        upper, lower, real = (s / (s + a) for a in (pairs, pairs.conj(), _REAL_RATES))
        terms = np.hstack(
            [(upper + lower) / 2, (upper - lower) / 2j, real, s / s, _LOWEST_NODE / s]
        )
        equations = np.stack([terms.real, terms.imag], axis=1).reshape(2 * self.size, -1)
        basis, singular, right = np.linalg.svd(equations, full_matrices=False)
        kept = singular > _RANK_CUT * singular[0]
        basis, to_amplitudes = basis[:, kept], right[kept] / singular[kept, None]

        # The cdf of each term, at the Chebyshev points of each panel.
        points = chebyshev.chebpts1(_TERMS)
        places = np.arange(self.panels)[:, None] + (points + 1) / 2
        t = EARLIEST * np.exp(places.ravel() * self.panel_width)
        waves, decays = np.exp(-np.outer(pairs, t)), np.exp(-np.outer(_REAL_RATES, t))
        cdfs = np.vstack([waves.real, waves.imag, decays, np.ones_like(t), _LOWEST_NODE * t])
        weights = (basis @ (to_amplitudes @ cdfs)).reshape(len(basis), self.panels, _TERMS)

        powers = np.vander(points, increasing=True)
        coefficients = np.linalg.solve(powers, weights.reshape(-1, _TERMS).T).T.reshape(
            weights.shape
        )
        slopes = (coefficients * _POWERS)[..., 1:] @ powers[:, :-1].T * 2 / self.panel_width
        residuals = np.eye(len(basis)) - basis @ basis.T
        return _LinearMap(
            np.hstack([residuals, coefficients.swapaxes(1, 2).reshape(len(basis), -1)]),
            np.abs(weights).sum(axis=0).max(axis=1),
            np.abs(slopes).sum(axis=0).max(axis=1),
        )


class _LinearMap(NamedTuple):
    """The fit as one matrix.

    Attributes:
        matrix: from the real and imaginary parts of the samples to their residuals, followed by
            the coefficients by power and panel.
        gain: by panel: the factor by which errors in the samples grow in the cdf.
        slope_gain: the same for t times the density.
    """

    matrix: Reals
    gain: Reals
    slope_gain: Reals


# The first serves nine in ten random polling models at 1e-8. The last follows Erlang-100 times.
FIT_RULES = (FitRule(64, 0.3, 8, 9), FitRule(128, 0.9, 15, 18), FitRule(256, 1.2, 28, 36))


@dataclass(frozen=True)
class FittedCdf:
    """Some fitted distribution functions.

    Attributes:
        table: a row for each function, as the matrix of the rule gives it.
        error: by function: that of its samples, in which the residual of the fit is counted.
    """

    rule: FitRule
    table: Reals
    error: Reals

    def at(self, t: Reals, density: bool = False) -> tuple[Reals, Reals]:
        """The cdf or the density, and its error, by function and time.

        The leading axes of `t` are those of the functions. Outside the range from `EARLIEST` to
        `LATEST`, the value is that at the nearer end, and the error is infinite.
        """
        rule = self.rule
        inside = np.fmin(np.fmax(t, EARLIEST), LATEST)
        place = np.log(inside / EARLIEST) / rule.panel_width
        panel = np.minimum(place.astype(np.intp), rule.panels - 1)
        starts, steps = self._places
        coefficients = self.table.take(steps + (starts + panel).ravel())
        interpolation = (_LAST_CHEBYSHEV @ np.abs(coefficients[-2:])).reshape(t.shape)
        gain = rule.linear_map.slope_gain if density else rule.linear_map.gain
        error = self.error[..., None] * gain[panel]
        if density:
            coefficients = np.roll(coefficients * _POWERS[:, None], -1, axis=0)
        value = _polynomial(coefficients, 2 * (place - panel).ravel() - 1).reshape(t.shape)
        if density:
            per_time = 2 / (rule.panel_width * inside)
            value, error = value * per_time, error / inside
            interpolation *= _TERMS**2 * per_time  # by Markov's inequality
        return value, np.where(inside == t, error + interpolation, np.inf)

    @cached_property
    def _places(self) -> tuple[Integers, Integers]:
        """In the flat table: where each function's row begins, and each power within a row."""
        starts = np.arange(0, self.table.size, self.table.shape[1]).reshape(*self.error.shape, 1)
        return starts, 2 * self.rule.size + self.rule.panels * _POWERS[:, None]


def _polynomial(coefficients: Reals, x: Reals) -> Reals:
    """Estrin's scheme, which takes few steps over long arrays. The lowest power comes first."""
    while len(coefficients) > 1:
        coefficients, x = coefficients[::2] + coefficients[1::2] * x, x * x
    return np.asarray(coefficients[0])
