"""The store as a cache: which records it has for given models, and adding more."""

import threading
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .arrays import rows_of
from .directory import Directory
from .layout import Reader
from .questions import Questions
from .tables import FAILED, Contents, Points, Records, Run
from .upkeep import tidy, write

RECORDS_IN_MEMORY = 500_000
FILES_IN_MEMORY = 1000


class Cache:
    """Knows in which files a model may be, and keeps the latest of them in memory. Thread-safe."""

    def __init__(self, directory: Directory) -> None:
        self._directory = directory
        self._lock = threading.Lock()
        self._index = _Index.empty()
        self._loaded: dict[str, Records] = {}

    def prepare(self) -> None:
        """Raises now, before any work is done, if nothing can be written."""
        self._directory.prepare()

    def add(self, contents: Contents) -> None:
        """They are safe on the disk when this returns."""
        name = write(self._directory, contents)[0]
        if name.startswith("0"):  # one time in 16, so that writers seldom tidy at the same moment
            tidy(self._directory)

    def points(self, name: str) -> list[Points]:
        """The points of the sweeps of this name, the latest first, from files checked in full."""

        def read(reader: Reader) -> list[Points] | None:
            found = [points for points in reader.points() if points.sweep.name == name]
            return found if not found or self._directory.keep_if_sound(reader.path.name) else None

        scanned = self._directory.scan(read)
        return Points.by_sweep(points for found in scanned for points in found or ())

    def peek(self, keys: np.ndarray, questions: Questions, run: Run) -> Iterator[Records]:
        """Like `find`, but from memory alone: quick, and it may miss some."""
        for name in self._index.files(keys):
            if (records := self._loaded.get(name)) is not None:
                yield _serving(records.about(keys, questions), run)

    def find(self, keys: np.ndarray, questions: Questions, run: Run) -> Iterator[Records]:
        """File by file, the records about `keys` (sorted) and `questions` that can serve `run`."""
        seen, vanished = set[str](), True
        while vanished:
            vanished = False
            for name in self._refresh().files(keys) - seen:
                seen.add(name)
                records = self._directory.read(name, Reader.records)
                vanished |= records is None
                if records is not None:
                    self._keep(name, records)
                    yield _serving(records.about(keys, questions), run)

    def _refresh(self) -> "_Index":
        with self._lock:
            index = self._index.within(self._directory.names())
            new = self._directory.scan(lambda r: (r.path.name, _prefixes(r.keys)), index.names)
            self._index = index.extended(dict(new))
            return self._index

    def _keep(self, name: str, records: Records) -> None:
        with self._lock:
            self._loaded[name] = records
            count = sum(map(len, self._loaded.values())) - len(records)
            for old in [old for old in self._loaded if old != name]:
                if count <= RECORDS_IN_MEMORY and len(self._loaded) <= FILES_IN_MEMORY:
                    break
                count -= len(self._loaded.pop(old))


def _serving(records: Records, run: Run) -> Records:
    """A result serves a request of its own tolerances, and a looser one if it meets that."""
    same = np.array([stored[:3] == run[:3] for stored in records.runs], bool)
    tighter = np.array([_is_tighter(stored, run) for stored in records.runs], bool)
    error = records["error"]
    with np.errstate(invalid="ignore"):
        meets = error <= np.fmax(run.atol, run.rtol * np.abs(records["value"]))
    met = records["converged"] | (meets & np.isfinite(error) & ~same[records["run"]])
    # Where there is no value to be had, as in an unstable model, the error is NaN.
    serves = same[records["run"]] | (tighter[records["run"]] & (met | np.isnan(error)))
    serves &= records["status"] != FAILED
    records = replace(records, columns={**records.columns, "converged": met})
    return records if serves.all() else records.take(serves)


def _is_tighter(stored: Run, run: Run) -> bool:
    return stored.algorithm == run.algorithm and stored.atol <= run.atol and stored.rtol <= run.rtol


def _prefixes(keys: np.ndarray) -> np.ndarray:
    return keys.astype("S8").view(np.uint64)


class _Index:
    """The beginnings of all keys, sorted, each with the position of its file in `names`."""

    def __init__(self, names: list[str], prefixes: np.ndarray, places: np.ndarray) -> None:
        self.names, self._prefixes, self._places = names, prefixes, places

    @classmethod
    def empty(cls) -> "_Index":
        return cls([], np.empty(0, np.uint64), np.empty(0, np.int32))

    def files(self, keys: np.ndarray) -> set[str]:
        rows, _ = rows_of(self._prefixes, _prefixes(keys))
        return {self.names[place] for place in set(self._places[rows].tolist())}

    def within(self, names: set[str]) -> "_Index":
        """Without the files that are not among `names`."""
        if names.issuperset(self.names):
            return self
        kept = np.array([name in names for name in self.names])
        rows = kept[self._places]
        places = (kept.cumsum(dtype=np.int32) - 1)[self._places[rows]]
        return _Index([name for name in self.names if name in names], self._prefixes[rows], places)

    def extended(self, files: dict[str, np.ndarray]) -> "_Index":
        if not files:
            return self
        numbers = np.arange(len(files), dtype=np.int32) + len(self.names)
        places = np.concatenate([self._places, numbers.repeat([len(p) for p in files.values()])])
        prefixes = np.concatenate([self._prefixes, *files.values()])
        order = prefixes.argsort(kind="stable")
        return _Index([*self.names, *files], prefixes[order], places[order])
