"""The names of sweeps, and matching the words of a query to the spelling in the store.

Two sweeps can be run under one name. The latest keeps the name, and an earlier one is shown under
its lasting name, which has a part of its id appended.

A sweep's id is a hash that tells sweeps apart whatever their names. Its `shape` is the names and
types of its parameters, and is empty if it has none.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from .errors import warn_user
from .filters import Condition, Where, advice, as_label, known_spelling, parse_where, several
from .index.view import IndexedSweep, IndexView
from .tables import STATUSES, Sweep

# The columns of a query that come from a record's question, from its run, and from the record
# itself or its run. All other columns but "sweep" and "model" that a condition can name are
# parameters.
OF_QUESTIONS = ("queue", "measure", "stat", "at")
OF_RUNS = ("algorithm", "atol", "rtol")
OF_RECORDS = ("value", "error", "converged", "status", *OF_RUNS)

# The store keeps a measure under one name, though users know it by several.
MEASURE_ALIASES = {"lead_time": "sojourn_time", "response_time": "sojourn_time"}


def lasting_name(sweep: Sweep | IndexedSweep) -> str:
    """A name that no later sweep takes, such as "name@1a2b3c"."""
    return f"{sweep.name}@{sweep.id[:6]}"


def named_sweeps(view: IndexView) -> dict[str, IndexedSweep]:
    """All sweeps by id, the latest first, each with the name under which queries show it.

    A sweep whose name a later sweep took has its lasting name. But sweeps without parameters, such
    as single results in different units, can share a name.
    """
    sweeps, taken = {}, dict[str, IndexedSweep]()
    for sweep in view.sweeps:
        latest = taken.setdefault(sweep.name, sweep)
        is_taken = latest is not sweep and bool(latest.shape or sweep.shape)
        sweeps[sweep.id] = sweep._replace(name=lasting_name(sweep)) if is_taken else sweep
    return sweeps


def read_conditions(
    view: IndexView, sweeps: Mapping[str, IndexedSweep], where: Where, named: Mapping[str, Any]
) -> list[Condition]:
    """The conditions of a query, with their columns and words spelt as in the store.

    They come from `where`, and from `named`, which gives the allowed names for some columns.
    """
    if not sweeps:  # a sweep that has just begun may yet bring any name
        parse_where(where, [])
        return []
    shapes = dict.fromkeys(sweep.shape for sweep in sweeps.values())
    parameters = dict.fromkeys(name for shape in shapes for name, _ in shape)
    numeric = {name for shape in shapes for name, is_text in shape if not is_text}
    conditions = parse_where(where, [*parameters, "sweep", "model", *OF_QUESTIONS, *OF_RECORDS])
    for column, values in named.items():
        if values is not None:
            conditions.append(Condition(column, "=", several(values)))
    spelt_out = []
    for condition in conditions:
        column = condition.column
        if column == "sweep":
            condition = _spell_sweeps(condition, view, sweeps)
        elif column in OF_QUESTIONS[:3]:
            words = [kind[OF_QUESTIONS.index(column)] for kind in view.kinds()]
            condition = _spell(condition, words, _aliases(words) if column == "measure" else {})
        elif column == "status":
            condition = _spell(condition, STATUSES, {})
        elif column in parameters and column not in numeric:
            labels = [word for some in view.values(column, sweeps) for word in some.tolist()]
            known = set(labels)
            values = tuple(as_label(value, known) for value in condition.values)
            condition = _spell(replace(condition, values=values), labels, {})
        spelt_out.append(condition)
    return spelt_out


def _aliases(measures: Collection[str]) -> dict[str, str]:
    """A map from each alias to its measure. A measure may have a period: "sojourn_time@V1"."""
    return {
        alias + measure.removeprefix(name): measure
        for alias, name in MEASURE_ALIASES.items()
        for measure in measures
        if measure.partition("@")[0] == name
    }


def _spell_sweeps(
    condition: Condition, view: IndexView, sweeps: Mapping[str, IndexedSweep]
) -> Condition:
    """Like `_spell`, for a condition on sweeps. A lasting name always finds its sweep."""
    aliases = {}
    if any("@" in str(value) for value in condition.values):
        aliases = {lasting_name(sweep): sweeps[sweep.id].name for sweep in view.sweeps}
    return _spell(condition, [sweep.name for sweep in sweeps.values()], aliases)


def _spell(condition: Condition, words: Collection[str], aliases: Mapping[str, str]) -> Condition:
    """The condition with its values spelt as in `words`. An unknown value gives a warning."""
    known = dict.fromkeys(words)
    meanings = {**aliases, **dict(zip(known, known, strict=True))}
    values = []
    for word in (word for value in condition.values for word in _listed(str(value), meanings)):
        found = known_spelling(word, meanings)
        if found is None:
            message = f"no record has the {condition.column} {word!r}: {advice(word, known)}"
            warn_user(message)
        values.append(word if found is None else meanings[found])
    return replace(condition, values=tuple(values))


def _listed(text: str, known: Collection[str]) -> list[str]:
    """The words of a list such as "mean,std".

    The text stays whole if it is itself a known name, or if one of its words is unknown.
    """
    words = [word.strip() for word in text.split(",")]
    return (
        words
        if text not in known and all(known_spelling(word, known) for word in words)
        else [text]
    )
