"""The store as a cache: which records it has for given models, and adding more."""

import threading
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .gathering import gather
from .index.shelf import Index
from .listing import Listing
from .questions import Questions
from .tables import FAILED, Contents, Records, Run, Sweep
from .tidying import Tidier

# What `find_in_memory` can answer from: the files that were read last for single models.
RECORDS_IN_MEMORY = 500_000
FILES_IN_MEMORY = 1000


class Cache:
    """What sweeps and `solve` need of a store. Thread-safe."""

    def __init__(self, index: Index) -> None:
        self._index, self._tidier = index, Tidier(index)
        self._lock = threading.Lock()
        self._loaded: dict[str, Records] = {}
        self._is_sound: dict[str, bool] = {}
        self._homes: dict[bytes, list[str]] = {}

    def prepare(self) -> None:
        """Raises now, before any work is done, if nothing can be written."""
        self._index.directory.prepare()

    def add(self, contents: Contents) -> None:
        """They are safe on the disk when this returns.

        They may be of any size. A call costs a few milliseconds, whatever it holds.
        """
        self._tidier.write(contents)

    def settle(self) -> None:
        """Join the small files that a run has left. Call it after the run's last `add`."""
        self._tidier.settle()

    def listing(self, sweep: Sweep) -> Listing:
        """What the earlier runs of a sweep have listed."""
        self._is_sound = {}  # each run checks anew
        return Listing(self._index, sweep, self._check)

    def find_in_memory(self, keys: np.ndarray, questions: Questions, run: Run) -> Iterator[Records]:
        """Like `find` for one model, but from memory alone: quick, and it may miss some."""
        for name in self._homes.get(keys[0], ()):
            records = self._loaded.get(name)
            if records is not None:
                yield _serving(records.about(keys, questions), run)

    def find(self, keys: np.ndarray, questions: Questions, run: Run) -> Iterator[Records]:
        """File by file, the records about `keys` (sorted) and `questions` that can serve `run`."""
        names = []

        def keep(name: str, records: Records) -> None:
            names.append(name)
            self._keep(name, records)

        if len(keys) == 1:
            found = gather(self._index, keys, questions, seen=keep)
        else:
            found = gather(self._index, keys, questions, check=self._check)
        for records in found:
            yield _serving(records, run)
        if names:
            if len(self._homes) > RECORDS_IN_MEMORY:
                self._homes = {}
            self._homes[keys[0]] = names

    def _check(self, name: str) -> bool:
        """A sweep checks every byte of the files it counts on, so that it replaces damaged ones."""
        is_sound = self._is_sound.get(name)
        if is_sound is None:
            # A file that is gone has been joined to others, which have all that it had.
            is_sound = self._index.directory.examine(name) in ("sound", "gone")
            self._is_sound[name] = is_sound
        return is_sound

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
