"""The rules of an LST without a closed form, as the array that the kernel `laws.patches` reads.

A *rule* gives an LST as a sum Σ w exp(-st); see `model.forms.recipe`. The layout of the array, and
the words patch and tile, are explained in `kernels.laws.patches`.
"""

import hashlib
import math
from functools import lru_cache

import numpy as np

from ..compiled.lanes import LANES
from ..model.forms import Form
from ..model.forms.recipe import RULE_DIGITS
from .kernels.laws.patches import RULE_FIELDS, TERMS

# The side of a patch that is safe anywhere, times the longest time of the rule. The first term that
# its polynomial leaves out is then (2.6 / √2)^24 / 24!, which is below round-off.
_GRAIN = 2.6
_FEW = 64  # for up to this many atoms, patches cost no more than a tile


@lru_cache(maxsize=32)
def packed_rules(form: Form) -> tuple[int, np.ndarray]:
    """Return how many rules a form has, and their numbers as `laws.patches` reads them."""
    rules = list(form.rules())
    fields, pairs, start = [], [], TERMS + RULE_FIELDS * len(rules)
    longest = form.bounds[1] if form.atomic and len(rules[-1].times) > _FEW else 0.0
    for rule in rules:
        # The pairs of t and w are padded to whole blocks, with weights of 0.
        count = -(-len(rule.times) // LANES) * LANES
        nodes = np.full((count, 2), [0, -1e3 * rule.logarithmic], complex)
        nodes[: len(rule.times)] = np.column_stack([rule.times, rule.weights])
        # A hash of 53 bits, which a float holds exactly.
        name = int.from_bytes(hashlib.sha256(nodes.data).digest()[:7]) >> 3
        # Beside the mean, the terms of a patch must be small enough not to cancel.
        grain = min(_GRAIN / np.abs(rule.times).max(), 1 / form.mean)
        fields += [complex(rule.reach, rule.tilt), np.exp(1j * rule.angle), complex(start, count)]
        fields += [complex(grain, rule.logarithmic), complex(name, longest)]
        pairs.append(nodes.ravel())
        start += nodes.size
    return len(rules), np.concatenate([_series(form), fields, *pairs])


def _series(form: Form) -> np.ndarray:
    """Return the series of 1 - LST in powers of s times the mean, packed into complex numbers.

    The real part of entry k is the coefficient of degree k. The imaginary part is the |s| up to
    which the series may stop at that degree. Where the LST exists, the first term left out bounds
    the error, even if the series diverges.
    """
    sizes, degrees = form.taylor(TERMS, form.mean), np.arange(1, TERMS)
    radii = (math.exp(-RULE_DIGITS) / sizes[2:]) ** (1 / degrees) / form.mean
    coefficients = -np.nan_to_num(sizes[:-1], posinf=0) * (-1.0) ** np.arange(TERMS)
    radii = np.minimum(radii, 0.7 / form.residual)  # beyond that, the terms cancel
    return np.append(0, coefficients[1:] + 1j * radii)
