"""Weibull times, whose LST has no closed form, and whose tail is heavy below a shape of 1.

`Weibull` is the time as users give it, and `WeibullForm` the same time as the engine computes with
it (`forms.base` explains its properties). The LST is summed by trapezoid *rules* on lines in the
complex plane, which `forms.recipe` describes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...compiled.marks import draw_kernel
from .. import checks
from ..dimensions import TIME
from ..forms import Form, Rule
from ..forms.base import FEW_PHASES
from ..forms.precise import Density, meant
from ..forms.recipe import RULE_CONDITION, RULE_DIGITS, WIDEST_ANGLE, trapezoid_line
from .base import USE_A_CONSTANT, Law, Sampler, Spellings, by_spread, within
from .gamma import GammaForm
from .registry import register
from .uniform import with_shift

WEIBULL_SHAPES = (0.1, 2000.0)  # this range holds every coefficient of variation from 0.001 to 400

# The LST of a light tail is also needed at s = -r < 0, where it is E[exp(rT)]. Each of these values
# gives one rule, which holds until log E[exp(rT)] is about that large. The last is near overflow.
_LOG_MOMENTS = (0.5, 4.0, 16.0, 64.0, 256.0, 700.0)


@register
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
    units: ClassVar = {"mean": TIME, "scale": TIME, "std": TIME}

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
        """Build the law from its scale.

        Parameters
        ----------
        shape, scale : float
            Those of P(X > t) = exp(-(t / scale) ** shape).
        """
        shape = within(shape, "shape", *WEIBULL_SHAPES)
        return cls(shape, checks.amount(scale, "scale") * math.gamma(1 + 1 / shape))

    @classmethod
    def of_spread(cls, mean: float, scv: float) -> "Weibull":
        """Build the law from its mean and its spread.

        Parameters
        ----------
        mean : float
            The mean.
        scv : float
            The squared coefficient of variation.
        """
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
        return with_shift(family(self.shape, self.mean), self.shift)

    def sampler(self) -> Sampler:
        return Sampler(_draw, [self.shape, self.mean / math.gamma(1 + 1 / self.shape)])


@dataclass(frozen=True)
class WeibullForm(Form):
    """P(T > t) = exp(-(t / scale) ** shape), with the mean `average` and a shape other than 1."""

    shape: float
    average: float

    @property
    def scale(self) -> float:
        return self.average / math.gamma(1 + 1 / self.shape)

    def taylor(self, order: int, unit: float) -> np.ndarray:
        from scipy.special import poch

        k = np.arange(1, order)
        with np.errstate(over="ignore"):
            ratios = self.scale / unit * poch(1 + k / self.shape, 1 / self.shape) / (k + 1)
            return np.cumprod([1.0, self.average / unit, *ratios])[: order + 1]

    @property
    def decay_rate(self) -> float:
        return math.inf if self.shape > 1 else 0.0

    @property
    def mean(self) -> float:
        return self.average

    @property
    def residual(self) -> float:
        return self.scale**2 * math.gamma(1 + 2 / self.shape) / (2 * self.average)

    @property
    def condition(self) -> float:
        return RULE_CONDITION * max(1.0, 1 / self.shape)

    @property
    def regular(self) -> bool:
        return 2 * self.residual / self.average - 1 < 1 / FEW_PHASES

    def rules(self) -> Iterator[Rule]:
        """Trapezoid rules over y = log E, where E = (T / scale)^shape is exponential.

        For a light tail exp(rT - E) peaks at E = m / (shape - 1), where it is exp(m). The higher
        that peak, the less the line may be moved without cancellation.
        """
        shape, scale = self.shape, self.scale
        for m in _LOG_MOMENTS if shape > 1 else (0.0,):
            first = m <= _LOG_MOMENTS[0]
            peak = m / (shape - 1)
            # The r at which the peak is exp(m), in units of 1 / scale.
            tilt = shape * peak ** (1 - 1 / shape) if m else 0.0
            angle = WIDEST_ANGLE * min(shape, 1.0)
            if first:  # near shape 1, E[exp(rT)] is about 1 / (1 - r) long before the peak shows
                tilt = min(tilt, 0.5)
            else:
                angle = min(WIDEST_ANGLE, math.sqrt(shape / m)) / 2
            end = math.log(4 * peak + 20 * RULE_DIGITS / min(abs(shape - 1), 1))
            y, step = trapezoid_line(-RULE_DIGITS, end, angle)
            times, logs = np.exp(y / shape), math.log(step) + y - np.exp(y)
            # The logarithm of each term at that r. The negligible terms at the end are cut off.
            sizes = logs.real + tilt * times.real + np.maximum(y.real, 0) / shape
            last = np.flatnonzero(sizes > -RULE_DIGITS - 4)[-1] + 1
            weights = step * np.exp(y - np.exp(y)) if first else logs
            rule = Rule(scale * times[:last], weights[:last], angle / shape, logarithmic=not first)
            yield rule._replace(tilt=tilt / scale) if m else rule

    def precise_density(self) -> Density:
        from mpmath import mp

        shape = meant(self.shape)
        scale = meant(self.average) / mp.gamma(1 + 1 / shape)

        def of_log(t: Any) -> Any:
            exponential = (t / scale) ** shape
            return shape * exponential * mp.exp(-exponential)

        return Density(
            of_log,
            moment=lambda k: scale**k * mp.gamma(1 + k / shape),
            centre=scale,
            angle=WIDEST_ANGLE / max(float(shape), 1),
        )


@draw_kernel
def _draw(numbers: np.ndarray, rng: "np.random.Generator") -> float:
    shape, scale = numbers[0], numbers[1]
    return float(rng.standard_exponential() ** (1 / shape) * scale)
