"""Samples of a variable's transform at arrays of complex nodes, each with its error.

Every inverter in double precision gets its samples from an `Evaluator`. A `Transform` is only a
formula; the evaluator runs it on `Inexact` numbers, and divides by its weight so that the result is
1 at s = 0.

A *node* is an argument of the transform. An `Inexact` is an array with a bound on the error of each
entry. The *offset* of a time is the constant part that its transform leaves out.
"""

from collections.abc import Callable

import numpy as np

from ..compiled.elementary import EPSILON
from ..model.rows import column
from ..recursion.product import PLAIN, Mode, Recursion
from ..transforms.algebras.delayed import Delayed, DelayedAlgebra
from ..transforms.algebras.inexact import Inexact, InexactAlgebra
from ..transforms.base import Transform

_BATCH = 4096  # nodes at a time, which bounds the memory for models with many products
_REMEMBERED = 200_000  # the most nodes whose samples are kept; beyond, all are forgotten


class Evaluator:
    """The LST of a time less its offset; for a count, the PGF at z = exp(-s).

    `mode` says how the infinite products are taken. With `careful`, a difference quotient whose
    divisor is near 0 is computed again in a stable way, which works for a single model only.
    """

    def __init__(
        self, recursion: Recursion, transform: Transform, mode: Mode = PLAIN, careful: bool = True
    ) -> None:
        self.transform, self.algebra = transform, InexactAlgebra(recursion, mode, careful)
        self._known: dict[bytes, Inexact] = {}

    def __call__(self, s: np.ndarray) -> Inexact:
        """The samples at s. They are kept, as densities, tails and quantiles use the same nodes."""
        key = s.tobytes()
        known = self._known.get(key)
        if known is not None:
            return known
        with np.errstate(all="ignore"):
            result = self.at(-np.expm1(-s) if self.transform.traits.count else s)
        # The keys are copied first, since another thread may add one meanwhile.
        remembered_bytes = sum(map(len, list(self._known)))
        if remembered_bytes + len(key) > _REMEMBERED * s.itemsize:
            self._known = {}
        self._known[key] = result
        return result

    def truncated(self, truncation: float) -> "Evaluator":
        """An evaluator whose products may leave out `truncation`, if that is more than here."""
        if truncation <= self.algebra.mode.truncation:
            return self
        mode = self.algebra.mode._replace(truncation=truncation)
        return Evaluator(self.algebra.recursion, self.transform, mode, self.algebra.careful)

    def at(self, x: np.ndarray) -> Inexact:
        """The samples at the transform's own argument: s for a time, and 1 - z for a count."""
        if not x.size:
            return _nodes(x)
        with np.errstate(all="ignore"):
            found = in_batches(lambda part: self.transform(self.algebra, _nodes(part)), x)
            scale = 1 / column(self.transform.traits.weight)
            values = found.value * scale
            return Inexact(values, found.error * scale + EPSILON * np.abs(values))

    def of(self, function: Callable[[InexactAlgebra, Inexact], Inexact], x: np.ndarray) -> Inexact:
        """Another formula of the same model at the nodes x, such as one factor of the transform."""
        return function(self.algebra, _nodes(x))

    def terms(self, s: np.ndarray, apart: bool) -> tuple[np.ndarray, Inexact]:
        """The LST at the nodes s as a sum of terms exp(-s d) F(s), with constant delays d.

        Returns the delays and the samples of F, both with the terms along the first axis. Without
        `apart`, or without constant switch-overs, there is one term, with d = 0.
        """
        if not (apart and self.algebra.recursion.cycle.delays.any()):
            whole = self.at(s)
            return np.zeros((1, *s.shape[:-1])), Inexact(whole.value[None], whole.error[None])
        with np.errstate(all="ignore"):
            found = self.transform(DelayedAlgebra(self.algebra, s), Delayed.plain(_nodes(s)))
        delays, terms = zip(*found.terms, strict=True)
        weight = column(self.transform.traits.weight)
        values, errors = np.array([f.value for f in terms]), np.array([f.error for f in terms])
        return np.array(delays), Inexact(values / weight, errors / weight)

    def has_fractions(self) -> bool:
        """Whether the transform can be written as in `fractions`."""
        probe = _nodes(np.array([1 / self.transform.traits.scale]))
        with np.errstate(all="ignore"):
            return bool(self.transform.fractions(self.algebra, probe))

    def fractions(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The transform less its atoms as a sum of terms P / (s - a); see `Transform.fractions`.

        Returns the values of the terms, their errors, and their a, each by term and node.
        """
        terms, poles = zip(*self.transform.fractions(self.algebra, _nodes(s)), strict=True)
        weight = self.transform.traits.weight
        return (
            np.array([term.value for term in terms]) / weight,
            np.array([term.error for term in terms]) / weight,
            np.array([pole.value for pole in poles]),
        )


def in_batches(function: Callable[[np.ndarray], Inexact], x: np.ndarray) -> Inexact:
    """`function(x)`, computed a batch of nodes at a time. A long x must have one axis."""
    if x.shape[-1] <= _BATCH:
        return function(x)
    return joined([function(x[start : start + _BATCH]) for start in range(0, len(x), _BATCH)])


def joined(parts: list[Inexact]) -> Inexact:
    """The parts joined along the last axis. One with fewer rows is padded with rows of 0."""

    def join(arrays: list[np.ndarray]) -> np.ndarray:
        if arrays[0].ndim > 1:
            rows = max(map(len, arrays))
            arrays = [np.pad(array, ((0, rows - len(array)), (0, 0))) for array in arrays]
        return np.concatenate(arrays, axis=-1)

    return Inexact(join([part.value for part in parts]), join([part.error for part in parts]))


def _nodes(x: np.ndarray) -> Inexact:
    """The nodes as complex numbers, each with the error of one rounding."""
    return Inexact.rounded(x.astype(complex, copy=False))
