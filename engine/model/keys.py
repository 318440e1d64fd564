"""The keys of a model, each described by a `Key` that says what kind of value it holds.

All code that reads, checks, converts, writes, shows or varies a model goes by these descriptions,
and knows a key by its `Kind` alone. The keys are listed beside their classes: `queue.QUEUE_KEYS`,
`stop.STOP_KEYS` and `system.SWITCHES`. This module checks a value of each kind, and `files.kinds`
reads and writes it.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from typing import Any

from . import checks
from .batch import Batch
from .dimensions import RATE, TIME
from .errors import ModelError
from .laws import MAX_VALUES, Deterministic, Empirical, Law, from_scipy, is_scipy, law_of_table

MAX_NAME = 200  # characters


class Kind(Enum):
    """What a key holds."""

    NAME = auto()  # a text of the user's choosing
    WORD = auto()  # one of the key's `choices`
    SWITCH = auto()  # true or false
    COUNT = auto()  # a whole number from 1 to the key's `most`
    AMOUNT = auto()  # a number from 0 on, in the key's `unit`
    TIME = auto()  # a law
    TIME_BY_QUEUE = auto()  # a law for each of some queues, by their names
    RATES = auto()  # one rate, or a rate for each period
    BATCH = auto()  # the size of a batch, which may be random
    QUEUES = auto()  # the names of up to `most` different queues


_POWERS = {Kind.TIME: TIME, Kind.TIME_BY_QUEUE: TIME, Kind.RATES: RATE}


@dataclass(frozen=True, eq=False)
class Key:
    """One key of a queue, of a stop or of the whole model.

    Attributes
    ----------
    name : str
        Its name in a model file, which is also that of the field in its class.
    kind : Kind
        What it holds.
    meaning : str
        A sentence for users, which the HTTP service publishes.
    required : bool
        Whether it must be given.
    default : object
        What it is if it is not given. The text by which a store knows a model leaves out a key that
        has its default, so a new key does not hide stored results.
    unit : int
        For an amount: `TIME`, `RATE`, or 0 for a pure number.
    most : int
        For a count or a list: the greatest that is allowed.
    choices : tuple of str
        For a word: those that are allowed.
    title : str
        The title of its column in a table, if that differs from the name.
    varies : bool
        Whether a sweep may vary it.
    """

    name: str
    kind: Kind
    meaning: str
    _: KW_ONLY
    required: bool = False
    default: object = None
    unit: int = 0
    most: int = 0
    choices: tuple[str, ...] = ()
    title: str = ""
    varies: bool = True

    @property
    def power(self) -> int:
        """The power of time in which its value is measured."""
        return _POWERS.get(self.kind, self.unit)

    @property
    def may_be_none(self) -> bool:
        """Whether None means that the key is left out.

        For a key with another default, None is more likely a mistake, and is refused.
        """
        return not self.required and self.default is None

    @property
    def holds_times(self) -> bool:
        """Whether its value is a law, or a table of laws."""
        return self.kind in (Kind.TIME, Kind.TIME_BY_QUEUE)

    @property
    def has_parts(self) -> bool:
        """Whether its value may be a table, with keys of its own."""
        return self.holds_times or self.kind in (Kind.RATES, Kind.BATCH)

    def checked(self, value: Any) -> Any:
        """Return `value` in the type that the model keeps, or raise `ModelError`."""
        match self.kind:
            case Kind.TIME:
                return as_law(value, self.name)
            case Kind.TIME_BY_QUEUE:
                return _times_by_queue(value, self.name)
            case Kind.RATES:
                return _rates(value, self.name)
            case Kind.BATCH:
                return Batch.of(value)
            case Kind.COUNT:
                return checks.count(value, self.name, self.most)
            case Kind.AMOUNT:
                return checks.amount(value, self.name)
            case Kind.QUEUES:
                return _names(value, self.name, self.most)
            case Kind.WORD if not (isinstance(value, str) and value in self.choices):
                raise checks.unknown(self.name, value, self.choices)
            case Kind.SWITCH if not isinstance(value, bool):
                raise ModelError(f"{self.name} must be true or false, not {value!r:.60}")
            case Kind.NAME if not _is_name(value):
                raise ModelError(f"{self.name} must be a text of 1 to {MAX_NAME} characters")
        return value


def key_table(*keys: Key) -> dict[str, Key]:
    """Index the keys by their names. Their order is that in which a file is written."""
    return {key.name: key for key in keys}


def check_fields(part: object, keys: Mapping[str, Key]) -> None:
    """Check the fields of a frozen dataclass as it is made, and store their checked values."""
    for name, key in keys.items():
        value = getattr(part, name)
        if value is not None or not key.may_be_none:
            object.__setattr__(part, name, key.checked(value))


def as_law(time: object, what: str) -> Law:
    """Make a law from a table, a distribution of scipy.stats, some samples or a constant."""
    if isinstance(time, Law):
        return time
    if isinstance(time, Mapping):
        try:
            return law_of_table(time)
        except ModelError as error:
            raise ModelError(f"{what}: {error}") from None
    if is_scipy(time):
        return from_scipy(time)
    if isinstance(time, list | tuple) or getattr(time, "ndim", 0) > 0:
        return Empirical(checks.amounts(time, what, MAX_VALUES))
    return Deterministic(checks.amount(time, what))


def _times_by_queue(times: object, what: str) -> dict[str, Law] | None:
    if not isinstance(times, Mapping):
        raise ModelError(f"{what} must be a table of queues and times, not {times!r:.60}")
    return {name: as_law(time, f"{what}.{name}") for name, time in times.items()} or None


def _rates(rates: object, what: str) -> float | dict[str, float]:
    if isinstance(rates, Mapping):
        return {period: checks.amount(rate, f"{what}.{period}") for period, rate in rates.items()}
    return checks.amount(rates, what)


def _names(given: object, what: str, most: int) -> tuple[object, ...]:
    names = tuple(checks.listed([given] if isinstance(given, str) else given, what, most))
    for name in names:
        if not isinstance(name, str):
            raise ModelError(f"a stop takes the names of queues, not {name!r:.60}")
        if names.count(name) > 1:
            raise ModelError(f"the queue {name!r} is repeated within the stop: remove one")
    return names


def _is_name(text: object) -> bool:
    return isinstance(text, str) and bool(text.strip()) and len(text) <= MAX_NAME
