"""The rules of an LST without a closed form, as the array that the kernel `laws.patches` reads."""

import hashlib
import math
from functools import lru_cache

import numpy as np

from ..compiled.lanes import LANES
from ..model.forms import Form
from ..model.forms.recipe import RULE_DIGITS
from .kernels.laws.patches import RULE_FIELDS, TERMS

_GRAIN = 2.6  # side times longest time: (2.6 / √2)^24 / 24! is below round-off
_FEW = 64  # atoms, whose patches are no dearer than a tile


@lru_cache(maxsize=32)
def packed_rules(form: Form) -> tuple[int, np.ndarray]:
    """How many rules a form has, and their numbers as `laws.patches` reads them."""
    rules = list(form.rules())
    fields, pairs, start = [], [], TERMS + RULE_FIELDS * len(rules)
    longest = form.bounds[1] if form.atomic and len(rules[-1].times) > _FEW else 0.0
    for rule in rules:
        count = -(-len(rule.times) // LANES) * LANES
        nodes = np.full((count, 2), [0, -1e3 * rule.logarithmic], complex)
        nodes[: len(rule.times)] = np.column_stack([rule.times, rule.weights])
        name = int.from_bytes(hashlib.sha256(nodes.data).digest()[:7]) >> 3
        # Beside the mean, the terms of a patch must be small enough not to cancel.
        grain = min(_GRAIN / np.abs(rule.times).max(), 1 / form.mean)
        fields += [complex(rule.reach, rule.tilt), np.exp(1j * rule.angle), complex(start, count)]
        fields += [complex(grain, rule.logarithmic), complex(name, longest)]
        pairs.append(nodes.ravel())
        start += nodes.size
    return len(rules), np.concatenate([_series(form), fields, *pairs])


def _series(form: Form) -> np.ndarray:
    """One minus the LST in powers of s times the mean; and for each degree, how far it serves.

    Where the LST exists, the first term left out tells the error, even if the series diverges.
    """
    sizes, degrees = form.taylor(TERMS, form.mean), np.arange(1, TERMS)
    radii = (math.exp(-RULE_DIGITS) / sizes[2:]) ** (1 / degrees) / form.mean
    coefficients = -np.nan_to_num(sizes[:-1], posinf=0) * (-1.0) ** np.arange(TERMS)
    radii = np.minimum(radii, 0.7 / form.residual)  # beyond that, the terms cancel
    return np.append(0, coefficients[1:] + 1j * radii)
