"""The names of sweeps, and the words of a query as the store spells them."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from .errors import warn_user
from .filters import Condition, Where, advice, parse_where, several, spelt
from .index.survey import KnownSweep, Survey
from .tables import STATUSES, Sweep

OF_QUESTIONS = ("queue", "measure", "stat", "at")
OF_RUNS = ("algorithm", "atol", "rtol")
OF_RECORDS = ("value", "error", "converged", "status", *OF_RUNS)

# The store keeps a measure under one name, though users know it by several.
MEASURE_ALIASES = {"lead_time": "sojourn_time", "response_time": "sojourn_time"}


def lasting_name(sweep: Sweep | KnownSweep) -> str:
    """A name that no later sweep takes, such as "name@1a2b3c"."""
    return f"{sweep.name}@{sweep.id[:6]}"


def named_sweeps(survey: Survey) -> dict[str, KnownSweep]:
    """By id, the latest first. One whose name a later sweep took has its lasting name.

    Those without parameters, such as single results in different units, share their name.
    """
    sweeps, taken = {}, dict[str, KnownSweep]()
    for sweep in survey.sweeps:
        latest = taken.setdefault(sweep.name, sweep)
        is_taken = latest is not sweep and bool(latest.shape or sweep.shape)
        sweeps[sweep.id] = sweep._replace(name=lasting_name(sweep)) if is_taken else sweep
    return sweeps


def read_conditions(
    survey: Survey, sweeps: Mapping[str, KnownSweep], where: Where, named: Mapping[str, Any]
) -> list[Condition]:
    """`where`, and that each `named` column has one of the values given for it."""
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
            condition = _spell_sweeps(condition, survey, sweeps)
        elif column in OF_QUESTIONS[:3]:
            words = [kind[OF_QUESTIONS.index(column)] for kind in survey.kinds()]
            condition = _spell(condition, words, _aliases(words) if column == "measure" else {})
        elif column == "status":
            condition = _spell(condition, STATUSES, {})
        elif column in parameters and column not in numeric:
            labels = [word for some in survey.values(column, sweeps) for word in some.tolist()]
            condition = _spell(condition, labels, {})
        spelt_out.append(condition)
    return spelt_out


def _aliases(measures: Collection[str]) -> dict[str, str]:
    """The other names of these measures, which may have a period as in "sojourn_time@V1"."""
    return {
        alias + measure.removeprefix(name): measure
        for alias, name in MEASURE_ALIASES.items()
        for measure in measures
        if measure.partition("@")[0] == name
    }


def _spell_sweeps(
    condition: Condition, survey: Survey, sweeps: Mapping[str, KnownSweep]
) -> Condition:
    aliases = {}
    if any("@" in str(value) for value in condition.values):
        aliases = {lasting_name(sweep): sweeps[sweep.id].name for sweep in survey.sweeps}
    return _spell(condition, [sweep.name for sweep in sweeps.values()], aliases)


def _spell(condition: Condition, words: Collection[str], aliases: Mapping[str, str]) -> Condition:
    """With its words spelt as in the store. A word that is not there is worth a warning."""
    known = dict.fromkeys(words)
    meanings = {**aliases, **dict(zip(known, known, strict=True))}
    values = []
    for word in (word for value in condition.values for word in _listed(str(value), meanings)):
        found = spelt(word, meanings)
        if found is None:
            message = f"no record has the {condition.column} {word!r}: {advice(word, known)}"
            warn_user(message)
        values.append(word if found is None else meanings[found])
    return replace(condition, values=tuple(values))


def _listed(text: str, known: Collection[str]) -> list[str]:
    """The words in "mean,std", unless that is a name itself."""
    words = [word.strip() for word in text.split(",")]
    return words if text not in known and all(spelt(word, known) for word in words) else [text]
