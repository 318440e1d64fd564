"""Numbers, keywords and keys as people type them, and the place of a mistake among them."""

import re
import reprlib
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from numbers import Real
from types import TracebackType
from typing import Any

from ..model import checks
from ..model.errors import ModelError

_DECIMAL = r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|inf|infinity|nan)"
_NUMBER = re.compile(rf"({_DECIMAL})(?:\s*/\s*({_DECIMAL}))?", re.IGNORECASE | re.ASCII)
_SEPARATORS = re.compile(r"[\s_\-\u200b\ufeff]+")


class located:
    """Puts `place` before the message of a `ModelError` raised inside, and keeps its type."""

    def __init__(self, place: object) -> None:
        self.place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        if isinstance(error, ModelError):
            error.args = (f"{self.place}: {error}",)


def number(value: object, what: str = "the value") -> Any:
    """A number as it is, or the one that a text such as " 0.6" or "3/5" stands for."""
    if type(value) is float or (isinstance(value, Real) and not isinstance(value, bool)):
        return value
    if not isinstance(value, str):
        raise ModelError(f"{what} must be a number, not {reprlib.repr(value)}")
    text = " ".join(value.split()).replace("−", "-")
    if not (match := _NUMBER.fullmatch(text)):
        mend = "a decimal point, and no comma" if "," in text else 'it like 0.6, 6e-1 or "3/5"'
        raise ModelError(f"{what} must be a number, not {reprlib.repr(value)}: write {mend}")
    above, below = float(match[1]), float(match[2] or 1)
    if below == 0:
        raise ModelError(f"{what} divides by zero: {reprlib.repr(value)}")
    return above / below


@lru_cache(maxsize=1024)
def fold(word: str) -> str:
    """What is left of a keyword without letter case and width, spaces, hyphens and underscores."""
    return _SEPARATORS.sub("", unicodedata.normalize("NFKC", word)).casefold()


class Words:
    """The keywords that may stand in one place; `kind` says in messages what they are.

    `aliases` gives other names that mean the very same, each with its keyword.
    """

    def __init__(
        self, kind: str, words: Iterable[str], aliases: Mapping[str, str] | None = None
    ) -> None:
        self.kind = kind
        self._words = {fold(word): word for word in words}
        self.aliases = {fold(alias): word for alias, word in (aliases or {}).items()}

    @property
    def words(self) -> dict[str, str]:
        """Each keyword, by what `fold` leaves of it."""
        return self._words

    def __iter__(self) -> Iterator[str]:
        return iter(self.words.values())

    def get(self, word: object) -> str | None:
        """The proper spelling of `word`, if it is one of these."""
        folded = fold(word[:200]) if isinstance(word, str) else ""
        return self.words.get(folded) or self.aliases.get(folded)

    def find(self, word: object) -> str:
        """The proper spelling of `word`."""
        if not isinstance(word, str):
            raise ModelError(f"the {self.kind} must be a text, not {reprlib.repr(word)}")
        if found := self.get(word):
            return found
        raise checks.unknown(self.kind, word[:200], self, self.aliases)

    def table(self, data: object) -> dict[str, Any]:
        """`data`, whose keys must be among these words, with the keys properly spelt."""
        result = {}
        for key, value in table(data).items():
            word = self.find(key)
            if word in result:
                raise ModelError(f"the {self.kind} {word!r} is repeated, as {key!r}: remove one")
            result[word] = value
        return result


def table(data: object) -> Mapping[Any, Any]:
    """`data`, if it has keys and values."""
    if type(data) is dict or isinstance(data, Mapping):
        return data
    raise ModelError(f"expected a table of keys and values, not {reprlib.repr(data)}")


def several(value: Any) -> list[Any]:
    """The items of a list or an array, or else the one value."""
    value = value.tolist() if hasattr(value, "tolist") else value
    single = isinstance(value, str | Mapping) or not isinstance(value, Iterable)
    return [value] if single else list(value)
