"""Reading and writing a service or switch-over time.

In a file, a time is a number (a constant), a list of samples, or a table such as `{ dist =
"exponential", mean = 2 }`. `clean_time` normalises its spelling, `build_time` makes a `Law` of the
result, and `dump_time` turns a law back into a table.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

from ..model import laws
from ..model.errors import ModelError
from ..model.keys import Kind
from ..model.laws import LAWS, AtomsForm, Law
from ..model.laws.base import SPREADS as SPREADS
from ..model.laws.registry import LISTS as LISTS
from ..model.laws.registry import SPELLINGS as SPELLINGS
from ..model.laws.registry import law_keys
from ..model.laws.tables import dist_of as dist_of
from ..model.laws.tables import require_dist
from ..model.queue import QUEUE_KEYS
from .spelling import Words, fold, number

MOST_STORED = 1000  # a store keeps up to this many samples of a time, and only a digest of more
TIMES = tuple(name for name, key in QUEUE_KEYS.items() if key.kind is Kind.TIME)

Dump = Callable[[Law], dict[str, Any]]


class LawWords(Words):
    """Keywords that come from the laws, and so grow when another law is registered.

    `words` is a function that lists them.
    """

    def __init__(
        self,
        kind: str,
        words: Callable[[], Iterable[str]],
        aliases: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(kind, (), aliases)
        self._list_words, self._laws = words, 0

    @property
    def words(self) -> dict[str, str]:
        if self._laws != len(LAWS):
            self._words, self._laws = {fold(word): word for word in self._list_words()}, len(LAWS)
        return self._words


DISTS = LawWords("dist", lambda: LAWS)
TIME_KEYS = LawWords("key", lambda: [*law_keys(), "dist", "shift"])
_PLAIN_KEYS = Words("key", ["dist", "mean", *SPREADS, "samples", "shift"])


def clean_time(data: object) -> Any:
    """`data` with its keywords properly spelt and its numbers as numbers."""
    if type(data) is not dict and laws.is_scipy(data):
        data = laws.from_scipy(data)
    if isinstance(data, Law):
        return dump_time(data)
    if isinstance(data, list | tuple) or getattr(data, "ndim", 0) > 0:
        data = {"samples": data}
    if not isinstance(data, Mapping):
        return number(data, "a time without a dist")
    if "sha256" in data:
        raise ModelError(
            f"a store keeps only the digest of more than {MOST_STORED:,} samples: give them again"
        )
    named = [value for key, value in data.items() if fold(str(key)) == "dist"]
    dist = DISTS.find(named[0]) if named else None
    given = _keys_of(dist).table(data) if dist else _without_dist(data)
    return {key: dist if key == "dist" else _numbers(value, key) for key, value in given.items()}


@cache
def _keys_of(dist: str) -> Words:
    return Words(f"{dist} key", ["dist", *law_keys(dist), "shift"])


def _without_dist(data: Mapping[Any, Any]) -> dict[str, Any]:
    """Spell the keys of a time that has no `dist`: it needs a mean and a spread, or samples."""
    require_dist({_PLAIN_KEYS.get(key) for key in data})
    return _PLAIN_KEYS.table(data)


def _numbers(value: object, key: str, depth: int = 2) -> Any:
    """Read a number, or lists of numbers nested up to `depth` deep."""
    if type(value) is float:
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not (depth and isinstance(value, list | tuple)):
        return number(value, key)
    if set(map(type, value)) <= {float}:  # quick even for a million samples
        return list(value)
    return [_numbers(item, key, depth - 1) for item in value]


def build_time(data: Any) -> Law:
    """Build the law from a result of `clean_time`."""
    return laws.law_of_table(data) if isinstance(data, dict) else laws.Deterministic(data)


def dump_time(law: Law) -> dict[str, Any]:
    """The table that describes `law`."""
    keys = list(law.parameters())
    if law.shift:
        keys.append("shift")
    return {"dist": law.dist} | {key: _numbers(getattr(law, key), key) for key in keys}


def brief_time(law: Law) -> dict[str, Any]:
    """Describe a law like `dump_time`, but replace a long list of values by its digest.

    A store would otherwise repeat the list at every point of a sweep.
    """
    form = law.form
    count = len(getattr(law, "samples", getattr(law, "values", ())))
    if count <= MOST_STORED or not isinstance(form, AtomsForm):
        return dump_time(law)
    return {"dist": law.dist, "count": count, "sha256": form.digest}
