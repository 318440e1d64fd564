"""The steps of a query, from its filters to its rows.

First the index alone chooses the points and the questions. If there are none, a warning names the
nearest stored values. Then the records are read and joined to the points. `selection` does the work
of both steps.

A point is one combination of a sweep's parameter values, a question is (queue, measure, stat, at),
and a record answers one question about the model at a point.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .errors import warn_user
from .filters import Where, several
from .index.folder import Index
from .index.view import IndexView, Location
from .keys import distinct_keys
from .nearest import NUMBERS_OF_RECORDS, nearest_results, nearest_values
from .selection import ChosenPoints, Selection, all_keys, choose, join_records

Names = str | Iterable[str] | None


class Filters(NamedTuple):
    """The filters of a query: the conditions in `where`, and the allowed names by column."""

    where: Where
    named: Mapping[str, Any]

    @classmethod
    def of(cls, where: Where = None, **named: Names) -> "Filters":
        """The filters, with any iterator turned into a sequence so that it can be read again."""
        if isinstance(where, Mapping):
            where = {k: v if isinstance(v, slice) else several(v) for k, v in where.items()}
        elif not isinstance(where, str | None):
            where = list(where)
        return cls(where, {k: several(names) for k, names in named.items() if names is not None})

    def choose(self, view: IndexView) -> ChosenPoints:
        """The points and questions that pass. If there are none, a warning gives the nearest."""
        chosen = choose(view, *self)
        if not any(len(points) and len(points.questions) for points in chosen.sweeps):
            for sentence in nearest_values(view, chosen):
                warn_user(sentence)
        return chosen


def select(index: Index, filters: Filters) -> Selection:
    """The rows that pass `filters`."""

    def ask(view: IndexView) -> tuple[ChosenPoints, np.ndarray, np.ndarray, dict[str, Location]]:
        chosen = filters.choose(view)
        keys, models = distinct_keys(all_keys(chosen.sweeps))
        return chosen, keys, models, view.locations(keys)

    chosen, keys, models, locations = index.consult(ask)
    conditions = chosen.conditions
    selection = join_records(index, chosen.sweeps, conditions, keys, models, locations)
    others = [condition for condition in conditions if condition.column not in NUMBERS_OF_RECORDS]
    if not len(selection.rows) and len(others) < len(conditions):
        wider = join_records(index, chosen.sweeps, others, keys, models, locations)
        for sentence in nearest_results(wider.records.take(wider.rows), conditions):
            warn_user(sentence)
    return selection
