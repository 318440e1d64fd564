"""Trying every strategy of a `Space`, and keeping the best and the worst.

A *strategy* names, for each period, the queue that the customers who arrive in it join. A `Space`
numbers all strategies of one model, and gives each a value: a mean time, or a quantile.

The strategies are evaluated in batches, of which only the two ends of the ranking are kept. The
`Pool` runs the batches in this process while that is quick, and otherwise on Dask.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ...engine.model.errors import ModelError
from ...engine.model.printout import Printout
from ..clusters.pool import Pool, Progress
from .strategy_space import Space, Strategy, within_tolerance

# The most strategies in one search. A quantile takes an inversion, and so far longer than a mean.
MAX_BY_MEAN, MAX_BY_QUANTILE = 10**7, 10**5
MAX_SEARCHES = 10  # along a parameter, the work may be that of this many of the largest searches

# The size of a batch: for means, the entries in all its matrices; for quantiles, its strategies.
# Larger batches have less overhead, but take more memory and are shared out less evenly.
_BATCH_ENTRIES = 10**6
_BATCH_QUANTILES = 8
_PRINTED = 10  # the most strategies that are printed from either end of the ranking


@dataclass(frozen=True, repr=False)
class StrategySearch:
    """The outcome of trying every strategy, as `search_strategies` returns it.

    Attributes
    ----------
    best : tuple of Strategy
        The strategies with the least values, from the very best on.
    worst : tuple of Strategy
        The stable strategies with the greatest values, from the very worst on.
    total : int
        The number of strategies.
    distinct : int
        Their number, if those count once that differ only where the choice makes no difference.
    unstable : int
        How many of the distinct ones make the system unstable.
    unconverged : int
        How many of the distinct ones have a value that misses the default tolerance.

    Examples
    --------
    >>> import qinvert as qi
    >>> search = qi.search_strategies("examples/smart_customers.toml")
    >>> search.total, search.distinct, len(search.best)
    (729, 537, 3)
    """

    best: tuple[Strategy, ...]
    worst: tuple[Strategy, ...]
    total: int
    distinct: int
    unstable: int
    unconverged: int

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()

    def _table(self) -> Printout:
        rows = (
            (f"{kind} {rank}", str(one), f"{one.value:.10g}", f"{one.error:.1e}")
            for kind, ends in (("best", self.best), ("worst", self.worst))
            for rank, one in enumerate(ends[:_PRINTED], 1)
        )
        title = (
            f"Search of {self.total:,} strategies: {self.distinct:,} distinct, "
            f"{self.unstable:,} unstable, {self.unconverged:,} unconverged"
        )
        return Printout(title, ("", "strategy", "value", "error"), rows)


class _Shortlist(NamedTuple):
    """The best and the worst strategies of one batch, with their values and errors.

    `counts` has one row: the batch's numbers of distinct, unstable and unconverged strategies.
    """

    choices: np.ndarray
    values: np.ndarray
    errors: np.ndarray
    counts: np.ndarray


def check_size(space: Space, searches: int = 1) -> None:
    """Refuse a space that is too large to be searched this many times."""
    by, most = ("mean", MAX_BY_MEAN) if space.quantile is None else ("quantile", MAX_BY_QUANTILE)
    if space.size > most:
        raise ModelError(
            f"{len(space.among)} queues to choose from in {len(space.open)} periods make more than "
            f"the {most:,} strategies that a search by {by} may try: choose among fewer queues"
        )
    if space.size * searches > most * MAX_SEARCHES:
        raise ModelError(
            f"{space.size:,} strategies at {searches} points are more than the limit of "
            f"{most * MAX_SEARCHES:,} for a search by {by}: use fewer points"
        )


class Searcher:
    """Runs about so many `searches`, and tells `progress` how many strategies it has tried."""

    def __init__(self, searches: int, pool: Pool, progress: Progress | None) -> None:
        self._searches, self._pool, self._progress = searches, pool, progress
        self._tried = 0

    def search(self, space: Space, top: int) -> StrategySearch:
        """Try all strategies of `space`, and keep the `top` best and the `top` worst."""
        step = _BATCH_QUANTILES
        if space.quantile is None:
            stages = sum(queue.stages or 1 for queue in space.queues)
            step = max(1, _BATCH_ENTRIES // (len(space.periods) // 2 + stages) ** 2)
        numbers = range(space.size)
        pieces = [numbers[start : start + step] for start in numbers[::step]]
        self._searches = max(self._searches - 1, 0)
        total = self._tried + space.size * (1 + self._searches)

        def count(piece: range) -> None:
            self._tried += len(piece)
            if self._progress:
                self._progress(self._tried, total)

        later = len(pieces) * self._searches
        batches = self._pool.map(partial(_try_all, space, top), pieces, count, later)
        choices, values, errors, counts = map(np.concatenate, zip(*batches, strict=True))
        ranked = [
            Strategy(float(values[k]), float(errors[k]), tuple(choices[k].tolist()), space)
            for k in _ends(values, top)
        ]
        distinct, unstable, unconverged = counts.sum(axis=0).tolist()
        best, worst = tuple(ranked[:top]), tuple(ranked[::-1][:top])
        return StrategySearch(best, worst, space.size, distinct, unstable, unconverged)


def _try_all(space: Space, top: int, numbers: range) -> _Shortlist:
    """Evaluate the strategies that have these `numbers`. This is one task of the pool."""
    distinct = space.distinct(numbers)
    choices, values, errors = space.costs(distinct)
    unconverged = np.count_nonzero(~within_tolerance(values, errors))
    counts = np.array([[len(distinct), len(distinct) - len(values), unconverged]])
    kept = _ends(values, top)
    return _Shortlist(choices[kept], values[kept], errors[kept], counts)


def _ends(values: np.ndarray, top: int) -> np.ndarray:
    """The positions of the `top` least and the `top` greatest values, in rising order."""
    order = values.argsort(kind="stable")[: np.count_nonzero(~np.isnan(values))]
    return np.asarray(np.delete(order, slice(top, -top)))
