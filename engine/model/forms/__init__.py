"""The families that the laws of times belong to, with their moments and limits."""

from .base import Form, ShiftedForm, atom_units
from .bounded import AtomsForm, TriangularForm, UniformForm
from .phases import GammaForm, PhaseForm
from .skewed import LognormalForm, LomaxForm, WeibullForm
from .varying import VaryingForm

__all__ = [
    "AtomsForm",
    "Form",
    "GammaForm",
    "LognormalForm",
    "LomaxForm",
    "PhaseForm",
    "ShiftedForm",
    "TriangularForm",
    "UniformForm",
    "VaryingForm",
    "WeibullForm",
    "atom_units",
]
