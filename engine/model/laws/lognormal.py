"""Lognormal times, whose LST has no closed form.

`Lognormal` is the time as users give it, and `LognormalForm` the same time as the engine computes
with it (`forms.base` explains its properties). The LST is summed by a trapezoid *rule* on a line in
the complex plane, which `forms.recipe` describes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...compiled.marks import draw_kernel
from .. import checks
from ..dimensions import LOG_TIME, TIME
from ..forms import Form, Rule
from ..forms.base import FEW_PHASES
from ..forms.precise import Density, meant
from ..forms.recipe import RULE_CONDITION, RULE_DIGITS, WIDEST_ANGLE, trapezoid_line
from .base import USE_A_CONSTANT, Law, Sampler, Spellings, by_spread, within
from .registry import register
from .uniform import with_shift

SCVS = (1e-8, 1e12)  # this range holds every coefficient of variation from 0.001 to 400


@register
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
    units: ClassVar = {"mean": TIME, "std": TIME, "mu": LOG_TIME}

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
        """Build the law from the normal law of its logarithm.

        Parameters
        ----------
        mu, sigma : float
            The mean and the standard deviation of the time's logarithm.
        """
        least, most = (math.sqrt(math.log1p(scv)) for scv in SCVS)
        sigma = within(sigma, "sigma", least, most, USE_A_CONSTANT)
        mu = within(mu, "mu", math.log(checks.SMALLEST), math.log(checks.LARGEST))
        return cls(math.exp(mu + sigma**2 / 2), math.expm1(sigma**2))

    def _check(self) -> None:
        scv = within(self.scv, "scv", *SCVS, USE_A_CONSTANT)
        self._keep(mean=checks.amount(self.mean, "mean"), scv=scv)

    def _form(self) -> Form:
        return with_shift(LognormalForm(self.mean, self.scv), self.shift)

    def derived_keys(self) -> dict[str, float]:
        return super().derived_keys() | (self._logarithm() if self.mean else {})

    def sampler(self) -> Sampler:
        return Sampler(_draw, list(self._logarithm().values()))

    def _logarithm(self) -> dict[str, float]:
        variance = math.log1p(self.scv)
        mu = math.log(self.mean) - variance / 2 if self.mean else -math.inf
        return {"mu": mu, "sigma": math.sqrt(variance)}


@dataclass(frozen=True)
class LognormalForm(Form):
    """log T is normal. T has the mean `average`, and the variance `scv` times its square."""

    average: float
    scv: float

    @property
    def sigma(self) -> float:
        return math.sqrt(math.log1p(self.scv))

    def taylor(self, order: int, unit: float) -> np.ndarray:
        k = np.arange(order)
        with np.errstate(over="ignore"):
            return np.cumprod([1.0, *(self.average / unit * (1 + self.scv) ** k / (k + 1))])

    @property
    def decay_rate(self) -> float:
        return 0.0

    @property
    def mean(self) -> float:
        return self.average

    @property
    def condition(self) -> float:
        return RULE_CONDITION

    @property
    def regular(self) -> bool:
        return self.scv < 1 / FEW_PHASES

    def rules(self) -> Iterator[Rule]:
        """One trapezoid rule, over the standard normal variable z of log T.

        The line lies at most 1 below the real axis. The density grows by exp(1 / 2) at that
        distance, and more would cost digits by cancellation.
        """
        sigma, end = self.sigma, math.sqrt(2 * RULE_DIGITS)
        angle = min(1.0, WIDEST_ANGLE / sigma)
        z, step = trapezoid_line(-end, end + sigma, angle)
        times = self.average / math.sqrt(1 + self.scv) * np.exp(sigma * z)
        yield Rule(times, step / math.sqrt(2 * math.pi) * np.exp(-z * z / 2), angle * sigma)

    def precise_density(self) -> Density:
        from mpmath import mp

        mean, scv = meant(self.average), meant(self.scv)
        sigma, median = mp.sqrt(mp.log1p(scv)), mean / mp.sqrt(1 + scv)

        def of_log(t: Any) -> Any:
            z = mp.log(t / median) / sigma
            return mp.exp(-(z**2) / 2) / (sigma * mp.sqrt(2 * mp.pi))

        return Density(
            of_log,
            moment=lambda k: mean**k * (1 + scv) ** (k * (k - 1) // 2),
            centre=median,
            angle=min(WIDEST_ANGLE, 3 * float(sigma)),
        )


@draw_kernel
def _draw(numbers: np.ndarray, rng: "np.random.Generator") -> float:
    mu, sigma = numbers[0], numbers[1]
    return math.exp(mu + sigma * rng.standard_normal())
