"""Times that take a few values. Those with many are summed by `patches`."""

from typing import Any

import numpy as np

from ....model.forms import AtomsForm
from ..elementary import expm1, scaled
from ..lanes import ARGUMENT, LANES, SLOPE, VALUE, fill, load, store
from .family import Recipe, law_kernel, recipe

_FEW_ATOMS = 12  # beyond it, a patch is quicker than their sum


@recipe.register
def _(form: AtomsForm) -> Recipe | None:
    if len(form.values) > _FEW_ATOMS:
        return None
    atoms = form.values + 1j * form.probs
    return Recipe(_few_atoms, len(atoms), numbers=[atoms], from_zero=False)


@law_kernel
def _few_atoms(work: np.ndarray, step: Any, phases: np.ndarray) -> None:
    """From `start` on, `phases` holds each time, with its probability as the imaginary part."""
    count, start = int(step.shape), step.matrix
    fill(work, VALUE, 0j)
    fill(work, SLOPE, 0j)
    for index in range(start, start + count):
        time, weight = phases[index].real, phases[index].imag
        for lane in range(LANES):
            value = -expm1(scaled(-time, load(work, ARGUMENT, lane)))
            store(work, VALUE, lane, load(work, VALUE, lane) + scaled(weight, value))
            store(work, SLOPE, lane, load(work, SLOPE, lane) + scaled(weight * time, 1 - value))
