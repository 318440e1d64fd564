"""What a store holds, in numbers."""

import json
from collections import Counter
from typing import Any

import numpy as np

from .directory import Directory
from .layout import FORMAT_VERSION, Reader
from .questions import Question, Questions
from .selection import list_sweeps
from .tables import KEY, STATUSES, Points, Records, Run
from .upkeep import faults

# Records are counted for this many at a time, however large the store.
RECORDS_AT_ONCE = 2 * 10**6


def take_census(directory: Directory) -> dict[str, Any]:
    """Counts and descriptions, in plain values. A record that stands in two files counts once."""
    found = faults(directory)
    keys, stored = [np.empty(0, KEY)], 0
    questions: dict[Question, None] = {}
    runs: dict[Run, None] = {}
    for records in directory.scan(Reader.records):
        keys.append(records.keys)
        stored += len(records)
        questions |= dict.fromkeys(records.questions)
        runs |= dict.fromkeys(records.runs)
    models = np.unique(np.concatenate(keys))
    asked, counts = Questions.of(questions), Counter[str]()
    for some in np.array_split(models, stored // RECORDS_AT_ONCE + 1):
        counts.update(_count(directory, some, asked))
    stats = directory.stats()
    return {
        "format_version": FORMAT_VERSION,
        "files": len(stats),
        "bytes": sum(stat.st_size for stat in stats.values()),
        "models": len(models),
        "records": counts.total(),
        **{status: counts[status] for status in STATUSES},
        "runs": [run._asdict() for run in sorted(runs)],
        "sweeps": [_describe(points) for points in list_sweeps(directory)],
        **found,
    }


def _count(directory: Directory, keys: np.ndarray, questions: Questions) -> dict[str, int]:
    parts = directory.scan(lambda reader: reader.records().about(keys, questions))
    status = Records.stack(keys, questions, parts).best()["status"]
    return dict(zip(STATUSES, np.bincount(status, minlength=len(STATUSES)).tolist(), strict=True))


def _describe(points: Points) -> dict[str, Any]:
    return {
        "name": points.sweep.name,
        "points": len(points.distinct()),
        "parameters": list(points.parameters),
        "started": points.sweep.started,
        "model": json.loads(points.sweep.model),
    }
