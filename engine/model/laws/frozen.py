"""The law that a frozen distribution of scipy.stats stands for."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .. import checks
from ..errors import ModelError
from .base import Law
from .discrete import Discrete
from .erlang import Erlang, Exponential
from .gamma import Gamma
from .lognormal import Lognormal
from .lomax import Lomax, Pareto
from .triangular import Triangular
from .uniform import Uniform
from .weibull import Weibull


def _lognormal(s: float, scale: float) -> Law:
    return Lognormal.of_logarithm(float(np.log(scale)), s)


# By scipy's name: the law from scipy's shape parameters and `scale`. Its `loc` is the shift.
_FAMILIES: dict[str, Callable[..., Law]] = {
    "expon": lambda scale: Exponential(scale),
    "erlang": lambda a, scale: Erlang(a, a * scale),
    "gamma": lambda a, scale: Gamma(a, a * scale),
    "lognorm": _lognormal,
    "weibull_min": lambda c, scale: Weibull.of_scale(c, scale),
    "lomax": lambda c, scale: Lomax(c, scale),
    "pareto": lambda b, scale: Pareto(b, scale),
    "triang": lambda c, scale: Triangular(0.0, c * scale, scale),
    "uniform": lambda scale: Uniform(0.0, scale),
}


def is_scipy(time: object) -> bool:
    """Whether `time` is a distribution of scipy.stats. Told without importing that."""
    return any(kind.__module__.startswith("scipy.stats") for kind in type(time).__mro__)


def from_scipy(frozen: Any) -> Law:
    """Convert a frozen distribution to a law. Raises `ModelError` for an unsupported family."""
    # Only a distribution from rv_discrete(values=...) has `xk`, its values, and `pk`.
    family = getattr(frozen, "dist", frozen)
    name = getattr(family, "name", None) or type(frozen).__name__
    if not hasattr(family, "xk") and type(family).__name__ not in (f"{n}_gen" for n in _FAMILIES):
        raise ModelError(
            f"scipy's {name} is not supported as a time: use a frozen {', '.join(_FAMILIES)} or "
            "rv_discrete(values=...), or give samples of it as Empirical(samples)"
        )
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    if family is frozen and not hasattr(family, "xk"):
        raise ModelError(f"give scipy's {name} its parameters, as in {name}({', '.join(names)})")
    given = dict(zip(names, getattr(frozen, "args", ()), strict=False)) | getattr(
        frozen, "kwds", {}
    )
    keys = {key: checks.number(value, key) for key, value in given.items()}
    loc = keys.pop("loc", 0.0)
    if hasattr(family, "xk"):
        return Discrete(family.xk + loc, family.pk)
    if keys.setdefault("scale", 1.0) <= 0:
        raise ModelError(f"scale must be positive, but is {keys['scale']:g}")
    law = _FAMILIES[type(family).__name__.removesuffix("_gen")](**keys)
    if isinstance(law, Pareto) and -law.minimum <= loc < 0:  # as scipy's fit tends to give
        return Lomax(law.shape, law.minimum, shift=law.minimum + loc)
    if loc < 0:
        raise ModelError(f"loc is {loc:g}, so the time may be negative: fit with floc=0")
    return replace(law, shift=loc)
