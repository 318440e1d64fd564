"""What a store holds, in numbers. They come from the index, except where files overlap."""

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .arrays import firsts
from .directory import Directory
from .gathering import gather
from .index.inventory import LOW_BITS, FileFacts, file_numbers
from .index.shelf import Index
from .index.survey import Home, Survey
from .keys import KEY, leading
from .layout import FORMAT_VERSION
from .naming import named_sweeps
from .questions import Questions
from .tables import STATUSES, Points, Records, Run
from .upkeep import faults

# Records that stand in several files are counted for this many at a time.
RECORDS_AT_ONCE = 2 * 10**6


def take_census(index: Index) -> dict[str, Any]:
    """Counts and descriptions, in plain values. A record that stands in two files counts once."""
    directory = index.directory
    known = index.consult(lambda survey: survey.facts())
    stats = directory.stats(directory.names())
    suspects = [name for name in stats if _is_suspect(directory, name, stats[name], known)]
    found = faults(directory, suspects)
    counts = None
    while counts is None:
        counts = index.consult(lambda survey: _count(index, survey, found["unreadable"]))
    return {"format_version": FORMAT_VERSION, **counts, **found}


def list_sweeps(survey: Survey) -> list[tuple[Points, int]]:
    """Each sweep without its points, and the number of those. The latest comes first."""
    sweeps = []
    for id, known in named_sweeps(survey).items():
        listed = survey.points({id}).get(id)
        columns = [] if listed is None else list(listed.parameters.values())
        count = 0 if listed is None else len(firsts(columns or [leading(listed.keys)]))
        sweeps.append((survey.heading(id).under(known.name), count))
    return sweeps


def _is_suspect(
    directory: Directory, name: str, stat: os.stat_result, known: Mapping[str, FileFacts]
) -> bool:
    """Whether a file was touched since it was indexed, or will not open."""
    facts = known.get(name)
    if facts is None or (facts.size, facts.modified) != (stat.st_size, stat.st_mtime_ns):
        return True
    try:
        (directory.path / name).open("rb").close()
    except OSError:
        return True
    return False


def _count(index: Index, survey: Survey, unreadable: list[str]) -> dict[str, Any] | None:
    """None if a file has vanished meanwhile, so that the survey is out of date."""
    everything = survey.facts()
    facts = {name: own for name, own in everything.items() if name not in unreadable}
    surplus = _counted_twice(index, survey, facts)
    if surplus is None:
        return None
    totals = [sum(getattr(own, name) for own in facts.values()) for name in ("models", *STATUSES)]
    models, *statuses = (np.array(totals) - surplus).tolist()
    runs = {Run(*run) for text in {own.runs for own in facts.values()} for run in json.loads(text)}
    return {
        "files": len(everything),
        "bytes": sum(own.size for own in everything.values()),
        "models": models,
        "records": sum(statuses),
        **dict(zip(STATUSES, statuses, strict=True)),
        "runs": [run._asdict() for run in sorted(runs)],
        "sweeps": [_describe(points, count) for points, count in list_sweeps(survey)],
    }


def _counted_twice(
    index: Index, survey: Survey, facts: Mapping[str, FileFacts]
) -> np.ndarray | None:
    """By how much the files' own counts of models, and of records by status, are too high."""
    entries = survey.entries()
    entries = entries[
        np.array([name in facts for name in survey.names], bool)[file_numbers(entries)]
    ]
    starts = entries & ~LOW_BITS
    shared = np.unique(starts[1:][starts[1:] == starts[:-1]])
    numbers = np.unique(file_numbers(entries[np.isin(starts, shared)])).tolist()
    names = [survey.names[number] for number in numbers]
    keys = [np.empty(0, KEY)]
    for name in names:
        own = index.directory.read(name, lambda reader: reader.keys)
        if own is None:
            return None
        keys.append(own[np.isin(leading(own) & ~LOW_BITS, shared)])
    models = np.unique(np.concatenate(keys))
    surplus = np.array([sum(map(len, keys)) - len(models), 0, 0, 0])
    lists = {facts[name].questions for name in names}
    questions = Questions.joined(map(Questions.from_bytes, lists))
    stored = sum(facts[name].ok + facts[name].unstable + facts[name].failed for name in names)
    share = sum(map(len, keys)) / max(1, sum(facts[name].models for name in names))
    for some in np.array_split(models, int(share * stored) // RECORDS_AT_ONCE + 1):
        homes = {name: home for name, home in survey.homes(some).items() if name in facts}
        repeated = _repeated(index, some, questions, homes)
        if repeated is None:
            return None
        surplus[1:] += repeated
    return surplus


def _repeated(
    index: Index, keys: np.ndarray, questions: Questions, homes: Mapping[str, Home]
) -> np.ndarray | None:
    """By status, the records about `keys` that a better one in another file hides."""
    read = set[str]()
    found = gather(index, keys, questions, homes, lambda name, _: read.add(name))
    parts = [part.best() for part in found]
    if read != homes.keys():
        return None
    shown = Records.stack(keys, questions, parts).best()
    return np.asarray(sum(map(_by_status, parts)) - _by_status(shown))


def _by_status(records: Records) -> np.ndarray:
    return np.bincount(records["status"], minlength=len(STATUSES))


def _describe(points: Points, count: int) -> dict[str, Any]:
    return {
        "name": points.sweep.name,
        "points": count,
        "parameters": list(points.parameters),
        "started": points.sweep.started,
        "model": json.loads(points.sweep.model),
    }
