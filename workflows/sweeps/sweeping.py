"""The public `sweep`, which asks the same questions of every model in a grid and stores them.

This module only connects the plan, the store and the workers. The loop itself is in `driver`.
"""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Protocol

from ..clusters.place import Place
from ..clusters.pool import Pool
from ..requests.caching import StoreLike, open_cache
from .driver import Driver
from .ledger import Ledger
from .plan import Plan
from .tally import Tally


class Flag(Protocol):
    """What a sweep needs of its `stop` argument, such as a `threading.Event`."""

    def is_set(self) -> bool: ...


def sweep(
    plan: Plan | Mapping[str, Any] | str | os.PathLike[str],
    *,
    store: StoreLike,
    workers: int | None = None,
    client: Any = None,
    cluster: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    shard: str | tuple[int, int] | None = None,
    progress: Callable[[Tally], None] | None = None,
    stop: Flag | None = None,
) -> Tally:
    """Compute what a store lacks of a sweep, and add it. `query` then gives the records.

    Parameters
    ----------
    plan : path or mapping
        A sweep file, or its contents, in which "model" may also be a `PollingModel`.
    store : Store or path
        Where the results are kept. The directory is made if it is missing.
    workers : int, optional
        The number of local processes. Without `workers`, `client` or `cluster`, processes are
        started only if more than a few seconds of work remain.
    client : distributed.Client or str, optional
        A Dask client, or the address of a scheduler.
    cluster : path or mapping, optional
        A cluster file for SLURM, PBS or SGE, or its contents.
    shard : str or tuple of int, optional
        "K/N" or (K, N), to do only the K-th of every N points. K counts from 1.
    progress : callable, optional
        It is called with the `Tally` a few times a second, and at the end.
    stop : threading.Event, optional
        Once it is set, the sweep saves what is finished and returns.

    Returns
    -------
    Tally
        How many points were computed, found in the store, unstable or failed.

    Examples
    --------
    >>> import qinvert as qi
    >>> plan = {
    ...     "model": "examples/two_queues.toml",
    ...     "grid": {"Q2.arrival_rate": [0.1, 0.5, 1.5]},
    ...     "outputs": [{"measure": "waiting_time", "stats": ["mean"]}],
    ... }
    >>> print(qi.sweep(plan, store="results"))
    3 of 3 points: 2 computed, 0 cached, 1 unstable, 0 failed
    >>> print(qi.sweep(plan, store="results"))
    3 of 3 points: 0 computed, 2 cached, 1 unstable, 0 failed
    """
    if isinstance(plan, str | os.PathLike):
        plan = Plan.load(plan)
    elif not isinstance(plan, Plan):
        plan = Plan.parse(plan, folder=Path())
    points = range(plan.size)[_shard_slice(shard)]
    place, cache = Place(workers, client, cluster), open_cache(store)
    ledger = Ledger(plan, cache, len(points))
    with Pool(place) as pool:
        driver = Driver(ledger.plan, ledger, points, pool)
        return driver.run(progress or (lambda _: None), stop.is_set if stop else lambda: False)


def _shard_slice(shard: str | tuple[int, int] | None) -> slice:
    """The slice of the points that belongs to the shard "K/N": every N-th point from the K-th.

    With contiguous blocks instead, one shard would get all of the grid's slowest corner.
    """
    if shard is None:
        return slice(None)
    text = shard if isinstance(shard, str) else "/".join(map(str, shard))
    match = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise ValueError(f"shard must be K/N with K from 1 to N, such as 3/8, but is {text!r}")
    return slice(int(match[1]) - 1, None, int(match[2]))
