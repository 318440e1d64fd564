"""Recognising keys and columns that ask for finite buffers or several servers.

Neither is modelled. The user is told so, which helps more than a message about an unknown key.
"""

import re
from collections.abc import Iterable
from functools import lru_cache

from ..model.errors import ModelError
from .spelling import fold

# Both patterns match a word after `fold`: in lower case, and without spaces or underscores.
_BUFFER = re.compile(
    r"(?:max(?:imum)?|queue|system|finite)?(?:capacity|buffers?|waitingroom)"
    r"(?:size|capacity|limit|length|places)?|max(?:imum)?(?:queue)?(?:length|size)|max(?:queue|wip)"
    r"|queue(?:size|limit)|wiplimit"
)
_SERVERS = re.compile(
    r"(?:n|no\.?(?:of)?|num|numberof|parallel|#)?(?:servers|machines|operators|channels)"
    r"|(?:server|machine)count"
)


@lru_cache(maxsize=256)  # every queue repeats the same few keys
def why_unmodelled(word: str) -> str | None:
    """Return the explanation if this key asks for a feature that models lack, or else None."""
    if _BUFFER.fullmatch(fold(word[:200])):
        return "finite buffers are not modelled, so every queue has room for all who come"
    if _SERVERS.fullmatch(fold(word[:200])):
        return "several servers are not modelled, so one server visits all queues"
    return None


def refuse_unmodelled(keys: Iterable[object]) -> None:
    """Refuse any key that asks for an unmodelled feature, and say why.

    The usual message lists the known keys, and might lead the user to take `limit` for a buffer
    size.
    """
    for key in keys:
        reason = why_unmodelled(str(key)[:200])
        if reason:
            raise ModelError(f"there is no key {key!r}: {reason}")
