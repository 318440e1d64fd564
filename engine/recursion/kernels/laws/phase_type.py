"""Phase-type times, hyperexponential ones among them, with the generator in triangular form."""

from typing import Any

import numpy as np

from ....model.forms import PhaseForm
from ..elementary import divide
from ..jit import routine
from ..lanes import ARGUMENT, LANES, PHASES, SCRATCH, SLOPE, VALUE, fill, load, store
from .family import Recipe, law_kernel, recipe


@recipe.register
def _(form: PhaseForm) -> Recipe:
    numbers = [part.ravel() for part in form.triangular]
    return Recipe(_phase_type, len(form.initial), numbers=numbers, rational=True)


@law_kernel
def _phase_type(work: np.ndarray, step: Any, phases: np.ndarray) -> None:
    """s * left @ inverse(s - U) @ right by back substitution, where U is upper triangular.

    From `start` on, `phases` holds left, right and the rows of U. Each phase has one register for
    its entry of inverse(s - U) @ right, and one for minus the derivative of that.
    """
    size, start = int(step.shape), step.matrix
    fill(work, VALUE, 0j)
    fill(work, SLOPE, 0j)
    for i in range(size - 1, -1, -1):
        row = start + (2 + i) * size
        fill(work, SCRATCH, phases[start + size + i])
        fill(work, PHASES + 2 * i + 1, 0j)
        for j in range(i + 1, size):
            if phases[row + j] != 0:
                _add_multiple(work, PHASES + 2 * j, phases[row + j], SCRATCH)
                _add_multiple(work, PHASES + 2 * j + 1, phases[row + j], PHASES + 2 * i + 1)
        left, diagonal = phases[start + i], phases[row + i]
        for lane in range(LANES):
            s = load(work, ARGUMENT, lane)
            inverse = divide(1 + 0j, s - diagonal)
            entry = load(work, SCRATCH, lane) * inverse
            falling = (load(work, PHASES + 2 * i + 1, lane) + entry) * inverse
            store(work, PHASES + 2 * i, lane, entry)
            store(work, PHASES + 2 * i + 1, lane, falling)
            store(work, VALUE, lane, load(work, VALUE, lane) + left * s * entry)
            store(work, SLOPE, lane, load(work, SLOPE, lane) + left * (entry - s * falling))


@routine
def _add_multiple(work: np.ndarray, source: int, factor: complex, target: int) -> None:
    for lane in range(LANES):
        store(work, target, lane, load(work, target, lane) + factor * load(work, source, lane))
