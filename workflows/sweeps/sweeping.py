"""A sweep: the same questions to every model of a grid, each answered once and stored."""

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
    """Compute what `store` lacks of a sweep, and add it. `query` then gives the records.

    Without `workers`, `client` or `cluster`, a sweep begins in the calling thread, and moves to
    local workers if more than a few seconds of work remain.

    Args:
        plan: a sweep file, or its contents, in which `model` may also be a `PollingModel`.
        workers: so many local processes.
        client: a `distributed.Client`, or the address of a scheduler.
        cluster: a cluster file or its contents, for SLURM, PBS or SGE.
        shard: "K/N" or (K, N), to do only the K-th of every N points. K counts from 1.
        progress: is given the counts a few times a second, and at the end.
        stop: an event. Once it is set, the sweep saves what is finished and returns.
    """
    if isinstance(plan, str | os.PathLike):
        plan = Plan.load(plan)
    elif not isinstance(plan, Plan):
        plan = Plan.parse(plan, folder=Path())
    points = range(plan.size)[_share(shard)]
    place, cache = Place(workers, client, cluster), open_cache(store)
    ledger = Ledger(plan, cache, len(points))
    with Pool(place) as pool:
        driver = Driver(ledger.plan, ledger, points, pool)
        return driver.run(progress or (lambda _: None), stop.is_set if stop else lambda: False)


def _share(shard: str | tuple[int, int] | None) -> slice:
    """Every N-th point rather than a block, so that the dear corner of a grid is shared too."""
    if shard is None:
        return slice(None)
    text = shard if isinstance(shard, str) else "/".join(map(str, shard))
    match = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise ValueError(f"shard must be K/N with K from 1 to N, such as 3/8, but is {text!r}")
    return slice(int(match[1]) - 1, None, int(match[2]))
