"""Reading the records of given models, from only the files in which the index locates them.

Queries, the cache and maintenance all read records through `gather`.

A model is known by its key, and a record answers one question about it (see `tables`).
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from .arrays import narrow
from .excerpts import BlockMap
from .index.folder import Index
from .index.view import Location
from .layout import Buffers
from .questions import Questions
from .tables import Records


def gather(
    index: Index,
    keys: np.ndarray,
    questions: Questions,
    locations: Mapping[str, Location] | None = None,
    seen: Callable[[str, Records], None] | None = None,
    check: Callable[[str], bool] | None = None,
) -> Iterator[Records]:
    """The records about `keys` and `questions`, a file at a time.

    Their columns "model" and "question" are positions in `keys` and `questions`. Several files may
    answer the same question, and `Records.best` chooses among such records.

    Parameters
    ----------
    index
        The index of the store.
    keys
        The keys of the models, sorted and without repeats.
    questions
        The questions whose records are wanted.
    locations
        The result of `IndexView.locations` for `keys`, if the caller has it already.
    seen
        It is called with the name and all the records of each file. With it, files are read whole.
    check
        It is called with the name of each file before that is read, and says whether to use it.
    """
    done, vanished = set[str](), True
    buffers: Buffers | None = None if seen else {}  # `seen` may keep the arrays that it is given
    while vanished:  # a vanished file was joined into a newer one, so the index is asked again
        if locations is None:
            locations = index.consult(lambda view: view.locations(keys))
        vanished = False
        for name in sorted(locations.keys() - done):
            done.add(name)
            if check and not check(name):
                continue
            places, facts = locations[name]
            records = None
            if facts.block_map and not seen:
                block_map = BlockMap(facts.block_map, facts.runs, facts.questions)
                records = block_map.excerpt(index.directory.path / name, keys[places])
            if records is None:
                records = index.directory.read(name, lambda reader: reader.records(buffers))
            if records is None:
                vanished = True
                continue
            if seen:
                seen(name, records)
            own = records.about(keys[places], questions)
            columns = {**own.columns, "model": narrow(places).take(own["model"])}
            yield replace(own, keys=keys, columns=columns)
        locations = None
