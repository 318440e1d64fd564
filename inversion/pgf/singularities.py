"""Singularities inside the circle on which a generating function is said to have none.

A function that is analytic in a disc has no negative powers of z on a circle within it. The first
few coefficients are taken on so small a circle that it may lie inside a pole. They are then right
as a power series, but the pole shows that something else was meant, such as a z-transform.
"""

import math

import numpy as np

from ..arrays import Function
from ..callables import circles, round_off
from .lattice import Spectrum, has_negative_powers

# The test circle has the radius exp(-_DAMPING / _POINTS) = 0.99 times the one in question. More
# points come closer and take more calls. Less damping comes closer and aliases more.
_POINTS, _DAMPING = 1024, 10.0
_INSIDE = math.exp(-_DAMPING / _POINTS)
# Negative powers below this share of the largest term are passed over. They are left where a
# numerator's roots cancel those of a denominator, but for their rounding.
_FAINT = 1e-8
_DEEPEST = 30.0  # the search ends at exp(-30) times the radius
_PRECISION = 1e-3  # relative, of the modulus that is found


def encloses_singularity(pgf: Function, radius: float) -> bool:
    """Whether a singularity shows on a circle just inside |z| = radius."""
    decay = -math.log(radius * _INSIDE)
    inner = _spectrum(pgf, decay)
    if not np.abs(inner.scaled[-_POINTS // 4 :]).max() > 100 * inner.noise:
        return False  # as is usual, and spares the second circle
    # A function that is computed to few digits has negative powers as large as its round-off.
    centres = radius * _INSIDE * np.exp(1j * np.linspace(0.1, 3, 8))
    measured = round_off(pgf(circles(centres, np.full(8, radius * (1 - _INSIDE)))))
    inner = inner._replace(noise=inner.noise + float(np.median(measured)) / 10)
    return has_negative_powers(inner, _spectrum(pgf, decay - 1 / _POINTS))


def nearest_singularity(pgf: Function, radius: float) -> float:
    """The least modulus of a singularity, given that one lies inside `radius`. 0 if it is at 0."""
    clear, enclosing = radius * math.exp(-_DEEPEST), radius
    if encloses_singularity(pgf, clear):
        return 0.0
    while enclosing > clear * (1 + _PRECISION):
        middle = math.sqrt(clear * enclosing)
        if encloses_singularity(pgf, middle):
            enclosing = middle
        else:
            clear = middle
    return clear * _INSIDE


def _spectrum(pgf: Function, decay: float) -> Spectrum:
    values = pgf(np.exp(-decay - 2j * np.pi / _POINTS * np.arange(_POINTS // 2 + 1)))
    scaled = np.fft.irfft(values, _POINTS)
    # Two spectra are compared, each with a margin of 100 times its noise.
    return Spectrum(scaled, _FAINT / 200 * float(np.abs(scaled).max()), decay)
