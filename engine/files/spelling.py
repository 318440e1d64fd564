"""Lenient reading of numbers and keywords, as people type them.

A number may be in quotes or a fraction. A keyword may differ in letter case, spaces, hyphens and
underscores. `located` adds the place of a mistake to its message.

A *table* here is TOML's word for a mapping of keys to values.
"""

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
    match = _NUMBER.fullmatch(text)
    if not match:
        advice = "a decimal point, and no comma" if "," in text else 'it like 0.6, 6e-1 or "3/5"'
        raise ModelError(f"{what} must be a number, not {reprlib.repr(value)}: write {advice}")
    numerator, denominator = float(match[1]), float(match[2] or 1)
    if denominator == 0:
        raise ModelError(f"{what} divides by zero: {reprlib.repr(value)}")
    return numerator / denominator


def probability(value: object, what: str) -> float:
    """Read a probability strictly between 0 and 1, which may be a percentage such as "98%"."""
    if isinstance(value, str) and value.rstrip().endswith("%"):
        percent = number(value.rstrip().removesuffix("%"), what)
        value = float(f"{percent / 100:.15g}")  # the very number that a typed 0.999 gives
    return checks.level(number(value, what), what)


@lru_cache(maxsize=1024)
def fold(word: str) -> str:
    """Return the form in which keywords are compared: "Set-up Time" becomes "setuptime"."""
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
        """The keywords, by their folded form."""
        return self._words

    def __iter__(self) -> Iterator[str]:
        return iter(self.words.values())

    def get(self, word: object) -> str | None:
        """Return the proper spelling of `word`, or None if it is not one of these keywords."""
        folded = fold(word[:200]) if isinstance(word, str) else ""
        return self.words.get(folded) or self.aliases.get(folded)

    def find(self, word: object) -> str:
        """Return the proper spelling of `word`, or raise a `ModelError` if it is unknown."""
        if not isinstance(word, str):
            raise ModelError(f"the {self.kind} must be a text, not {reprlib.repr(word)}")
        found = self.get(word)
        if found:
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
    """Return `data` if it is a mapping, and raise a `ModelError` otherwise."""
    if type(data) is dict or isinstance(data, Mapping):
        return data
    raise ModelError(f"expected a table of keys and values, not {reprlib.repr(data)}")


def several(value: Any) -> list[Any]:
    """Return the items of a list or an array as a list. A single value gives a list of one."""
    value = value.tolist() if hasattr(value, "tolist") else value
    single = isinstance(value, str | Mapping) or not isinstance(value, Iterable)
    return [value] if single else list(value)
