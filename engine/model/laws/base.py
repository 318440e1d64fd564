"""What all laws share: their checks, their form, and a constant that may be added.

A *law* is the distribution of a time as the user gives it, and its *form* is the same time as the
engine computes with it. A *spelling* of a law is a set of keys that describes it: a gamma law is
spelt by `shape` and `mean`, or by `mean` and `scv`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from decimal import Decimal
from functools import cached_property, partial
from typing import ClassVar, NamedTuple

import numpy as np

from ...compiled.marks import DrawKernel
from .. import checks
from ..errors import ModelError
from ..forms import Form

# The keys that give a law's spread beside its mean: the squared coefficient of variation, that
# coefficient itself, and the standard deviation.
SPREADS = ("scv", "cv", "std")
MAX_SHAPE = 10**6  # of a gamma time; also the greatest scv of that and of a hyperexponential one
USE_A_CONSTANT = 'a constant time is dist = "deterministic"'

# The sets of keys that describe a law, each with the function that makes the law from those keys.
Spellings = dict[tuple[str, ...], Callable[..., "Law"]]


class Sampler(NamedTuple):
    """How the simulator draws from one law.

    Attributes
    ----------
    kernel : Marked
        A function under `@draw_kernel`, or `draw_gamma` or `draw_uniform` of `compiled.variates`.
    numbers : sequence of float
        What it is given, as an array.
    least : float
        A constant that is added to what it returns, besides the law's `shift`.
    """

    kernel: DrawKernel
    numbers: Sequence[float] | np.ndarray
    least: float = 0.0


@dataclass(frozen=True, repr=False)
class Law(ABC):
    """The distribution of a time, as the user gives it.

    A law is a frozen dataclass, whose fields are its keys in a model file. It states the class
    attributes below, and has the methods `_check`, `_form` and `sampler`. `register` makes it
    known by name.

    Parameters
    ----------
    shift : float, default 0
        A constant that is added to the time which the other fields describe.

    Attributes
    ----------
    dist : str
        Its name in a model file, in lower case.
    units : mapping
        Each key that is no pure number, with `TIME`, `RATE` or `LOG_TIME`.
    lists : mapping
        Each key that holds a list, with the depth 1, or 2 for a matrix.

    Examples
    --------
    >>> import qinvert as qi
    >>> law = qi.Exponential(2, shift=1)
    >>> law.dist, law.moment(1)
    ('exponential', 3.0)
    """

    dist: ClassVar[str]
    units: ClassVar[Mapping[str, int | None]] = {}
    lists: ClassVar[Mapping[str, int]] = {}
    shift: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        self._keep(shift=checks.amount(self.shift, "shift"))
        self._check()

    @classmethod
    def parameters(cls) -> tuple[str, ...]:
        """The fields other than `shift`."""
        return tuple(field.name for field in fields(cls) if field.name != "shift")

    @cached_property
    def form(self) -> Form:
        """The law as the mathematics sees it."""
        return self._form()

    def moment(self, order: int) -> float:
        """Compute E[T ** order].

        Parameters
        ----------
        order : int
            From 0 on.

        Returns
        -------
        float
            It is infinite if the tail is too heavy.

        Examples
        --------
        >>> import qinvert as qi
        >>> qi.Exponential(3).moment(2)
        18.0
        """
        return self.form.moment(order)

    def derived_keys(self) -> dict[str, float]:
        """The values of the keys by which this law could also be spelt.

        A lognormal law adds `mu` and `sigma`, so that a sweep over `mu` keeps its `sigma`.
        """
        return {"mean": self.form.mean}

    def __repr__(self) -> str:
        keys = [*self.parameters(), *["shift"] * bool(self.shift)]
        return f"{type(self).__name__}({', '.join(f'{k}={getattr(self, k)!r}' for k in keys)})"

    @abstractmethod
    def _check(self) -> None:
        """Raise `ModelError` for senseless fields, and store the others as floats or tuples."""

    @abstractmethod
    def _form(self) -> Form:
        """Make the `form`, with the shift in it."""

    @abstractmethod
    def sampler(self) -> Sampler:
        """How the simulator draws the time without its shift.

        This reads the fields and not the `form`, so that simulation is an independent check.
        """

    @classmethod
    def _spellings(cls) -> Spellings:
        """The ways to describe this law. The first is by its own fields."""
        return {cls.parameters(): cls}

    @classmethod
    def _maker(cls, keys: Iterable[str]) -> Callable[..., "Law"]:
        """The function that makes this law from exactly these keys."""
        given, spellings = list(keys), cls._spellings()
        for spelling, make in spellings.items():
            if set(given) == set(spelling):
                return make
        ways = [" and ".join(way) for way in spellings if not {"cv", "std"} & set(way)]
        wanted = ", or else ".join(ways).replace("scv", "scv (or cv, or std)")
        found = " and ".join(map(str, given)) or "no such key"
        raise ModelError(f"{cls.dist} needs {wanted}, but has {found}")

    def _initialize(self, shift: float, **keys: object) -> None:
        """The constructor of a law with several spellings. Keys that were not given are None."""
        given = {key: value for key, value in keys.items() if value is not None}
        if given.keys() != set(self.parameters()):
            law = self._maker(given)(**given)
            given = {key: getattr(law, key) for key in self.parameters()}
        self._keep(shift=shift, **given)
        self.__post_init__()

    def _later(self, time: float) -> float:
        """`time` plus the shift, as if the sum had been typed: 0.1 and 0.2 make 0.3."""
        return float(Decimal(repr(time)) + Decimal(repr(self.shift))) if self.shift else time

    def _keep(self, **fields: object) -> None:
        """Set fields of this frozen law while it is being made."""
        for name, value in fields.items():
            object.__setattr__(self, name, value)


def within(value: object, what: str, least: float, most: float, advice: str = "") -> float:
    """Check a number from `least` to `most`. `advice` is added to the error for one below."""
    number = checks.number(value, what)
    if not least <= number <= most:
        hint = f": {advice}" if advice and number < least else ""
        raise ModelError(f"{what} must lie between {least:g} and {most:g}, but is {number:g}{hint}")
    return number


def by_spread(make: Callable[[float, float], Law]) -> Spellings:
    """The spellings by a mean and a spread, for a law that `make(mean, scv)` builds."""
    return {("mean", key): partial(_with_spread, make) for key in SPREADS}


def _with_spread(make: Callable[[float, float], Law], mean: float, **spread: float) -> Law:
    """Make a law from its mean and one keyword of `SPREADS`, which is converted to an scv."""
    [(key, given)] = spread.items()
    if key == "scv":
        return make(mean, given)
    cv = checks.amount(given, key)
    if key == "std" and cv:
        if not checks.amount(mean, "mean"):
            raise ModelError("a time of mean 0 has no spread: std must be 0")
        cv /= mean
    try:
        return make(mean, float(f"{cv * cv:.15g}"))  # so that cv = 0.1 is the very scv = 0.01
    except ModelError as error:
        if not str(error).startswith("scv"):
            raise
        raise ModelError(f"with {key} = {given:g}, {error}") from None
