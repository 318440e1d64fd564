"""Single mpmath numbers. Cancellation is met with more precision, which is cheap here."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from mpmath import mp

from ...model.forms import GammaForm
from ...recursion.kernels.steps import EXHAUST, MOVE, SWITCH
from ...recursion.product import Recursion
from ...recursion.program import program_of
from .base import Quotients
from .precise_times import lst_of, meant

_GUARD_BITS = 32
_MOST_SECANT_STEPS = 30


class PreciseAlgebra:
    """Every result has about the relative precision that is in force when it is asked for."""

    def __init__(self, recursion: Recursion) -> None:
        self.recursion, self.cycle = recursion, recursion.cycle
        self.program = program_of(self.cycle, running_sum=False)
        # Far more customers than a cycle holds, even as an arrival sees it.
        span = self.cycle.lengths.sum() + self.cycle.excess
        self._crowd = 1e4 * (1 + self.cycle.rates.max(axis=1).sum() * span)

    def times(self, factor: float, x: Any) -> Any:
        return meant(factor) * x

    def complement(self, period: int, x: Any) -> Any:
        form = self.cycle.forms[period]
        with _keeping(x * form.mean):
            return 1 - lst_of(form)(x)

    def residual(self, period: int, x: Any) -> Any:
        x = x or mp.eps / (self.cycle.residuals[period] or 1)
        return self.complement(period, x) / x

    def busy(self, queue: int, x: Any) -> Any:
        with _keeping(x * self.cycle.service_means[queue]):
            return 1 - self._busy_lst(queue)(x)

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
            gap, size = _combined(row[None], basis)[0], max(map(abs, begin + list(basis)))
            step = gap if abs(gap) > mp.eps * size else mp.eps * size
            with mp.extraprec(16 * -(-max(1, mp.mag(size / step)) // 16)):
                if step is gap:
                    far, step = product(stop), _combined(row[None], basis)[0]
                else:  # the gap is closed, so this is a derivative
                    moved = zip(_combined(marks[start], basis), direction, strict=True)
                    far = self._walk(quotients.end, [a + meant(b) * step for a, b in moved])
                values.append((far - product(start)) / step)
        return _combined(quotients.weights, values)

    def _walk(self, end: int, marks: list[Any]) -> Any:
        """As `kernels.product.products`."""
        size, count, tolerance = self.program.periods, len(marks), +mp.eps
        if not (
            rough := mp.fdot(map(abs, marks), self.cycle.lengths[self.cycle.before(end, count)])
        ):
            return mp.zero
        with _keeping(rough):
            steps, contents = self._steps(), self.program.contents.tolist()
            state, product = [mp.zero] * len(contents), mp.one
            for first in itertools.count(count - (end or size), -size):
                for action, period, target, terms, lst in steps:
                    if (k := first + period) >= count:
                        continue
                    if action == MOVE:
                        state[target] = state[target + 1]
                        continue
                    x = mp.fdot((rate, state[source]) for source, rate in terms)
                    factor = lst(x + marks[k] if k >= 0 else x)
                    if action == SWITCH:
                        product *= factor
                    else:
                        state[target] = 1 - factor
                # The rest is 1 - contents @ state, but for round-off in `contents` and squares.
                largest = max((mp.ldexp(1, mp.mag(u)) for u in state if u), default=0)
                doubt = largest * sum(contents) * (self.recursion.round_off + largest * self._crowd)
                if first <= 0 and not doubt * abs(product) > tolerance * min(rough, 1):
                    break
            return 1 - product * (1 - mp.fdot(contents, state))

    def _steps(self) -> list[tuple[int, int, int, list[tuple[int, Any]], Callable[[Any], Any]]]:
        terms = [(source, meant(rate)) for source, rate in self.program.terms.tolist()]
        rows = self.program.steps[["action", "period", "target", "first_term", "end_term"]]
        return [
            (
                action,
                period,
                target,
                terms[first:end],
                self._busy_lst(period // 2)
                if action == EXHAUST
                else lst_of(self.cycle.forms[period]),
            )
            for action, period, target, first, end in rows.tolist()
        ]

    def _busy_lst(self, queue: int) -> Callable[[Any], Any]:
        form, rate = self.cycle.forms[2 * queue], meant(self.cycle.rates[queue, 2 * queue])
        if not rate or not form.mean:
            return lst_of(form)
        if not (isinstance(form, GammaForm) and form.shape == 1):
            return partial(self._busy_root, queue, lst_of(form), rate)
        speed = 1 / meant(form.mean)
        near, far = ((mp.sqrt(speed) + sign * mp.sqrt(rate)) ** 2 for sign in (-1, 1))
        return lambda x: 2 * speed / (x + speed + rate + mp.sqrt(x + near) * mp.sqrt(x + far))

    def _busy_root(self, queue: int, lst: Callable[[Any], Any], rate: Any, x: Any) -> Any:
        """The kernel's root, refined by secant steps."""
        u = mp.mpc(self.recursion.complement(2 * queue, EXHAUST, np.array([complex(x)]))[0])
        change, before = None, None
        for _ in range(_MOST_SECANT_STEPS):
            miss = 1 - lst(x + rate * u) - u
            if mp.mag(miss) < _GUARD_BITS // 4 - mp.prec or miss == before:
                return 1 - u
            change = miss if before is None else change * miss / (before - miss)
            u, before = u + change, miss
        return mp.nan


def _keeping(size: Any) -> Any:
    """The precision with which one minus a result of this size keeps its digits."""
    return mp.extraprec(_GUARD_BITS + (max(0, -mp.mag(size)) if size else 0))


def _combined(weights: np.ndarray, basis: Sequence[Any]) -> list[Any]:
    return [mp.fdot(map(meant, row), basis) for row in weights.tolist()]
