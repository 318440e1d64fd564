"""Weights that sum a slowly converging Fourier series, and probes that measure what is left.

Abate and Whitt's Euler summation averages partial sums with binomial weights. That suits the one
time at which the series alternates. Averaging with the window exp(β sqrt(1 - x²)) instead, a close
relative of Kaiser's, suits a whole band of times: the jump at t = 0 then leaks only
exp(-β) into every angle beyond β / (half the window's width).

A probe is a band-pass filter, the same window applied to the terms themselves: it measures how much
of the function is left near time t at the frequency where the sum is cut off. Its sum is complex,
so that its size does not pass through zero as the error does.
"""

from functools import lru_cache

import numpy as np

from ..arrays import Reals

FLAT = 4  # leading terms that keep their full weight; empirical
_SHARPEST = 38.0  # exp(-β) is below round-off from here on
_LOBE_MARGIN = 2  # empirical: keeps the window's main lobe, which ends at β, short of the angle
_PULSE_WEIGHT = 0.3  # empirical: of the second probe beside the first
_MOST_CACHED = 2**15  # terms; longer rows would fill the memory

# A jump of size J leaves an error of J/2 and a probe of J/π. A kink leaves as much as its probe
# shows, and a square-root cusp twice that.
_SAFETY = 4.0


def weights(terms: int, angle: float, extrapolate: bool) -> Reals:
    """Rows of weights for the terms 0 .. `terms` - 1, at angles from `angle` to π.

    The rows are a filter and its two probes; with `extrapolate`, three more follow that are exact
    at a kink. The norm of a filter's two probe sums estimates its error.
    """
    build = _weights if terms <= _MOST_CACHED else _weights.__wrapped__
    return build(terms, min(angle * (terms - FLAT) / 2 - _LOBE_MARGIN, _SHARPEST), extrapolate)


@lru_cache(maxsize=64)
def _weights(terms: int, sharpness: float, extrapolate: bool) -> Reals:
    """The rows of `weights`, for a window whose β is `sharpness`.

    The weight of term k is the share of the window that lies at k or later. That is the same as
    averaging the partial sums with the window.
    """
    k = np.arange(terms)
    centre, half_width = (terms - 1 + FLAT) / 2, (terms - FLAT) / 2
    x = (k - centre) / half_width
    window = np.exp(sharpness * (np.sqrt(np.maximum(1 - x * x, 0)) - 1)) * (k >= FLAT)
    window /= window.sum()
    plain = np.cumsum(window[::-1])[::-1]
    plain /= plain[0]
    shapes = window * np.vander(x * np.sqrt(sharpness), 5 if extrapolate else 2, increasing=True).T
    rows = [plain, *_probes(shapes[:2], centre)]
    if extrapolate:
        rows += [_richardson(plain, shapes[:3], centre), *_probes(shapes, centre)]
    result = np.array(rows)
    result[:, 0] /= 2
    return result


def _powers(terms: int, centre: float, count: int) -> Reals:
    """Rows (k / centre)^-p for p below `count`: how terms decay at a pulse, jump, kink, ..."""
    return np.vander(centre / np.maximum(np.arange(terms), 1), count, increasing=True).T


def _probes(shapes: Reals, centre: float) -> Reals:
    """Mix `shapes` into one probe that answers to a jump and one that answers to a pulse.

    The second covers the frequencies at which two kinks cancel in the first.
    """
    count, terms = shapes.shape
    response = _powers(terms, centre, count) @ shapes.T
    jump = np.linalg.solve(response[1:, :-1], np.eye(count - 1)[0]) @ shapes[:-1]
    pulse = np.linalg.solve(response, np.eye(count)[0]) @ shapes
    return _SAFETY * centre * np.array([jump, _PULSE_WEIGHT * pulse])


def _richardson(plain: Reals, shapes: Reals, centre: float) -> Reals:
    """Amend a filter so that it sums k^-2, k^-3 and k^-4 exactly, as the terms at a kink go."""
    terms = len(plain)
    powers, p = _powers(terms, centre, 5)[2:], np.arange(2, 5)
    beyond = (centre / terms) ** p * (terms / (p - 1) + 1 / 2 + p / (12 * terms))  # Euler-Maclaurin
    missing = powers @ (1 - plain) + beyond
    amended: Reals = plain + np.linalg.solve(powers @ shapes.T, missing) @ shapes
    return amended
