"""The store as a cache: finding the records that it has for given models, and adding new ones.

Sweeps and `solve` use a store only through this module. It decides whether a stored record is exact
enough for a request (`_usable_for`). It also keeps recently read files in memory, so that a
repeated request about one model opens no file.

A record answers one question about one model, which is known by its key. A `Run` is the algorithm's
version and the tolerance with which records were computed. `tables` defines these.
"""

import threading
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .gathering import gather
from .index.folder import Index
from .listing import Listing
from .questions import Questions
from .tables import FAILED, Contents, Records, Run, Sweep
from .tidying import Tidier

# The files that were last read for single models stay in memory, up to these limits. Higher limits
# let `find_in_memory` answer more requests, and take more memory.
RECORDS_IN_MEMORY = 500_000
FILES_IN_MEMORY = 1000


class Cache:
    """What sweeps and `solve` need of a store. Thread-safe."""

    def __init__(self, index: Index) -> None:
        self._index, self._tidier = index, Tidier(index)
        self._lock = threading.Lock()
        self._loaded: dict[str, Records] = {}  # the files in memory, by name
        self._is_sound: dict[str, bool] = {}  # the results of `_check`, by the file's name
        self._files_of_model: dict[bytes, list[str]] = {}  # where `find` last found each key

    def prepare(self) -> None:
        """Make the directory, and raise `UnwritableError` if nothing can be written to it."""
        self._index.directory.prepare()

    def add(self, contents: Contents) -> None:
        """Store `contents`, which are safe on the disk when this returns.

        The contents may be of any size. Even a small call costs a few milliseconds.
        """
        self._tidier.write(contents)

    def settle(self) -> None:
        """Join the small files that this writer has left. Call it after the last `add`."""
        self._tidier.settle()

    def listing(self, sweep: Sweep) -> Listing:
        """What the earlier runs of a sweep have listed."""
        self._is_sound = {}  # a run of a sweep begins here, and checks the files again
        return Listing(self._index, sweep, self._check)

    def find_in_memory(self, keys: np.ndarray, questions: Questions, run: Run) -> Iterator[Records]:
        """Like `find` for one key, but without reading a file. It may miss some records."""
        for name in self._files_of_model.get(keys[0], ()):
            records = self._loaded.get(name)
            if records is not None:
                yield _usable_for(records.about(keys, questions), run)

    def find(self, keys: np.ndarray, questions: Questions, run: Run) -> Iterator[Records]:
        """The records about `keys` and `questions` that are usable for `run`, a file at a time.

        `keys` must be sorted and have no repeats. The records' columns "model" and "question" are
        positions in `keys` and `questions`. For a single key, the files are kept in memory. For
        several keys, as in a sweep, every byte of each file is checked first.
        """
        names = []

        def keep(name: str, records: Records) -> None:
            names.append(name)
            self._keep(name, records)

        if len(keys) == 1:
            found = gather(self._index, keys, questions, seen=keep)
        else:
            found = gather(self._index, keys, questions, check=self._check)
        for records in found:
            yield _usable_for(records, run)
        if names:
            if len(self._files_of_model) > RECORDS_IN_MEMORY:
                self._files_of_model = {}
            self._files_of_model[keys[0]] = names

    def _check(self, name: str) -> bool:
        """Whether a file passes the checksum over all its bytes. A sweep checks a file once.

        A sweep checks the files that it relies on, so that it computes again what is damaged.
        """
        is_sound = self._is_sound.get(name)
        if is_sound is None:
            # A file that is gone has been joined to others, which have all that it had.
            is_sound = self._index.directory.examine(name) in ("sound", "gone")
            self._is_sound[name] = is_sound
        return is_sound

    def _keep(self, name: str, records: Records) -> None:
        """Keep a file's records in memory, and drop the oldest other files beyond the limits."""
        with self._lock:
            self._loaded[name] = records
            count = sum(map(len, self._loaded.values())) - len(records)
            for old in [old for old in self._loaded if old != name]:
                if count <= RECORDS_IN_MEMORY and len(self._loaded) <= FILES_IN_MEMORY:
                    break
                count -= len(self._loaded.pop(old))


def _usable_for(records: Records, run: Run) -> Records:
    """The records that can answer a request with the algorithm and the tolerance of `run`.

    A record of the same tolerance is usable even if it has not converged, since computing it again
    would give the same. A record of a tighter tolerance is usable if it meets the tolerance of
    `run`, and then counts as converged. A failed record is never usable.
    """
    is_same = np.array([stored[:3] == run[:3] for stored in records.runs], bool)[records["run"]]
    is_tighter = np.array([_is_tighter(own, run) for own in records.runs], bool)[records["run"]]
    error = records["error"]
    with np.errstate(invalid="ignore"):
        is_within = error <= np.fmax(run.atol, run.rtol * np.abs(records["value"]))
    converged = records["converged"] | (is_within & np.isfinite(error) & ~is_same)
    # If no value exists, as in an unstable model, the error is NaN. That holds at any tolerance.
    usable = is_same | (is_tighter & (converged | np.isnan(error)))
    usable &= records["status"] != FAILED
    records = replace(records, columns={**records.columns, "converged": converged})
    return records if usable.all() else records.take(usable)


def _is_tighter(stored: Run, run: Run) -> bool:
    """Whether `stored` has the same algorithm as `run`, and tolerances that are no looser."""
    return stored.algorithm == run.algorithm and stored.atol <= run.atol and stored.rtol <= run.rtol
