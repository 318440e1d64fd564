"""The records of given models, from only those files that the index names for them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from .arrays import narrow
from .index.shelf import Index
from .layout import Reader
from .questions import Questions
from .tables import Records


def gather(
    index: Index,
    keys: np.ndarray,
    questions: Questions,
    homes: Mapping[str, np.ndarray] | None = None,
    seen: Callable[[str, Records], None] | None = None,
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
        Is given the name and all the records of each file that is read.
    """
    done, vanished = set[str](), True
    while vanished:  # the records of a file that vanishes are in a newer one
        if homes is None:
            homes = index.consult(lambda survey: survey.homes(keys))
        vanished = False
        for name in sorted(homes.keys() - done):
            done.add(name)
            records = index.directory.read(name, Reader.records)
            if records is None:
                vanished = True
                continue
            if seen:
                seen(name, records)
            places = homes[name]
            own = records.about(keys[places], questions)
            columns = {**own.columns, "model": narrow(places).take(own["model"])}
            yield replace(own, keys=keys, columns=columns)
        homes = None
