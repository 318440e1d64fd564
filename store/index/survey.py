"""The store at one moment, as all its catalogs together describe it."""

from collections.abc import Collection, Sequence
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..arrays import changes, ranges
from ..filters import Sieve
from ..keys import KEY, leading
from ..questions import Kind, Questions
from ..tables import Points
from .catalog import Catalog
from .inventory import LOW_BITS, FileFacts, Listed, Shape, file_numbers


class KnownSweep(NamedTuple):
    """A sweep, with the start and the shape of its latest run."""

    started: float
    id: str
    name: str
    shape: Shape


class Home(NamedTuple):
    """A file, and the positions among some keys of those that it may have."""

    places: np.ndarray
    facts: FileFacts


class Survey:
    """Data files are numbered by their place in `names`. One of `catalogs` answers for each."""

    def __init__(self, catalogs: Sequence[Catalog], names: Sequence[str]) -> None:
        self.catalogs, self.names = catalogs, names

    def facts(self, numbers: np.ndarray | None = None) -> dict[str, FileFacts]:
        """Of the files with these numbers, or of all, by name."""
        return {facts.name: facts for catalog in self.catalogs for facts in catalog.facts(numbers)}

    def entries(self, starts: np.ndarray | None = None) -> np.ndarray:
        """In rising order: all, or at least those whose keys have these rising `starts`."""
        found = [catalog.entries(starts) for catalog in self.catalogs]
        return np.sort(np.concatenate([np.empty(0, np.uint64), *found]), kind="stable")

    def matches(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The entries of these rising keys, and for each entry the position of its key."""
        starts = leading(keys) & ~LOW_BITS
        entries = self.entries(starts[changes(starts)])
        first = entries.searchsorted(starts)
        counts = entries.searchsorted(starts | LOW_BITS, "right") - first
        return entries[ranges(first, counts)], np.arange(len(keys)).repeat(counts)

    def homes(self, keys: np.ndarray) -> dict[str, Home]:
        """The files with any of these rising keys, by name."""
        entries, places = self.matches(keys)
        files = file_numbers(entries)
        order = files.argsort(kind="stable")
        starts = np.flatnonzero(changes(files[order]))
        numbers = files[order[starts]]
        facts = self.facts(numbers)
        shares = zip(numbers.tolist(), np.split(places[order], starts)[1:], strict=True)
        return {self.names[k]: Home(own, facts[self.names[k]]) for k, own in shares}

    def files_without(self, key: bytes) -> set[str]:
        """The files that have no model whose key begins as this one does."""
        return set(self.names) - self.homes(np.array([key], KEY)).keys()

    @cached_property
    def sweeps(self) -> list[KnownSweep]:
        """The latest first."""
        runs = sorted(run for catalog in self.catalogs for run in catalog.latest())
        latest = dict(zip(map(itemgetter(1), runs), runs, strict=True))
        return list(map(KnownSweep._make, sorted(latest.values(), reverse=True)))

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

    def points(self, ids: Collection[str], sieves: Sequence[Sieve] = ()) -> dict[str, Listed]:
        """For each of these sweeps that has any, the points that pass `sieves`, with repeats."""
        found: dict[str, list[Listed]] = {}
        for catalog in self.catalogs:
            for id, listed in catalog.points(ids, sieves):
                found.setdefault(id, []).append(listed)
        return {id: Listed.join(found.pop(id)) for id in list(found)}

    def values(self, name: str, ids: Collection[str]) -> list[np.ndarray]:
        """Arrays that between them have every value of a parameter in these sweeps."""
        return [values for catalog in self.catalogs for values in catalog.values(name, ids)]
