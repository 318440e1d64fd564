"""How writers join small files as they go, so that nobody needs to compact a store.

Two writers that join the same files at once do no harm, but each leaves a copy of the records. So a
writer normally joins only its own files, and only now and then those that others have left. The
fullness of a file is its share of what one file may hold (see `pieces`).

A *run* here is one sweep, or one call of `solve`.
"""

import random
import threading
from contextlib import suppress

from .index.folder import Index
from .pieces import fullness
from .tables import Contents
from .upkeep import clear_drafts, deletable, join_files, write

# A file is small if its fullness is below this. Joining writes each record a second time, which is
# not worthwhile for fuller files.
SMALL = 1 / 4

# A writer joins its own small files once they fill a file, or when its run ends with this many.
OWN_SMALL_FILES = 6
# The small files of all writers are joined once the store has this many.
MANY_SMALL_FILES = 32

# A run looks for the small files of others only if the name of its last file begins with one of
# these digits. Names are hashes, so one run in eight does it, and two seldom do it at once.
_TURNS = ("0", "1")
# Such a run joins at most this many full files' worth, as someone may be waiting for its answer.
MOST_JOINED = 4


class Tidier:
    """Writes data files, and remembers the small ones in order to join them. Thread-safe."""

    def __init__(self, index: Index) -> None:
        self._index, self._lock = index, threading.Lock()
        self._own: dict[str, float] = {}  # the fullness of each small file of ours, by name
        self._latest = ""  # the name of the file that was written last

    def write(self, contents: Contents) -> None:
        """Add `contents` to the store, and join this writer's small files if they fill a file."""
        for name, piece in write(self._index, contents):
            self._latest = name
            share = fullness(piece)
            to_join: list[str] = []
            if share < SMALL:
                with self._lock:
                    if (
                        sum(self._own.values()) + share > 1
                        or len(self._own) >= 4 * MANY_SMALL_FILES
                    ):
                        to_join, self._own = list(self._own), {}
                    self._own[name] = share
            self._join(to_join)

    def settle(self) -> None:
        """Join what is worth joining at the end of a run."""
        with self._lock:
            own, self._own = list(self._own), {}
            latest, self._latest = self._latest, ""
        if len(own) >= OWN_SMALL_FILES:
            self._join(own)
        if latest.startswith(_TURNS):
            with suppress(OSError):
                self._join(self._small_files_to_join())

    def _small_files_to_join(self) -> list[str]:
        """Small files of any writer, up to `MOST_JOINED` in fullness, or none if there are few.

        If not all can be joined, the choice begins at a random file, so that two writers seldom
        choose the same ones.
        """
        facts = self._index.consult(lambda view: view.facts())
        small = {name for name, own in facts.items() if own.fullness < SMALL}
        if len(small) < MANY_SMALL_FILES:
            return []
        clear_drafts(self._index)
        # Files with the same questions go together, and among those the neighbours in time.
        names = sorted(deletable(self._index.directory, small), key=lambda n: facts[n].questions)
        is_much = sum(facts[name].fullness for name in names) > MOST_JOINED
        start = random.SystemRandom().randrange(len(names)) if is_much else 0
        chosen, filled = [], 0.0
        for name in [*names[start:], *names[:start]][: MOST_JOINED * 4 * MANY_SMALL_FILES]:
            filled += facts[name].fullness
            if filled <= MOST_JOINED:
                chosen.append(name)
        return chosen

    def _join(self, names: list[str]) -> None:
        with suppress(OSError):  # the records are stored already, so a failure loses nothing
            join_files(self._index, names)
