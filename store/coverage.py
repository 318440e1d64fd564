"""Finding the complete points of a query from the index alone, without reading any record.

A point is complete if the store has a record there for every question that its sweep asks, and no
other point of the query has the same model. Such a point gives exactly one row for each question.
`outline` uses this to count the rows of a large result.

Each data file has a list of questions, and an index entry says whether a model has a record for
that whole list. So a point has all its records if the whole lists of its model together cover the
sweep's questions.

`index.inventory` explains entries, and the prefixes of keys in them.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from .arrays import encode
from .index.inventory import LOW_BITS, file_numbers
from .index.view import IndexView
from .keys import leading
from .questions import Questions
from .tables import Points

# A set of question lists is held as the bits of one int64. Further lists are ignored, which only
# means that fewer points are recognized as complete.
MOST_LISTS = 63


def complete_points(view: IndexView, sweeps: Sequence[Points]) -> tuple[np.ndarray, np.ndarray]:
    """For each point of `sweeps`: whether it is surely complete, and a file that has its model.

    Points are numbered through all sweeps, and a file is given by its number in `view`.
    """
    # Match the index entries to the points, by the prefixes of their keys.
    prefixes = np.concatenate([np.empty(0, np.uint64), *(leading(own.keys) for own in sweeps)])
    order = prefixes.argsort()
    prefixes = prefixes[order] & ~LOW_BITS
    entries = view.entries(prefixes)
    owners = np.minimum(prefixes.searchsorted(entries & ~LOW_BITS), len(prefixes) - 1)
    is_wanted = prefixes[owners] == entries & ~LOW_BITS
    entries, points = entries[is_wanted], order[owners[is_wanted]]
    files = file_numbers(entries)
    file_of_point = np.zeros(len(prefixes), np.int32)
    file_of_point[points] = files

    # Give each distinct list of questions a bit, and each point the bits of its whole lists.
    facts, codes = view.facts(), dict[bytes, int]()
    used = np.bincount(files, minlength=len(view.names)) > 0
    lists = np.zeros(len(used), np.int64)
    lists[used] = encode((facts[name].questions for name in compress(view.names, used)), codes)
    bit_of_file = np.where(lists < MOST_LISTS, 1 << lists.clip(max=MOST_LISTS - 1), 0)
    has_whole_list = (entries & np.uint64(1)).astype(bool)
    whole = np.zeros(len(prefixes), np.int64)
    np.bitwise_or.at(whole, points, bit_of_file[files] * has_whole_list)
    # Two points with the same prefix may have the same model, so neither counts as complete.
    shared = np.flatnonzero(prefixes[1:] == prefixes[:-1])
    whole[order[shared]] = whole[order[shared + 1]] = 0

    # Few distinct sets of lists occur, so each is compared with a sweep's questions only once.
    known = list(map(Questions.from_bytes, codes))[:MOST_LISTS]
    is_complete, first = np.zeros(len(prefixes), bool), 0
    for own in sweeps:
        rows = slice(first, first + len(own))
        sets = np.unique(whole[rows]).tolist()
        enough = [bits for bits in sets if _covers(known, bits, Questions.of(own.questions))]
        is_complete[rows] = np.isin(whole[rows], enough)
        first = rows.stop
    return is_complete, file_of_point


def _covers(lists: Sequence[Questions], bits: int, asked: Questions) -> bool:
    """Whether the `lists` whose bit is set in `bits` together contain all questions in `asked`."""
    found = np.zeros(len(asked), bool)
    for place, questions in enumerate(lists):
        if bits >> place & 1:
            found |= asked.places_in(questions) >= 0
    return bool(found.all())
