"""The algebra of single mpmath numbers, for results to many digits.

It walks the same table of steps as the compiled kernels, in plain Python. Wherever a subtraction
would lose digits, it raises the working precision by as many.

`base` defines algebras, products and marks, and says what each method returns. `meant` reads a
float as it was written, so that 0.1 is a tenth.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from mpmath import mp

from ...model.batch import Streams, Work
from ...recursion.kernels.steps import ARGUMENT_OF_NEXT, NEXT_ENTRY, NO_TIME, PRODUCT, SUM, StepKind
from ...recursion.product import Recursion
from ...recursion.program import table_of
from .base import Quotients
from .precise_times import meant
from .precise_work import GUARD_BITS, total_rate, work_lst


class PreciseAlgebra:
    """The `Algebra` of mpmath's numbers, for a single model.

    Every result has about the relative precision that is in force when it is asked for.
    """

    atoms_only = False

    def __init__(self, recursion: Recursion) -> None:
        self.recursion, self.cycle = recursion, recursion.cycle
        self.table = table_of(self.cycle, running_sum=False)
        # Far more customers than a cycle holds, even as an arrival sees it.
        span = self.cycle.mean + self.cycle.excess
        self._many_customers = 1e4 * (1 + self.cycle.rates.max(axis=1).sum() * span)
        self._means: dict[tuple[bytes, int], Any] = {}

    def times(self, factor: float, x: Any) -> Any:
        return meant(factor) * x

    def times_mean(self, rates: np.ndarray, x: Any) -> Any:
        """Take the mean as the slope of a product at 0, since the cycle's own means are doubles."""
        key = (rates.tobytes(), mp.prec)
        if key not in self._means:
            step = mp.eps / self._many_customers
            self._means[key] = self.product(0, rates[:, None], [step]) / step
        return self._means[key] * x

    def complement(self, time: Work | Streams, x: Any) -> Any:
        shortest = min(work.mean for _, work in time) if isinstance(time, tuple) else time.mean
        with _keeping(x * shortest):
            return 1 - work_lst(self.recursion, time)(x)

    def residual(self, time: Work, x: Any) -> Any:
        x = x or mp.eps / (time.residual or 1)
        return self.complement(time, x) / x

    def geometric(self, x: Any) -> Any:
        return 1 / (1 - x)

    def product(self, end: int, marks: np.ndarray, basis: Sequence[Any]) -> Any:
        return self._walk(end, _combined(marks, basis))

    def quotients(self, quotients: Quotients, basis: Sequence[Any]) -> list[Any]:
        marks, pairs = quotients.products
        known: dict[tuple[int, int], Any] = {}

        def product(index: int) -> Any:
            if (index, mp.prec) not in known:
                known[index, mp.prec] = self.product(quotients.end, marks[index], basis)
            return known[index, mp.prec]

        values = []
        for (start, stop), direction, row in zip(
            pairs, quotients.directions, quotients.gaps, strict=True
        ):
            begin = _combined(marks[start], basis)
            gap = _combined(row[None], basis)[0]
            size = max(map(abs, begin + list(basis)))
            step = gap if abs(gap) > mp.eps * size else mp.eps * size
            # The extra bits are rounded up to a multiple of 16, so that quotients share products.
            lost_bits = max(1, mp.mag(size / step))
            with mp.extraprec(16 * -(-lost_bits // 16)):
                if step is gap:
                    far, step = product(stop), _combined(row[None], basis)[0]
                else:  # the gap is as good as 0, so the quotient is a derivative
                    moved = zip(_combined(marks[start], basis), direction, strict=True)
                    far = self._walk(quotients.end, [a + meant(b) * step for a, b in moved])
                values.append((far - product(start)) / step)
        return _combined(quotients.weights, values)

    def _walk(self, end: int, marks: list[Any]) -> Any:
        """Return one minus the product with these marks on the periods before `end`.

        This is the walk of `kernels.product.products`, by the laws of motion (3.1) and (3.2).
        """
        size, count, tolerance = self.table.periods, len(marks), +mp.eps
        # To the first order in the marks, this bounds the result.
        rough = mp.fdot(map(abs, marks), self.cycle.lengths[self.cycle.before(end, count)])
        if not rough:
            return mp.zero
        with _keeping(rough):
            steps, contents = self._steps(), self.table.contents.tolist()
            state, product = [mp.zero] * len(contents), mp.one
            for first in itertools.count(count - (end or size), -size):
                for kind, period, target, terms, own_rate, lst in steps:
                    k = first + period  # the period's place among the marks; below 0 it has none
                    if k >= count:
                        continue
                    if kind.reads == SUM:
                        x = mp.fdot((rate, state[source]) for source, rate in terms)
                        x += marks[k] if k >= 0 else 0
                    elif kind.reads == NEXT_ENTRY:
                        x = state[target + 1]
                    factor = 1 - x if kind.takes == NO_TIME else lst(x)
                    if kind.writes == PRODUCT:
                        product *= factor
                    elif kind.writes == ARGUMENT_OF_NEXT:
                        x += own_rate * (1 - factor)
                    else:
                        state[target] = 1 - factor
                # The rest of the product is about 1 - contents @ state. The error of that comes
                # from the round-off in `contents`, and from the terms of the second order.
                largest = max((mp.ldexp(1, mp.mag(u)) for u in state if u), default=0)
                relative_error = self.recursion.round_off + largest * self._many_customers
                error = largest * sum(contents) * relative_error
                if first <= 0 and not error * abs(product) > tolerance * min(rough, 1):
                    break
            return 1 - product * (1 - mp.fdot(contents, state))

    def _steps(self) -> list[tuple[StepKind, int, int, list[Any], Any, Callable[[Any], Any]]]:
        """List the steps of a cycle, with their rates and LSTs at the precision in force."""
        terms = [(source, meant(rate)) for source, rate in self.table.terms.tolist()]
        return [
            (
                kind,
                period,
                target,
                terms[first:end],
                total_rate(time) if isinstance(time, tuple) else 0,
                work_lst(self.recursion, time),
            )
            for kind, time, period, target, (first, end, _), _ in self.table.steps
        ]


def _keeping(size: Any) -> Any:
    """Return a context with enough extra bits to find a result of this size as 1 - something."""
    return mp.extraprec(GUARD_BITS + (max(0, -mp.mag(size)) if size else 0))


def _combined(weights: np.ndarray, basis: Sequence[Any]) -> list[Any]:
    """Return weights @ basis in mpmath."""
    return [mp.fdot(map(meant, row), basis) for row in weights.tolist()]
