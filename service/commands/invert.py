"""`qinvert invert`: a Laplace transform or a generating function, typed as a formula."""

from typing import Annotated

import typer

from ..options import FormatOption, points
from ..output import Format, note, print_records

_DEFAULT_TOLERANCE = "[default: 1e-08, or 10^-D with --digits]"


def invert(
    formula: Annotated[
        str,
        typer.Argument(
            metavar="FORMULA", help="A Laplace transform in s, or a generating function in z."
        ),
    ],
    at: Annotated[list[str], typer.Option(metavar="T,..", help="Times, or powers of z.")],
    method: Annotated[str, typer.Option(metavar="M", help="euler, talbot or dehoog.")] = "auto",
    abscissa: Annotated[
        float | None, typer.Option(metavar="X", help="No singularity has Re s > X.  [default: 0]")
    ] = None,
    radius: Annotated[
        float | None, typer.Option(metavar="X", help="No singularity has |z| < X.  [default: 1]")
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
    """Invert a formula in s or z.

    It may hold + - * / ^, brackets, pi, e, and functions such as exp, log and sqrt.

    \b
    Examples:
      qinvert invert "1/(s+1)" --at 1,2
      qinvert invert "exp(2*(z-1))" --at 0..5 --format csv
      qinvert invert "1/sqrt(s^2+1)" --at 10 --digits 30
    """
    from ...engine.files.spelling import Words
    from ...inversion.laplace.invert import METHODS
    from ..expressions import invert_formula

    times = points(at, "--at")
    if digits and (long := [time for time in times if float(f"{time:.15g}") != time]):
        note(f"warning: --at holds 16 or 17 digits: one time is taken as exactly {long[0]!r}")
    records = invert_formula(
        formula.strip(),
        times,
        method=Words("method", METHODS).find(method),
        abscissa=abscissa,
        radius=radius,
        digits=digits,
        atol=atol,
        rtol=rtol,
    )
    columns = [key for key in records[0] if key != "message"]
    print_records(records, format, columns[columns.index("at") :] if format == "table" else columns)
    for message in {record["message"] for record in records if not record["converged"]}:
        note(f"warning: {message}")
