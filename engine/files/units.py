"""Units of time, as in "90 s" and "4/h", and the conversion to the one unit of a model."""

import re
import reprlib
import unicodedata
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import isfinite
from numbers import Real
from typing import Any, NamedTuple

from ..model.errors import ModelError
from .spelling import Words, number

SECONDS = {
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 10**3),
    "s": Fraction(1),
    "min": Fraction(60),
    "h": Fraction(3600),
    "d": Fraction(24 * 3600),
    "week": Fraction(7 * 24 * 3600),
}

# "m" is left out, as it may be a minute or a month; and so are months and shifts, which vary.
_NAMES = {
    "ns": "nanosecond nanoseconds",
    "us": "µs microsecond microseconds",
    "ms": "msec millisecond milliseconds",
    "s": "sec secs second seconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "d": "day days",
    "week": "wk weeks",
}
UNITS = Words(
    "unit of time",
    SECONDS,
    aliases={alias: unit for unit, names in _NAMES.items() for alias in names.split()},
)

TIME, RATE = 1, -1

# The keys of laws that are measured in a power of time, with that power.
POWERS = {
    **dict.fromkeys(["mean", "means", "std", "value", "values", "samples", "shift"], TIME),
    **dict.fromkeys(["low", "mode", "high", "scale", "minimum"], TIME),
    **dict.fromkeys(["rate", "generator"], RATE),
}

# What may be counted in a rate, or have a time each. Kilograms or thousands would need a factor.
_THING = r"(?:1|#|(?:pc|piece|part|unit|item|order|job|customer|arrival|call|packet|request)s?)\.?"
_PER = r"(?:/|\bper\b)"
PER_PIECE = re.compile(rf" ?{_PER} ?{_THING}$", re.IGNORECASE)
_RATE_UNIT = re.compile(
    rf"(?:{_THING}|batch(?:es)?)? ?{_PER} ?(\w+)\.?|([^\W\d]+) ?\^?[-−]1", re.IGNORECASE
)
_TIME_UNIT = re.compile(r"(?:in )?(\w+)\.?", re.IGNORECASE)

# A number ends where "1/h", "/h" or a word begins; the e of 6e-1 begins no word.
_UNIT_BEGINS = re.compile(r"(?<=[\d.,])(?: 1 ?/ ?[^\W\d]| ?/ ?[^\W\d]| ?(?![eE][-+]?\d)[^\W\d])")
_LONGEST = 100  # characters of a number with its unit
_MEND = 'say what the bare numbers are in, by a first line in the model such as time_unit = "{}"'


class Unit(NamedTuple):
    """A unit of time to the power `TIME` or `RATE`."""

    name: str
    power: int

    def __str__(self) -> str:
        return self.name if self.power == TIME else f"1/{self.name}"


@lru_cache(maxsize=256)
def parse_unit(text: str) -> Unit:
    """From "min", "1/h" or "pieces per hour"."""
    plain = " ".join(unicodedata.normalize("NFKC", text[:_LONGEST]).split())
    if match := _TIME_UNIT.fullmatch(PER_PIECE.sub("", plain)):
        return Unit(UNITS.find(match[1]), TIME)
    if match := _RATE_UNIT.fullmatch(plain):
        return Unit(UNITS.find(match[1] or match[2]), RATE)
    raise ModelError(f"unknown unit {plain!r}: write a time's like min, and a rate's like 1/h")


def split_unit(text: str) -> tuple[str, Unit | None]:
    """A number as it was typed, and the unit after it if there is one."""
    plain = " ".join(text.split())
    if len(plain) > _LONGEST or not re.match(r"[-+−]?[.,]?\d", plain):
        return text, None
    if not (match := _UNIT_BEGINS.search(plain)) or match[0][-1].isnumeric():  # as ½ is
        return text, None
    return plain[: match.start()], parse_unit(plain[match.start() :])


def check_power(unit: Unit, power: int, what: str) -> None:
    """Refuse a rate's unit on a time and the reverse, and any on a pure number (power 0)."""
    if not power:
        raise ModelError(f"{what} is a pure number: leave out the unit {unit}")
    if unit.power != power:
        kind = "a time" if power == TIME else "a rate"
        raise ModelError(f"{what} must be {kind}, in {Unit(unit.name, power)} say, not in {unit}")


def convert(value: float, unit: Unit, target: str) -> float:
    """`value` in the unit of time `target`, rounded as if it had been typed that way.

    So 1.1 h is 66 min and not a hair more, and 0.8/h is the "0.8/60" of a file in minutes.
    """
    factor = (SECONDS[unit.name] / SECONDS[target]) ** unit.power
    if factor.numerator > 1:
        rough = value * factor.numerator
        value = float(Decimal(repr(float(value))) * factor.numerator) if isfinite(rough) else rough
    return value / factor.denominator


class Units:
    """Reads the times and rates of one model into its `time_unit`.

    If that is None, the first unit met becomes the model's, unless `fixed`. Numbers without a unit
    are then refused, as nothing says what they are in.
    """

    def __init__(self, time_unit: object = None, *, fixed: bool = False, mend: str = _MEND) -> None:
        self.time_unit = None if time_unit is None else UNITS.find(time_unit)
        self._open = time_unit is None and not fixed
        self._met_bare = False
        self._mend = mend

    def plain(self, value: Any, what: str, power: int) -> Any:
        """`value`, measured in time to this `power`, as a number if it is a text with a unit."""
        amount, unit = split_unit(value) if isinstance(value, str) else (value, None)
        if unit:
            check_power(unit, power, what)
            return convert(number(amount, what), unit, self.target(unit, value))
        if power and not (isinstance(value, str | Real) and value in (0, "0")):
            self.bare(value)
        return value

    def target(self, unit: Unit, value: object) -> str:
        """The unit of time into which `value`, given in `unit`, is to be converted."""
        if self.time_unit is None:
            if self._met_bare or not self._open:
                raise self._mixed(f"{reprlib.repr(value)} has a unit", unit.name)
            self.time_unit = unit.name
        return self.time_unit

    def bare(self, value: object) -> None:
        """Take note of a time or rate without a unit."""
        if self._open and self.time_unit:
            raise self._mixed(f"{reprlib.repr(value)} has no unit", self.time_unit)
        self._met_bare = True

    def _mixed(self, finding: str, unit: str) -> ModelError:
        return ModelError(f"{finding}, unlike other times and rates: {self._mend.format(unit)}")
