"""Units of time, as in "90 s" and "4/h", and the conversion to the one unit of a model.

The *power* of a value is its dimension in time: `TIME` is 1, `RATE` is -1, and a pure number has 0.
A *bare* number is a time or rate that was typed without a unit. `parse_unit` and `convert` handle
single values, and `Units` keeps track of the units of a whole model while it is read.
"""

import re
import reprlib
import unicodedata
from decimal import Decimal
from functools import lru_cache
from math import isfinite, log
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ...inversion.caller import warn_caller
from ..model.dimensions import RATE as RATE
from ..model.dimensions import TIME as TIME
from ..model.errors import ModelError
from ..model.laws.registry import POWERS as POWERS
from .calendar import TimeUnit, as_time_unit, assumption, checked_hours, seconds_in
from .spelling import Words, number

# "m" is left out, as it may be a minute or a month; and so are months, which vary.
_NAMES = {
    "ns": "nanosecond nanoseconds",
    "us": "µs microsecond microseconds",
    "ms": "msec millisecond milliseconds",
    "s": "sec secs second seconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "shift": "shifts",
    "d": "day days",
    "week": "wk weeks",
}
UNITS = Words(
    "unit of time",
    _NAMES,
    aliases={alias: unit for unit, names in _NAMES.items() for alias in names.split()},
)

# The words that may stand for a customer, as in "pcs/h" and "min/piece". Kilograms and thousands
# are not among them, as they would need a conversion factor.
_THINGS = "pc|pce|piece|part|unit|item|order|job|customer|arrival|call|packet|request|ea|stk"
_THING = rf"(?:1|#|(?:{_THINGS})s?)\.?"
# A word that only names what is counted, such as "pcs".
COUNT = re.compile(rf"{_THING}|batch(?:es)?", re.IGNORECASE)
_PER = r"(?:/|\bper\b)"
# The end of "min/piece", which adds nothing to the unit.
PER_PIECE = re.compile(rf" ?{_PER} ?{_THING}$", re.IGNORECASE)
# Such as "1/h", "pcs per hour" or "h^-1".
_RATE_UNIT = re.compile(
    rf"(?:{_THING}|batch(?:es)?)? ?{_PER} ?(\w+)\.?|([^\W\d]+) ?\^?[-−]1", re.IGNORECASE
)
# A time for several pieces, such as "min/100 pcs".
_PER_MANY = re.compile(rf"(.+?) ?{_PER} ?(10+|1[, ]000) ?(?:{_THING})?", re.IGNORECASE)
_CLOCK_UNIT = re.compile(r"(?:in )?(\[?hh?\]?:mm(?::ss)?|\[?mm?\]?:ss|min:sec)", re.IGNORECASE)
_TIME_UNIT = re.compile(r"(?:in )?(\w+)\.?", re.IGNORECASE)

# A number ends where "1/h", "/h" or a word begins; the e of 6e-1 begins no word.
_UNIT_BEGINS = re.compile(r"(?<=[\d.,])(?: 1 ?/ ?[^\W\d]| ?/ ?[^\W\d]| ?(?![eE][-+]?\d)[^\W\d])")
_LONGEST = 100  # characters of a number with its unit
_ADVICE = 'say what the bare numbers are in, by a first line in the model such as time_unit = "{}"'


class Unit(NamedTuple):
    """A unit of time to the power `TIME` or `RATE`.

    A time may be that of several `pieces`, as in "min/100 pcs". The title of a column may say
    that it is written like a `clock`: "h:mm", "mm:ss" or "h:mm:ss".
    """

    name: str
    power: int
    pieces: int = 1
    clock: str = ""

    def __str__(self) -> str:
        return self.name if self.power == TIME else f"1/{self.name}"


@lru_cache(maxsize=256)
def parse_unit(text: str) -> Unit:
    """Parse the text of a unit, such as "min", "1/h", "pieces per hour" or "min/100 pcs"."""
    plain = " ".join(unicodedata.normalize("NFKC", text[:_LONGEST]).split())
    clock, per_many = _CLOCK_UNIT.fullmatch(plain), _PER_MANY.fullmatch(plain)
    if clock:
        if plain.count(":") == 2:
            return Unit("min", TIME, clock="h:mm:ss")
        return Unit("min", TIME, clock="h:mm" if "h" in plain.lower() else "mm:ss")
    if per_many:
        pieces = int(re.sub("[, ]", "", per_many[2]))
        return Unit(UNITS.find(per_many[1].rstrip(".")), TIME, pieces)
    time = _TIME_UNIT.fullmatch(PER_PIECE.sub("", plain))
    if time:
        return Unit(UNITS.find(time[1]), TIME)
    rate = _RATE_UNIT.fullmatch(plain)
    if rate:
        return Unit(UNITS.find(rate[1] or rate[2]), RATE)
    raise ModelError(f"unknown unit {plain!r}: write a time's like min, and a rate's like 1/h")


def split_unit(text: str) -> tuple[str, Unit | None]:
    """A number as it was typed, and the unit after it if there is one."""
    plain = " ".join(text.split())
    if len(plain) > _LONGEST or not re.match(r"[-+−]?[.,]?\d", plain):
        return text, None
    match = _UNIT_BEGINS.search(plain)
    if not match or match[0][-1].isnumeric():  # the pattern takes "½" for a letter
        return text, None
    return plain[: match.start()], parse_unit(plain[match.start() :])


def check_power(unit: Unit, power: int, what: str) -> None:
    """Refuse a rate's unit on a time and the reverse, and any on a pure number (power 0)."""
    if not power:
        raise ModelError(f"{what} is a pure number: leave out the unit {unit}")
    if unit.power != power:
        kind = "a time" if power == TIME else "a rate"
        raise ModelError(f"{what} must be {kind}, in {Unit(unit.name, power)} say, not in {unit}")


def convert(value: Any, unit: Unit, target: str) -> Any:
    """`value` in the unit of time `target`, rounded as if it had been typed that way.

    So 1.1 h is exactly 66 min, and 0.8/h is the "0.8/60" of a file in minutes.
    Shifts, days and weeks are those of the target's calendar, if it is a `TimeUnit`.
    """
    hours_per = as_time_unit(target).hours_per
    if unit.name == target:
        return value / unit.pieces
    ratio = seconds_in(unit.name, hours_per) / seconds_in(target, hours_per)
    factor = ratio**unit.power / unit.pieces
    if isinstance(value, np.ndarray):
        return value * float(factor.numerator) / float(factor.denominator)
    if factor.numerator > 1:
        product = value * factor.numerator
        if isfinite(product):  # multiply the typed decimal digits, not their binary approximation
            product = float(Decimal(repr(float(value))) * factor.numerator)
        value = product
    return value / factor.denominator


def checked_time_unit(unit: object) -> TimeUnit:
    """`unit` properly spelt, and with its calendar if it has one."""
    return unit if isinstance(unit, TimeUnit) else TimeUnit(UNITS.find(unit))


def typed_rate(rate: float, time_unit: str) -> tuple[float, str]:
    """Convert a rate per `time_unit` back to the unit in which the model's rates were typed.

    Returns the number and the name of that unit, such as (310, "week").
    """
    unit = as_time_unit(time_unit)
    typed = TimeUnit(unit.rate_unit, unit.hours_per)
    return convert(rate, Unit(unit, RATE), typed), unit.rate_unit


class Units:
    """Reads the times and rates of one model into its `time_unit`.

    Parameters
    ----------
    time_unit : str, optional
        Without it, the first unit met becomes the model's. Numbers without a unit are then
        refused, as nothing says what they are in.
    fixed : bool
        Whether the model has been read already. A model without a unit then cannot adopt one,
        and notes are issued as warnings at once.
    advice : str
        The advice for a model in which only some numbers have a unit.
    hours_per : mapping, optional
        The working calendar, where it is not that of `time_unit`.
    rate_unit : str, optional
        The unit in which rates are reported. Without it, that of the first rate that has one.
    bare_unit : str, optional
        The unit of the numbers that have none, where it is not `time_unit`.

    Attributes
    ----------
    notes : list of str
        The warnings that came up, each only once.
    """

    def __init__(
        self,
        time_unit: object = None,
        *,
        fixed: bool = False,
        advice: str = _ADVICE,
        hours_per: object = None,
        rate_unit: object = None,
        bare_unit: str | None = None,
    ) -> None:
        given = None if time_unit is None else checked_time_unit(time_unit)
        self.hours_per = (given.hours_per if given else {}) | checked_hours(hours_per)
        self.notes: list[str] = []
        self.bare_unit = bare_unit
        self._target = None if given is None else TimeUnit(given, self.hours_per)
        self._rate_unit = None if rate_unit is None else UNITS.find(rate_unit)
        self._presumed: tuple[str, str] | None = None  # the first unit and title of `presume`
        self._fixed = fixed
        self._may_adopt_unit = time_unit is None and not fixed
        self._met_bare = False
        self._advice = advice

    @property
    def time_unit(self) -> TimeUnit | None:
        """The model's unit, as far as it is known by now."""
        if self._target is None:
            return None
        return TimeUnit(self._target, self.hours_per, self._rate_unit)

    def plain(self, value: Any, what: str, power: int) -> Any:
        """Return `value` in the model's unit. A text such as "90 s" becomes a number.

        `what` names the value in messages, and `power` is its dimension in time. A bare value is
        returned unchanged, unless there is a `bare_unit` to convert it from.
        """
        amount, unit = split_unit(value) if isinstance(value, str) else (value, None)
        if unit:
            check_power(unit, power, what)
            if what == "arrival_rate":
                self.rate_typed_in(unit)
            return self.convert(number(amount, what), unit, value)
        if power and self.bare_unit:
            return self.convert(value, Unit(self.bare_unit, power), value)
        if power and not (isinstance(value, str | Real) and value in (0, "0")):
            self.bare(value)
        return value

    def logarithm(self, value: Any) -> Any:
        """Convert the logarithm of a time, such as a lognormal `mu`. It is always bare."""
        if self.bare_unit:
            return value + log(self.convert(1.0, Unit(self.bare_unit, TIME), value))
        self.bare(value)
        return value

    def rate_typed_in(self, unit: Unit) -> None:
        """Take note of the unit of an arrival rate."""
        self._rate_unit = self._rate_unit or unit.name

    def convert(self, value: Any, unit: Unit, typed: object) -> Any:
        """Convert `value` from `unit` to the model's unit. Messages quote it as `typed`."""
        target = self.target(unit, typed)
        if unit.name != target and np.any(value):
            for name in (unit.name, target):
                self.note(assumption(name, self.hours_per))
        return convert(value, unit, target)

    def presume(self, value: float, unit: Unit, title: str) -> float:
        """Convert a value whose unit is only suggested by a `title`, such as "Minutes spent".

        Unlike a stated unit, a presumed one does not force a unit on the model. While the model has
        none, values in the first presumed unit are returned unchanged.
        """
        self._presumed = self._presumed or (unit.name, title)
        if self._target is None and self._presumed[0] == unit.name:
            self._note_presumption()
            return value
        return float(self.convert(value, unit, title))

    def target(self, unit: Unit, value: object) -> TimeUnit:
        """Return the model's unit, adopting one if the model has none yet.

        `value` has been met with `unit`. That is refused if bare numbers came before it.
        """
        if self._target is None:
            if self._met_bare or not self._may_adopt_unit:
                raise self._mixed(f"{reprlib.repr(value)} has a unit", unit.name)
            name = self._presumed[0] if self._presumed else unit.name
            self._target = TimeUnit(name, self.hours_per)
        return self._target

    def bare(self, value: object) -> None:
        """Record that a bare time or rate was met. Refuse it if the model has adopted a unit."""
        if self._may_adopt_unit and self._target:
            raise self._mixed(f"{reprlib.repr(value)} has no unit", self._target)
        self._met_bare = True
        self._note_presumption()

    def note(self, text: str | None) -> None:
        """Record a warning, unless it is None or has been recorded before."""
        if text and text not in self.notes:
            self.notes.append(text)
            if self._fixed:
                warn_caller(text, UserWarning)

    def _note_presumption(self) -> None:
        if self._presumed and self._met_bare and self._target is None:
            unit, title = self._presumed
            self.note(f"{title} is in {unit}, so the model's bare numbers were taken in {unit} too")

    def _mixed(self, finding: str, unit: str) -> ModelError:
        return ModelError(f"{finding}, unlike other times and rates: {self._advice.format(unit)}")
