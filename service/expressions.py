"""Inverting a typed formula into records, for both `qinvert invert` and `POST /invert`.

A record is a dict for one point, with the same keys as those of `solve`. `PASSED` and `ENCLOSED`
are phrases by which an inverter's message is recognised: the first says that a singularity was
found and passed, so that the inverse grows, and the second that one lies inside the circle on which
a generating function is sampled.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from ..engine.files.spelling import Words, fold
from ..inversion import Result, invert_laplace, invert_pgf
from ..inversion.expressions.grammar import Expression, parse_expression
from ..inversion.expressions.variables import NOT_SUPPORTED
from ..inversion.laplace.growth import PASSED, note_on_growth, slow_growth
from ..inversion.pgf.lattice import ENCLOSED
from ..inversion.pgf.singularities import encloses_singularity, nearest_singularity
from .output import Record

# For each kind of formula, how it is read, with a place for the name of its variable.
READINGS = {
    "laplace": "a one-sided Laplace transform in {}",
    "pgf": "a series in powers of {}",
    "z": "a z-transform, which is a series in powers of 1/{}",
}
_KINDS = Words("kind", READINGS, {"lst": "laplace", "z-transform": "z"})
_UNSUPPORTED_KINDS = ("twosided", "bilateral", "characteristic", "cf", "fourier")
_MOST_DIGITS = 400  # beyond any that the inverters work in


def invert_formula(
    formula: str,
    at: Sequence[float],
    *,
    kind: str | None = None,
    let: Mapping[str, str | float] | None = None,
    method: str = "auto",
    abscissa: float | None = None,
    radius: float | None = None,
    digits: int | None = None,
    atol: float | None = None,
    rtol: float | None = None,
) -> list[Record]:
    """Records of the inverse at the points `at`. The formula stands in them as the measure.

    Each record says under `read_as` how the formula was read. It has a `message` if it has not
    converged, or if the formula may have been meant in another way.
    """
    expression, kind = read_formula(formula, let, kind)
    options: dict[str, Any] = {"digits": digits, "atol": atol, "rtol": rtol}
    if kind == "laplace":
        if radius is not None:
            raise ValueError("radius goes with a formula in z, of kind pgf or z")
        result = _laplace(expression, at, method, abscissa or 0.0, options)
    elif method != "auto" or abscissa is not None:
        raise ValueError("method and abscissa go with a formula in s, of kind laplace")
    elif kind == "pgf":
        result = invert_pgf(expression, at, radius=1.0 if radius is None else radius, **options)
    else:
        result = _z_transform(expression, at, radius, options)

    reading = READINGS[kind].format(expression.name)
    # A note on growth holds for every point. Any other message is about the unconverged ones.
    concerns_all = result.converged.all() or PASSED in result.message
    columns = (result.value.tolist(), result.error.tolist(), result.converged.tolist())
    records: list[Record] = []
    for point, value, error, converged in zip(at, *columns, strict=True):
        shown = value if digits is None else _decimal(value, error, digits)
        record: dict[str, Any] = {"queue": None, "measure": formula, "stat": "inverse", "at": point}
        record |= {"value": shown, "error": error, "converged": converged, "read_as": reading}
        if result.message and (concerns_all or not converged):
            record["message"] = result.message
        records.append(record)
    return records


def read_formula(
    formula: str, let: Mapping[str, str | float] | None, kind: str | None
) -> tuple[Expression, str]:
    """The formula as a callable, and its kind. If none is given, the variable's name decides."""
    if kind is None:
        expression = parse_expression(formula, let)
        return expression, "pgf" if expression.variable == "z" else "laplace"
    if fold(kind[:200]).startswith(_UNSUPPORTED_KINDS):
        raise ValueError(f"{NOT_SUPPORTED}: the kinds are {', '.join(READINGS)}")
    kind = _KINDS.find(kind)
    return parse_expression(formula, let, any_variable=True), kind


def _laplace(
    formula: Expression, at: Sequence[float], method: str, abscissa: float, options: dict[str, Any]
) -> Result:
    """Invert a Laplace transform, and note if the inverse grows at later times.

    A formula is cheap to evaluate. So it is also searched for poles to the right of the abscissa
    that are too slow to show at these times.
    """
    times = at if options["digits"] is None else _as_typed(at)
    result = invert_laplace(formula, times, method=method, abscissa=abscissa, **options)
    if PASSED in result.message or max(at) <= 0 or not result.converged.any():
        return result
    bounds = slow_growth(formula, abscissa, max(at))
    if bounds is None:
        return result
    return result.noting(note_on_growth(bounds, abscissa))


def _z_transform(
    formula: Expression, at: Sequence[float], radius: float | None, options: dict[str, Any]
) -> Result:
    """X(z) = Σ x_n z^-n is the generating function of x in w = 1/z.

    No singularity of X lies outside `radius`. Without one, the outermost singularity is sought.
    """

    def series(w: Any) -> Any:
        return formula(1 / w)

    if radius is not None and not (radius == 0 or 1e-100 <= radius <= 1e100):
        raise ValueError(f"radius must lie between 1e-100 and 1e100, or be 0, not {radius:g}")
    # The series in w converges for |w| < within.
    if radius is None:
        within = 1.0
    elif radius == 0:
        within = math.inf
    else:
        within = 1 / radius
    note = ""
    with np.errstate(all="ignore"):
        is_unstable = radius is None and encloses_singularity(series, 1.0)
        nearest = nearest_singularity(series, 1.0) if is_unstable else None
        if nearest:
            within = nearest
            note = f"a singularity near |z| = {1 / nearest:.2g} {PASSED}, so the sequence grows"
    result = invert_pgf(series, at, radius=within, **options)
    if ENCLOSED in result.message:
        message = (
            f"a singularity lies outside |z| = {1 / within:.6g}: raise radius. If the formula "
            "grows with z, the sequence begins before n = 0; two-sided transforms are not supported"
        )
    else:
        message = result.message.replace("inf if there is no", "0 if there is no")
    return replace(result, message=message).noting(note)


def _as_typed(points: Sequence[float]) -> list[Any]:
    """The points as the decimal numbers that the user typed.

    The float 0.1 differs from 1/10 in the 17th digit, and so would an answer to more digits.
    """
    import mpmath

    with mpmath.workdps(_MOST_DIGITS):
        return [mpmath.mpf(repr(point)) for point in points]


def _decimal(value: Any, error: float, digits: int) -> Decimal | float:
    """An mpmath number, to so many digits that rounding adds next to nothing to its error."""
    import mpmath

    if not mpmath.isfinite(value) or not value:
        return float(value)
    if 0 < error < abs(value):
        digits = max(digits, int(mpmath.log10(abs(value) / error)) + 4)
    return Decimal(mpmath.nstr(value, min(digits, _MOST_DIGITS), strip_zeros=False))
