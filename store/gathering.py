"""The records of given models, from only those files that the index names for them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from .arrays import narrow
from .excerpts import Guide
from .index.shelf import Index
from .index.survey import Home
from .layout import Buffers
from .questions import Questions
from .tables import Records


def gather(
    index: Index,
    keys: np.ndarray,
    questions: Questions,
    homes: Mapping[str, Home] | None = None,
    seen: Callable[[str, Records], None] | None = None,
    check: Callable[[str], bool] | None = None,
) -> Iterator[Records]:
    """File by file, the records about `keys` and `questions`, which they point into.

    Parameters
    ----------
    index
        That of the store.
    keys
        In rising order, without repeats.
    questions
        Those that are wanted.
    homes
        What `Survey.homes` says of `keys`, if the caller has asked already.
    seen
        Is given the name and all the records of each file. Without it, files may be read in part.
    check
        Is given the name of each file first, and says whether to use it.
    """
    done, vanished = set[str](), True
    buffers: Buffers | None = None if seen else {}
    while vanished:  # the records of a file that vanishes are in a newer one
        if homes is None:
            homes = index.consult(lambda survey: survey.homes(keys))
        vanished = False
        for name in sorted(homes.keys() - done):
            done.add(name)
            if check and not check(name):
                continue
            places, facts = homes[name]
            records = None
            if facts.guide and not seen:
                guide = Guide(facts.guide, facts.runs, facts.questions)
                records = guide.excerpt(index.directory.path / name, keys[places])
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
        homes = None
