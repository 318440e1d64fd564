"""What is asked of a model: the `[[outputs]]` of a sweep file, of `solve` or of an HTTP request.

An `Output` names a measure, some queues and some statistics ("stats"). A plain stat, such as the
mean, is one value. A point stat, such as `sf`, has a value at each of its points. `list_questions`
turns outputs into questions, each of which asks for one value.

The checks are written out without pydantic. Every `qinvert solve` imports this module, and
importing pydantic would slow its start.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

from ...engine import METHODS, SIMULATION, SIMULATION_RTOL
from ...engine.files import System, located
from ...engine.files.points import Read, expand_ranges, plain_point, time_reader
from ...engine.files.spelling import Words, number, several
from ...engine.model import checks
from ...engine.model.errors import ModelError
from ...engine.model.periods import period_names
from ...engine.transforms.measures import MEASURES, split_measure

PLAIN_STATS = ("mean", "var", "std", "median", "decay_rate")
POINT_STATS = ("cdf", "sf", "pdf", "pmf", "quantile", "isf", "moment")
_AT_VALUES = ("cdf", "sf", "pdf")  # their points are values of the measure, and have its unit
MAX_VALUES = 10**6

# In place of a queue's name: an arbitrary customer, whichever queue it joins.
ANY_QUEUE = "any"

# What one record answers: its queue, measure, stat and `at`, which is None for a plain stat.
Question = tuple[str, str, str, float | None]


class Default(float):
    """A tolerance that the user did not give, which a simulation replaces by its own."""


TOLERANCE = Default(1e-8)


class Tolerance(NamedTuple):
    """How exactly values are wanted, and by which `method`.

    A value has converged if `error <= max(atol, rtol * |value|)`.
    """

    atol: float
    rtol: float
    method: str

    @classmethod
    def of(cls, atol: object, rtol: object, method: object, system: System) -> Self:
        """The checked settings for a request to `system`.

        The method "auto" becomes "simulation" if the model has no transforms. A simulation aims at
        a relative error of 1%, unless the user gave `rtol`, or an `atol` above 0. Raises
        `ModelError` if no value could meet the settings.
        """
        method = _METHODS.find(method)
        if method == "auto" and system.why_simulated:
            method = SIMULATION
        if method != SIMULATION:
            system.require_transforms()
        absolute = checks.number(number(atol, "atol"), "atol")
        relative = checks.number(number(rtol, "rtol"), "rtol")
        has_own_atol = not isinstance(atol, Default) and absolute != 0
        if method == SIMULATION and isinstance(rtol, Default) and not has_own_atol:
            relative = SIMULATION_RTOL
        if min(absolute, relative) < 0 or max(absolute, relative) == 0:
            raise ModelError("atol and rtol must not be negative, and one must be above 0")
        return cls(absolute, relative, method)

    @property
    def simulated(self) -> bool:
        return self.method == SIMULATION

    def check(self, questions: Iterable[Question]) -> None:
        """Raise `ModelError` if the method cannot answer one of `questions`."""
        for _, _, stat, _ in questions if self.simulated else ():
            if stat in ("pdf", "decay_rate"):
                raise ModelError(f"a simulation cannot estimate {stat}: ask for sf or cdf")


@dataclass(frozen=True)
class Output:
    """Statistics of one measure, for the named queues or else for all.

    One that names no statistic asks for the mean, std, median, 95th and 99th percentile.
    """

    measure: str = "waiting_time"
    queues: Sequence[str] | None = None
    stats: Sequence[str] = ()
    cdf: Sequence[float] = ()
    sf: Sequence[float] = ()
    pdf: Sequence[float] = ()
    pmf: Sequence[float] = ()
    quantile: Sequence[float] = ()
    isf: Sequence[float] = ()
    moment: Sequence[float] = ()

    def __post_init__(self) -> None:
        clean: dict[str, Any] = {
            "measure": _measure(self.measure),
            "queues": None if self.queues is None else tuple(map(_name, several(self.queues))),
            "stats": tuple(map(_stat, several(self.stats))),
        }
        for stat in POINT_STATS:
            points = expand_ranges(several(getattr(self, stat)))
            clean[stat] = tuple(_point(stat, at) for at in points)
            _check_count(sum(len(clean.get(other, ())) for other in POINT_STATS))
        for key, value in clean.items():
            object.__setattr__(self, key, value)
        self._check_combination()

    @classmethod
    def parse(cls, data: object, time_unit: str | None = None) -> Self:
        """The output that a table describes. Times with a unit are converted to `time_unit`."""
        if isinstance(data, Mapping) and "ppf" in data:
            raise ModelError("unknown key 'ppf': here it is called 'quantile'")
        given = {key: value for key, value in _KEYS.table(data).items() if value is not None}
        for stat in given.keys() & _AT_VALUES:
            read = point_reader(given.get("measure", cls.measure), stat, time_unit)
            with located(stat):
                given[stat] = list(expand_ranges(several(given[stat]), read))
        return cls(**given)

    def _check_combination(self) -> None:
        """Raise `ModelError` if a stat does not suit the measure, or if no queue is left."""
        discrete = MEASURES[self.measure.partition("@")[0]].discrete
        if discrete and self.pdf:
            raise ModelError(f"{self.measure} is a count and has no pdf: ask for pmf")
        if self.pmf and not discrete:
            raise ModelError(f"{self.measure} is a time and has no pmf: ask for pdf")
        if self.queues == ():
            raise ModelError("queues is empty: name some, or leave the key out for all")

    def asked(self) -> list[tuple[str, float | None]]:
        """The stat and the point of each record that one queue gets."""
        plain = [(stat, None) for stat in self.stats]
        at_points = [(stat, at) for stat in POINT_STATS for at in getattr(self, stat)]
        return [*plain, *at_points] or _SUMMARY


Outputs = Output | Mapping[str, Any] | Iterable[Output | Mapping[str, Any]] | None

_KEYS = Words("key", [field.name for field in fields(Output)])
_METHODS = Words("method", METHODS)
_STATS = Words("stat", PLAIN_STATS)
_SUMMARY = [("mean", None), ("std", None), *(("quantile", p) for p in (0.5, 0.95, 0.99))]


def point_reader(measure: object, stat: str, time_unit: str | None) -> Read:
    """The function that reads one point of `stat`. Only a point that is a time may have a unit."""
    is_count = MEASURES[_measure(measure).partition("@")[0]].discrete
    return time_reader(time_unit) if stat in _AT_VALUES and not is_count else plain_point


def _measure(text: object) -> str:
    """The measure in its standard spelling, with its period after an "@" if it has one."""
    if not isinstance(text, str):
        raise ModelError("measure must be one name in quotes; give each measure its own output")
    name, period = split_measure(text)
    return f"{name}@{period}" if period else name


def _name(queue: object) -> str:
    if isinstance(queue, bool) or not isinstance(queue, str | int):
        raise ModelError('queues must be a list of names, such as ["Q1"]')
    return str(queue).strip()


def _stat(word: object) -> str:
    stat = word.strip().lower() if isinstance(word, str) else None
    if stat in POINT_STATS:
        raise ModelError(f"{stat} needs points: give it a key of its own, as in {stat} = [1]")
    return _STATS.find(word)


def _point(stat: str, value: object) -> float:
    """A checked point of `stat`, as a float. It may be infinite, but not NaN."""
    what = f"a point of {stat}"
    at = number(value, what)
    # The first test spares the slower check for each of up to a million plain floats.
    needs_no_check = (type(at) is float and at == at) or at in (math.inf, -math.inf)
    point = float(at) + 0.0 if needs_no_check else checks.number(at, what)  # -0.0 becomes 0.0
    if stat in ("quantile", "isf") and not 0 <= point <= 1:
        raise ModelError(f"{what} must be a probability, such as 0.95, but is {point:g}")
    if stat == "moment" and (point < 0 or not point.is_integer()):
        raise ModelError(f"the order of a moment must be a whole number from 0, but is {point:g}")
    return point


def parse_outputs(outputs: object, time_unit: str | None) -> tuple[Output, ...]:
    """One output or a list of them, as tables or `Output`s. None is the waiting time's summary."""
    if outputs is None:
        return (Output(),)
    entries = [outputs] if isinstance(outputs, Output | Mapping) else outputs
    parsed, count = [], 0
    for position, entry in enumerate(checks.listed(entries, "outputs", MAX_VALUES)):
        with located(f"output {position + 1}"):
            parsed.append(entry if isinstance(entry, Output) else Output.parse(entry, time_unit))
        count += len(parsed[-1].asked())
        _check_count(count)
    return tuple(parsed)


def _check_count(count: int) -> None:
    if count > MAX_VALUES:
        raise ModelError(f"the outputs ask for {count:,} values; the limit is {MAX_VALUES:,}")


def count_values(outputs: Iterable[Output], names: Sequence[str]) -> int:
    """The most records that a model with these queues gets, found without listing them."""
    return sum(len(output.queues or names) * len(output.asked()) for output in outputs)


def list_questions(outputs: Sequence[Output], system: System) -> list[Question]:
    """The questions that `outputs` ask of a model, in their order and without repeats."""
    names, stops = system.names, system.stops
    _check_count(count_values(outputs, names))
    return list(
        dict.fromkeys(item for output in outputs for item in _questions(output, names, stops))
    )


def _questions(output: Output, names: Sequence[str], stops: int) -> Iterator[Question]:
    """The questions of one output. Raises `ModelError` for an unknown queue or period."""
    measure, _, period = output.measure.partition("@")
    if period and period not in period_names(stops):
        raise checks.unknown("period", period, period_names(stops))
    known = dict.fromkeys(names if MEASURES[measure].needs_queue(period) else [*names, ANY_QUEUE])
    asked = output.asked()
    for queue in output.queues or names:
        if queue not in known:
            raise checks.unknown("queue", queue, known)
        yield from ((queue, output.measure, stat, at) for stat, at in asked)
