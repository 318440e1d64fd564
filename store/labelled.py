"""The rows of a query as arrays with labelled dimensions: xarray, and the file that it opens."""

import io
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5netcdf  # type: ignore[import-untyped]
import numpy as np
import pandas as pd
import xarray as xr

from .errors import StoreError
from .files import write_whole
from .frames import PROVENANCE
from .naming import OF_RUNS
from .tables import STATUSES

MAX_CELLS = 3 * 10**8

# Points that fill less of their product than this are a list, and share the dimension "point".
SPARSE = 0.05

Axes = dict[str, tuple[np.ndarray, np.ndarray]]  # by dimension: its labels, and each row's place


def to_dataset(frame: pd.DataFrame) -> xr.Dataset:
    """A variable for each measure and stat, such as `waiting_time_sf`, over parameters and queues.

    Beside each stand `..._error` and `..._converged`, and `..._at` is its dimension of points.
    `status` and `message` tell the worst that happened at each point of the grid.
    The attributes have the `time_unit`, `algorithm`, `atol` and `rtol`. One that differs among the
    records lists its values there, and has an array such as `..._atol` beside each variable.
    """
    sweeps = ", ".join(frame["sweep"].unique())
    if frame["sweep"].nunique() > 1:  # equal coordinates would stand for different models
        raise ValueError(f"an array holds one sweep: choose one of {sweeps}")
    names = [name for name in frame.attrs["parameters"] if frame[name].notna().any()]
    grid, coordinates = _grid(frame, names or [name for name in ["model"] if name in frame])
    axes = grid | {"queue": _axis(frame["queue"])}
    coordinates |= {dimension: labels for dimension, (labels, _) in axes.items()}
    variables = _outcomes(frame, grid)
    common = {name: frame.attrs[name] for name in PROVENANCE if name in frame.attrs}
    mixed = {name: np.unique(frame[name]) for name in OF_RUNS if name not in common and len(frame)}
    groups: Any = frame.groupby(["measure", "stat"], observed=True, sort=False).indices
    for (measure, stat), rows in groups.items():
        name, part = f"{measure}_{stat}".replace("@", "_"), frame.iloc[rows]
        own = {dimension: (labels, places[rows]) for dimension, (labels, places) in axes.items()}
        if part["at"].notna().any():
            own[f"{name}_at"] = _axis(part["at"])
            coordinates[f"{name}_at"] = own[f"{name}_at"][0]
        variables[name] = (*_fill(own, part["value"].to_numpy(), np.nan), common)
        variables[f"{name}_error"] = _fill(own, part["error"].to_numpy(), np.nan)
        variables[f"{name}_converged"] = _fill(own, part["converged"].to_numpy(), False)
        for setting in mixed:
            variables[f"{name}_{setting}"] = _fill(own, part[setting].to_numpy(float), np.nan)
    attributes = {"sweep": sweeps, **common, **mixed}
    is_plain = all(_netcdf_name(name) == name for name in coordinates)
    return (xr.Dataset if is_plain else _Savable)(variables, coordinates, attributes)


def write_dataset(datasets: dict[str, xr.Dataset], path: Path) -> None:
    """One HDF5 (netCDF-4) file, which appears whole. Each key is a group, and "" is the root."""
    buffer = io.BytesIO()
    # `to_netcdf` would ask any open Dask client for a lock, which fails for a file in memory.
    with h5netcdf.File(buffer, "w") as file:
        for name, dataset in datasets.items():
            group = file.create_group(_legal(name)) if name else file
            _respelt(dataset, _legal).dump_to_store(xr.backends.H5NetCDFStore(group))
    try:
        write_whole(path, buffer.getvalue())
    except OSError as error:
        if isinstance(error, FileNotFoundError | IsADirectoryError | PermissionError):
            raise type(error)(error.errno, error.strerror, str(path)) from None
        raise StoreError(f"cannot write {path}: {error.strerror}") from error


class _Savable(xr.Dataset):  # type: ignore[no-untyped-call]
    """A dataset with a name that the netCDF library refuses to write, such as "*.service.mean"."""

    __slots__ = ()

    def to_netcdf(self, *arguments: Any, **options: Any) -> Any:
        """By h5netcdf, which keeps the names. Any other engine gets "all" in place of "*"."""
        if not (options.get("engine") or options.get("format") or arguments[2:]):
            options["engine"] = "h5netcdf"
        spell = _legal if options.get("engine") == "h5netcdf" else _netcdf_name
        return xr.Dataset.to_netcdf(_respelt(self, spell), *arguments, **options)


def _respelt(dataset: xr.Dataset, spell: Callable[[str], str]) -> xr.Dataset:
    names = {name: spell(str(name)) for name in dataset.coords}
    return dataset.rename({old: new for old, new in names.items() if old != new})


def _netcdf_name(name: str) -> str:
    """It must begin with a letter, a digit, an underscore, or a character beyond ASCII."""
    return re.sub(r"^(?=[ -~])(?=\W)", "_", re.sub(r"^\*", "all", _legal(name)))


def _legal(name: str) -> str:
    """HDF5 reads a slash as a step into a group."""
    return re.sub(r"/|^\.+$", "∕", name)


def _axis(column: "pd.Series[Any]") -> tuple[np.ndarray, np.ndarray]:
    """Numbers rise, and words keep their order."""
    places, labels = pd.factorize(column, sort=column.dtype == float)
    return np.asarray(labels, float if column.dtype == float else str), places


def _grid(frame: pd.DataFrame, names: list[str]) -> tuple[Axes, dict[str, Any]]:
    """The dimensions for the parameters, and any coordinates that are not dimensions."""
    axes = {name: _axis(frame[name]) for name in names}
    if len(axes) < 2:
        return axes, {}
    point = frame.groupby(names, observed=True).ngroup().to_numpy()
    _, first = np.unique(point, return_index=True)
    if len(first) >= SPARSE * math.prod(len(labels) for labels, _ in axes.values()):
        return axes, {}
    listed = {name: ("point", labels[places[first]]) for name, (labels, places) in axes.items()}
    return {"point": (np.arange(len(first)), point)}, listed


def _outcomes(frame: pd.DataFrame, grid: Axes) -> dict[str, Any]:
    if not grid:
        return {}
    severity = frame["status"].cat.set_categories(STATUSES).cat.codes.to_numpy()
    told = (frame["message"] != "").to_numpy()
    rows = np.lexsort([told, severity])  # the worst comes last, and so is the one that stays
    axes = {dimension: (labels, places[rows]) for dimension, (labels, places) in grid.items()}
    words = {name: frame[name].to_numpy(object)[rows] for name in ("status", "message")}
    return {name: _fill(axes, cells, "") for name, cells in words.items()}


def _fill(axes: Axes, cells: np.ndarray, blank: object) -> tuple[list[str], np.ndarray]:
    shape = [len(labels) for labels, _ in axes.values()]
    if (size := math.prod(shape)) > MAX_CELLS:
        raise ValueError(
            f"an array over {', '.join(axes)} would have {size:,} cells, and the limit is "
            f"{MAX_CELLS:,}: choose fewer records, or take them as a table"
        )
    array = np.full(shape, blank, cells.dtype)
    array[tuple(places for _, places in axes.values())] = cells
    return list(axes), array
