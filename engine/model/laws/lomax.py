"""Times with a power tail: Lomax times, and Pareto times, which are those plus their scale.

`Lomax` and `Pareto` are the times as users give them, and `LomaxForm` is what the engine computes
with (`forms.base` explains its properties). The LST is summed by a trapezoid *rule* on a line in
the complex plane, which `forms.recipe` describes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar

import numpy as np

from ...compiled.lanes import TINY
from ...compiled.marks import draw_kernel
from .. import checks
from ..dimensions import TIME
from ..errors import ModelError
from ..forms import Form, Rule, ShiftedForm
from ..forms.precise import Density, meant
from ..forms.recipe import RULE_CONDITION, RULE_DIGITS, WIDEST_ANGLE, trapezoid_line
from .base import Law, Sampler, Spellings, within
from .registry import register
from .uniform import with_shift

POWER_SHAPES = (1.001, 1e6)  # the least and the greatest shape

# The mean residual time is scale / (shape - 2), or infinite. As it only serves as a time scale, its
# denominator is kept at this or above.
_LEAST_EXCESS = 0.5


@register
@dataclass(frozen=True, repr=False, init=False)
class Lomax(Law):
    """A time with the power tail P(T > t) = (1 + t / scale) ** -shape.

    Parameters
    ----------
    shape : float
        Above 1. The moments from this order on are infinite.
    scale : float, optional
        As in the formula.
    mean : float, optional
        The mean time, in place of `scale`.
    shift : float, default 0
        A constant that is added to the time.

    Examples
    --------
    >>> import qinvert as qi
    >>> qi.Lomax(shape=3, mean=3)
    Lomax(shape=3.0, scale=6.0)
    """

    dist = "lomax"
    units: ClassVar = {"scale": TIME, "mean": TIME}

    shape: float
    scale: float

    def __init__(
        self,
        shape: float | None = None,
        scale: float | None = None,
        *,
        mean: float | None = None,
        shift: float = 0.0,
    ) -> None:
        self._initialize(shift, shape=shape, scale=scale, mean=mean)

    @classmethod
    def _spellings(cls) -> Spellings:
        return {("shape", "scale"): cls, ("shape", "mean"): cls.of_mean}

    @classmethod
    def of_mean(cls, shape: float, mean: float) -> "Lomax":
        """Build the law from its mean. The scale is rounded as if it had been typed.

        Parameters
        ----------
        shape : float
            The power with which the tail falls.
        mean : float
            The mean.
        """
        typed = Decimal(repr(checks.amount(mean, "mean"))), Decimal(repr(_power(shape)))
        return cls(shape, float(typed[0] * (typed[1] - 1)))

    def _check(self) -> None:
        self._keep(shape=_power(self.shape), scale=checks.amount(self.scale, "scale"))

    def _form(self) -> Form:
        return with_shift(LomaxForm(self.shape, self.scale), self.shift)

    def sampler(self) -> Sampler:
        return Sampler(_draw, [self.shape, self.scale])


@register
@dataclass(frozen=True, repr=False, init=False)
class Pareto(Law):
    """A time with the power tail P(T > t) = (t / minimum) ** -shape.

    Parameters
    ----------
    shape : float
        Above 1. The moments from this order on are infinite.
    minimum : float, optional
        As in the formula.
    mean : float, optional
        The mean time, in place of `minimum`.
    shift : float, default 0
        A constant that is added to the time.

    Examples
    --------
    >>> import qinvert as qi
    >>> qi.Pareto(shape=3, mean=3)
    Pareto(shape=3.0, minimum=2.0)
    """

    dist = "pareto"
    units: ClassVar = {"minimum": TIME, "mean": TIME}

    shape: float
    minimum: float

    def __init__(
        self,
        shape: float | None = None,
        minimum: float | None = None,
        *,
        mean: float | None = None,
        shift: float = 0.0,
    ) -> None:
        self._initialize(shift, shape=shape, minimum=minimum, mean=mean)

    @classmethod
    def _spellings(cls) -> Spellings:
        return {("shape", "minimum"): cls, ("shape", "mean"): cls.of_mean}

    @classmethod
    def of_mean(cls, shape: float, mean: float) -> "Pareto":
        """Build the law from its mean.

        Parameters
        ----------
        shape : float
            The power with which the tail falls.
        mean : float
            The mean.
        """
        shape = _power(shape)
        return cls(shape, checks.amount(mean, "mean") * (shape - 1) / shape)

    def _check(self) -> None:
        self._keep(shape=_power(self.shape), minimum=checks.amount(self.minimum, "minimum"))

    def _form(self) -> Form:
        beyond = LomaxForm(self.shape, self.minimum)
        if not self.minimum:
            return with_shift(beyond, self.shift)
        return ShiftedForm(beyond, self._later(self.minimum))

    def sampler(self) -> Sampler:
        return Sampler(_draw, [self.shape, self.minimum], least=self.minimum)


def _power(shape: float) -> float:
    """The shape of a power tail, if it leaves the mean finite."""
    number = checks.number(shape, "shape")
    if number <= 1:
        raise ModelError(
            f"shape must be above 1, but is {number:g}: the mean time would be infinite, "
            "and the model would have no steady state"
        )
    return within(number, "shape", *POWER_SHAPES)


@dataclass(frozen=True)
class LomaxForm(Form):
    """P(T > t) = (1 + t / scale) ** -shape, for a shape above 1."""

    shape: float
    scale: float

    def taylor(self, order: int, unit: float) -> np.ndarray:
        room = self.shape - np.arange(1, order + 1)
        with np.errstate(divide="ignore", over="ignore"):
            return np.cumprod([1.0, *(self.scale / unit / room.clip(min=0))])

    @property
    def decay_rate(self) -> float:
        return 0.0

    @property
    def tail_index(self) -> float:
        return self.shape

    @property
    def mean(self) -> float:
        return self.scale / (self.shape - 1)

    @property
    def residual(self) -> float:
        return max(self.scale / max(self.shape - 2, _LEAST_EXCESS), self.mean)

    @property
    def condition(self) -> float:
        return RULE_CONDITION

    @property
    def regular(self) -> bool:
        return False

    def rules(self) -> Iterator[Rule]:
        """One trapezoid rule, over y = log(T / scale).

        It ends where the rest of the tail adds a negligible share to the mean. It ends earlier if
        exp(-sT) has vanished by then for every argument that is not treated as linear (see `TINY`).
        """
        from scipy.special import log1p

        shape = self.shape
        negligible = math.log(math.expm1(min((RULE_DIGITS + 4) / (shape - 1), 700)))
        end = min(negligible, RULE_DIGITS - math.log(TINY))
        y, step = trapezoid_line(-RULE_DIGITS - math.log(shape), end + 0.5, WIDEST_ANGLE)
        t = np.exp(y)
        weights = step * shape * t / (1 + t) * np.exp(-shape * log1p(t))
        yield Rule(self.scale * t, weights, WIDEST_ANGLE)

    def precise_density(self) -> Density:
        from mpmath import mp

        shape, scale = meant(self.shape), meant(self.scale)
        return Density(
            of_log=lambda t: shape * t / scale * (1 + t / scale) ** (-shape - 1),
            moment=lambda k: scale**k / mp.binomial(shape - 1, k) if k < shape else mp.inf,
            centre=scale / shape,
            angle=WIDEST_ANGLE,
        )


@draw_kernel
def _draw(numbers: np.ndarray, rng: "np.random.Generator") -> float:
    shape, scale = numbers[0], numbers[1]
    return float(math.expm1(rng.standard_exponential() / shape) * scale)
