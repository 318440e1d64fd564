"""Conditions such as "Q1.service.mean<=1" on the columns of a query: reading and testing them.

A `Condition` is the exact test. A `Prefilter` is a rough test for the same numbers, with which the
index skips most points early. The last functions match mistyped words to those in a store.
"""

import json
import operator
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

Where = str | Iterable[str] | Mapping[str, Any] | None

# A number in a condition stands for the nearest number in its column, if their relative difference
# is below this. So a value that was copied from a printed table finds its record.
NEAR = 1e-9
# Numbers whose relative difference is below this differ only by round-off, and count as equal.
ROUND_OFF = 1e-14

_SIGN = re.compile(r"==|!=|<=|>=|=|<|>")
# Matches LOW..HIGH.
_RANGE = re.compile(r"([-+\d./e]*\d) *\.\. *([-+]?\d.*)")
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_ORDERS: dict[str, Callable[[Any, Any], Any]] = {"<": operator.lt, ">": operator.gt}


class Prefilter(NamedTuple):
    """Closed intervals, in one of which a number of `column` must lie to be of interest.

    Interval k runs from `lows[k]` to `highs[k]`. Both arrays are sorted.
    """

    column: str
    lows: np.ndarray
    highs: np.ndarray

    @classmethod
    def of_values(cls, column: str, values: np.ndarray) -> "Prefilter":
        """The prefilter that lets exactly these values through."""
        ranked = np.unique(values)
        return cls(column, ranked, ranked)

    def overlaps(self, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
        """For each interval from `lows` to `highs`, whether it overlaps one of the prefilter's."""
        ended_before = self.highs.searchsorted(lows)
        begun_by_end = self.lows.searchsorted(highs, "right")
        return np.asarray(ended_before < begun_by_end)


@dataclass(frozen=True)
class Condition:
    """A comparison of `column` with `values` by `sign`, which is one of = != < <= > >=.

    With "=", a cell must equal one of the values. With "!=", it must equal none of them.
    """

    column: str
    sign: str
    values: tuple[Any, ...]

    def holds(self, cells: np.ndarray) -> np.ndarray:
        """Whether it holds for each of `cells`: numbers, truth values or Python strings."""
        compare = self._compare_numbers if cells.dtype.kind == "f" else self._compare_words
        found = np.zeros(len(cells), bool)
        for value in self.values:
            found |= compare(cells, value)
        return ~found if self.sign == "!=" else found

    def prefilter(self) -> Prefilter | None:
        """A prefilter that passes all numbers for which the condition holds, and few others.

        Returns None for the sign "!=", and if the values are not numbers.
        """
        try:
            bounds = np.sort([self.number(value) for value in self.values])
        except ValueError:  # the column may hold words
            return None
        if self.sign == "!=":
            return None
        slack = np.where(np.isfinite(bounds), 2 * NEAR * np.abs(bounds), 0)
        lows = np.full(len(bounds), -np.inf) if "<" in self.sign else bounds - slack
        highs = np.full(len(bounds), np.inf) if ">" in self.sign else bounds + slack
        return Prefilter(self.column, lows, highs)

    def _compare_numbers(self, cells: np.ndarray, value: Any) -> np.ndarray:
        """Compare the cells with one value. For "!=" this tests equality, and `holds` negates."""
        bound = self.number(value)
        with np.errstate(invalid="ignore"):
            distances = np.abs(cells - bound)
            near = np.flatnonzero(distances < NEAR * abs(bound))
            if len(near):
                bound = cells[near[distances[near].argmin()]]
            equal = (cells == bound) | (np.abs(cells - bound) < ROUND_OFF * abs(bound))
        if self.sign in ("=", "!="):
            return np.asarray(equal)
        beyond = _ORDERS[self.sign[0]](cells, bound)
        return np.asarray(beyond | equal if "=" in self.sign else beyond & ~equal)

    def number(self, value: Any) -> float:
        """One of `values` as a float. It may be a fraction such as "3/5". Raises `ValueError`."""
        try:
            numerator, slash, denominator = str(value).replace("−", "-").partition("/")
            number = float(numerator) / (float(denominator) if slash else 1)
        except (ValueError, ZeroDivisionError):
            number = np.nan
        if np.isnan(number):
            raise ValueError(f'{self.column} holds numbers, such as 0.6 or "3/5", not {value!r}')
        return number

    def _compare_words(self, cells: np.ndarray, value: Any) -> np.ndarray:
        """Like `_compare_numbers`, for cells that are strings or truth values."""
        if self.sign not in ("=", "!="):
            raise ValueError(f"{self.column} does not hold numbers: compare it by = or !=")
        text = str(value)
        if cells.dtype == bool:
            if text.lower() not in _TRUTHS:
                raise ValueError(f"{self.column} is true or false, not {value!r}")
            return np.asarray(cells == _TRUTHS[text.lower()])
        return np.asarray(cells == as_label(value, set(cells.tolist())))


def parse_where(where: Where, columns: Collection[str]) -> list[Condition]:
    """The conditions in `where`, with their columns spelt as in `columns`.

    `where` is a text, a list of texts, or a mapping from columns to a value, a list of values or a
    slice. An unknown column raises `ValueError`, unless `columns` is empty.
    """
    if isinstance(where, Mapping):
        pairs = ((_column(str(name), columns), value) for name, value in where.items())
        return [condition for pair in pairs for condition in _conditions(*pair)]
    texts = [where] if isinstance(where, str) else where or ()
    return [condition for text in texts for condition in _parse(str(text), columns)]


def _conditions(column: str, value: Any) -> list[Condition]:
    """The conditions for one entry of a mapping. A slice gives one for each of its ends."""
    if isinstance(value, slice):
        if value.step is not None:
            raise ValueError(f"the range of {column} takes no step: give a list of values")
        bounds = {">=": value.start, "<=": value.stop}
        return [Condition(column, sign, (at,)) for sign, at in bounds.items() if at is not None]
    return [Condition(column, "=", several(value))]


def _parse(text: str, columns: Collection[str]) -> list[Condition]:
    """The condition in a text, or two conditions if the text gives a range LOW..HIGH."""
    signs = list(_SIGN.finditer(text))
    if not signs:
        raise ValueError(
            f"the condition {text!r} needs one of = != < <= > >=, as in 'Q1.service.mean<=1' "
            "(in quotes, or the shell takes < and > for itself)"
        )
    # A name may contain a sign itself, so take the first sign that follows a known column.
    sign = next((s for s in signs if known_spelling(text[: s.start()].strip(), columns)), signs[0])
    name, value = text[: sign.start()].strip(), text[sign.end() :].strip()
    if _SIGN.search(value) and (sign[0][0] in "<>" or re.search(r" and |&", value)):
        raise ValueError(f"{text!r} compares twice: give one condition for each, or NAME=LOW..HIGH")
    column = _column(name, columns)
    if len(value) > 1 and value[0] == value[-1] in "'\"":
        value = value[1:-1]
    elif sign[0] in ("=", "=="):
        ends = _RANGE.fullmatch(value)
        if ends:
            return _conditions(column, slice(*ends.groups()))
    return [Condition(column, "=" if sign[0] == "==" else sign[0], (value,))]


def _column(name: str, columns: Collection[str]) -> str:
    if not columns:
        return name
    found = known_spelling(name, columns)
    if found:
        return found
    raise ValueError(f"unknown parameter or column {name!r}: {advice(name, columns)}")


def several(value: Any) -> tuple[Any, ...]:
    """The items of a list, or else the one value. A mapping is one value, such as a law."""
    return tuple(value) if np.iterable(value) and not isinstance(value, str | Mapping) else (value,)


def as_label(value: Any, known: Collection[str]) -> str:
    """`value` as a column of texts would show it, where that column has the texts `known`.

    Such a column holds words, or else laws, lists and constants as JSON, with sorted keys and with
    floats for all numbers. `value` may be one of those itself, its JSON in any spelling, or a
    fraction such as "3/5".
    """
    found = known_spelling(str(value), known)
    if found is not None:
        return found
    try:
        text = value if isinstance(value, str) else json.dumps(value, default=lambda a: a.tolist())
        numerator, slash, denominator = text.partition("/")
        if slash:
            label = json.dumps(float(numerator) / float(denominator))
        else:
            label = json.dumps(json.loads(text, parse_int=float), sort_keys=True)
    except (AttributeError, RecursionError, TypeError, ValueError, ZeroDivisionError):
        return str(value)
    return known_spelling(label, known) or label


def known_spelling(word: str, known: Collection[str]) -> str | None:
    """`word` as it is spelt in `known`, or None if no known word, or more than one, matches.

    An exact match wins. Otherwise case, spaces, underscores and hyphens in words are ignored.
    """
    if word in known:
        return word
    alike = [other for other in known if _fold(other) == _fold(word)]
    return alike[0] if len(alike) == 1 else None


def _fold(word: str) -> str:
    return re.sub(r"[\s_]|(?<=[a-z])-(?=[a-z]{2})", "", word.casefold())


def _is_typo(typed: str, meant: str) -> bool:
    """Whether `typed` is `meant` with letters swapped, or with one letter lost or added.

    The numbers and the first letters of words must agree: Q1 is no typo for Q2, nor cv for scv.
    """
    if re.findall(r"\d+|\b\w", typed) != re.findall(r"\d+|\b\w", meant):
        return False
    one, other = Counter(typed), Counter(meant)
    return ((one - other) + (other - one)).total() <= 1


def advice(word: str, known: Collection[str]) -> str:
    """The end of a message about an unknown `word`: a likely correction, and the known words."""
    nearest = [other for other in known if _is_typo(word[:200].casefold(), other.casefold())]
    shown = ", ".join(list(known)[:20]) + (", ..." if len(known) > 20 else "")
    return (f"did you mean {nearest[0]!r}? " if nearest else "") + f"(the store has {shown})"
