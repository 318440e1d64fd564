"""The public `query`: read records from a store, and on request compute the points it lacks.

A point is one combination of a sweep's parameter values, and a record is one value computed there.
The store does the reading, but cannot import the engine, which `compute=True` needs.
"""

from collections.abc import Mapping
from numbers import Number
from typing import Any, Literal

import numpy as np

from ...store.filters import Where, several
from ...store.gaps import find_gap
from ...store.querying import Filters, Names
from ..requests.caching import StoreLike, open_store


def query(
    store: StoreLike,
    where: Where = None,
    *,
    sweep: Names = None,
    measure: Names = None,
    queue: Names = None,
    stat: Names = None,
    format: Literal["pandas", "xarray", "records"] = "pandas",
    compute: bool = False,
) -> Any:
    """The records of a store that pass all filters.

    Parameters
    ----------
    store
        A `Store` or its directory.
    where
        A condition such as ``"Q1.service.mean<=1"``, or a list of them, or a mapping from columns
        to a value, a list of values, or ``slice(low, high)`` with both ends included.
    sweep, measure, queue, stat
        A name, or a list of names. A measure is such as "waiting_time", and a stat such as "mean".
    format
        What to return.
    compute
        Whether points that the sweep lacks are computed and stored first. The filters must single
        out one sweep, and give the values of its varying parameters by equality. The new points get
        the sweep's own model, outputs and tolerance. Nothing is interpolated.

    Returns
    -------
    pandas.DataFrame, xarray.Dataset or list of dict
        A row for each record at each point. If there is none, a warning gives the nearest parameter
        values that are stored.

    Examples
    --------
    >>> import tempfile
    >>> import qinvert as qi
    >>> folder, rate = tempfile.mkdtemp(), "Q1.arrival_rate"
    >>> model = qi.PollingModel.mg1(0.5, qi.Exponential(1.0))
    >>> plan = {"model": model, "grid": {rate: [0.2, 0.8]}, "outputs": {"stats": "mean"}}
    >>> _ = qi.sweep(plan, store=folder)
    >>> qi.query(folder, {rate: 0.75}, compute=True)["value"].round(6).tolist()
    [3.0]
    >>> qi.query(folder)[rate].tolist()
    [0.2, 0.75, 0.8]
    """
    opened = open_store(store)
    if isinstance(where, Mapping):
        where = {name: _with_laws_as_tables(values) for name, values in where.items()}
    named = {"sweep": sweep, "measure": measure, "queue": queue, "stat": stat}
    if not compute:
        return opened.query(where, **named, format=format)
    filters = Filters.of(where, **named)  # they are read twice, and may be iterators
    gap = find_gap(opened._existing(), filters)
    if gap is not None:
        # Imported late, because a plain query does not need the engine.
        from . import sweeping
        from .heading import plan_from

        # The gap has the stored sweep, its tolerance, and a grid of the wanted points.
        sweeping.sweep(plan_from(opened._cache, *gap), store=opened)
    return opened.query(filters.where, **filters.named, format=format)


def _with_laws_as_tables(values: Any) -> Any:
    """The values of a condition, with each law as the table of keys that a sweep stores for it."""
    if isinstance(values, slice):
        return values
    plain = (str, Number, np.generic, Mapping, list, tuple, np.ndarray)
    listed = several(values)
    if all(isinstance(value, plain) for value in listed):
        return listed
    # Imported late, because a query without laws does not need the engine.
    from ...engine.files.times import clean_time
    from ...engine.model.laws import Law

    return [clean_time(value) if isinstance(value, Law) else value for value in listed]
