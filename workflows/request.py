"""What is asked of a model: the `[[outputs]]` of a sweep file or of an HTTP request."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..engine import checks
from ..engine.cycle import period_names
from ..engine.errors import ModelError
from ..engine.files import located
from ..engine.files.spelling import number
from ..engine.files.values import Listed, Number, Point, Section, Text, keyword
from ..engine.measures import MEASURES, split_measure

PLAIN_STATS = ("mean", "var", "std", "median", "decay_rate")
POINT_STATS = ("cdf", "sf", "pdf", "pmf", "quantile", "isf", "moment")
MAX_VALUES = 10**6

# In place of a queue's name: an arbitrary customer, whichever queue it joins.
ANY_QUEUE = "any"
_OF_CUSTOMERS = ("waiting_time", "sojourn_time")

# What one record answers: its queue, measure, stat and `at`, which is None for a plain stat.
Question = tuple[str, str, str, float | None]


class Tolerance(NamedTuple):
    """A value is good enough if `error <= max(atol, rtol * |value|)`."""

    atol: float
    rtol: float

    @classmethod
    def of(cls, atol: object, rtol: object) -> Self:
        """Raises `ModelError` unless both are numbers that some value could meet."""
        given = {"atol": atol, "rtol": rtol}
        pair = [checks.number(number(value, key), key) for key, value in given.items()]
        if min(pair) < 0 or max(pair) == 0:
            raise ModelError("atol and rtol must not be negative, and one must be above 0")
        return cls(*pair)


def spell_measure(text: str) -> str:
    """The one spelling of a measure that records carry: "waiting_time" or "waiting_time@V2"."""
    name, period = split_measure(text)
    return f"{name}@{period.upper()}" if period else name


def _probability(value: float) -> float:
    if not 0 <= value <= 1:
        raise ModelError(f"must be a probability from 0 to 1, such as 0.95, but is {value:g}")
    return value


def _order(value: float) -> float:
    if value < 0 or not value.is_integer():
        raise ModelError(f"the order of a moment must be a whole number from 0, but is {value:g}")
    return value


def _not_at_points(stat: object) -> object:
    if isinstance(stat, str) and (name := stat.strip().lower()) in POINT_STATS:
        raise ModelError(f"{name} needs points: give it a key of its own, as in {name} = [1]")
    return stat


_Probabilities = Listed[Annotated[Number, AfterValidator(_probability)]]
_Stat = Annotated[str, keyword("stat", PLAIN_STATS), BeforeValidator(_not_at_points)]


class Output(Section):
    """Statistics of one measure. If it names none: mean, std and three quantiles."""

    measure: Annotated[Text, AfterValidator(spell_measure)] = "waiting_time"
    queues: Listed[Text] | None = Field(None, description="Names; all queues if left out.")
    stats: Listed[_Stat] = Field([], description=f"Any of {', '.join(PLAIN_STATS)}.")
    cdf: Listed[Point] = []
    sf: Listed[Point] = []
    pdf: Listed[Point] = []
    pmf: Listed[Point] = []
    quantile: _Probabilities = []
    isf: _Probabilities = []
    moment: Listed[Annotated[Number, AfterValidator(_order)]] = []

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        discrete = MEASURES[self.measure.partition("@")[0]].discrete
        if discrete and self.pdf:
            raise ModelError(f"{self.measure} is a count and has no pdf: ask for pmf")
        if self.pmf and not discrete:
            raise ModelError(f"{self.measure} is a time and has no pmf: ask for pdf")
        if self.queues == []:
            raise ModelError("queues is empty: name some, or leave the key out for all")
        return self

    def asked(self) -> list[tuple[str, float | None]]:
        """The stat and the point of each record that one queue gets."""
        plain = [(stat, None) for stat in self.stats]
        at_points = [(stat, at + 0.0) for stat in POINT_STATS for at in getattr(self, stat)]
        return [*plain, *at_points] or _SUMMARY


_SUMMARY = [("mean", None), ("std", None), *(("quantile", p) for p in (0.5, 0.95, 0.99))]

Outputs = Output | Mapping[str, object] | Iterable[Output | Mapping[str, object]] | None


def parse_outputs(outputs: object) -> tuple[Output, ...]:
    """One output or a list of them, as tables or `Output`s. None is the waiting time's summary."""
    if outputs is None:
        return (Output(),)
    entries = [outputs] if isinstance(outputs, Output | Mapping) else outputs
    parsed = []
    for position, entry in enumerate(checks.listed(entries, "outputs", MAX_VALUES)):
        with located(f"outputs[{position + 1}]"):
            parsed.append(entry if isinstance(entry, Output) else Output.parse(entry))
    return tuple(parsed)


def count_values(outputs: Iterable[Output], names: Sequence[str]) -> int:
    """The most records that a model with these queues gets, found without listing them."""
    return sum(len(output.queues or names) * len(output.asked()) for output in outputs)


def list_questions(outputs: Sequence[Output], names: Sequence[str]) -> list[Question]:
    """What `outputs` ask of a model with these queues: in their order, and nothing twice."""
    if (count := count_values(outputs, names)) > MAX_VALUES:
        raise ModelError(f"the outputs ask for {count:,} values; the limit is {MAX_VALUES:,}")
    return list(dict.fromkeys(item for output in outputs for item in _questions(output, names)))


def _questions(output: Output, names: Sequence[str]) -> Iterator[Question]:
    measure, _, period = output.measure.partition("@")
    if period and period not in (periods := period_names(len(names))):
        raise checks.unknown("period", period, periods)
    known = dict.fromkeys([*names, ANY_QUEUE] if measure in _OF_CUSTOMERS else names)
    asked = output.asked()
    for queue in output.queues or names:
        if queue not in known:
            raise checks.unknown("queue", queue, known)
        yield from ((queue, output.measure, stat, at) for stat, at in asked)
