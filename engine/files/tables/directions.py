"""Which way a changeover matrix runs, as the texts around it say.

The *source* of a changeover is the queue that is left, and its *target* is the next one. Usually
the rows name the sources and the columns the targets. A *transposed* matrix has them the other way
round. Its numbers look just the same, so only its captions and labels can tell.
"""

import re
from collections.abc import Iterable, Sequence

_SOURCE, _TARGET = r"from|previous|prev|preceding", r"to|next|following"
# These match a corner such as "From \ To" or "Next product / Previous product". It names the rows
# first, and then the columns.
_USUAL_CORNER = re.compile(rf"\b(?:{_SOURCE})(?: \w+)? ?[\\/|] ?(?:{_TARGET})\b", re.I)
_TRANSPOSED_CORNER = re.compile(rf"\b(?:{_TARGET})(?: \w+)? ?[\\/|] ?(?:{_SOURCE})\b", re.I)
_WORDS = re.compile(
    rf"\b(?P<source>{_SOURCE})\b|\b(?P<target>{_TARGET})\b"
    r"|(?P<rows>\brows?\b|↓)|(?P<columns>\bcol(?:umn)?s?\b|→)",
    re.IGNORECASE,
)
_USUAL = {frozenset({"source", "rows"}), frozenset({"target", "columns"})}
_TRANSPOSED = {frozenset({"source", "columns"}), frozenset({"target", "rows"})}

_UNSURE = (
    "the times were read from each row to each column, though a label suggests the reverse: "
    "write 'From \\ To' in the corner if that is right, and otherwise 'To \\ From'"
)


def direction(
    captions: Sequence[str], above: Iterable[str], beside: Iterable[str]
) -> tuple[bool, list[str]]:
    """Return whether a matrix is transposed, and a warning if its labels leave that in doubt.

    `captions` are the corner and the titles, with the corner first. `above` are the cells of the
    row above the columns' names, and `beside` those of the corner and left of the rows' names.
    """
    is_stated = is_suspect = False
    for place, caption in enumerate(map(str.strip, captions)):
        words = _kinds(caption)
        if words.count("rows") == words.count("columns") == 1:
            # The caption may pair its words, as in "rows: to, columns: from".
            pairs = {frozenset(words[-4:-2]), frozenset(words[-2:])}
            if pairs in (_USUAL, _TRANSPOSED):
                return pairs == _TRANSPOSED, []
        if "from column to row" in caption.lower():
            return True, []
        is_stated |= bool(_USUAL_CORNER.match(caption))
        reverse = None if is_stated else _TRANSPOSED_CORNER.search(caption)
        # Within a sentence or a title, "to/from" is an idiom that need not give a direction.
        if reverse and ("\\" in reverse[0] or place == reverse.start() == 0):
            return True, []
        is_suspect |= bool(reverse)
    sources_above, targets_beside = _has_label(above, "source"), _has_label(beside, "target")
    if sources_above and targets_beside:
        return True, []
    is_suspect |= sources_above or targets_beside
    return False, [_UNSURE] if is_suspect and not is_stated else []


def _kinds(text: str) -> list[str | None]:
    """The kind of each telling word in `text`: "source", "target", "rows" or "columns"."""
    return [match.lastgroup for match in _WORDS.finditer(text)]


def _has_label(texts: Iterable[str], kind: str) -> bool:
    """Whether a text begins with a word of this `kind` and has no other, as "From product" does."""
    return any(_WORDS.match(text) and _kinds(text) == [kind] for text in texts)
