"""The records of a sweep, as lines over one parameter or a heat map over two."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import figures
from .series import Scale, Series, split

_MARKS = {"unstable": ("x", "0.45"), "failed": ("+", "tab:red")}


def plot_sweep(
    records: pd.DataFrame, over: str | Sequence[str] | None = None, *, ax: Axes | None = None
) -> list[Axes]:
    """Draw the records of a query, and return the axes: one panel for each statistic or map.

    `over` names one parameter, for lines, or two, for heat maps; by default, those that vary.
    With `ax`, the records must make one panel. Unstable and failed points are marked.
    """
    scales, panels = split(records, over)
    if ax is not None and len(panels) > 1:
        raise ValueError(
            f"these records make {len(panels)} panels, but one is given: "
            "select one measure and statistic, and for a heat map one queue"
        )
    if ax is None:
        return _fill(figures.shown_figure(), scales, panels)
    _draw([ax], scales, panels)
    return [ax]


def save_sweep_plot(records: pd.DataFrame, path: Path, over: Sequence[str] | None = None) -> None:
    figure = Figure()
    _fill(figure, *split(records, over))
    figures.save(figure, path)


def _fill(figure: Figure, scales: list[Scale], panels: dict[str, list[Series]]) -> list[Axes]:
    """Draw into a figure of our own, which has room for legends that hide no value."""
    axes = figures.panels(figure, len(panels))
    _draw(axes, scales, panels)
    legends = [legend for ax in axes if (legend := ax.get_legend())]
    for legend in legends:
        legend.set_frame_on(False)
        legend.set_loc("upper left" if len(scales) == 1 else "upper center")
        legend.set_bbox_to_anchor((1, 1) if len(scales) == 1 else (0.5, -0.2))
    if len(scales) == 1 and legends:
        widest = max(legend.get_window_extent().width for legend in legends) / figure.dpi
        figure.set_figwidth(figure.get_figwidth() * (1 + widest / figures.PANEL_INCHES[0]))
    return axes


def _draw(axes: list[Axes], scales: list[Scale], panels: dict[str, list[Series]]) -> None:
    for ax, (title, series) in zip(axes, panels.items(), strict=True):
        ax.set_title(figures.literal(title), loc="left", fontsize="medium")
        for axis, scale in zip("xy", scales, strict=False):
            ax.set(**{f"{axis}label": figures.literal(scale.name), f"{axis}scale": scale.kind})
            ticks = ax.xaxis if axis == "x" else ax.yaxis
            if scale.kind == "linear" and scale.labels:
                ticks.set_ticks(scale.ticks, map(figures.literal, scale.labels), fontsize="small")
            elif scale.kind == "linear" and len(scales) == 2 and len(scale.ticks) <= 6:
                ticks.set_ticks(scale.ticks)  # a cell stands for one value, not for a range
        if len(scales) == 1:
            _lines(ax, scales[0], series)
        else:
            _heat_map(ax, scales[0], scales[1], series[0])


def _lines(ax: Axes, x: Scale, lines: list[Series]) -> None:
    lines, empty = [s for s in lines if len(s.rows)], [s for s in lines if not len(s.rows)]
    for i, line in enumerate(lines):
        rows = pd.concat([line.rows, line.gaps.assign(value=np.nan)])  # a gap breaks the line
        rows = rows.iloc[np.argsort(x.place(rows), kind="stable")]
        ax.plot(
            x.place(rows),
            rows["value"].to_numpy(float),
            label=figures.literal(line.label),
            linestyle="" if x.labels else figures.dashes(i),
            marker="o" if len(rows) <= 30 or x.labels else "",
            markersize=6 if x.labels else 3,
        )
        figures.circle(ax, x.place(line.unconverged), line.unconverged["value"])
    for line in empty:
        statuses = " or ".join(line.gaps["status"].unique())
        ax.plot([], [], " ", label=figures.literal(f"{line.label}: all {statuses}"))
    if lines and _spans_decades(pd.concat([line.rows["value"] for line in lines])):
        ax.set_yscale("log")
    missing = pd.concat([line.gaps for line in lines or empty])
    for status, gaps in missing.groupby("status", observed=True):
        places = np.unique(x.place(gaps))
        _mark(ax, str(status), places, 0 * places + 0.03, transform=ax.get_xaxis_transform())
    figures.legend(ax)


def _heat_map(ax: Axes, x: Scale, y: Scale, series: Series) -> None:
    cells = np.full((len(y.ticks), len(x.ticks)), np.nan)
    cells[y.index(series.rows), x.index(series.rows)] = series.rows["value"]
    norm = "log" if _spans_decades(series.rows["value"]) else None
    mesh = ax.pcolormesh(x.edges, y.edges, cells, norm=norm, rasterized=True)
    if len(series.rows):
        ax.figure.colorbar(mesh, ax=ax)
    ax.grid(False)
    size = float(np.clip(120 / max(cells.shape), 1, 6))
    for status, gaps in series.gaps.groupby("status", observed=True):
        _mark(ax, str(status), x.place(gaps), y.place(gaps), markersize=size)
    figures.circle(ax, x.place(series.unconverged), y.place(series.unconverged), size)
    figures.legend(ax, frameon=True, loc="upper right", ncols=3, markerscale=6 / size)


def _mark(ax: Axes, status: str, x: np.ndarray, y: np.ndarray, **style: Any) -> None:
    marker, colour = _MARKS[status]
    ax.plot(x, y, marker, color=colour, label=status, markeredgewidth=0.8, **style)


def _spans_decades(values: "pd.Series[float]") -> bool:
    """Near instability a few huge values would flatten all others on a linear scale."""
    finite = values[np.isfinite(values)]
    return bool(0 < 100 * finite.min() < finite.max())
