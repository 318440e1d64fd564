"""A formula in, records out: what `qinvert invert` and `POST /invert` share."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from ..inversion import Result, invert_laplace, invert_pgf
from ..inversion.expressions.grammar import Expression, parse_expression
from .output import Record

_MOST_DIGITS = 400  # beyond any that the inverters work in


def invert_formula(
    formula: str,
    at: Sequence[float],
    *,
    let: Mapping[str, str | float] | None = None,
    method: str = "auto",
    abscissa: float | None = None,
    radius: float | None = None,
    digits: int | None = None,
    atol: float | None = None,
    rtol: float | None = None,
) -> list[Record]:
    """Records of the inverse at the points `at`. The formula stands in them as the measure."""
    options = {"digits": digits, "atol": atol, "rtol": rtol}
    result = _invert(parse_expression(formula, let), at, method, abscissa, radius, options)
    columns = (result.value.tolist(), result.error.tolist(), result.converged.tolist())
    records: list[Record] = []
    for point, value, error, converged in zip(at, *columns, strict=True):
        shown = value if digits is None else _decimal(value, error, digits)
        record: dict[str, Any] = {"queue": None, "measure": formula, "stat": "inverse", "at": point}
        record |= {"value": shown, "error": error, "converged": converged}
        records.append(record if converged else record | {"message": result.message})
    return records


def _invert(
    formula: Expression,
    at: Sequence[float],
    method: str,
    abscissa: float | None,
    radius: float | None,
    options: dict[str, Any],
) -> Result:
    if formula.variable == "z":
        if method != "auto" or abscissa is not None:
            raise ValueError("method and abscissa go with a formula in s; one in z has a radius")
        return invert_pgf(formula, at, radius=1.0 if radius is None else radius, **options)
    if radius is not None:
        raise ValueError("radius goes with a formula in z; one in s has an abscissa")
    times = at if options["digits"] is None else _as_typed(at)
    return invert_laplace(formula, times, method=method, abscissa=abscissa or 0.0, **options)


def _as_typed(points: Sequence[float]) -> list[Any]:
    """The float 0.1 differs from 1/10 in the 17th digit, and so would the answer."""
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
