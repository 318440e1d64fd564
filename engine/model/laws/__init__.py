"""The distributions of service and switch-over times.

A law checks its parameters and states its `form`, which is all that the mathematics knows of it.
"""

from .base import Law
from .bounded import Deterministic, Discrete, Empirical, Triangular, Uniform
from .frozen import from_scipy, is_scipy
from .phases import MAX_SHAPE, Erlang, Exponential, Gamma, Hyperexponential, PhaseType
from .skewed import Lognormal, Lomax, Pareto, Weibull
from .tables import LAWS, law_of_table

__all__ = [
    "LAWS",
    "MAX_SHAPE",
    "Deterministic",
    "Discrete",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "Hyperexponential",
    "Law",
    "Lognormal",
    "Lomax",
    "Pareto",
    "PhaseType",
    "Triangular",
    "Uniform",
    "Weibull",
    "from_scipy",
    "is_scipy",
    "law_of_table",
]
