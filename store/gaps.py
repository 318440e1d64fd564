"""Which points a query names that its sweep lacks, and what it takes to compute them."""

import json
import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .errors import warn_user
from .filters import Condition, spelt
from .gathering import gather
from .index.shelf import Index
from .index.survey import KnownSweep, Survey
from .keys import distinct_keys, unpacked
from .naming import lasting_name
from .querying import Filters
from .questions import Questions
from .selection import Choice, choose, join_records
from .tables import Points, Records, Run

# A sweep's tolerance is read from its records at so many of the points that it listed last.
SAMPLE = 16


class Gap(NamedTuple):
    """Points that a sweep is to gain: all combinations of the values in `grid`.

    `sweep` has the questions and no points, and `run` has the tolerance of the stored records.
    """

    sweep: Points
    run: Run
    grid: dict[str, list[Any]]


def find_gap(index: Index, filters: Filters) -> Gap | None:
    """None if there is nothing to compute.

    Unless the filters name one sweep and its parameters' values, this warns if they find stored
    points, and raises `ValueError` if they find none.
    """

    def ask(survey: Survey) -> Gap | None:
        with warnings.catch_warnings(action="ignore"):  # the query itself will give them
            choice = choose(survey, *filters)
        try:
            sweep = _one_sweep(choice)
            grid = {
                name: _values(survey, sweep, name, choice.conditions) for name, _ in sweep.shape
            }
        except ValueError as reason:
            if not any(map(len, choice.sweeps)):
                raise
            warn_user(f"nothing was computed, as {reason}")
            return None
        if _is_complete(index, choice, sweep, math.prod(map(len, grid.values()))):
            return None
        return Gap(_with_source(index, survey, sweep), _latest_run(index, survey, sweep), grid)

    return index.consult(ask)


def _one_sweep(choice: Choice) -> KnownSweep:
    """Of the sweeps that fit, those whose name a later one has taken count only if none else do."""
    sweeps = [sweep for sweep in choice.eligible if sweep.shape]
    sweeps = [sweep for sweep in sweeps if not sweep.name.endswith(f"@{sweep.id[:6]}")] or sweeps
    named = {condition.column for condition in choice.conditions}
    sweeps = [sweep for sweep in sweeps if named >= dict(sweep.shape).keys()] or sweeps
    if not sweeps:
        raise ValueError("there is no sweep of this name and these parameters to compute from")
    if len(sweeps) > 1:
        names = ", ".join(sweep.name for sweep in sweeps[:20])
        raise ValueError(f"computing needs one sweep: choose one of {names}")
    return sweeps[0]


def _values(
    survey: Survey, sweep: KnownSweep, name: str, conditions: Sequence[Condition]
) -> list[Any]:
    """Those that `conditions` name for a parameter, in the stored spelling where there is one."""
    stored = np.unique(np.concatenate(survey.values(name, {sweep.id})))
    own = [condition for condition in conditions if condition.column == name]
    exact = next((condition for condition in own if condition.sign == "="), None)
    if exact is None and (own or len(stored) > 1):
        raise ValueError(f"computing needs an exact value of {name}, as in {name}={stored[0]}")
    if exact is None:
        cells = stored
    elif stored.dtype == object:
        words = [spelt(str(word), stored.tolist()) or str(word) for word in exact.values]
        cells = np.array(list(dict.fromkeys(words)), object)
    else:
        near = [stored[replace(exact, values=(value,)).holds(stored)] for value in exact.values]
        pairs = zip(near, exact.values, strict=True)
        cells = np.unique([found[0] if len(found) else exact.number(v) for found, v in pairs])
    for condition in own:
        cells = cells[condition.holds(cells)]
    return [_from_label(cell) if isinstance(cell, str) else cell for cell in cells.tolist()]


def _from_label(label: str) -> Any:
    """Laws and lists stand in records as JSON."""
    return json.loads(label) if label.startswith(("{", "[")) else label


def _is_complete(index: Index, choice: Choice, sweep: KnownSweep, count: int) -> bool:
    """Whether the sweep has the `count` points that were named, with all that is asked of them."""
    own = [points for points in choice.sweeps if points.sweep.id == sweep.id]
    if sum(map(len, own)) < count:
        return False
    if not own or not count:
        return True
    found = join_records(index, own, [], *distinct_keys(own[0].keys))
    return len(found.rows) == len(own[0]) * len(own[0].questions)


def _with_source(index: Index, survey: Survey, sweep: KnownSweep) -> Points:
    heading = survey.heading(sweep.id)
    for name in survey.files_of(sweep.id):
        source = index.directory.read(name, lambda reader: reader.source(sweep.id))
        if source:
            return replace(heading, sweep=heading.sweep._replace(source=source))
    return heading


def _latest_run(index: Index, survey: Survey, sweep: KnownSweep) -> Run:
    """The loosest that gave the best records at some points, as others may share tighter ones."""
    heading, listed = survey.heading(sweep.id), survey.points({sweep.id})[sweep.id]
    ranks = {name: rank for rank, name in enumerate(survey.files_of(sweep.id))}
    ages = np.array([ranks.get(name, 0) for name in survey.names])[listed.files]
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
