"""The best and the worst queue to join, given the position of the server.

This is Example 1 of Boon, van Wijk, Adan and Boxma (Section 8.1). A *strategy* names, for each
period, the queue that the customers who arrive in it join. The public functions here check the
question. `strategy_space` lists and evaluates the strategies, `strategy_search` ranks them, and
`strategy_boundaries` follows the winner along a parameter.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ...engine.families.paths import finder
from ...engine.families.template import Template
from ...engine.files import System, clean_model, dump_system, located, parse_system
from ...engine.files.spelling import Words, number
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

    In each period the arrivals of the model are pooled, and all sent to one queue. This is the
    question of Section 8.1 of the paper.

    Parameters
    ----------
    model : PollingModel, mapping or path
        A model, the contents of a model file, or the file's path. A file's own rates may be
        unstable.
    among : sequence of str, optional
        Pool the arrivals of these queues only, and choose among them. By default all queues.
    measure : {"sojourn_time", "waiting_time"}, optional
        The time to compare, which is that of an arbitrary customer of any queue.
    quantile : float, optional
        Compare this quantile, such as 0.95, instead of the mean.
    top : int, optional
        How many of the best and of the worst strategies to keep.
    workers : int, optional
        The number of local processes. Without `workers`, `client` or `cluster`, processes are
        started only if more than a few seconds of work remain.
    client : distributed.Client or str, optional
        A Dask client, or the address of a scheduler.
    cluster : path or mapping, optional
        A cluster file for SLURM, PBS or SGE, or its contents.
    progress : callable, optional
        It is called with the number of strategies tried, and the number expected.

    Returns
    -------
    StrategySearch
        The best and the worst strategies, and counts of all that were tried.

    Examples
    --------
    >>> import qinvert as qi
    >>> search = qi.search_strategies("examples/smart_customers.toml")
    >>> print(search.best[0])
    (1,2,2,3,3,1)
    """
    space = _space(parse_system(model_data(model)), among, measure, quantile)
    check_size(space)
    with Pool(Place(workers, client, cluster)) as pool:
        return Searcher(1, pool, progress).search(space, checks.count(top, "top", MAX_TOP))


def strategy_regions(
    model: ModelLike,
    parameter: str,
    start: float | str,
    stop: float | str,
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
    """Find which strategy is best, as a parameter of the model runs from `start` to `stop`.

    All strategies are tried at evenly spread values, and on both sides of each change of winner.
    A region is missed only if it lies between two of those values and touches no other change.

    Parameters
    ----------
    model : PollingModel, mapping or path
        A model, the contents of a model file, or the file's path. A file's own rates may be
        unstable.
    parameter : str
        A numeric parameter, as in a sweep, such as "Q1.service.mean".
    start, stop : float or str
        Its first and its last value. A text may have a unit, as in "90 s".
    worst : bool, optional
        Find the worst stable strategy instead of the best.
    points : int, optional
        The number of evenly spread values to begin with.
    among : sequence of str, optional
        Pool the arrivals of these queues only, and choose among them. By default all queues.
    measure : {"sojourn_time", "waiting_time"}, optional
        The time to compare, which is that of an arbitrary customer of any queue.
    quantile : float, optional
        Compare this quantile, such as 0.95, instead of the mean.
    workers : int, optional
        The number of local processes. Without `workers`, `client` or `cluster`, processes are
        started only if more than a few seconds of work remain.
    client : distributed.Client or str, optional
        A Dask client, or the address of a scheduler.
    cluster : path or mapping, optional
        A cluster file for SLURM, PBS or SGE, or its contents.
    progress : callable, optional
        It is called with the number of strategies tried, and the number expected.

    Returns
    -------
    list of Region
        The stretches in which one strategy wins, from `start` to `stop`.

    Examples
    --------
    >>> import qinvert as qi
    >>> path = "examples/smart_customers.toml"
    >>> regions = qi.strategy_regions(path, "Q1.service.mean", 0.3, 0.5, points=2)
    >>> for region in regions:
    ...     print(f"{region.start:.2f} to {region.stop:.2f}: {region.strategy}")
    0.30 to 0.41: (1,1,X,1,X,1)
    0.41 to 0.50: (1,2,1,1,X,1)
    """
    data = model_data(model)
    system, unit = parse_system(data), clean_model(data).get("time_unit")
    varied = finder(system)(parameter)
    template = Template(dump_system(system), [varied])
    low, high = (
        checks.number(number(varied.in_unit(end, unit), what), what)
        for end, what in ((start, "start"), (stop, "stop"))
    )
    if not low < high:
        raise ModelError(f"start ({low:g}) must be below stop ({high:g})")
    if checks.count(points, "points", MAX_POINTS) < 2:
        raise ModelError("points must be at least 2")

    @lru_cache(maxsize=4)
    def space_at(value: float) -> Space:
        with located(f"at {varied.path} = {value:.10g}"):
            return _space(template.system([varied.clean(value)]), among, measure, quantile)

    for value in (low, high, (low + high) / 2):
        check_size(space_at(value), points)
    with Pool(Place(workers, client, cluster)) as pool:
        grid = np.linspace(low, high, int(points)).tolist()
        return RegionSearch(space_at, Searcher(points, pool, progress), worst).regions(grid)


def _space(
    system: System, among: Sequence[str] | None, measure: str, quantile: float | None
) -> Space:
    """Check the question, and return the space of its strategies."""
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
