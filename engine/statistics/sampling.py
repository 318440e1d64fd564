"""A transform on arrays of complex numbers."""

import numpy as np

from ..recursion.product import PLAIN, Mode, Recursion
from ..transforms.algebras.inexact import Inexact, InexactAlgebra
from ..transforms.base import Transform

_BATCH = 4096  # nodes at a time, which bounds the memory for models with many products
_REMEMBERED = 200_000


class Evaluator:
    """The LST of the variable less its offset; for a count, the PGF at z = exp(-s)."""

    def __init__(
        self, recursion: Recursion, transform: Transform, mode: Mode = PLAIN, careful: bool = True
    ) -> None:
        self.transform, self.algebra = transform, InexactAlgebra(recursion, mode, careful)
        self._known: dict[bytes, Inexact] = {}

    def __call__(self, s: np.ndarray) -> Inexact:
        """Remembers its answers, since densities, tails and quantiles ask for the same nodes."""
        key = s.tobytes()
        if (known := self._known.get(key)) is not None:
            return known
        with np.errstate(all="ignore"):
            result = self.at(-np.expm1(-s) if self.transform.traits.count else s)
        if sum(map(len, list(self._known))) + len(key) > _REMEMBERED * s.itemsize:
            self._known = {}
        self._known[key] = result
        return result

    def at(self, x: np.ndarray) -> Inexact:
        """At the transform's own argument: s, or 1 - z."""
        values, errors = np.empty(len(x), complex), np.empty(len(x))
        for start in range(0, len(x), _BATCH):
            part = slice(start, start + _BATCH)
            with np.errstate(all="ignore"):
                result = self.transform(self.algebra, Inexact.rounded(x[part].astype(complex)))
                weight = self.transform.traits.weight
                values[part], errors[part] = result.value / weight, result.error / weight
        return Inexact(values, errors + 2.0**-52 * np.abs(values))
