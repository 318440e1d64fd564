"""Which known word was meant by one that is not. A hint mends a spelling, never a meaning."""

import re
from collections.abc import Iterable

# Up to this length, one other letter makes another word: pdf and ppf, cosh and coth.
_SHORT = 4
_SHORTEST_ABBREVIATION = 3


def likely_spelling(word: str, known: Iterable[str], *, whole: bool = False) -> str | None:
    """The one of `known` that `word` is a slip of the fingers away from, or the beginning of.

    Words that differ in a digit or in their first letter are different things, as Q1 and Q2 or cv
    and scv are. With `whole`, so are those that differ in their ending, as tan and tanh.
    """
    typed = _letters(word[:200])
    alike = {}
    for choice in known:
        letters = _letters(choice)
        if letters[:1] == typed[:1] and _digits(letters) == _digits(typed):
            alike[letters] = choice
    if typed in alike:
        return alike[typed]
    found = [letters for letters in alike if len(typed) > 1 and _is_slip(typed, letters, whole)]
    if not found and not whole and len(typed) >= _SHORTEST_ABBREVIATION:
        # An abbreviation counts if all the words that it begins are forms of the shortest.
        longer = sorted(letters for letters in alike if letters.startswith(typed))
        found = [first for first in longer[:1] if longer[-1].startswith(first)]
    return alike[found[0]] if len(found) == 1 else None


def _letters(word: str) -> str:
    return re.sub(r"[\s_-]", "", word.casefold())


def _digits(word: str) -> list[str]:
    return re.findall(r"\d+", word)


def _shared(one: str, other: str) -> int:
    """The length of their common beginning."""
    shortest = min(len(one), len(other))
    return next((i for i in range(shortest) if one[i] != other[i]), shortest)


def _is_slip(typed: str, meant: str, whole: bool) -> bool:
    """Whether two letters are swapped, or one is left out, added or wrong."""
    start = _shared(typed, meant)
    end = _shared(typed[start:][::-1], meant[start:][::-1])
    extra, missing = typed[start : len(typed) - end], meant[start : len(meant) - end]
    if len(extra) == len(missing) == 2:
        return extra == missing[::-1]
    if whole and not end:
        return False
    match len(extra), len(missing):
        case 0, 1:  # a letter is left out
            return True
        case 1, 0:  # one is added: doubled, or in a long word, where at the end only s counts
            return extra == typed[start - 1] or (len(typed) > _SHORT and (end > 0 or extra == "s"))
        case 1, 1:  # one is wrong, which counts only inside a long word
            return len(typed) > _SHORT and bool(end)
    return False
