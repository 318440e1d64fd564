"""Sorts the records of a sweep into panels and series, and places them along axes.

A record is one value at one point of the sweep, and is a row of a query's table. A *panel* is one
pair of axes. A *series* is the records of one line, or of one heat map (a *map*, for short).
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...engine.model.checks import unknown
from .arrays import to_frame
from .figures import MAX_LINES, MAX_PANELS
from .labels import Quantity, parameter_value

MAX_CELLS = 4 * 10**6  # ticks of one axis times those of the other

# The standard columns of a query, in three groups. Every other column is a parameter of the sweep.
_RESULTS = ("value", "error", "converged", "status", "message")
_PROVENANCE = ("algorithm", "atol", "rtol", "time_unit")
_KEYS = ("measure", "stat", "queue", "at", "sweep", "model")
# What a column is taken to hold if the records do not have it.
_DEFAULTS: dict[str, Any] = {
    "status": "ok",
    "converged": True,
    "error": 0.0,
    "at": np.nan,
    "queue": np.nan,
}
_NARROW = "select fewer records (--where, --sweep, --measure, --queue, --stat)"


class Scale:
    """Where the values of one parameter stand along an axis.

    Numbers stand at their own value. Other values, such as disciplines, stand at 0, 1, 2, ... and
    have `labels`. `kind` is "linear" or "log".
    """

    def __init__(self, column: "pd.Series[Any]", kind: str | None) -> None:
        self.name = str(column.name)
        values = column.drop_duplicates()
        numeric = pd.api.types.is_numeric_dtype(values.infer_objects())
        self._values = pd.Index(sorted(values) if numeric else list(values))
        self.labels = [] if numeric else [str(value) for value in values]
        self.ticks = np.asarray(self._values if numeric else range(len(values)), float)
        self.kind = kind or ("log" if _is_geometric(self.ticks) else "linear")
        if self.kind == "log" and self.ticks[0] <= 0:
            raise ValueError(
                f"{self.name} is not always above 0, so its axis cannot be logarithmic"
            )

    def index(self, rows: pd.DataFrame) -> np.ndarray:
        """For each row, the number of its tick."""
        return np.asarray(self._values.get_indexer(pd.Index(rows[self.name])))

    def place(self, rows: pd.DataFrame) -> np.ndarray:
        """For each row, its coordinate on the axis."""
        return np.asarray(self.ticks[self.index(rows)])

    @property
    def edges(self) -> np.ndarray:
        """The edges of the cells of a heat map, which meet halfway between the ticks."""
        ticks = np.log(self.ticks) if self.kind == "log" else self.ticks
        halves = np.diff(ticks) / 2 if len(ticks) > 1 else np.array([0.5])
        upper_edges = ticks + np.append(halves, halves[-1])[: len(ticks)]
        edges = np.append(ticks[0] - halves[0], upper_edges)
        return np.asarray(np.exp(edges) if self.kind == "log" else edges)


def _is_geometric(ticks: np.ndarray) -> bool:
    """Whether the ticks span more than a factor of 20, and are more even on a log scale."""
    if len(ticks) < 3 or not 0 < 20 * ticks[0] < ticks[-1]:
        return False
    steps, ratios = np.diff(ticks), np.diff(np.log(ticks))
    return bool(ratios.std() / ratios.mean() < steps.std() / steps.mean())


@dataclass(frozen=True)
class PlotSeries:
    """The records of one line or one map. Unstable and failed points are `gaps` in it."""

    label: str
    rows: pd.DataFrame

    @property
    def computed(self) -> pd.DataFrame:
        return self.rows[self.rows["status"] == "ok"]

    @property
    def gaps(self) -> pd.DataFrame:
        return self.rows[self.rows["status"] != "ok"]

    @property
    def unconverged(self) -> pd.DataFrame:
        return self.computed[~self.computed["converged"].astype(bool)]


@dataclass(frozen=True)
class Panel:
    """Some lines, or one map. Maps with an equal `family` show one quantity in the same colours."""

    quantity: Quantity
    family: object
    series: list[PlotSeries]


def _tidy(records: Any) -> pd.DataFrame:
    """The records as a data frame that has every column used here, and NaN for empty cells."""
    frame = to_frame(records) if hasattr(records, "coords") else pd.DataFrame(records)
    frame = frame.assign(**{key: cell for key, cell in _DEFAULTS.items() if key not in frame})
    ok = frame["status"] == "ok"
    if frame.empty or not ok.any():
        raise ValueError("there is nothing to draw: no record has a value")
    frame = frame.mask(frame.isin([""]))
    return frame.assign(value=frame["value"].astype(float).where(ok))


def split(
    records: Any, over: str | Sequence[str] | None, kinds: Sequence[str | None], unit: str | None
) -> tuple[list[Scale], list[Panel]]:
    """Sort records into panels, and return the scales of the axes with those panels.

    Over one parameter, each statistic gets a panel with several lines. Over two, each map gets
    a panel. `kinds` holds "linear", "log" or None for each axis.
    """
    records = _tidy(records)
    parameters = [name for name in records.columns if name not in (*_KEYS, *_RESULTS, *_PROVENANCE)]
    axes = _axes(records, parameters, [over] if isinstance(over, str) else list(over or ()))
    records = records.dropna(subset=axes)
    scales = [Scale(records[name], kind) for name, kind in zip(axes, kinds, strict=False)]
    if np.prod([len(scale.ticks) for scale in scales]) > MAX_CELLS:
        raise ValueError(f"a plot has {MAX_CELLS:,} cells at most: {_NARROW}")

    # The columns that tell one series from another. The first four are kept even if constant.
    keys = [name for name in (*_KEYS, *parameters) if name in records and name not in axes]
    keys = [key for key in keys if key in _KEYS[:4] or records[key].nunique(dropna=False) > 1]
    panels: dict[object, Panel] = {}
    for key, rows in _groups(records, keys):
        if rows.duplicated(axes).any():
            raise ValueError(f"several records fall on one point of the plot: {_NARROW}")
        quantity = Quantity(key["measure"], key["stat"], unit)
        label = ", ".join(_describe(quantity, name, key[name]) for name in list(key)[2:])
        family = (quantity, key.get("at") if quantity.stat == "moment" else None)
        place = quantity if len(axes) == 1 else tuple(key.items())
        series = panels.setdefault(place, Panel(quantity, family, [])).series
        series.append(PlotSeries(label or quantity.value_axis, rows))
        if len(panels) > MAX_PANELS or len(series) > MAX_LINES:
            raise ValueError(f"a plot has {MAX_PANELS} panels of {MAX_LINES} lines: {_NARROW}")
    return scales, list(panels.values())


def _axes(records: pd.DataFrame, parameters: list[str], over: list[str]) -> list[str]:
    """The one or two columns to draw over: those in `over`, or else those that vary."""
    known = [name for name in (*parameters, "at") if records[name].notna().any()]
    for name in over:
        if name not in known:
            raise unknown("parameter", name, known)
    varying = [name for name in known if records[name].nunique() > 1]
    axes = list(dict.fromkeys(over)) or [name for name in varying if name != "at"] or varying
    if not axes:
        raise ValueError("there is nothing to draw: no parameter varies among these records")
    if len(axes) > 2:
        raise ValueError(f"choose one or two of {', '.join(axes)} to draw over (--over)")
    return axes


def _groups(
    rows: pd.DataFrame, keys: list[str]
) -> Iterator[tuple[Mapping[str, Any], pd.DataFrame]]:
    for values, group in rows.groupby(keys, sort=False, dropna=False, observed=True):
        yield {k: v for k, v in zip(keys, values, strict=True) if not pd.isna(v)}, group


def _describe(quantity: Quantity, name: str, value: Any) -> str:
    if name == "at":
        return quantity.point(value)
    return str(value) if name == "queue" else parameter_value(name, value, quantity.time_unit)
