"""What the earlier runs of a sweep have listed, so that a new run need not work it out again.

A sweep's listing gives the key of the model at each of its points. With a listed key, a run can
look up a point's records without building its model.

A point is one combination of parameter values, and a key is the hash by which the store knows a
model. A file is *sound* if its bytes match its checksum.
"""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from .arrays import find_rows, first_rows
from .filters import Prefilter
from .index.folder import Index
from .index.view import IndexView
from .keys import KEY, unpacked
from .questions import Question, Questions
from .tables import Sweep

# `Listing.sample` covers at most this many values of each parameter. Its caller builds a model for
# each point, so a larger sample delays the start of a sweep.
SAMPLED_VALUES = 16


class Listing:
    """Look-ups in the stored listing of one `sweep`, which never load all its points at once.

    `check` is called with the name of a data file, and says whether that file is sound.
    """

    def __init__(self, index: Index, sweep: Sweep, check: Callable[[str], bool]) -> None:
        self._index, self._sweep, self._check = index, sweep, check

    def declares(self, questions: Collection[Question]) -> bool:
        """Whether the stored heading is up to date, so that a new run need not write one.

        It is if the sweep is the latest of its name, has the same unit of time, and asks all of
        `questions` already.
        """

        def ask(view: IndexView) -> bool:
            ids = [known.id for known in view.sweeps if known.name == self._sweep.name]
            if ids[:1] != [self._sweep.id]:
                return False
            heading = view.heading(self._sweep.id)
            if heading.sweep.time_unit != self._sweep.time_unit:
                return False
            asked = Questions.of(heading.questions)
            return bool((Questions.of(questions).places_in(asked) >= 0).all())

        return self._index.consult(ask)

    def values(self, names: Collection[str]) -> dict[str, np.ndarray]:
        """The stored values of each of these parameters, with repeats. Empty for a new sweep."""

        def ask(view: IndexView) -> dict[str, np.ndarray]:
            found = {name: view.values(name, {self._sweep.id}) for name in names}
            return {name: np.concatenate(parts) for name, parts in found.items() if parts}

        return self._index.consult(ask)

    def keys_at(self, parameters: Mapping[str, np.ndarray]) -> np.ndarray:
        """The key at each of some points, or b"" where no sound file lists the point.

        `parameters` has a column of labels for each parameter, with a row for each point.
        """
        prefilters = [
            Prefilter.of_values(name, cells)
            for name, cells in parameters.items()
            if cells.dtype != object
        ]
        wanted = list(parameters.values())

        def ask(view: IndexView) -> tuple[np.ndarray, list[str], np.ndarray]:
            listed = view.points({self._sweep.id}, prefilters).get(self._sweep.id)
            if listed is None:
                return np.empty(0, KEY), [], np.empty(0, np.intp)
            rows = find_rows([listed.parameters[name] for name in parameters], wanted)
            keys = np.where(rows >= 0, unpacked(listed.keys[rows]), b"")
            return keys, list(view.names), np.where(rows >= 0, listed.files[rows], -1)

        keys, names, files = self._index.consult(ask)
        if not len(keys):
            return np.zeros(len(wanted[0]), KEY)
        for number in np.unique(files[files >= 0]).tolist():
            if not self._check(names[number]):
                keys[files == number] = b""
        return keys

    def sample(self) -> list[tuple[dict[str, float | str], bytes]]:
        """Some listed points, each with its labels by parameter and its key. Empty for a new sweep.

        The points are spread over the values of each parameter, from its first value to its last.
        """
        id = self._sweep.id
        listed = self._index.consult(lambda view: view.points({id}).get(id))
        if listed is None:
            return []
        rows: set[int] = set()
        for cells in listed.parameters.values():
            by_value = first_rows([cells])
            spread = np.linspace(0, len(by_value) - 1, SAMPLED_VALUES).astype(int)
            rows.update(by_value[spread].tolist())
        some = listed.take(np.array(sorted(rows), np.intp))
        return [
            ({name: cells.item(row) for name, cells in some.parameters.items()}, key)
            for row, key in enumerate(unpacked(some.keys).tolist())
        ]

    def has_model(self, key: bytes) -> bool:
        """Whether a sweep without parameters lists this model in a sound file."""

        def ask(view: IndexView) -> list[str]:
            listed = view.points({self._sweep.id}).get(self._sweep.id)
            files = [] if listed is None else listed.files[unpacked(listed.keys) == key].tolist()
            return [view.names[number] for number in files]

        checked = list(map(self._check, self._index.consult(ask)))
        return any(checked)
