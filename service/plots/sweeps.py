"""The records of a sweep, as lines over one parameter or a heat map over two.

`series` sorts the records into panels, and into series, each of which is one line or one heat map.
This module draws them. A point without a value to draw gets a mark that gives the reason.
"""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...engine import SIMULATED
from . import figures
from .labels import parameter_axis
from .series import Panel, PlotSeries, Scale, split

ZERO = "0 within its error"
# The marker and the colour for each reason why a point has no place on the scale.
_MARKS = {
    "unstable": ("x", "0.45"),
    "failed": ("+", "tab:red"),
    ZERO: ("v", "0.45"),
    "infinite": ("^", "0.45"),
}
_KINDS = (None, "linear", "log")
# Values that span more than this factor get a logarithmic scale: near instability a few huge ones
# would flatten all others.
LOG_SCALE_RATIO = 30
TITLE_WIDTH = 55  # characters that fit above a panel


def plot_sweep(
    records: Any,
    over: str | Sequence[str] | None = None,
    *,
    ax: Axes | Iterable[Axes] | Figure | None = None,
    xscale: str | None = None,
    yscale: str | None = None,
    time_unit: str | None = None,
    **style: Any,
) -> list[Axes]:
    """Draw the records of a sweep, as lines or as heat maps. It needs the `plot` extra.

    Unstable and failed points are marked, and so are values that miss their tolerance.

    Parameters
    ----------
    records : DataFrame, list of dict, Dataset or DataArray
        The result of `query`, or a part of it.
    over : str or sequence of str, optional
        One parameter for lines, or two for heat maps. By default, those that vary.
    ax : Axes, iterable of Axes, or Figure, optional
        The axes to draw onto, one for each panel, or an empty figure. By default a new figure.
    xscale, yscale : {"linear", "log"}, optional
        The scale of an axis, in place of the one that suits the values.
    time_unit : str, optional
        The unit for the labels, if the records do not know it.
    **style
        Keywords for Matplotlib's `Axes.plot`, or for heat maps `Axes.pcolormesh`.

    Returns
    -------
    list of matplotlib.axes.Axes
        One panel for each statistic, or for each heat map.

    Examples
    --------
    >>> import qinvert as qi
    >>> plan = {
    ...     "model": qi.load_model("examples/two_queues.toml"),
    ...     "grid": {"Q2.arrival_rate": [0.1, 0.2, 0.3]},
    ...     "outputs": [{"measure": "waiting_time", "stats": ["mean"]}],
    ... }
    >>> tally = qi.sweep(plan, store="results", workers=1)
    >>> [ax] = qi.plot_sweep(qi.query("results"))
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('arrival rate at Q2', 'mean waiting time')
    """
    if not {xscale, yscale} <= {*_KINDS}:
        raise ValueError("the scale of an axis must be 'linear' or 'log'")
    stored_unit = getattr(records, "attrs", {}).get("time_unit")  # a list, if units are mixed
    unit = time_unit or (stored_unit if isinstance(stored_unit, str) else None)
    scales, panels = split(records, over, (xscale, yscale), unit)
    ax = figures.shown_figure() if ax is None else ax
    if isinstance(ax, Figure):
        axes = figures.panels(ax, len(panels))
    else:
        axes = list(np.ravel(np.asarray(ax, object)))
    if len(axes) != len(panels):
        raise ValueError(
            f"these records make {len(panels)} panels, and ax holds {len(axes)}: "
            "select one measure and statistic, and for a heat map one queue"
        )
    for one, panel in zip(axes, panels, strict=True):
        _label(one, scales, panel)
        if len(scales) == 1:
            _lines(one, scales[0], panel, yscale, style)
        else:
            family = [other.series[0] for other in panels if other.family == panel.family]
            _heat_map(one, scales[0], scales[1], panel, family, style)
    if isinstance(ax, Figure):
        figures.move_legends(axes, beside=len(scales) == 1)
    return axes


def save_sweep_plot(
    records: pd.DataFrame, path: Path, over: Sequence[str] | None = None, **options: Any
) -> None:
    figure = Figure()
    plot_sweep(records, over, ax=figure, **options)
    figures.save(figure, path)


def _label(ax: Axes, scales: list[Scale], panel: Panel) -> None:
    """Give a panel its title, and its axes their labels, scales and ticks."""
    quantity = panel.quantity
    title = quantity.title + (f": {panel.series[0].label}" if len(scales) == 2 else "")
    messages = (series.rows["message"] for series in panel.series if "message" in series.rows)
    if any(SIMULATED in str(text) for column in messages for text in column.unique()):
        title += ", simulated"
    lines = map(figures.literal, textwrap.wrap(title, TITLE_WIDTH))
    ax.set_title("\n".join(lines), loc="left", fontsize="medium")
    ax.set_ylabel(figures.literal(quantity.value_axis))
    for name, axis, scale in zip("xy", (ax.xaxis, ax.yaxis), scales, strict=False):
        words = parameter_axis(scale.name, quantity.time_unit)
        axis.set_label_text(figures.literal(quantity.point_axis if scale.name == "at" else words))
        ax.set(**{f"{name}scale": scale.kind})
        if scale.kind == "linear" and scale.labels:
            axis.set_ticks(scale.ticks, map(figures.literal, scale.labels), fontsize="small")
        elif scale.kind == "linear" and len(scales) == 2 and len(scale.ticks) <= 6:
            axis.set_ticks(scale.ticks)  # a cell stands for one value, not for a range


def _lines(ax: Axes, x: Scale, panel: Panel, kind: str | None, style: dict[str, Any]) -> None:
    """Draw a panel over one parameter. Points without a value are marked at its edge."""
    lines = [series for series in panel.series if len(series.computed)]
    log = (kind or _suitable_scale(panel.quantity.stat, lines)) == "log"
    missing = [
        (status, x.place(rows))
        for line in lines or panel.series
        for status, rows in _gaps(line, log)
    ]
    for i, line in enumerate(lines):
        rows = line.rows.iloc[np.argsort(x.place(line.rows), kind="stable")]
        look: dict[str, Any] = {
            "label": figures.literal(line.label),
            "linestyle": "" if x.labels else figures.dashes(i),
            "marker": "o" if len(rows) <= 30 or x.labels else "",
            "markersize": 6 if x.labels else 3,
        }
        values = rows["value"].mask(_is_zero(rows) & log)
        ax.plot(x.place(rows), values.to_numpy(float), **figures.styled(look, style))
        figures.circle(ax, x.place(line.unconverged), line.unconverged["value"])
    for line in panel.series:
        if not len(line.computed):
            statuses = " or ".join(line.rows["status"].unique())
            ax.plot([], [], " ", label=figures.literal(f"{line.label}: all {statuses}"))
    if log:
        ax.set_yscale("log", nonpositive="mask")
    for status in dict(missing):
        places = np.unique(np.concatenate([at for own, at in missing if own == status]))
        heights = np.full(len(places), 0.97 if status == "infinite" else 0.03)
        _mark(ax, status, places, heights, transform=ax.get_xaxis_transform())
    figures.legend(ax)


def _heat_map(
    ax: Axes, x: Scale, y: Scale, panel: Panel, family: list[PlotSeries], style: dict[str, Any]
) -> None:
    """Draw a panel over two parameters, in the colours that all maps of its `family` share."""
    [series] = panel.series
    look: dict[str, Any] = {
        "norm": _suitable_scale(panel.quantity.stat, family),
        "rasterized": True,
    }
    look |= style
    log = look["norm"] == "log"
    values = np.concatenate([one.rows["value"].mask(_is_zero(one.rows) & log) for one in family])
    values = values[np.isfinite(values)]
    if isinstance(look["norm"], str) and len(values):
        look = {"vmin": values.min(), "vmax": values.max()} | look
    cells = np.full((len(y.ticks), len(x.ticks)), np.nan)
    rows = series.rows
    cells[y.index(rows), x.index(rows)] = rows["value"].mask(_is_zero(rows) & log)
    mesh = ax.pcolormesh(x.edges, y.edges, cells, **look)
    if len(series.computed):
        ax.figure.colorbar(mesh, ax=ax, label=figures.literal(panel.quantity.value_axis))
    ax.grid(False)
    size = float(np.clip(120 / max(cells.shape), 1, 6))
    for status, gaps in _gaps(series, log):
        _mark(ax, status, x.place(gaps), y.place(gaps), markersize=size)
    figures.circle(ax, x.place(series.unconverged), y.place(series.unconverged), size)
    figures.legend(ax, frameon=True, loc="upper right", ncols=3, markerscale=6 / size)


def _gaps(series: PlotSeries, log: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows that have no place on the scale, by their cause."""
    for status, rows in series.gaps.groupby("status", observed=True):
        yield str(status), rows
    infinite = np.isinf(series.rows["value"])
    if infinite.any():
        yield "infinite", series.rows[infinite]
    zero = _is_zero(series.rows)
    if log and zero.any():
        yield ZERO, series.rows[zero]


def _mark(ax: Axes, status: str, x: np.ndarray, y: np.ndarray, **style: Any) -> None:
    marker, colour = _MARKS[status]
    ax.plot(
        x, y, marker, color=colour, label=status, gid=figures.MARK, markeredgewidth=0.8, **style
    )


def _is_zero(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Which values are 0 within their error.

    On a logarithmic scale, the round-off in such a value would pass for a result.
    """
    error = rows["error"].astype(float).where(rows["converged"].astype(bool), 0)
    return (rows["value"] <= error) & (rows["value"] < np.inf)


def _suitable_scale(stat: str, all_series: list[PlotSeries]) -> str:
    """Choose "log" for values that span a wide range, and otherwise "linear".

    A 0 among the values rules out "log", except in a tail, where it is only the far end.
    """
    values = np.concatenate([[], *(s.rows["value"].mask(_is_zero(s.rows), 0) for s in all_series)])
    values = values[np.isfinite(values)]
    least, most = values.min(initial=np.inf), values.max(initial=0)
    return "log" if LOG_SCALE_RATIO * least < most and (least > 0 or stat == "sf") else "linear"
