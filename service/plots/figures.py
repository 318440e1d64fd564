"""What all pictures share: their panels, their look, and their files."""

import errno
import math
import os
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from ..output import printable

FORMATS = (".png", ".svg", ".pdf")
MAX_LINES = 40  # ten colours in four line styles
# A legend with more entries finds no free corner among the curves, and stands beside the panel.
MOST_INSIDE = 6
_ENTRIES_PER_COLUMN = 14  # as many as fit the height of a panel
MAX_PANELS = 24
PANEL_INCHES = (4.8, 3.4)
UNCONVERGED = "misses its tolerance"
# The Matplotlib group id of markers that remark on other lines, as those for unstable points do.
MARK = "mark"


def check_path(path: Path) -> None:
    """Raise an error unless a picture can be saved as `path`."""
    if path.suffix.lower() not in FORMATS:
        raise ValueError(f"{path}: the name of a plot must end in one of {', '.join(FORMATS)}")
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path.parent))


def save(figure: Figure, path: Path) -> None:
    check_path(path)
    with matplotlib.rc_context({"svg.fonttype": "none"}):  # the viewer's fonts know more scripts
        figure.savefig(path, dpi=130)


def shown_figure() -> Figure:
    """A figure that a notebook displays, as does `pyplot.show`."""
    from matplotlib import pyplot

    return pyplot.figure()


def panels(figure: Figure, count: int, columns: int | None = None) -> list[Axes]:
    """Fill `figure` with `count` axes, row by row."""
    columns = columns or min(count, 2 if count <= 4 else 3)
    rows = math.ceil(count / columns)
    figure.set_layout_engine("constrained")
    figure.set_size_inches(PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows)
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="0.92")
        ax.set_axisbelow(True)
    return axes


def literal(text: object) -> str:
    """Escape a user's text, so that Matplotlib shows it as it is.

    Otherwise it would take $...$ for a formula, and would keep "_name" out of the legend.
    """
    escaped = printable(str(text)).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if escaped.startswith("_") else escaped


def dashes(line: int) -> str:
    """A line style that changes each time the ten colours have been used."""
    return ("-", "--", ":", "-.")[line // 10 % 4]


def circle(ax: Axes, x: ArrayLike, y: ArrayLike, size: float = 6) -> None:
    """Mark values that have not converged."""
    if np.size(x):
        ax.plot(
            x, y, "ko", markersize=size, markerfacecolor="#ffffff80", label=UNCONVERGED, gid=MARK
        )


def styled(look: dict[str, Any], style: dict[str, Any]) -> dict[str, Any]:
    """Our `look` of a line, overruled by the user's `style`, which may say "ls" for "linestyle"."""
    return look | normalize_kwargs(style, Line2D)


def legend(ax: Axes, **options: Any) -> None:
    """Add a legend that lists every line, even two of one label, and each kind of mark once."""
    entries = list(zip(*ax.get_legend_handles_labels(), strict=True))
    marks = {label: (handle, label) for handle, label in entries if handle.get_gid() == MARK}
    lines = [(handle, label) for handle, label in entries if handle.get_gid() != MARK]
    entries = [*lines, *marks.values()]
    if not entries:
        return
    columns = math.ceil(len(entries) / _ENTRIES_PER_COLUMN)
    options = {"frameon": False, "ncols": columns, **options}
    made = ax.legend(*zip(*entries, strict=True), fontsize="small", **options)
    if len(entries) > MOST_INSIDE:
        _place(made, beside=True)


def move_legends(axes: list[Axes], *, beside: bool) -> None:
    """Move the legends beside or below their axes, where they hide no value."""
    legends = list(filter(None, (ax.get_legend() for ax in axes)))
    for legend in legends:
        _place(legend, beside=beside)
    figure = axes[0].figure if legends else None
    if beside and isinstance(figure, Figure):
        widest = max(legend.get_window_extent().width for legend in legends) / figure.dpi
        figure.set_figwidth(figure.get_figwidth() * (1 + widest / PANEL_INCHES[0]))


def _place(legend: Legend, *, beside: bool) -> None:
    legend.set_frame_on(False)
    legend.set_loc("upper left" if beside else "upper center")
    legend.set_bbox_to_anchor((1, 1) if beside else (0.5, -0.2))
