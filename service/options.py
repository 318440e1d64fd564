"""Options that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .output import Format

if TYPE_CHECKING:
    from ..engine.files.points import Read


def _check_plot(path: Path | None) -> Path | None:
    """A picture that cannot be made is refused before the work, not after it."""
    if path is not None:
        from .plots.figures import check_path

        check_path(path)
    return path


def mark_default(context: typer.Context, option: typer.CallbackParam, tolerance: float) -> float:
    """Mark a tolerance that the user did not give.

    A simulation cannot reach the default tolerance, and replaces a marked one by its own.
    """
    source = context.get_parameter_source(str(option.name))
    if tolerance is None or source is None or source.name != "DEFAULT":
        return tolerance
    from ..workflows.requests.request import Default

    return Default(tolerance)


ModelArgument = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A model file: TOML, JSON, CSV or .xlsx.")
]
PlotOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", callback=_check_plot, help="Also draw a .png, .svg or .pdf."),
]
FormatOption = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="How to print the records.")
]
AtolOption = Annotated[
    float, typer.Option(metavar="A", callback=mark_default, help="Absolute tolerance.")
]
RtolOption = Annotated[
    float, typer.Option(metavar="R", callback=mark_default, help="Relative tolerance.")
]
MethodOption = Annotated[
    str,
    typer.Option(
        metavar="M",
        help="auto, euler, talbot or simulation, which aims at 1% unless a tolerance is given.",
    ),
]


def points(texts: Iterable[str] | None, option: str, read: "Read | None" = None) -> list[float]:
    """The numbers in the lists that were given to an `option`, each as `read` takes it."""
    from ..engine.files import located
    from ..engine.files.points import parse_points, plain_point

    with located(option):
        return [point for text in texts or () for point in parse_points(text, read or plain_point)]
