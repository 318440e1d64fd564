"""The working calendar: how many hours a shift, a day and a week have.

A *span* is one of these three units. Its length depends on the plant, so a model may state it, as
in `hours_per = { week = 80 }`. `units` needs the lengths to convert a rate such as "310/week".
"""

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Self

from ..model import checks
from ..model.errors import ModelError
from .spelling import Words, located, number

_FIXED_SECONDS = {
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 10**3),
    "s": Fraction(1),
    "min": Fraction(60),
    "h": Fraction(3600),
}
_MOST_HOURS = {"shift": 24, "day": 24, "week": 168}
_SPANS = Words(
    "span",
    _MOST_HOURS,
    {"d": "day", "days": "day", "wk": "week", "weeks": "week", "shifts": "shift"},
)


def checked_hours(hours_per: object) -> dict[str, float]:
    """Check a model's table `hours_per`, and return the hours by span. None gives no spans."""
    if hours_per is None:
        return {}
    with located("hours_per"):
        if not isinstance(hours_per, Mapping):
            raise ModelError("expected the hours of a shift, day or week, as in { week = 80 }")
        checked = {}
        for span, given in _SPANS.table(hours_per).items():
            checked[span] = checks.amount(number(given, span), span)
            if not 0 < checked[span] <= _MOST_HOURS[span]:
                raise ModelError(
                    f"a {span} has more than 0 and at most {_MOST_HOURS[span]} hours, "
                    f"not {checked[span]:g}"
                )
        lengths = [checked[span] for span in _MOST_HOURS if span in checked]
        if lengths != sorted(lengths):
            raise ModelError("a shift cannot be longer than a day, nor a day longer than a week")
    return checked


def parse_hours(texts: Iterable[str]) -> dict[str, float]:
    """Return the checked hours by span, from texts such as "week=80" and "shift=8, day=16"."""
    hours = {}
    joined = re.sub(r" ?= ?", "=", " ".join(texts))
    pairs = re.split(r"[\s;]+|,(?!\d)", joined)  # a comma before a digit is a decimal comma
    for pair in filter(None, pairs):
        span, sign, given = pair.partition("=")
        if not sign or span in hours:
            raise ModelError(f"hours_per: give each span once, as in week=80, not {pair[:40]!r}")
        hours[span] = given.removesuffix("h")
    return checked_hours(hours)


class TimeUnit(str):
    """The name of a model's unit of time, such as "min", with the calendar that goes with it.

    Whoever is handed a model's `time_unit` can thus convert "2 d" as the model itself does.

    Attributes
    ----------
    hours_per : dict
        The working hours of a "shift", "day" and "week", as far as the user has stated them.
    rate_unit : str
        The unit of time in which the arrival rates were typed: "week" for "310/week".
    """

    hours_per: dict[str, float]
    rate_unit: str

    def __new__(
        cls, name: str, hours_per: Mapping[str, float] | None = None, rate_unit: str | None = None
    ) -> Self:
        unit = super().__new__(cls, name)
        unit.hours_per = dict(hours_per or {})
        unit.rate_unit = str(rate_unit or name)
        return unit

    def model_keys(self) -> dict[str, object]:
        """The keys of a model file that state this unit, as plain data."""
        keys: dict[str, object] = {"time_unit": str(self)}
        if self.rate_unit != self:
            keys["rate_unit"] = self.rate_unit
        if self.hours_per:
            keys["hours_per"] = dict(self.hours_per)
        return keys

    def description_keys(self) -> dict[str, object]:
        """Like `model_keys`, but `time_unit` stays a `TimeUnit` and so keeps its calendar."""
        return self.model_keys() | {"time_unit": self}


def as_time_unit(unit: str) -> TimeUnit:
    """`unit` itself, or for a plain name the unit with the default calendar."""
    return unit if isinstance(unit, TimeUnit) else TimeUnit(unit)


def seconds_in(unit: str, hours_per: Mapping[str, float]) -> Fraction:
    """Return the exact length of a unit in seconds.

    Unless `hours_per` says otherwise, a day has 24 hours and a week has 7 days. A shift has no
    default length.
    """
    if unit in _FIXED_SECONDS:
        return _FIXED_SECONDS[unit]
    span = _SPANS.find(unit)
    if span in hours_per:
        return Fraction(repr(hours_per[span])) * 3600
    if span == "shift":
        raise ModelError(f"the length of a shift is not known: {_how_to_state('shift', 8)}")
    return Fraction(24 * 3600) if span == "day" else 7 * seconds_in("d", hours_per)


def assumption(unit: str, hours_per: Mapping[str, float]) -> str | None:
    """Return a warning if the length of this unit is only a default, and otherwise None."""
    span = _SPANS.get(unit)
    if span is None or span in hours_per:
        return None
    hours = float(seconds_in(unit, hours_per) / 3600)
    example = _how_to_state(span, 16 if span == "day" else 80)
    return f"a {span} was taken as {hours:g} hours; if fewer are worked, {example}"


def _how_to_state(span: str, hours: int) -> str:
    return (
        f"state its hours, as in --hours-per {span}={hours} or hours_per = {{ {span} = {hours} }}"
    )
