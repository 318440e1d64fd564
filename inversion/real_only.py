"""Callables that were written for real arguments: how to tell, and what to tell their authors."""

import re
from collections.abc import Callable

import numpy as np

from .arrays import Complexes

DROPPED = (
    "the transform drops the imaginary part; look for an array made without dtype=complex, "
    "float(), .real, abs(), or a function of math in place of numpy's"
)

_SQUARE = np.array([1, 1j, -1, -1j])  # the directions in which a function's slope is sampled
# Two steps, as shares of the scale. A true slope is the same for both; noise and curvature differ.
_STEPS = (1e-4, 1e-3)
_FAINTEST = 1e-3  # a slope in the conjugate counts from this share of the slope and value on

# SciPy's functions that take real numbers only, and what takes complex ones.
_INSTEAD = {
    **{f"{k}{n}": f"scipy.special.{k}v({n}, x)" for k in "ijky" for n in "01"},
    **{f"k{n}e": f"scipy.special.kve({n}, x)" for n in "01"},
    **{f"i{n}e": f"scipy.special.ive({n}, x) * exp(-1j * x.imag)" for n in "01"},
    **{f"{k}n": f"scipy.special.{k}v(n, x)" for k in "ky"},
    "gammaln": "scipy.special.loggamma(x)",
    "expn": "mpmath.expint(n, x)",
    "gammainc": "mpmath.gammainc(a, 0, x, regularized=True)",
    "gammaincc": "mpmath.gammainc(a, x, regularized=True)",
    **{name: f"mpmath.{name}" for name in ("beta", "hyperu", "hyp1f1", "ellipk", "ellipe", "cbrt")},
}


def advice_on(error: Exception) -> str:
    """What to change in a callable that raised `error` on a complex number."""
    name = re.search(r"ufunc '_?(\w+)' not supported", str(error))
    if name:
        instead = _INSTEAD.get(name[1], "its form in mpmath")
        return f"{name[1]} takes real numbers only, so write {instead}"
    if isinstance(error, np.exceptions.ComplexWarning):
        return DROPPED
    return (
        "the functions of numpy and cmath do and those of math do not, an array needs "
        "dtype=complex, and scipy's quad needs complex_func=True"
    )


def are_real(values: Complexes) -> bool:
    """Whether some entry of a function varies and yet is real. `values` has a row for each node.

    No analytic function does that at complex nodes.
    """
    varies = np.isfinite(values).all(axis=0) & (values != values[0]).any(axis=0)
    return bool((varies & ~values.imag.any(axis=0)).any())


def is_not_analytic(
    function: Callable[[Complexes], Complexes], centre: complex, scale: float
) -> bool:
    """Whether some entry of a function breaks the Cauchy-Riemann equations near `centre`.

    An analytic function has no derivative with respect to the conjugate of its argument. That
    derivative is estimated from four values around `centre`, at two distances.
    """
    values = [function(centre + step * scale * _SQUARE) / step for step in _STEPS]
    near, far = (_SQUARE @ each for each in values)
    steady = np.abs(near - far) < 0.1 * np.abs(near)
    size = np.abs(_SQUARE.conj() @ values[0]) + _STEPS[0] * np.abs(values[0]).sum(axis=0)
    return bool((steady & (np.abs(near) > _FAINTEST * size)).any())
