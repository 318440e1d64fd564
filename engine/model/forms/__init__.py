"""What the mathematics may ask of a random time.

A *law* is a time as the user gives it, and its *form* is the same time as the engine computes with
it. Each family's own form is in that family's file in `laws/`.
"""

from .base import Form, ShiftedForm, atom_units
from .recipe import Recipe, Rule
from .varying import VaryingForm

__all__ = ["Form", "Recipe", "Rule", "ShiftedForm", "VaryingForm", "atom_units"]
