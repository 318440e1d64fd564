"""What the earlier runs of a sweep have listed, for a new run that need not do it again."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from .arrays import find_rows
from .filters import Sieve
from .index.shelf import Index
from .index.survey import Survey
from .keys import KEY, unpacked
from .questions import Question, Questions
from .tables import Sweep


class Listing:
    """Each call costs what its answer costs, however many points the sweep has.

    `check` is given the name of a file, and says whether it can be relied on.
    """

    def __init__(self, index: Index, sweep: Sweep, check: Callable[[str], bool]) -> None:
        self._index, self._sweep, self._check = index, sweep, check

    def declares(self, questions: Collection[Question]) -> bool:
        """Whether the sweep is the latest of its name, and asks all of `questions` already."""

        def ask(survey: Survey) -> bool:
            ids = [known.id for known in survey.sweeps if known.name == self._sweep.name]
            if ids[:1] != [self._sweep.id]:
                return False
            asked = Questions.of(survey.heading(self._sweep.id).questions)
            return bool((Questions.of(questions).places_in(asked) >= 0).all())

        return self._index.consult(ask)

    def values(self, names: Collection[str]) -> dict[str, np.ndarray]:
        """The values that these parameters have had, with repeats. Empty if there are no points."""

        def ask(survey: Survey) -> dict[str, np.ndarray]:
            found = {name: survey.values(name, {self._sweep.id}) for name in names}
            return {name: np.concatenate(parts) for name, parts in found.items() if parts}

        return self._index.consult(ask)

    def keys_at(self, parameters: Mapping[str, np.ndarray]) -> np.ndarray:
        """The key at each of these points, or b"" where it is not listed in a sound file."""
        sieves = [
            Sieve.of_values(name, cells)
            for name, cells in parameters.items()
            if cells.dtype != object
        ]
        wanted = list(parameters.values())

        def ask(survey: Survey) -> tuple[np.ndarray, list[str], np.ndarray]:
            listed = survey.points({self._sweep.id}, sieves).get(self._sweep.id)
            if listed is None:
                return np.empty(0, KEY), [], np.empty(0, np.intp)
            rows = find_rows([listed.parameters[name] for name in parameters], wanted)
            keys = np.where(rows >= 0, unpacked(listed.keys[rows]), b"")
            return keys, list(survey.names), np.where(rows >= 0, listed.files[rows], -1)

        keys, names, files = self._index.consult(ask)
        if not len(keys):
            return np.zeros(len(wanted[0]), KEY)
        for number in np.unique(files[files >= 0]).tolist():
            if not self._check(names[number]):
                keys[files == number] = b""
        return keys

    def has_model(self, key: bytes) -> bool:
        """Whether a sweep without parameters lists this model in a sound file."""

        def ask(survey: Survey) -> list[str]:
            listed = survey.points({self._sweep.id}).get(self._sweep.id)
            files = [] if listed is None else listed.files[unpacked(listed.keys) == key].tolist()
            return [survey.names[number] for number in files]

        checked = list(map(self._check, self._index.consult(ask)))
        return any(checked)
