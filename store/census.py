"""The counts and descriptions that `Store.info` returns.

The index has the counts of models and records for each data file, so most of the work is to add
those up. But a model may be in several files, and then it is counted too often. Only the files with
such models are read, to find the surplus.

`index.inventory` explains the index's entries, and the prefixes of keys in them.
"""

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .arrays import first_rows
from .directory import Directory
from .gathering import gather
from .index.folder import Index
from .index.inventory import LOW_BITS, FileFacts, file_numbers
from .index.view import IndexView, Location
from .keys import KEY, leading
from .layout import FORMAT_VERSION
from .naming import named_sweeps
from .questions import Questions
from .tables import STATUSES, Points, Records, Run
from .upkeep import faults

# To count repeats, about this many records are read at a time. That bounds the memory.
RECORDS_AT_ONCE = 2 * 10**6


def take_census(index: Index) -> dict[str, Any]:
    """The result of `Store.info`, in plain values. A record that is in two files counts once."""
    directory = index.directory
    known = index.consult(lambda view: view.facts())
    stats = directory.stats(directory.names())
    suspects = [name for name in stats if _is_suspect(directory, name, stats[name], known)]
    found = faults(directory, suspects)
    counts = None
    while counts is None:  # a compaction may remove a file while it is being counted
        counts = index.consult(lambda view: _count(index, view, found["unreadable"]))
    return {"format_version": FORMAT_VERSION, **counts, **found}


def list_sweeps(view: IndexView) -> list[tuple[Points, int]]:
    """Each sweep's heading, without points, and its number of points. The latest comes first."""
    sweeps = []
    for id, known in named_sweeps(view).items():
        listed = view.points({id}).get(id)
        count = 0
        if listed is not None:
            # Points are told apart by their parameters or, if there are none, by their models.
            columns = list(listed.parameters.values()) or [leading(listed.keys)]
            count = len(first_rows(columns))
        sweeps.append((view.heading(id).under(known.name), count))
    return sweeps


def _is_suspect(
    directory: Directory, name: str, stat: os.stat_result, known: Mapping[str, FileFacts]
) -> bool:
    """Whether a file needs checking: it is not indexed, has changed since, or does not open."""
    facts = known.get(name)
    if facts is None or (facts.size, facts.modified) != (stat.st_size, stat.st_mtime_ns):
        return True
    try:
        (directory.path / name).open("rb").close()
    except OSError:
        return True
    return False


def _count(index: Index, view: IndexView, unreadable: list[str]) -> dict[str, Any] | None:
    """The counts over all readable files, or None if a file has vanished since `view` was made."""
    everything = view.facts()
    facts = {name: own for name, own in everything.items() if name not in unreadable}
    surplus = _counted_twice(index, view, facts)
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
        "sweeps": [_describe(points, count) for points, count in list_sweeps(view)],
    }


def _counted_twice(
    index: Index, view: IndexView, facts: Mapping[str, FileFacts]
) -> np.ndarray | None:
    """By how much the sums of the files' own counts are too high, or None if a file has vanished.

    The result has four numbers: for the models, and for the records of each of `STATUSES`.
    """
    entries = view.entries()
    is_counted = np.array([name in facts for name in view.names], bool)
    entries = entries[is_counted[file_numbers(entries)]]
    # The index has only a prefix of each key. A prefix with several entries may be a repeated
    # model, and the full keys in the data files decide.
    prefixes = entries & ~LOW_BITS
    shared = np.unique(prefixes[1:][prefixes[1:] == prefixes[:-1]])
    numbers = np.unique(file_numbers(entries[np.isin(prefixes, shared)])).tolist()
    names = [view.names[number] for number in numbers]
    keys = [np.empty(0, KEY)]
    for name in names:
        own = index.directory.read(name, lambda reader: reader.keys)
        if own is None:
            return None
        keys.append(own[np.isin(leading(own) & ~LOW_BITS, shared)])
    models = np.unique(np.concatenate(keys))
    surplus = np.array([sum(map(len, keys)) - len(models), 0, 0, 0])

    # Read the records of those models, in portions whose size is estimated from the files' counts.
    lists = {facts[name].questions for name in names}
    questions = Questions.joined(map(Questions.from_bytes, lists))
    stored = sum(facts[name].ok + facts[name].unstable + facts[name].failed for name in names)
    share = sum(map(len, keys)) / max(1, sum(facts[name].models for name in names))
    for some in np.array_split(models, int(share * stored) // RECORDS_AT_ONCE + 1):
        locations = {name: own for name, own in view.locations(some).items() if name in facts}
        repeated = _repeated(index, some, questions, locations)
        if repeated is None:
            return None
        surplus[1:] += repeated
    return surplus


def _repeated(
    index: Index, keys: np.ndarray, questions: Questions, locations: Mapping[str, Location]
) -> np.ndarray | None:
    """For each status, how many records about `keys` are hidden by a better one in another file.

    Returns None if the files that were read are not those in `locations`.
    """
    read = set[str]()
    found = gather(index, keys, questions, locations, lambda name, _: read.add(name))
    parts = [part.best() for part in found]
    if read != locations.keys():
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
