"""Conditions such as "Q1.service.mean<=1" on the columns of a query."""

import operator
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

Where = str | Iterable[str] | Mapping[str, Any] | None

# A number means the nearest one in its column if they agree in all the digits that a table shows.
NEAR = 1e-9
# Numbers in a column that differ by round-off alone count as equal.
ROUND_OFF = 1e-14

_SIGN = re.compile(r"==|!=|<=|>=|=|<|>")
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_ORDERS: dict[str, Callable[[Any, Any], Any]] = {"<": operator.lt, ">": operator.gt}


class Sieve(NamedTuple):
    """Intervals in which the numbers of a `column` must lie. Both `lows` and `highs` rise."""

    column: str
    lows: np.ndarray
    highs: np.ndarray

    @classmethod
    def of_values(cls, column: str, values: np.ndarray) -> "Sieve":
        """It lets exactly these through."""
        ranked = np.unique(values)
        return cls(column, ranked, ranked)

    def meets(self, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
        """Whether each of these intervals overlaps one of its own."""
        return np.asarray(self.highs.searchsorted(lows) < self.lows.searchsorted(highs, "right"))


@dataclass(frozen=True)
class Condition:
    """`column` against `values`. With "=" any of them will do, and with "!=" none may."""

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

    def sieve(self) -> Sieve | None:
        """One that lets all numbers through for which it holds, and few others, if there is one."""
        try:
            bounds = np.sort([self.number(value) for value in self.values])
        except ValueError:  # the column may hold words
            return None
        if self.sign == "!=":
            return None
        slack = np.where(np.isfinite(bounds), 2 * NEAR * np.abs(bounds), 0)
        lows = np.full(len(bounds), -np.inf) if "<" in self.sign else bounds - slack
        highs = np.full(len(bounds), np.inf) if ">" in self.sign else bounds + slack
        return Sieve(self.column, lows, highs)

    def _compare_numbers(self, cells: np.ndarray, value: Any) -> np.ndarray:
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
        """One of `values` as a number. Raises `ValueError` if it is none."""
        try:
            above, slash, below = str(value).replace("−", "-").partition("/")
            number = float(above) / (float(below) if slash else 1)
        except (ValueError, ZeroDivisionError):
            number = np.nan
        if np.isnan(number):
            raise ValueError(f'{self.column} holds numbers, such as 0.6 or "3/5", not {value!r}')
        return number

    def _compare_words(self, cells: np.ndarray, value: Any) -> np.ndarray:
        if self.sign not in ("=", "!="):
            raise ValueError(f"{self.column} does not hold numbers: compare it by = or !=")
        text = str(value)
        if cells.dtype == bool:
            if text.lower() not in _TRUTHS:
                raise ValueError(f"{self.column} is true or false, not {value!r}")
            return np.asarray(cells == _TRUTHS[text.lower()])
        return np.asarray(cells == (spelt(text, set(cells.tolist())) or text))


def parse_where(where: Where, columns: Collection[str]) -> list[Condition]:
    """From texts, or from a mapping of columns to a value, a list of values or a slice.

    Without `columns`, every name is taken for one.
    """
    if isinstance(where, Mapping):
        pairs = ((_column(str(name), columns), value) for name, value in where.items())
        return [condition for pair in pairs for condition in _conditions(*pair)]
    texts = [where] if isinstance(where, str) else where or ()
    return [condition for text in texts for condition in _parse(str(text), columns)]


def _conditions(column: str, value: Any) -> list[Condition]:
    if isinstance(value, slice):
        if value.step is not None:
            raise ValueError(f"the range of {column} takes no step: give a list of values")
        bounds = {">=": value.start, "<=": value.stop}
        return [Condition(column, sign, (at,)) for sign, at in bounds.items() if at is not None]
    return [Condition(column, "=", several(value))]


def _parse(text: str, columns: Collection[str]) -> list[Condition]:
    signs = list(_SIGN.finditer(text))
    if not signs:
        raise ValueError(
            f"the condition {text!r} needs one of = != < <= > >=, as in 'Q1.service.mean<=1' "
            "(in quotes, or the shell takes < and > for itself)"
        )
    # A name may hold such a sign itself.
    sign = next((s for s in signs if spelt(text[: s.start()].strip(), columns)), signs[0])
    name, value = text[: sign.start()].strip(), text[sign.end() :].strip()
    if _SIGN.search(value) and (sign[0][0] in "<>" or re.search(r" and |&", value)):
        raise ValueError(f"{text!r} compares twice: give one condition for each, or NAME=LOW..HIGH")
    column = _column(name, columns)
    if len(value) > 1 and value[0] == value[-1] in "'\"":
        value = value[1:-1]
    elif sign[0] in "==" and (ends := re.fullmatch(r"([-+\d./e]*\d) *\.\. *([-+]?\d.*)", value)):
        return _conditions(column, slice(*ends.groups()))
    return [Condition(column, "=" if sign[0] == "==" else sign[0], (value,))]


def _column(name: str, columns: Collection[str]) -> str:
    if not columns:
        return name
    if found := spelt(name, columns):
        return found
    raise ValueError(f"unknown parameter or column {name!r}: {advice(name, columns)}")


def several(value: Any) -> tuple[Any, ...]:
    """The items of a list, or else the one value."""
    return tuple(value) if np.iterable(value) and not isinstance(value, str) else (value,)


def spelt(word: str, known: Collection[str]) -> str | None:
    """`word` if it is known, or else the only known word that differs in case or hyphens alone."""
    if word in known:
        return word
    alike = [other for other in known if _fold(other) == _fold(word)]
    return alike[0] if len(alike) == 1 else None


def _fold(word: str) -> str:
    return re.sub(r"[\s_]|(?<=[a-z])-(?=[a-z]{2})", "", word.casefold())


def _is_slip(typed: str, meant: str) -> bool:
    """Letters are swapped, or one is lost or added. Q1 and Q2, or cv and scv, are two things."""
    if re.findall(r"\d+|\b\w", typed) != re.findall(r"\d+|\b\w", meant):
        return False
    one, other = Counter(typed), Counter(meant)
    return ((one - other) + (other - one)).total() <= 1


def advice(word: str, known: Collection[str]) -> str:
    """What to say to someone who gave a `word` that is not `known`."""
    nearest = [other for other in known if _is_slip(word[:200].casefold(), other.casefold())]
    shown = ", ".join(list(known)[:20]) + (", ..." if len(known) > 20 else "")
    return (f"did you mean {nearest[0]!r}? " if nearest else "") + f"(the store has {shown})"
