"""Reading results back from a store."""

from collections.abc import Iterable
from typing import Any, Literal

from ..store.filters import Where
from .caching import StoreLike, open_store

Names = str | Iterable[str] | None


def query(
    store: StoreLike,
    where: Where = None,
    *,
    sweep: Names = None,
    measure: Names = None,
    queue: Names = None,
    stat: Names = None,
    format: Literal["pandas", "xarray", "records"] = "pandas",
) -> Any:
    """The stored records that pass all filters. It may be called while sweeps write.

    Args:
        where: a condition such as "Q1.service.mean<=1", or a list of them, or a mapping from
            columns to a value, a list of values, or `slice(low, high)` with both ends included.
        sweep, measure, queue, stat: a name, or a list of names.
        format: a `DataFrame`, a `Dataset` with a dimension for each parameter, or a list of dicts.
    """
    if format not in ("pandas", "xarray", "records"):
        raise ValueError(f"format must be 'pandas', 'xarray' or 'records', not {format!r}")
    named = {"sweep": sweep, "measure": measure, "queue": queue, "stat": stat}
    frame = open_store(store)._frame(where, named)
    if format == "xarray":
        from ..store.labelled import to_dataset

        return to_dataset(frame)
    if format == "records":
        from ..store.frames import to_records

        return to_records(frame)
    return frame
