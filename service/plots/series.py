"""Sorts the records of a sweep into panels and series, and places them along axes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...engine.model.checks import unknown
from .figures import MAX_LINES, MAX_PANELS

MAX_CELLS = 4 * 10**6

_RESULTS = ("value", "error", "converged", "status", "message")
_KEYS = ("measure", "stat", "queue", "at", "sweep", "model")
_NARROW = "select fewer records (--where, --sweep, --measure, --queue, --stat)"


class Scale:
    """Where the values of one parameter stand along an axis."""

    def __init__(self, column: "pd.Series[Any]") -> None:
        self.name = str(column.name)
        values = column.drop_duplicates()
        numeric = pd.api.types.is_numeric_dtype(values.infer_objects())
        self._values = pd.Index(sorted(values) if numeric else list(values))
        self.labels = [] if numeric else [str(value) for value in values]
        self.ticks = np.asarray(self._values if numeric else range(len(values)), float)
        self.kind = "log" if _is_geometric(self.ticks) else "linear"

    def index(self, rows: pd.DataFrame) -> np.ndarray:
        return np.asarray(self._values.get_indexer(pd.Index(rows[self.name])))

    def place(self, rows: pd.DataFrame) -> np.ndarray:
        return np.asarray(self.ticks[self.index(rows)])

    @property
    def edges(self) -> np.ndarray:
        """Of cells that meet halfway between the ticks."""
        ticks = np.log(self.ticks) if self.kind == "log" else self.ticks
        halves = np.diff(ticks) / 2 if len(ticks) > 1 else np.array([0.5])
        edges = np.r_[ticks[0] - halves[0], ticks + np.r_[halves, halves[-1]][: len(ticks)]]
        return np.asarray(np.exp(edges) if self.kind == "log" else edges)


def _is_geometric(ticks: np.ndarray) -> bool:
    if len(ticks) < 3 or not 0 < 20 * ticks[0] < ticks[-1]:
        return False
    steps, ratios = np.diff(ticks), np.diff(np.log(ticks))
    return bool(ratios.std() / ratios.mean() < steps.std() / steps.mean())


@dataclass(frozen=True)
class Series:
    """One line or one map: its computed `rows`, and the unstable and failed ones as `gaps`."""

    label: str
    rows: pd.DataFrame
    gaps: pd.DataFrame

    @property
    def unconverged(self) -> pd.DataFrame:
        return self.rows[~self.rows["converged"].astype(bool)]


def split(
    records: pd.DataFrame, over: str | Sequence[str] | None
) -> tuple[list[Scale], dict[str, list[Series]]]:
    """The axes, and for the title of each panel its series."""
    records = pd.DataFrame(records).replace("", np.nan)
    if "status" not in records:
        records = records.assign(status="ok")
    if not (records["status"] == "ok").any():
        raise ValueError("there is nothing to draw: no record has a value")
    parameters = [name for name in records.columns if name not in (*_KEYS, *_RESULTS)]
    axes = _axes(records, parameters, [over] if isinstance(over, str) else list(over or ()))
    records = records.dropna(subset=axes)
    scales = [Scale(records[name]) for name in axes]
    if np.prod([len(scale.ticks) for scale in scales]) > MAX_CELLS:
        raise ValueError(f"a plot has {MAX_CELLS:,} cells at most: {_NARROW}")

    keys = [name for name in (*_KEYS, *parameters) if name in records and name not in axes]
    keys = [key for key in keys if key in _KEYS[:4] or records[key].nunique(dropna=False) > 1]
    panels: dict[str, list[Series]] = {}
    for key, rows in _groups(records, keys):
        if rows.duplicated(axes).any():
            raise ValueError(f"several records fall on one point of the plot: {_NARROW}")
        title = f"{key['stat']} of {key['measure'].replace('_', ' ')}"
        label = ", ".join(_describe(name, key[name]) for name in list(key)[2:])
        computed = rows["status"] == "ok"
        series = panels.setdefault(title if len(axes) == 1 else f"{title}, {label}", [])
        series.append(Series(label, rows[computed], rows[~computed]))
        if len(panels) > MAX_PANELS or len(series) > MAX_LINES:
            raise ValueError(f"a plot has {MAX_PANELS} panels of {MAX_LINES} lines: {_NARROW}")
    return scales, panels


def _axes(records: pd.DataFrame, parameters: list[str], over: list[str]) -> list[str]:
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


def _describe(name: str, value: object) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return {"queue": text, "at": f"at {text}"}.get(name, f"{name} = {text}")
