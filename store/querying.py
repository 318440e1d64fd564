"""A query from its conditions to its rows, with a word to the user if there are none."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .errors import warn_user
from .filters import Where, several
from .index.shelf import Index
from .index.survey import Home, Survey
from .keys import distinct_keys
from .nearest import nearest_values
from .selection import Choice, Selection, all_keys, choose, join_records

Names = str | Iterable[str] | None


class Filters(NamedTuple):
    """Conditions, and for some columns the names of which a row must have one."""

    where: Where
    named: Mapping[str, Any]

    @classmethod
    def of(cls, where: Where = None, **named: Names) -> "Filters":
        """With any iterators read, so that they can be used more than once."""
        if isinstance(where, Mapping):
            where = {k: v if isinstance(v, slice) else several(v) for k, v in where.items()}
        elif not isinstance(where, str | None):
            where = list(where)
        return cls(where, {k: several(names) for k, names in named.items() if names is not None})

    def choose(self, survey: Survey) -> Choice:
        """The points and questions that pass. If there are none, a warning gives the nearest."""
        choice = choose(survey, *self)
        if not any(len(points) and len(points.questions) for points in choice.sweeps):
            for sentence in nearest_values(survey, choice):
                warn_user(sentence)
        return choice


def select(index: Index, filters: Filters) -> Selection:
    """The rows that pass `filters`."""

    def ask(survey: Survey) -> tuple[Choice, np.ndarray, np.ndarray, dict[str, Home]]:
        choice = filters.choose(survey)
        keys, models = distinct_keys(all_keys(choice.sweeps))
        return choice, keys, models, survey.homes(keys)

    choice, keys, models, homes = index.consult(ask)
    return join_records(index, choice.sweeps, choice.conditions, keys, models, homes)
