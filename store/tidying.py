"""How writers keep a store tidy as they go, so that nobody needs to compact it.

Two writers that join the same files at once do no harm, but each leaves a copy of the records. So
a writer joins its own files, and only now and then those that others have left.
"""

import random
import threading
from contextlib import suppress

from .index.shelf import Index
from .pieces import fullness
from .tables import Contents
from .upkeep import clear_drafts, deletable, join_files, write

# A file is small below this share of what a file may hold. Joining writes a record a second time,
# which fuller files would not repay.
SMALL = 1 / 4

# A writer joins its own small files once they fill a file, or when its run ends with so many.
FEW = 6
# Anyone's small files are joined once there are so many.
CROWD = 32

# Of the runs that end, those whose last file begins with one of these digits look for a crowd.
# So it is one in eight, and two seldom do it at the same moment.
_TURNS = ("0", "1")
# Such a run joins files that fill at most so many, as someone may be waiting for its answer.
MOST_JOINED = 4


class Tidier:
    """Writes files, and remembers the small ones. Thread-safe."""

    def __init__(self, index: Index) -> None:
        self._index, self._lock = index, threading.Lock()
        self._own: dict[str, float] = {}  # the fullness of each
        self._latest = ""

    def write(self, contents: Contents) -> None:
        """Add `contents` to the store."""
        for name, piece in write(self._index, contents):
            share, self._latest, full = fullness(piece), name, []
            if share < SMALL:
                with self._lock:
                    if sum(self._own.values()) + share > 1 or len(self._own) >= 4 * CROWD:
                        full, self._own = list(self._own), {}
                    self._own[name] = share
            self._join(full)

    def settle(self) -> None:
        """Join what is worth joining at the end of a run."""
        with self._lock:
            own, self._own = list(self._own), {}
            latest, self._latest = self._latest, ""
        if len(own) >= FEW:
            self._join(own)
        if latest.startswith(_TURNS):
            with suppress(OSError):
                self._join(self._crowd())

    def _crowd(self) -> list[str]:
        facts = self._index.consult(lambda survey: survey.facts())
        small = {name for name, own in facts.items() if own.fullness < SMALL}
        if len(small) < CROWD:
            return []
        clear_drafts(self._index)
        # Files that ask the same go together, and among those the neighbours in time.
        names = sorted(deletable(self._index.directory, small), key=lambda n: facts[n].questions)
        is_much = sum(facts[name].fullness for name in names) > MOST_JOINED
        start = random.SystemRandom().randrange(len(names)) if is_much else 0
        chosen, filled = [], 0.0
        for name in [*names[start:], *names[:start]][: MOST_JOINED * 4 * CROWD]:
            filled += facts[name].fullness
            if filled <= MOST_JOINED:
                chosen.append(name)
        return chosen

    def _join(self, names: list[str]) -> None:
        with suppress(OSError):  # all is stored, whatever goes wrong here
            join_files(self._index, names)
