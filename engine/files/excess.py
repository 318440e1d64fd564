"""What is refused before a text is parsed, as the parser would take minutes or gigabytes."""

import re
from itertools import islice

from ..model.errors import ModelError
from ..model.queue import MAX_QUEUES

# tomllib takes time and memory in the square of a key's parts. Our longest keys have six.
MAX_KEY_PARTS = 32

_STRING = r"""(?:"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_LONG_KEY = re.compile(rf"\.(?:[ \t]*+(?:[\w-]++|{_STRING})[ \t]*+\.){{{MAX_KEY_PARTS - 1}}}")
_QUEUE_HEADER = re.compile(r"""\n[ \t]*+\[\[[ \t"']*+(?:model[ ."']++)?queues\W""", re.IGNORECASE)
_QUEUE_LIST = re.compile(r"""queues["']?\s*+[=:]\s*+\[""", re.IGNORECASE)
_TOKEN = re.compile(r""""(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*|[\[\]{}]""")


def too_many_queues() -> ModelError:
    return ModelError(f"there are more queues than the limit of {MAX_QUEUES:,}")


def check_keys(text: str) -> None:
    """Refuse TOML with a key of very many dotted parts."""
    if match := _LONG_KEY.search(text):
        line = text.count("\n", 0, match.start()) + 1
        raise ModelError(f"a key in line {line} has more than {MAX_KEY_PARTS} dotted parts")


def check_queues(text: str) -> None:
    """Refuse TOML or JSON with too many queues, having read no further than the first too many."""
    if any(islice(_QUEUE_HEADER.finditer(text), MAX_QUEUES, None)):
        raise too_many_queues()
    position = 0
    while opening := _QUEUE_LIST.search(text, position):
        position = _end_of_list(text, opening.end())


def _end_of_list(text: str, start: int) -> int:
    depth = queues = 0
    for token in _TOKEN.finditer(text, start):
        queues += not depth and token[0] == "{"
        depth += (token[0] in "[{") - (token[0] in "]}")
        if queues > MAX_QUEUES:
            raise too_many_queues()
        if depth < 0:
            return token.end()
    return len(text)
