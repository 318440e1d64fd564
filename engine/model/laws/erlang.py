"""Exponential and Erlang times, which are gamma times with a whole number as their shape."""

from dataclasses import dataclass
from typing import ClassVar

from ...compiled.variates import draw_gamma
from .. import checks
from ..dimensions import RATE, TIME
from ..errors import ModelError
from ..forms import Form
from .base import MAX_SHAPE, Law, Sampler, Spellings
from .gamma import GammaForm
from .registry import register
from .uniform import with_shift


@register
@dataclass(frozen=True, repr=False, init=False)
class Exponential(Law):
    """An exponential time, given by its mean or by its rate.

    Parameters
    ----------
    mean : float, optional
        A mean of 0 is a time of length zero.
    rate : float, optional
        One over the mean.
    shift : float, default 0
        A constant that is added to the time.

    Examples
    --------
    >>> import qinvert as qi
    >>> qi.Exponential(rate=2)
    Exponential(mean=0.5)
    """

    dist = "exponential"
    units: ClassVar = {"mean": TIME, "rate": RATE}

    mean: float

    def __init__(
        self, mean: float | None = None, *, rate: float | None = None, shift: float = 0.0
    ) -> None:
        self._initialize(shift, mean=mean, rate=rate)

    @classmethod
    def _spellings(cls) -> Spellings:
        return {("mean",): cls, ("rate",): cls._of_rate}

    @classmethod
    def _of_rate(cls, rate: float) -> "Exponential":
        if not checks.amount(rate, "rate"):
            raise ModelError("rate must be positive")
        return cls(1 / rate)

    def _check(self) -> None:
        self._keep(mean=checks.amount(self.mean, "mean"))

    def _form(self) -> Form:
        return with_shift(GammaForm(1.0, self.mean), self.shift)

    def sampler(self) -> Sampler:
        return Sampler(draw_gamma, [1.0, self.mean])


@register
@dataclass(frozen=True, repr=False)
class Erlang(Law):
    """The sum of several exponential phases of one mean.

    Parameters
    ----------
    k : int
        The number of phases.
    mean : float
        The mean of the whole sum.
    shift : float, default 0
        A constant that is added to the time.

    Examples
    --------
    >>> import qinvert as qi
    >>> qi.Erlang(k=2, mean=4).moment(2)
    24.0
    """

    dist = "erlang"
    units: ClassVar = {"mean": TIME}

    k: int
    mean: float

    def _check(self) -> None:
        self._keep(k=checks.count(self.k, "k", MAX_SHAPE), mean=checks.amount(self.mean, "mean"))

    def _form(self) -> Form:
        return with_shift(GammaForm(float(self.k), self.mean), self.shift)

    def sampler(self) -> Sampler:
        return Sampler(draw_gamma, [self.k, self.mean / self.k])
