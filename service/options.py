"""Options that several commands share."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from .output import Format

MAX_RANGE = 10**6


def _check_plot(path: Path | None) -> Path | None:
    """A picture that cannot be made is refused before the work, not after it."""
    if path is not None:
        from .plots.figures import check_path

        check_path(path)
    return path


ModelArgument = Annotated[Path, typer.Argument(metavar="MODEL", help="A model file: TOML or JSON.")]
PlotOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", callback=_check_plot, help="Also draw a .png, .svg or .pdf."),
]
FormatOption = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="How to print the records.")
]
AtolOption = Annotated[float, typer.Option(metavar="A", help="Absolute tolerance.")]
RtolOption = Annotated[float, typer.Option(metavar="R", help="Relative tolerance.")]


def points(texts: Iterable[str] | None, option: str) -> list[float]:
    """The numbers in lists such as "1,5,3/2", where "0..9" and "0..2..0.5" are ranges."""
    from ..engine.files import located

    with located(option):
        return [point for text in texts or () for item in text.split(",") for point in _item(item)]


def _item(text: str) -> list[float]:
    from ..engine.files.spelling import number
    from ..engine.model.errors import ModelError

    parts = [number(part, "a point") for part in text.split("..", 2)]
    if any(map(math.isnan, parts)):
        raise ModelError("a point must be a number, not nan")
    if len(parts) == 1:
        return parts
    first, last, step = [*parts, 1.0][:3]
    if "..." in text or not (0 < step < math.inf and 0 <= (last - first) / step <= MAX_RANGE):
        raise ModelError(
            f"the range {text!r} must be FIRST..LAST or FIRST..LAST..STEP, rising, "
            f"and of {MAX_RANGE:,} steps at most"
        )
    if len(parts) == 2 and 0 < last - first < 1:
        raise ModelError(
            f"the range {text!r} is shorter than its step of 1: add one, as in 0..2..0.5"
        )
    steps = math.floor((last - first) / step + 1e-9)
    return [float(f"{first + k * step:.15g}") for k in range(steps + 1)]
