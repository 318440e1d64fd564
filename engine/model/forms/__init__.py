"""What the mathematics may ask of a time. Each family's own form is in its file in `laws/`."""

from .base import Form, ShiftedForm, atom_units
from .recipe import Recipe, Rule
from .varying import VaryingForm

__all__ = ["Form", "Recipe", "Rule", "ShiftedForm", "VaryingForm", "atom_units"]
