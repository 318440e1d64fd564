"""Linear and logarithmic ranges of a parameter, such as `{start = 0.1, stop = 0.5, num = 5}`.

A model's key in a store depends on every bit of its parameters. So the values of a range are worked
out in exact or extended arithmetic, and do not depend on how the range was cut.
"""

import math
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import accumulate, repeat
from operator import mul
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from ...engine.files.values import Integer, Number, Section, keyword
from ...engine.model.errors import ModelError


class Range(Section):
    """From `start` to `stop`, both included: `num` values, or values `step` apart."""

    start: Number
    stop: Number
    num: Integer | None = None
    step: Number | None = None
    scale: Annotated[str, keyword("scale", ["linear", "log", "logarithmic"])] = "linear"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.num is None) == (self.step is None):
            raise ModelError("a range needs either num or step")
        if self.scale != "linear" and (min(self.start, self.stop) <= 0 or self.num is None):
            raise ModelError("a logarithmic range needs num, and start and stop above 0")
        if self.step == 0 or self.size < 1:
            raise ModelError("num must be at least 1, and step must lead from start towards stop")
        if self.start == self.stop and self.size > 1:
            raise ModelError("start and stop are equal, so num must be 1")
        return self

    @property
    def size(self) -> int:
        """The number of values. One that passes `stop` by at most 1e-8 steps is included."""
        if not self.step:
            return self.num or 0
        steps = (Fraction(self.stop) - Fraction(self.start)) / Fraction(self.step)
        return math.floor(steps + Fraction(1, 10**8)) + 1

    def values(self) -> np.ndarray:
        """The values, each worked out from the decimals as typed and then rounded once.

        So three steps of 0.1 give 0.3, and a longer or finer range has the very same values where
        the two overlap.
        """
        steps = max(self.size - 1, 1)
        if self.scale != "linear":
            with localcontext(prec=40):
                first, last = Decimal(repr(self.start)), Decimal(repr(self.stop))
                ratios = repeat((last / first) ** (Decimal(1) / steps), self.size - 1)
                values = accumulate(ratios, mul, initial=first)
                return np.fromiter(map(float, values), float, self.size)
        start, stop = Fraction(repr(self.start)), Fraction(repr(self.stop))
        step = Fraction(repr(self.step)) if self.step else (stop - start) / steps
        # Value k is (offset + k * slope) / denominator, in which all terms are integers.
        offset, slope = start.numerator * step.denominator, step.numerator * start.denominator
        denominator = start.denominator * step.denominator
        if (
            max(abs(offset) + abs(slope) * self.size, denominator) < 2**53
        ):  # floats hold these exactly
            return np.asarray((offset + slope * np.arange(self.size, dtype=float)) / denominator)
        return np.fromiter(((offset + k * slope) / denominator for k in range(self.size)), float)
