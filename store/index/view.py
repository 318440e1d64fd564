"""`IndexView`: the whole store at one moment, as all its catalogs together describe it.

`Index.consult` makes a view. Each look-up asks every catalog and joins the answers, and none opens
a data file. `inventory` explains entries and the prefixes of keys.
"""

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import changes, ranges
from ..filters import Prefilter
from ..keys import KEY, leading
from ..questions import Kind, Questions
from ..tables import Points
from .catalog import Catalog
from .inventory import LOW_BITS, FileFacts, ListedPoints, Shape, file_numbers


class IndexedSweep(NamedTuple):
    """A sweep, with the start and the shape of its latest run."""

    started: float
    id: str
    name: str
    shape: Shape


class Location(NamedTuple):
    """A data file's `facts`, and the positions among some keys of those that it may hold."""

    places: np.ndarray
    facts: FileFacts


class IndexView:
    """Look-ups over all data files. A file's number is its position in `names`.

    Exactly one of `catalogs` answers for each file.
    """

    def __init__(self, catalogs: Sequence[Catalog], names: Sequence[str]) -> None:
        self.catalogs, self.names = catalogs, names

    def facts(self, numbers: np.ndarray | None = None) -> dict[str, FileFacts]:
        """The facts of the files with these numbers, or of all files, by name."""
        return {facts.name: facts for catalog in self.catalogs for facts in catalog.facts(numbers)}

    def entries(self, prefixes: np.ndarray | None = None) -> np.ndarray:
        """The sorted entries. With sorted `prefixes`, those of other prefixes may be left out."""
        found = [catalog.entries(prefixes) for catalog in self.catalogs]
        return np.sort(np.concatenate([np.empty(0, np.uint64), *found]), kind="stable")

    def matches(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The entries that match these sorted keys, and for each the position of its key."""
        prefixes = leading(keys) & ~LOW_BITS
        entries = self.entries(prefixes[changes(prefixes)])
        first = entries.searchsorted(prefixes)
        counts = entries.searchsorted(prefixes | LOW_BITS, "right") - first
        return entries[ranges(first, counts)], np.arange(len(keys)).repeat(counts)

    def locations(self, keys: np.ndarray) -> dict[str, Location]:
        """The files that may hold any of these sorted keys, by name."""
        entries, places = self.matches(keys)
        files = file_numbers(entries)
        order = files.argsort(kind="stable")
        starts = np.flatnonzero(changes(files[order]))
        numbers = files[order[starts]]
        facts = self.facts(numbers)
        names = [self.names[number] for number in numbers.tolist()]
        places_by_file = np.split(places[order], starts)[1:]
        return {
            name: Location(own, facts[name])
            for name, own in zip(names, places_by_file, strict=True)
        }

    def files_without(self, key: bytes) -> set[str]:
        """The names of the files that hold no model with the same prefix as this key."""
        return set(self.names) - self.locations(np.array([key], KEY)).keys()

    @cached_property
    def sweeps(self) -> list[IndexedSweep]:
        """Every sweep once, as its latest run describes it. The latest sweep comes first."""
        runs = sorted(run for catalog in self.catalogs for run in catalog.latest())
        latest = {run[1]: run for run in runs}  # by id; a later run overwrites an earlier one
        return list(map(IndexedSweep._make, sorted(latest.values(), reverse=True)))

    def kinds(self) -> list[Kind]:
        """The queues, measures and statistics that sweeps have asked for."""
        return [tuple(kind) for catalog in self.catalogs for kind in catalog.pack.header["kinds"]]

    def heading(self, id: str) -> Points:
        """A sweep with all its questions and its parameters, but without points."""
        headings = [heading for catalog in self.catalogs for heading in catalog.headings(id)]
        # One file of each run has all its questions, and so gives their order.
        headings.sort(key=lambda heading: (-heading.sweep.started, -heading.asked))
        lists = dict.fromkeys(heading.questions for heading in headings)
        questions = Questions.joined(map(Questions.from_bytes, lists))
        shape = headings[0].shape
        parameters = {name: np.empty(0, object if is_text else float) for name, is_text in shape}
        return Points(headings[0].sweep, questions, np.empty(0, KEY), parameters)

    def files_of(self, id: str) -> list[str]:
        """The files that list a sweep, those of its latest run first."""
        files = sorted(pair for catalog in self.catalogs for pair in catalog.files_of(id))
        return list(dict.fromkeys(self.names[number] for _, number in files[::-1]))

    def points(
        self, ids: Collection[str], prefilters: Sequence[Prefilter] = ()
    ) -> dict[str, ListedPoints]:
        """The points that pass `prefilters`, with repeats, for each of these sweeps with any."""
        found: dict[str, list[ListedPoints]] = {}
        for catalog in self.catalogs:
            for id, listed in catalog.points(ids, prefilters):
                found.setdefault(id, []).append(listed)
        return {id: ListedPoints.join(found.pop(id)) for id in list(found)}

    def values(self, name: str, ids: Collection[str]) -> list[np.ndarray]:
        """Arrays that between them have every value of a parameter in these sweeps."""
        return [values for catalog in self.catalogs for values in catalog.values(name, ids)]
