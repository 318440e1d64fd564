"""The best and the worst queue to join, given the position of the server."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ...engine.families.paths import finder
from ...engine.families.template import Template
from ...engine.files import System, dump_system, located, parse_system
from ...engine.files.spelling import Words
from ...engine.model import checks
from ...engine.model.errors import ModelError
from ...engine.transforms.measures import MEASURE_NAMES
from ..clusters.place import Place
from ..clusters.pool import Pool, Progress
from ..solving import ModelLike, model_data
from .strategy_boundaries import Region, RegionSearch
from .strategy_search import Searcher, StrategySearch, check_size
from .strategy_space import Space

MEASURES = Words("measure", ["sojourn_time", "waiting_time"], MEASURE_NAMES.aliases)
MAX_TOP, MAX_POINTS = 10**4, 10**4


def search_strategies(
    model: ModelLike,
    *,
    among: Sequence[str] | None = None,
    measure: str = "sojourn_time",
    quantile: float | None = None,
    top: int = 3,
    workers: int | None = None,
    client: Any = None,
    cluster: Any = None,
    progress: Progress | None = None,
) -> StrategySearch:
    """Try every way in which arriving customers can choose a queue by the server's position.

    In each period the arrivals of the model are pooled, and all sent to one queue.

    Args:
        model: a model, the contents of a model file, or the file's path. A file's own rates may
            be unstable.
        among: pool the arrivals of these queues only, and choose among them.
        measure: sojourn_time or waiting_time, of an arbitrary customer of any queue.
        quantile: compare this quantile, such as 0.95, instead of the mean.
        top: how many of the best and of the worst to keep.
        workers: local Dask workers; or else a Dask `client`, or a `cluster` file, as for `sweep`.
            Without any, workers are started if more than eight seconds of work remain.
        progress: is given the counts of strategies that were tried, and that are expected.
    """
    space = _space(parse_system(model_data(model)), among, measure, quantile)
    check_size(space)
    with Pool(Place(workers, client, cluster)) as pool:
        return Searcher(1, pool, progress).search(space, checks.count(top, "top", MAX_TOP))


def strategy_regions(
    model: ModelLike,
    parameter: str,
    start: float,
    stop: float,
    *,
    worst: bool = False,
    points: int = 21,
    among: Sequence[str] | None = None,
    measure: str = "sojourn_time",
    quantile: float | None = None,
    workers: int | None = None,
    client: Any = None,
    cluster: Any = None,
    progress: Progress | None = None,
) -> list[Region]:
    """Which strategy is best as `parameter`, such as "Q1.service.mean", runs from start to stop.

    All strategies are tried at `points` evenly spread values, and on both sides of each change
    of winner. A region is missed only if it lies between two points and touches no other change.
    With `worst`, the worst stable strategy. The other options are those of `search_strategies`.
    """
    system = parse_system(model_data(model))
    varied = finder(system)(parameter)
    template = Template(dump_system(system), [varied])
    if not checks.number(start, "start") < checks.number(stop, "stop"):
        raise ModelError(f"start ({start:g}) must be below stop ({stop:g})")
    if checks.count(points, "points", MAX_POINTS) < 2:
        raise ModelError("points must be at least 2")

    @lru_cache(maxsize=4)
    def space_at(value: float) -> Space:
        with located(f"at {varied.path} = {value:.10g}"):
            return _space(template.system([varied.clean(value)]), among, measure, quantile)

    for value in (start, stop, (start + stop) / 2):
        check_size(space_at(value), points)
    with Pool(Place(workers, client, cluster)) as pool:
        grid = np.linspace(start, stop, int(points)).tolist()
        return RegionSearch(space_at, Searcher(points, pool, progress), worst).regions(grid)


def _space(
    system: System, among: Sequence[str] | None, measure: str, quantile: float | None
) -> Space:
    names, queues = system.names, system.queues
    system.require_transforms()
    if len(set(names)) < len(names):
        raise ModelError(f"the name {max(names, key=names.count)!r} is repeated")
    chosen = names if among is None else checks.listed(among, "among", len(names))
    for name in chosen:
        if name not in names:
            raise checks.unknown("queue", name, names)
    positions = [i for i, name in enumerate(names) if name in chosen]
    if len(positions) < 2:
        raise ModelError("a strategy needs at least two queues to choose among")
    if len({queues[i].batch for i in positions}) > 1:
        raise ModelError("the queues to choose among must have the same batch: see among")
    if quantile is not None:
        checks.level(quantile, "quantile")
    return Space(queues, system.route, names, positions, MEASURES.find(measure), quantile)
