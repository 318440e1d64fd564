"""For `query(compute=True)`: finding the points that a query names and its sweep lacks.

The store cannot compute anything. It returns a `Gap`, which has the sweep's model, questions and
tolerance, and the wanted parameter values. The caller runs a sweep from that.

A point is one combination of a sweep's parameter values. A sweep's *heading* is what the store
knows of it apart from its points, and its *shape* is the names and types of its parameters.
"""

import json
import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .errors import warn_user
from .filters import Condition, as_label
from .gathering import gather
from .index.folder import Index
from .index.view import IndexedSweep, IndexView
from .keys import distinct_keys, unpacked
from .naming import lasting_name
from .querying import Filters
from .questions import Questions
from .selection import ChosenPoints, choose, join_records
from .tables import Points, Records, Run

# A sweep's heading has no tolerance. That is read from the records at this many of its points.
SAMPLE = 16


class Gap(NamedTuple):
    """Points that a sweep is to gain: all combinations of the values in `grid`.

    `sweep` has the questions and no points, and `run` has the tolerance of the stored records.
    """

    sweep: Points
    run: Run
    grid: dict[str, list[Any]]


def find_gap(index: Index, filters: Filters) -> Gap | None:
    """The points to compute for a query, or None if there are none.

    The filters must single out one sweep, and give exact values for its parameters. If they do not,
    nothing can be computed. That gives a warning if the filters find stored points, and raises
    `ValueError` if they find none.
    """

    def ask(view: IndexView) -> Gap | None:
        with warnings.catch_warnings(action="ignore"):  # the query itself will give them
            chosen = choose(view, *filters)
        try:
            sweep = _one_sweep(chosen)
            grid = {name: _values(view, sweep, name, chosen.conditions) for name, _ in sweep.shape}
        except ValueError as reason:
            if not any(map(len, chosen.sweeps)):
                raise
            warn_user(f"nothing was computed, as {reason}")
            return None
        if _is_complete(index, chosen, sweep, math.prod(map(len, grid.values()))):
            return None
        return Gap(_with_source(index, view, sweep), _latest_run(index, view, sweep), grid)

    return index.consult(ask)


def _one_sweep(chosen: ChosenPoints) -> IndexedSweep:
    """The one sweep with parameters that the query means. Raises `ValueError` if it is unclear.

    Sweeps that still have their name are preferred to those whose name a later sweep took. Next,
    sweeps are preferred whose parameters all occur in the conditions.
    """
    sweeps = [sweep for sweep in chosen.eligible if sweep.shape]
    sweeps = [sweep for sweep in sweeps if not sweep.name.endswith(f"@{sweep.id[:6]}")] or sweeps
    named = {condition.column for condition in chosen.conditions}
    sweeps = [sweep for sweep in sweeps if named >= dict(sweep.shape).keys()] or sweeps
    if not sweeps:
        raise ValueError("there is no sweep of this name and these parameters to compute from")
    if len(sweeps) > 1:
        names = ", ".join(sweep.name for sweep in sweeps[:20])
        raise ValueError(f"computing needs one sweep: choose one of {names}")
    return sweeps[0]


def _values(
    view: IndexView, sweep: IndexedSweep, name: str, conditions: Sequence[Condition]
) -> list[Any]:
    """The values that `conditions` ask of the parameter `name`, as a sweep's grid takes them.

    A value that matches a stored one is replaced by that. A parameter without a condition keeps its
    stored value if it has only one. Raises `ValueError` if the values are not given exactly.
    """
    stored = np.unique(np.concatenate(view.values(name, {sweep.id})))
    own = [condition for condition in conditions if condition.column == name]
    exact = next((condition for condition in own if condition.sign == "="), None)
    if exact is None and (own or len(stored) > 1):
        raise ValueError(f"computing needs an exact value of {name}, as in {name}={stored[0]}")
    if exact is None:
        cells = stored
    elif stored.dtype == object:
        words = [as_label(value, stored.tolist()) for value in exact.values]
        cells = np.array(list(dict.fromkeys(words)), object)
    else:
        near = [stored[replace(exact, values=(value,)).holds(stored)] for value in exact.values]
        pairs = zip(near, exact.values, strict=True)
        cells = np.unique([found[0] if len(found) else exact.number(v) for found, v in pairs])
    for condition in own:
        cells = cells[condition.holds(cells)]
    return [from_label(cell) if isinstance(cell, str) else cell for cell in cells.tolist()]


def from_label(label: str) -> Any:
    """The value for a stored label. The label of a law or a list is its JSON text."""
    return json.loads(label) if label.startswith(("{", "[")) else label


def _is_complete(index: Index, chosen: ChosenPoints, sweep: IndexedSweep, count: int) -> bool:
    """Whether the sweep has all `count` named points, with a record for each chosen question."""
    own = [points for points in chosen.sweeps if points.sweep.id == sweep.id]
    if sum(map(len, own)) < count:
        return False
    if not own or not count:
        return True
    found = join_records(index, own, [], *distinct_keys(own[0].keys))
    return len(found.rows) == len(own[0]) * len(own[0].questions)


def _with_source(index: Index, view: IndexView, sweep: IndexedSweep) -> Points:
    """The sweep's heading, with its `source` read from the data files, as the index has none."""
    heading = view.heading(sweep.id)
    for name in view.files_of(sweep.id):
        source = index.directory.read(name, lambda reader: reader.source(sweep.id))
        if source:
            return replace(heading, sweep=heading.sweep._replace(source=source))
    return heading


def _latest_run(index: Index, view: IndexView, sweep: IndexedSweep) -> Run:
    """The run, and so the tolerance, with which the sweep was last computed.

    It is inferred from the records at a sample of the points, those of the latest run first. Each
    model gives its tightest run. Another sweep may have computed some of the models more exactly,
    so the loosest of those runs is taken.
    """
    heading, listed = view.heading(sweep.id), view.points({sweep.id})[sweep.id]
    ranks = {name: rank for rank, name in enumerate(view.files_of(sweep.id))}
    ages = np.array([ranks.get(name, 0) for name in view.names])[listed.files]
    keys = np.unique(unpacked(listed.keys[ages.argsort(kind="stable")[:SAMPLE]]))
    questions = Questions.of(heading.questions)
    records = Records.stack(keys, questions, gather(index, keys, questions))
    tightest = []
    for model in np.unique(records["model"]).tolist():
        runs = [records.runs[k] for k in np.unique(records["run"][records["model"] == model])]
        tightest.append(min(runs, key=lambda run: (-run.algorithm, run.atol, run.rtol)))
    if not tightest:
        raise ValueError(f"the sweep {lasting_name(sweep)} has lost its records: run it again")
    return max(tightest, key=lambda run: (run.atol, run.rtol))
