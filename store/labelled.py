"""The rows of a query as an xarray Dataset, and as the netCDF-4 file that `Store.export` writes.

The input is the DataFrame from `frames`. Each parameter, the queue and each stat's points become
dimensions, and each row's value goes into the cell at its labels.
"""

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

# If the points fill less than this share of the product of their parameters' values, full arrays
# would be mostly empty. The points are then listed along one dimension, "point".
SPARSE = 0.05

# For each dimension: its labels, and for each row of the frame a position among those labels.
Axes = dict[str, tuple[np.ndarray, np.ndarray]]


def to_dataset(frame: pd.DataFrame) -> xr.Dataset:
    """A dataset with a variable such as `waiting_time_sf` for each measure and stat.

    The dimensions of a variable are the parameters, `queue`, and `..._at` if the stat has points.
    Each variable has the companions `..._error` and `..._converged`. The variables `status` and
    `message` give the worst outcome at each point of the grid.

    The attributes give the `time_unit`, `algorithm`, `atol` and `rtol`. If one of these differs
    among the records, the attribute lists its values, and each variable gets a further companion
    such as `..._atol`.
    """
    sweeps = ", ".join(frame["sweep"].unique())
    if frame["sweep"].nunique() > 1:  # equal coordinates would stand for different models
        raise ValueError(f"an array holds one sweep: choose one of {sweeps}")
    names = [name for name in frame.attrs["parameters"] if frame[name].notna().any()]
    if not names and "model" in frame:  # single results are told apart by their model's key
        names = ["model"]
    grid, coordinates = _grid(frame, names)
    axes = grid | {"queue": _axis(frame["queue"])}
    coordinates |= {dimension: labels for dimension, (labels, _) in axes.items()}
    variables = _outcomes(frame, grid)
    common = {name: frame.attrs[name] for name in PROVENANCE if name in frame.attrs}
    mixed = {name: np.unique(frame[name]) for name in OF_RUNS if name not in common and len(frame)}
    units = None  # each row's unit, or "" for none, if the rows differ in that
    if "time_unit" in frame and "time_unit" not in common and len(frame):
        units = frame["time_unit"].astype(object).fillna("").to_numpy(object)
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
        if units is not None:
            variables[f"{name}_time_unit"] = _fill(own, units[rows], "")
    attributes = {"sweep": sweeps, **common, **mixed}
    if units is not None:
        attributes["time_unit"] = sorted(set(units))
    is_plain = all(_netcdf_name(name) == name for name in coordinates)
    return (xr.Dataset if is_plain else _DatasetWithSpecialNames)(
        variables, coordinates, attributes
    )


def write_dataset(datasets: dict[str, xr.Dataset], path: Path) -> None:
    """Write the datasets to one netCDF-4 file. Each key names a group, and "" is the root."""
    buffer = io.BytesIO()
    # `to_netcdf` would ask any open Dask client for a lock, which fails for a file in memory.
    with h5netcdf.File(buffer, "w") as file:
        for name, dataset in datasets.items():
            group = file.create_group(_hdf5_name(name)) if name else file
            _with_renamed_coordinates(dataset, _hdf5_name).dump_to_store(
                xr.backends.H5NetCDFStore(group)
            )
    try:
        write_whole(path, buffer.getvalue())
    except OSError as error:
        if isinstance(error, FileNotFoundError | IsADirectoryError | PermissionError):
            raise type(error)(error.errno, error.strerror, str(path)) from None
        raise StoreError(f"cannot write {path}: {error.strerror}") from error


class _DatasetWithSpecialNames(xr.Dataset):  # type: ignore[no-untyped-call]
    """A dataset with a name that the netCDF library refuses to write, such as "*.service.mean"."""

    __slots__ = ()

    def to_netcdf(self, *arguments: Any, **options: Any) -> Any:
        """By h5netcdf, which keeps the names. Any other engine gets "all" in place of "*"."""
        if not (options.get("engine") or options.get("format") or arguments[2:]):
            options["engine"] = "h5netcdf"
        spell = _hdf5_name if options.get("engine") == "h5netcdf" else _netcdf_name
        return xr.Dataset.to_netcdf(_with_renamed_coordinates(self, spell), *arguments, **options)


def _with_renamed_coordinates(dataset: xr.Dataset, spell: Callable[[str], str]) -> xr.Dataset:
    names = {name: spell(str(name)) for name in dataset.coords}
    return dataset.rename({old: new for old, new in names.items() if old != new})


def _netcdf_name(name: str) -> str:
    """A name that the netCDF library accepts.

    Such a name begins with a letter, a digit, an underscore, or a character beyond ASCII. So a
    leading "*" becomes "all", and any other name that begins badly gets an underscore in front.
    """
    return re.sub(r"^(?=[ -~])(?=\W)", "_", re.sub(r"^\*", "all", _hdf5_name(name)))


def _hdf5_name(name: str) -> str:
    """A name that HDF5 does not read as a path: a look-alike replaces "/", or a name of dots."""
    return re.sub(r"/|^\.+$", "∕", name)


def _axis(column: "pd.Series[Any]") -> tuple[np.ndarray, np.ndarray]:
    """The labels of a dimension, and each row's position among them.

    Numbers are sorted, and words stay in the order of their first appearance.
    """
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
    """The variables `status` and `message`, from the worst record at each point of the grid."""
    if not grid:
        return {}
    severity = frame["status"].cat.set_categories(STATUSES).cat.codes.to_numpy()
    has_message = (frame["message"] != "").to_numpy()
    rows = np.lexsort(
        [has_message, severity]
    )  # the worst row comes last, and overwrites the others
    axes = {dimension: (labels, places[rows]) for dimension, (labels, places) in grid.items()}
    words = {name: frame[name].to_numpy(object)[rows] for name in ("status", "message")}
    return {name: _fill(axes, cells, "") for name, cells in words.items()}


def _fill(axes: Axes, cells: np.ndarray, blank: object) -> tuple[list[str], np.ndarray]:
    """The dimensions, and an array with `cells` at their labels and `blank` elsewhere."""
    shape = [len(labels) for labels, _ in axes.values()]
    size = math.prod(shape)
    if size > MAX_CELLS:
        raise ValueError(
            f"an array over {', '.join(axes)} would have {size:,} cells, and the limit is "
            f"{MAX_CELLS:,}: choose fewer records, or take them as a table"
        )
    array = np.full(shape, blank, cells.dtype)
    array[tuple(places for _, places in axes.values())] = cells
    return list(axes), array
