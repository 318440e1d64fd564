"""The distributions of service and switch-over times, with a file for each family.

Such a file holds all that is particular to its family:

- The `Law`, as users give it: its keys, their units and their checks.
- Its `Form`, which is all that the mathematics knows of it: moments, bounds, and the LST in mpmath.
- The kernel of that LST, or the rule by which it is summed.
- How the simulator draws from it.

A law that is another one in disguise, as those in `erlang` are, needs only the first.
"""

from .base import Law, Sampler
from .discrete import MAX_VALUES, AtomsForm, Discrete
from .empirical import Empirical
from .erlang import Erlang, Exponential
from .frozen import from_scipy, is_scipy
from .gamma import Gamma, GammaForm
from .hyperexponential import Hyperexponential
from .lognormal import Lognormal
from .lomax import Lomax, Pareto
from .phase_type import PhaseForm, PhaseType
from .registry import LAWS, register
from .tables import law_of_table
from .triangular import Triangular
from .uniform import Deterministic, Uniform, UniformForm, with_shift
from .weibull import Weibull

__all__ = [
    "LAWS",
    "MAX_VALUES",
    "AtomsForm",
    "Deterministic",
    "Discrete",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "GammaForm",
    "Hyperexponential",
    "Law",
    "Lognormal",
    "Lomax",
    "Pareto",
    "PhaseForm",
    "PhaseType",
    "Sampler",
    "Triangular",
    "Uniform",
    "UniformForm",
    "Weibull",
    "from_scipy",
    "is_scipy",
    "law_of_table",
    "register",
    "with_shift",
]
