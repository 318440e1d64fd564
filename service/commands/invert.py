"""`qinvert invert`: a Laplace transform or a generating function, typed as a formula."""

import re
from typing import Annotated

import typer

from ..options import FormatOption, points
from ..output import Format, note, print_records

_DEFAULT_TOLERANCE = "[default: 1e-08, or 10^-D with --digits]"


def invert(
    formula: Annotated[
        str,
        typer.Argument(
            metavar="FORMULA", help="A Laplace transform in s or p, or a generating function in z."
        ),
    ],
    at: Annotated[list[str], typer.Option(metavar="T,..", help="Times, or powers of z.")],
    kind: Annotated[
        str | None,
        typer.Option(
            metavar="K",
            help="Read the formula, in any one variable, as laplace, as pgf for a series in its "
            "powers, or as z for a series in its negative powers.  "
            "[default: laplace in s, pgf in z]",
        ),
    ] = None,
    let: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=X,..", help="Give names their values: numbers or formulas."),
    ] = None,
    method: Annotated[str, typer.Option(metavar="M", help="euler, talbot or dehoog.")] = "auto",
    abscissa: Annotated[
        float | None, typer.Option(metavar="X", help="No singularity has Re s > X.  [default: 0]")
    ] = None,
    radius: Annotated[
        float | None,
        typer.Option(
            metavar="X", help="No singularity has |z| < X, or with --kind z, |z| > X.  [default: 1]"
        ),
    ] = None,
    digits: Annotated[
        int | None, typer.Option(metavar="D", help="Work in arbitrary precision.")
    ] = None,
    atol: Annotated[
        float | None, typer.Option(metavar="A", help=f"Absolute tolerance.  {_DEFAULT_TOLERANCE}")
    ] = None,
    rtol: Annotated[
        float | None, typer.Option(metavar="R", help=f"Relative tolerance.  {_DEFAULT_TOLERANCE}")
    ] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Invert a Laplace transform, a generating function or a z-transform.

    It may hold + - * / ^, brackets, pi, e, and functions such as exp, sqrt and besselk, also as
    MATLAB, Mathematica, SymPy or LaTeX spell them. Two-sided transforms and characteristic
    functions are not supported.

    \b
    Examples:
      qinvert invert "1/(s+1)" --at 1,2
      qinvert invert "a/(s+a)" --let a=2 --at 1
      qinvert invert "exp(2*(z-1))" --at 0..5 --format csv
      qinvert invert "z/(z-0.5)" --kind z --at 0..3
      qinvert invert "1/sqrt(s^2+1)" --at 10 --digits 30
    """
    from ...engine.files.spelling import Words
    from ...inversion.laplace.invert import METHODS
    from ..expressions import invert_formula

    times = points(at, "--at")
    too_long = [time for time in times if float(f"{time:.15g}") != time]
    if digits and too_long:
        note(f"warning: --at holds 16 or 17 digits: one time is taken as exactly {too_long[0]!r}")
    records = invert_formula(
        formula.strip(),
        times,
        kind=kind,
        let=_definitions(let or []),
        method=Words("method", METHODS).find(method),
        abscissa=abscissa,
        radius=radius,
        digits=digits,
        atol=atol,
        rtol=rtol,
    )
    columns = [key for key in records[0] if key not in ("read_as", "message")]
    if format != Format.JSON:  # whose records say it themselves
        note(f"read as {records[0]['read_as']}")
    if format == Format.TABLE:  # the columns before the point are the same in every row
        columns = columns[columns.index("at") :]
    print_records(records, format, columns)
    for message in {record["message"] for record in records if "message" in record}:
        note(f"warning: {message}")


def _definitions(texts: list[str]) -> dict[str, str]:
    """Read the values of --let, by name.

    A comma or semicolon separates two definitions only if a name and = follow it, since a value may
    be a function of several arguments.
    """
    found: dict[str, str] = {}
    for text in texts:
        for item in re.split(r"[,;](?=[^,;=()]*=)", text):
            name, _, value = (part.strip() for part in item.partition("="))
            if not value:
                raise ValueError(f"--let takes NAME=VALUE, as in a=2, not {item[:40]!r}")
            if name in found:
                raise ValueError(f"--let gives {name} two values")
            found[name] = value
    return found
