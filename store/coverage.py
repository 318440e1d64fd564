"""Which points have a record for every question, as far as the index alone can tell."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from .arrays import encode
from .index.inventory import LOW_BITS, file_numbers
from .index.survey import Survey
from .keys import leading
from .questions import Questions
from .tables import Points

# The lists of questions that a model has whole are the bits of one number.
MOST_LISTS = 63


def plain_points(survey: Survey, sweeps: Sequence[Points]) -> tuple[np.ndarray, np.ndarray]:
    """Whether each point of `sweeps` gives one row for each question, and a file with its model.

    That is sure if its files hold all those records, and no other point has the same model.
    """
    starts = np.concatenate([np.empty(0, np.uint64), *(leading(own.keys) for own in sweeps)])
    order = starts.argsort()
    starts = starts[order] & ~LOW_BITS
    entries = survey.entries(starts)
    owners = np.minimum(starts.searchsorted(entries & ~LOW_BITS), len(starts) - 1)
    is_wanted = starts[owners] == entries & ~LOW_BITS
    entries, points = entries[is_wanted], order[owners[is_wanted]]
    files = file_numbers(entries)
    homes = np.zeros(len(starts), np.int32)
    homes[points] = files

    facts, texts = survey.facts(), dict[bytes, int]()
    used = np.bincount(files, minlength=len(survey.names)) > 0
    lists = np.zeros(len(used), np.int64)
    lists[used] = encode((facts[name].questions for name in compress(survey.names, used)), texts)
    bits = np.where(lists < MOST_LISTS, 1 << lists.clip(max=MOST_LISTS - 1), 0)
    whole = np.zeros(len(starts), np.int64)
    np.bitwise_or.at(whole, points, bits[files] * (entries & np.uint64(1)).astype(bool))
    shared = np.flatnonzero(starts[1:] == starts[:-1])
    whole[order[shared]] = whole[order[shared + 1]] = 0

    known = list(map(Questions.from_bytes, texts))[:MOST_LISTS]
    is_plain, first = np.zeros(len(starts), bool), 0
    for own in sweeps:
        rows = slice(first, first + len(own))
        sets = np.unique(whole[rows]).tolist()
        enough = [bits for bits in sets if _covers(known, bits, Questions.of(own.questions))]
        is_plain[rows], first = np.isin(whole[rows], enough), rows.stop
    return is_plain, homes


def _covers(lists: Sequence[Questions], bits: int, asked: Questions) -> bool:
    """Whether those of `lists` that have their bit set hold all of `asked` between them."""
    found = np.zeros(len(asked), bool)
    for place, questions in enumerate(lists):
        if bits >> place & 1:
            found |= asked.places_in(questions) >= 0
    return bool(found.all())
