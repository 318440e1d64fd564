"""The words, symbols and units on the axes.

A *measure* is a random variable, such as "waiting_time", and a *statistic* is what is computed of
it, such as "mean" or "sf". A *parameter* is what a sweep varies, named by a path such as
"Q1.service.mean".
"""

import re
from typing import NamedTuple

from ...engine.files.units import POWERS, RATE, TIME
from ...engine.transforms.measures import MEASURES

_SYMBOLS = {
    "waiting_time": "W",
    "sojourn_time": "T",
    "queue_length": "L",
    "cycle_time": "C",
    "intervisit_time": "I",
    "visit_time": "V",
    "busy_period": "B",
}
# For each statistic: its words, and the power of the measure's unit that it has.
_STATS = {
    "mean": ("mean {words}", 1),
    "median": ("median {words}", 1),
    "std": ("standard deviation of {X}", 1),
    "var": ("variance of {X}", 2),
    "decay_rate": ("decay rate of P({X} > {x})", -1),
    "cdf": ("P({X} ≤ {x})", 0),
    "sf": ("P({X} > {x})", 0),
    "pmf": ("P({X} = {x})", 0),
    "pdf": ("density of {X}", -1),
    "quantile": ("quantile of {X}", 1),
    "isf": ("{x} with P({X} > {x}) = p", 1),
    "moment": ("k-th moment of {X}", 0),
}
# The statistics whose points are not values of the measure: what they are, and their symbol.
_POINTS = {
    "quantile": ("probability", "p"),
    "isf": ("tail probability", "p"),
    "moment": ("order", "k"),
}

_TIMES = {"service": "service time", "switchover": "switch-over time", "setup": "set-up time"}
_FIELDS = "service|switchover|setup|arrival_rate|discipline|stages|batch|preemptive"
# A parameter such as "Q1.service.mean": the queue, its field, and a key of that field.
_PATH = re.compile(rf"(.+)\.({_FIELDS})(?:\.([^.]+))?")
# A parameter such as "Q1.switchover_to.Q2.mean": the two queues, and a key of the time.
_TOWARDS = re.compile(rf"(.+)\.switchover_to\.(.+?)(\.(?:{'|'.join(POWERS)}|scv|cv|dist))?")


class Quantity(NamedTuple):
    """A statistic of a measure such as "waiting_time@V2", in a model with this unit of time."""

    measure: str
    stat: str
    time_unit: str | None

    @property
    def title(self) -> str:
        """The measure and its symbol, such as "Waiting time W"."""
        words = self._words
        return f"{words[:1].upper()}{words[1:]} {self._symbol}" if self.stat in _STATS else words

    @property
    def value_axis(self) -> str:
        """The label for the values, such as "mean waiting time (min)"."""
        text, power = _STATS.get(self.stat, ("", 0))
        words = text.format(words=self._words.split(",")[0], X=self._symbol, x=self._variable)
        return words + _unit(self._unit, power)

    @property
    def point_axis(self) -> str:
        """The label for the points at which the statistic is taken, such as "time t (min)"."""
        if self.stat in _POINTS:
            return " ".join(_POINTS[self.stat])
        return "number of customers n" if self._discrete else f"time t{_unit(self._unit, 1)}"

    def point(self, at: float) -> str:
        """One such point in a legend, such as "t = 5 min"."""
        if self.stat in _POINTS:
            return f"{_POINTS[self.stat][1]} = {at:.10g}"
        return f"{self._variable} = {at:.10g} {self._unit or ''}".rstrip()

    @property
    def _words(self) -> str:
        return self.measure.replace("_", " ").replace("@", ", in ")

    @property
    def _symbol(self) -> str:
        return next((x for name, x in _SYMBOLS.items() if self.measure.startswith(name)), "X")

    @property
    def _discrete(self) -> bool:
        measure = MEASURES.get(self.measure.partition("@")[0])
        return bool(measure and measure.discrete)

    @property
    def _variable(self) -> str:
        return "n" if self._discrete else "t"

    @property
    def _unit(self) -> str | None:
        return None if self._discrete else self.time_unit


def parameter_axis(path: str, time_unit: str | None) -> str:
    """From "Q1.service.mean" to "mean service time of Q1 (min)". Other names stay as they are."""
    words, power = _parameter(path)
    return words + _unit(time_unit, power)


def parameter_value(path: str, value: object, time_unit: str | None) -> str:
    """For a legend: "mean service time of Q1 = 2 min"."""
    words, power = _parameter(path)
    if not isinstance(value, float):
        return f"{words} = {value}"
    unit = {TIME: f" {time_unit}", RATE: f"/{time_unit}"}.get(power, "") if time_unit else ""
    return f"{words} = {value:.10g}{unit}"


def _parameter(path: str) -> tuple[str, int]:
    """A parameter in words, and the power of time in which it is measured."""
    if path == "rate_factor":
        return "factor on all arrival rates", 0
    pair = _TOWARDS.fullmatch(path)
    if pair:
        path = f"{pair[1]} to {pair[2]}.switchover{pair[3] or ''}"
    match = _PATH.fullmatch(path)
    if not match:
        return path, 0
    queue, field, key = match.groups()
    owner = "every queue" if queue == "*" else re.sub(r"^route\[(\d+)\]$", r"stop \1", queue)
    if field == "arrival_rate":
        period = "" if key in (None, "default") else f" during {key}"
        return f"arrival rate at {owner}{period}", RATE
    part = {None: "", "value": "", "mean": "mean "}.get(key, f"{key} of the ")
    if field not in _TIMES:
        return f"{part}{'batch size' if field == 'batch' else field} of {owner}", 0
    power = TIME if key is None else POWERS.get(key.partition("[")[0], 0)
    return f"{part}{_TIMES[field]} of {owner}", power


def _unit(unit: str | None, power: int) -> str:
    if not (unit and power):
        return ""
    return " ({})".format({1: unit, 2: f"{unit}²", -1: f"1/{unit}"}[power])
