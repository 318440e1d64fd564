"""From the form of a time to the numbers by which the kernels evaluate its LST."""

import numpy as np

from ..model.forms import Form, GammaForm, PhaseForm
from .kernels import families

_LONGEST_ERLANG = 64  # beyond it, logarithms are quicker than squaring


class Parameters:
    """Collects the times of a program. Each is worked out once, however many steps have it."""

    def __init__(self) -> None:
        self._fields: dict[Form, tuple[float, ...]] = {}
        self._phases: list[complex] = []

    def fields(self, form: Form) -> tuple[float, ...]:
        """The values of `families.TIME_FIELDS`."""
        if form not in self._fields:
            family, *own = self._family(form)
            self._fields[form] = (family, form.mean, form.residual, form.decay_rate, *own)
        return self._fields[form]

    @property
    def phases(self) -> np.ndarray:
        """The numbers that do not fit into a step."""
        return np.array(self._phases, complex)

    def _family(self, form: Form) -> tuple[int, float, float, float, int]:
        """Family, shape, low, width and matrix."""
        if isinstance(form, GammaForm):
            if form.shape == 1:
                return families.EXPONENTIAL, form.shape, 0.0, 0.0, 0
            erlang = form.shape.is_integer() and form.shape <= _LONGEST_ERLANG
            return families.ERLANG if erlang else families.GAMMA, form.shape, 0.0, 0.0, 0
        if isinstance(form, PhaseForm):
            start = len(self._phases)
            for part in form.triangular:
                self._phases.extend(part.ravel().tolist())
            return families.PHASE_TYPE, len(form.initial), 0.0, 0.0, start
        low, high = form.bounds
        return families.UNIFORM, 0.0, low, high - low, 0
