"""Laws that are fitted to skewed data: lognormal, Weibull, Lomax and Pareto."""

import math
from dataclasses import dataclass
from decimal import Decimal

from .. import checks
from ..errors import ModelError
from ..forms import Form, GammaForm, LognormalForm, LomaxForm, ShiftedForm, WeibullForm
from .base import USE_A_CONSTANT, Law, Spellings, by_spread, within

# Each range holds every coefficient of variation from 0.001 to 400.
SCVS = (1e-8, 1e12)
WEIBULL_SHAPES = (0.1, 2000.0)
POWER_SHAPES = (1.001, 1e6)


@dataclass(frozen=True, repr=False, init=False)
class Lognormal(Law):
    """A time whose logarithm is normal, given by its mean and a spread or by `mu` and `sigma`.

    Parameters
    ----------
    mean : float, optional
        The mean of the time itself.
    scv, cv, std : float, optional
        The squared coefficient of variation, that coefficient, or the standard deviation.
    mu, sigma : float, optional
        The mean and the standard deviation of the time's logarithm.
    shift : float, default 0
        A constant that is added to the time.

    Examples
    --------
    >>> import qinvert as qi
    >>> qi.Lognormal(mean=2, cv=0.5)
    Lognormal(mean=2.0, scv=0.25)
    """

    dist = "lognormal"
    mean: float
    scv: float

    def __init__(
        self,
        mean: float | None = None,
        scv: float | None = None,
        *,
        cv: float | None = None,
        std: float | None = None,
        mu: float | None = None,
        sigma: float | None = None,
        shift: float = 0.0,
    ) -> None:
        self._initialize(shift, mean=mean, scv=scv, cv=cv, std=std, mu=mu, sigma=sigma)

    @classmethod
    def _spellings(cls) -> Spellings:
        return {("mean", "scv"): cls, ("mu", "sigma"): cls.of_logarithm, **by_spread(cls)}

    @classmethod
    def of_logarithm(cls, mu: float, sigma: float) -> "Lognormal":
        """From the mean and the standard deviation of the time's logarithm."""
        least, most = (math.sqrt(math.log1p(scv)) for scv in SCVS)
        sigma = within(sigma, "sigma", least, most, USE_A_CONSTANT)
        mu = within(mu, "mu", math.log(checks.SMALLEST), math.log(checks.LARGEST))
        return cls(math.exp(mu + sigma**2 / 2), math.expm1(sigma**2))

    def _check(self) -> None:
        scv = within(self.scv, "scv", *SCVS, USE_A_CONSTANT)
        self._keep(mean=checks.amount(self.mean, "mean"), scv=scv)

    def _form(self) -> Form:
        return self._shifted(LognormalForm(self.mean, self.scv))


@dataclass(frozen=True, repr=False, init=False)
class Weibull(Law):
    """A time with P(T > t) = exp(-(t / scale) ** shape).

    Give `shape` with `mean` or `scale`, or give `mean` with one measure of spread.

    Parameters
    ----------
    shape, scale : float, optional
        As in the formula. Below a shape of 1, the tail is heavy.
    mean : float, optional
        The mean time.
    scv, cv, std : float, optional
        The squared coefficient of variation, that coefficient, or the standard deviation.
    shift : float, default 0
        A constant that is added to the time.

    Examples
    --------
    >>> import qinvert as qi
    >>> qi.Weibull(shape=0.5, scale=3)
    Weibull(shape=0.5, mean=6.0)
    """

    dist = "weibull"
    shape: float
    mean: float

    def __init__(
        self,
        shape: float | None = None,
        mean: float | None = None,
        *,
        scale: float | None = None,
        scv: float | None = None,
        cv: float | None = None,
        std: float | None = None,
        shift: float = 0.0,
    ) -> None:
        self._initialize(shift, shape=shape, mean=mean, scale=scale, scv=scv, cv=cv, std=std)

    @classmethod
    def _spellings(cls) -> Spellings:
        return {
            ("shape", "mean"): cls,
            ("shape", "scale"): cls.of_scale,
            **by_spread(cls.of_spread),
        }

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
        scv = within(scv, "scv", least, most, USE_A_CONSTANT)
        if scv == 1:
            return cls(1.0, mean)
        return cls(brentq(lambda k: math.log(spread(k) / scv), *WEIBULL_SHAPES, xtol=1e-300), mean)

    def _check(self) -> None:
        shape = within(self.shape, "shape", *WEIBULL_SHAPES)
        self._keep(shape=shape, mean=checks.amount(self.mean, "mean"))

    def _form(self) -> Form:
        family = GammaForm if self.shape == 1 else WeibullForm
        return self._shifted(family(self.shape, self.mean))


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
        typed = Decimal(repr(checks.amount(mean, "mean"))), Decimal(repr(_power(shape)))
        return cls(shape, float(typed[0] * (typed[1] - 1)))

    def _check(self) -> None:
        self._keep(shape=_power(self.shape), scale=checks.amount(self.scale, "scale"))

    def _form(self) -> Form:
        return self._shifted(LomaxForm(self.shape, self.scale))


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
