"""From the xarray result of a query, or a part of it, back to records.

`plot_sweep` works on a table with a row for each value. This undoes `store.labelled.to_dataset`.
"""

import re
from typing import TYPE_CHECKING

import pandas as pd

from ...workflows.requests.request import PLAIN_STATS, POINT_STATS

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

# A variable is named after its measure, its period if any, and its statistic: waiting_time_V2_mean.
_VARIABLE = re.compile(rf"(.+?)(?:_([VS]\d+))?_({'|'.join(PLAIN_STATS + POINT_STATS)})")


def to_frame(arrays: "Dataset | DataArray") -> pd.DataFrame:
    """A row for each value in `arrays`, with the columns that a query gives.

    A single `DataArray` has no statuses or errors, so its plot cannot mark doubtful values.
    """
    if hasattr(arrays, "data_vars"):
        names = [str(name) for name in arrays.data_vars if _VARIABLE.fullmatch(str(name))]
    else:
        names = [str(arrays.name or "value")]
        arrays = arrays.to_dataset(name=names[0])
    if not names:
        raise ValueError("there is nothing to draw: no variable is named like waiting_time_mean")
    frames = []
    for name in names:
        columns = {name: "value", f"{name}_error": "error", f"{name}_converged": "converged"}
        part = arrays[[key for key in (*columns, "status") if key in arrays]]
        others = [key for key in part.coords if str(key).endswith("_at") and key != f"{name}_at"]
        rows = part.drop_vars(others).expand_dims("row").to_dataframe().reset_index()
        rows = rows.drop(columns=["row", "point"], errors="ignore")
        rows = rows.rename(columns=columns | {f"{name}_at": "at"})
        if "status" in rows:
            # The status is the worst of all values at a point, so it may be that of another value.
            rows["status"] = rows["status"].where(rows["value"].isna(), "ok")
            rows = rows[rows["value"].notna() | rows["status"].isin(["unstable", "failed"])]
        match = _VARIABLE.fullmatch(name)
        measure, period, stat = match.groups() if match else (name, None, "value")
        frames.append(rows.assign(measure=f"{measure}@{period}" if period else measure, stat=stat))
    frame = pd.concat(frames, ignore_index=True)
    frame.attrs = dict(arrays.attrs.items())
    return frame
