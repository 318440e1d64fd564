"""Laws that are fitted to skewed data: lognormal, Weibull, Lomax and Pareto."""

import math
from dataclasses import dataclass
from decimal import Decimal

from .. import checks
from ..errors import ModelError
from ..forms import Form, GammaForm, LognormalForm, LomaxForm, ShiftedForm, WeibullForm
from .base import Law, within

# Each range holds every coefficient of variation from 0.001 to 400.
SCVS = (1e-8, 1e12)
WEIBULL_SHAPES = (0.1, 2000.0)
POWER_SHAPES = (1.001, 1e6)
_CONSTANT = 'a constant time is dist = "deterministic"'


@dataclass(frozen=True, repr=False)
class Lognormal(Law):
    """A time whose logarithm is normal. `scv` is its variance over the square of its `mean`."""

    dist = "lognormal"
    mean: float
    scv: float

    @classmethod
    def of_logarithm(cls, mu: float, sigma: float) -> "Lognormal":
        """From the mean and the standard deviation of the time's logarithm."""
        least, most = (math.sqrt(math.log1p(scv)) for scv in SCVS)
        sigma = within(sigma, "sigma", least, most, _CONSTANT)
        mu = within(mu, "mu", math.log(checks.SMALLEST), math.log(checks.LARGEST))
        return cls(math.exp(mu + sigma**2 / 2), math.expm1(sigma**2))

    def _check(self) -> None:
        scv = within(self.scv, "scv", *SCVS, _CONSTANT)
        self._keep(mean=checks.amount(self.mean, "mean"), scv=scv)

    def _form(self) -> Form:
        return self._shifted(LognormalForm(self.mean, self.scv))


@dataclass(frozen=True, repr=False)
class Weibull(Law):
    """P(T > t) = exp(-(t / scale) ** shape), with the scale that gives this `mean`."""

    dist = "weibull"
    shape: float
    mean: float

    @classmethod
    def of_scale(cls, shape: float, scale: float) -> "Weibull":
        shape = within(shape, "shape", *WEIBULL_SHAPES)
        return cls(shape, checks.amount(scale, "scale") * math.gamma(1 + 1 / shape))

    @classmethod
    def of_spread(cls, mean: float, scv: float) -> "Weibull":
        """With this squared coefficient of variation."""
        from scipy.optimize import brentq

        def spread(shape: float) -> float:
            return math.expm1(math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape))

        most, least = map(spread, WEIBULL_SHAPES)
        scv = within(scv, "scv", least, most, _CONSTANT)
        if scv == 1:
            return cls(1.0, mean)
        return cls(brentq(lambda k: math.log(spread(k) / scv), *WEIBULL_SHAPES, xtol=1e-300), mean)

    def _check(self) -> None:
        shape = within(self.shape, "shape", *WEIBULL_SHAPES)
        self._keep(shape=shape, mean=checks.amount(self.mean, "mean"))

    def _form(self) -> Form:
        family = GammaForm if self.shape == 1 else WeibullForm
        return self._shifted(family(self.shape, self.mean))


@dataclass(frozen=True, repr=False)
class Lomax(Law):
    """P(T > t) = (1 + t / scale) ** -shape. Moments are infinite from the order `shape` on."""

    dist = "lomax"
    shape: float
    scale: float

    @classmethod
    def of_mean(cls, shape: float, mean: float) -> "Lomax":
        typed = Decimal(repr(checks.amount(mean, "mean"))), Decimal(repr(_power(shape)))
        return cls(shape, float(typed[0] * (typed[1] - 1)))

    def _check(self) -> None:
        self._keep(shape=_power(self.shape), scale=checks.amount(self.scale, "scale"))

    def _form(self) -> Form:
        return self._shifted(LomaxForm(self.shape, self.scale))


@dataclass(frozen=True, repr=False)
class Pareto(Law):
    """P(T > t) = (t / minimum) ** -shape. Moments are infinite from the order `shape` on."""

    dist = "pareto"
    shape: float
    minimum: float

    @classmethod
    def of_mean(cls, shape: float, mean: float) -> "Pareto":
        shape = _power(shape)
        return cls(shape, checks.amount(mean, "mean") * (shape - 1) / shape)

    def _check(self) -> None:
        self._keep(shape=_power(self.shape), minimum=checks.amount(self.minimum, "minimum"))

    def _form(self) -> Form:
        beyond = LomaxForm(self.shape, self.minimum)
        if not self.minimum:
            return self._shifted(beyond)
        return ShiftedForm(beyond, self._later(self.minimum))


def _power(shape: float) -> float:
    if (number := checks.number(shape, "shape")) <= 1:
        raise ModelError(
            f"shape must be above 1, but is {number:g}: the mean time would be infinite, "
            "and the model would have no steady state"
        )
    return within(number, "shape", *POWER_SHAPES)
