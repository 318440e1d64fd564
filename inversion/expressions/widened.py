"""The operations of a formula on `Wide` numbers.

A `Wide` number is a mantissa times exp(exponent), and so reaches far beyond the range of floats. A
function is first tried in floats, then in a scaled form, and last in mpmath, a node at a time.
"""

import numpy as np

from ..arrays import EPS
from .arithmetic import Floats, ManyDigits, in_range
from .scaled import SCALED
from .wide import Wide

_BITS = 64  # in mpmath: a float's, and some to spare
_MOST_FAILURES = 4  # of mpmath in a row, before the rest is given up; each takes tenths of a second


class WideExponents:
    """Evaluates a formula on `Wide` arrays."""

    def number(self, text: str) -> Wide:
        return Wide.of(Floats().number(text))

    def apply(self, name: str, *operands: Wide) -> Wide:
        a, b = operands[0], operands[-1]
        if name in ("+", "-"):
            return a.plus(b, 1 if name == "+" else -1)
        if name == "*":
            return Wide.of(a.mantissa * b.mantissa, a.exponent + b.exponent)
        if name == "/":
            return Wide.of(a.mantissa / b.mantissa, a.exponent - b.exponent)
        narrow = [each.narrowed() for each in operands]
        fit = np.ones(1, bool)
        for each, floats in zip(operands, narrow, strict=True):
            fit = fit & (in_range(floats) | (each.mantissa == 0))
        plain = Floats().apply(name, *narrow)
        result = Wide.of(np.where(fit & in_range(plain), plain, np.nan))
        for way in (_elementary, _scaled, _in_mpmath):
            missing = np.isnan(result.mantissa)
            if missing.any():
                found = way(name, [each.at(missing) for each in operands])
                result = Wide(*map(np.array, result))
                result.mantissa[missing], result.exponent[missing] = found
        return result


def _elementary(name: str, operands: list[Wide]) -> Wide:
    """Exponentials, logarithms and powers of arguments of any size; NaN for other functions."""
    a, x = operands[0], operands[-1].narrowed()
    if name == "exp":
        return Wide.of(x.real != -np.inf, x)
    if name == "log":
        return Wide.of(a.log())
    if name in ("^", "sqrt"):
        power = x if name == "^" else np.array(0.5)
        return Wide.of(~((a.mantissa == 0) & (power.real > 0)), power * a.log())
    if name in ("mirrored", "height"):
        return Wide.of(Floats().apply(name, x))
    return Wide.of(np.nan)


def _scaled(name: str, operands: list[Wide]) -> Wide:
    """The function by its formula in `scaled.py`; NaN if it has none."""
    if name not in SCALED:
        return Wide.of(np.nan)
    *orders, x = (each.narrowed() for each in operands)
    return SCALED[name](*orders, np.where(in_range(x), x, np.nan))


def _in_mpmath(name: str, operands: list[Wide]) -> Wide:
    """The function by mpmath, one node at a time.

    The smallest arguments come first. Once its series have begun to give up they will do so for
    larger ones too, and those are left as NaN.
    """
    found = np.full((2, len(operands[0].mantissa)), np.nan, complex)
    nodes = np.flatnonzero(np.isfinite(operands).all(axis=(0, 1)))
    if name in ("exp", "log", "sqrt", "^") or not len(nodes):
        return Wide(*found)
    from mpmath import mp

    from ..precise import MPMATH

    size, failures = np.max([each.log().real for each in operands], axis=0), 0
    with MPMATH, mp.workprec(_BITS):
        for k in nodes[np.argsort(size[nodes])]:
            try:
                value = ManyDigits(mp).apply(name, *(mp.exp(x[k]) * m[k] for m, x in operands))
            except ArithmeticError:
                value = mp.nan
            failures = failures + 1 if mp.isnan(value) else 0
            if failures == _MOST_FAILURES:
                break
            exponent = float(mp.log(abs(value))) if value and not in_range(complex(value)) else 0.0
            # The rounding of a huge exponent would itself take the mantissa out of range.
            mantissa = value * mp.exp(-exponent) if abs(exponent) < 1 / EPS else mp.sign(value)
            found[:, k] = complex(mantissa), exponent
    return Wide.of(*found)
