"""A whole distribution function from one set of samples, as a sum of exponentials.

The LST F is sampled at nodes on the imaginary axis, evenly spaced on a logarithmic scale, and
fitted by least squares with

    F(s) = r / s + g + Σ_j c_j s / (s + a_j),   so that   cdf(t) = r t + g + Σ_j c_j exp(-a_j t).

The rates a_j are fixed, in conjugate pairs on two rays. The fit is therefore linear in the samples:
it is a rule of the general form of Abate and Whitt, "A unified framework for numerically inverting
Laplace transforms", INFORMS Journal on Computing 18 (2006). Many transforms then take one
matrix product.

There are more equations than unknowns, so the largest residual tests the fit, and serves as its
error. It cannot show what the transform does beyond the highest node, nor a narrow peak between two
nodes. The caller must know that nothing there lasts until the times that it asks for.

The terms r / s and g leave the far tail free. So F may be one term of an LST, with a pole at 0.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..arrays import EPS, Complexes, Reals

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
TERMS = 14
_POWERS = np.arange(TERMS)
# The last Chebyshev polynomial's part in the sum, for each unit of the last power. It tells the
# error of the table, together with the one before it, whose part is twice as large.
LAST_CHEBYSHEV = 2.0 ** (2 - TERMS)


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
    def half_spacing(self) -> float:
        """How far a frequency may lie from the nearest node, in relative terms."""
        return _DECADES * math.log(10) / (self.size - 1) / 2

    @property
    def panel_width(self) -> float:
        return math.log(LATEST / EARLIEST) / self.panels

    def fit(self, samples: Complexes, errors: Reals) -> "FittedCdfs":
        """Fit the transforms whose values at `nodes` run along the last axis of `samples`."""
        matrix = self.linear_map.matrix
        equations = np.ascontiguousarray(samples).view(float)
        found = equations.reshape(-1, len(matrix)) @ matrix
        residual = np.abs(found[:, : len(matrix)]).max(axis=1).reshape(samples.shape[:-1])
        rounding = _ROUNDINGS * EPS * np.abs(equations).max(axis=-1)
        return FittedCdfs(found, _SAFETY * residual + errors.max(axis=-1) + rounding)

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
        points = chebyshev.chebpts1(TERMS)
        places = np.arange(self.panels)[:, None] + (points + 1) / 2
        t = EARLIEST * np.exp(places.ravel() * self.panel_width)
        waves, decays = np.exp(-np.outer(pairs, t)), np.exp(-np.outer(_REAL_RATES, t))
        cdfs = np.vstack([waves.real, waves.imag, decays, np.ones_like(t), _LOWEST_NODE * t])
        weights = (basis @ (to_amplitudes @ cdfs)).reshape(len(basis), self.panels, TERMS)

        powers = np.vander(points, increasing=True)
        coefficients = np.linalg.solve(powers, weights.reshape(-1, TERMS).T).T.reshape(
            weights.shape
        )
        slopes = (coefficients * _POWERS)[..., 1:] @ powers[:, :-1].T * 2 / self.panel_width
        residuals = np.eye(len(basis)) - basis @ basis.T
        return _LinearMap(
            np.hstack([residuals, coefficients.reshape(len(basis), -1)]),
            np.abs(weights).sum(axis=0).max(axis=1),
            np.abs(slopes).sum(axis=0).max(axis=1),
        )


class _LinearMap(NamedTuple):
    """The fit as one matrix.

    Attributes:
        matrix: from the real and imaginary parts of the samples to their residuals, followed by
            the coefficients by panel and power.
        gain: by panel: the factor by which errors in the samples grow in the cdf.
        slope_gain: the same for t times the density.
    """

    matrix: Reals
    gain: Reals
    slope_gain: Reals


# The first serves nine in ten random polling models at 1e-8. The last follows Erlang-100 times.
FIT_RULES = (FitRule(64, 0.3, 8, 12), FitRule(128, 0.9, 15, 24), FitRule(256, 1.2, 28, 48))


class FittedCdfs(NamedTuple):
    """Some fitted distribution functions.

    Attributes:
        tables: a line for each function. It holds the residuals, and then for each panel the
            coefficients of a polynomial, the lowest power first. The panels divide the range of
            log t from `EARLIEST` to `LATEST` evenly, and each maps its part to [-1, 1].
        errors: by function: that of its samples, in which the residual of the fit is counted. The
            gain of a panel turns it into the error of the cdf there.
    """

    tables: Reals
    errors: Reals
