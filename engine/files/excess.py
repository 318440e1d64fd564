"""Limits that are checked before a TOML or JSON text is parsed.

The parser would spend minutes or gigabytes on a text beyond these limits. So the checks work on the
raw text, with regular expressions.
"""

import re
from itertools import islice

from ..model.errors import ModelError
from ..model.queue import MAX_QUEUES

# The time and memory that tomllib needs grow with the square of the number of dotted parts in a
# key. The longest keys of a model have six parts.
MAX_KEY_PARTS = 32

_STRING = r"""(?:"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
# Matches the dots of a key that has too many parts.
_LONG_KEY = re.compile(rf"\.(?:[ \t]*+(?:[\w-]++|{_STRING})[ \t]*+\.){{{MAX_KEY_PARTS - 1}}}")
# Queues are written as tables under [[queues]], or as a list that begins with `queues = [`.
_QUEUE_HEADER = re.compile(r"""\n[ \t]*+\[\[[ \t"']*+(?:model[ ."']++)?queues\W""", re.IGNORECASE)
_QUEUE_LIST = re.compile(r"""queues["']?\s*+[=:]\s*+\[""", re.IGNORECASE)
# A string or a comment, whose brackets do not count, or else one bracket.
_TOKEN = re.compile(r""""(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*|[\[\]{}]""")


def too_many_queues() -> ModelError:
    return ModelError(f"there are more queues than the limit of {MAX_QUEUES:,}")


def check_keys(text: str) -> None:
    """Refuse TOML with a key of very many dotted parts."""
    match = _LONG_KEY.search(text)
    if match:
        line = text.count("\n", 0, match.start()) + 1
        raise ModelError(f"a key in line {line} has more than {MAX_KEY_PARTS} dotted parts")


def check_queues(text: str) -> None:
    """Refuse TOML or JSON with too many queues. Counting stops as soon as the limit is passed."""
    if any(islice(_QUEUE_HEADER.finditer(text), MAX_QUEUES, None)):
        raise too_many_queues()
    opening = _QUEUE_LIST.search(text)
    while opening:
        end = _end_of_list(text, opening.end())
        opening = _QUEUE_LIST.search(text, end)


def _end_of_list(text: str, start: int) -> int:
    """Return where the list that opens just before `start` ends; refuse too many tables in it."""
    depth = queues = 0
    for token in _TOKEN.finditer(text, start):
        if token[0] == "{" and depth == 0:
            queues += 1
        if token[0] in "[{":
            depth += 1
        elif token[0] in "]}":
            depth -= 1
        if queues > MAX_QUEUES:
            raise too_many_queues()
        if depth < 0:
            return token.end()
    return len(text)
