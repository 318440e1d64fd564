"""The range of a parameter over which the capacity is searched.

At each value of the parameter the model is *stable*, *unstable* or *invalid*; a negative rate, for
instance, is invalid. `find_stable` finds one stable value, and `ParameterRange.around` extends it
in both directions. Models are only built here and nothing is inverted, so this costs little.

The capacity is the largest value of the parameter at which a `Target` is met, such as a limit on
the mean sojourn time. The target also builds the model at any value.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...engine.model.errors import ModelError, UnstableModelError
from .capacity_target import State, Target

# By default the range ends at this many times the parameter's value in the model. If 0 is invalid,
# it begins at the same factor below that value.
REACH = 10**6
# That lower factor in a simulation, which sees too few customers at rates far below the model's
# own, and would spend its whole budget there.
SIMULATED_REACH = 100
# The number of even steps across a bounded range. More would find narrower stretches that meet
# the target, at the cost of an evaluation of every queue for each step.
STEPS = 8
# A wide range is scanned geometrically: the factor from one value to the next, and the number of
# steps below the parameter's own value.
GROWTH, BELOW = 4, 3

# An end of the range is sought in so many rounds, each of which cuts what is left into sections.
# That leaves 1e-18 of an interval, so even one a million times too long ends at twelve digits.
ROUNDS, SECTIONS = 15, 16
# The search places the loss of stability itself if that binds, so the range needs fewer digits.
NEAR_ENOUGH = 1e-9


@dataclass(frozen=True)
class ParameterRange:
    """The values of the parameter from `low` to `high`.

    An end may be the first value at which the model is unstable.

    Attributes
    ----------
    usual
        A value at which the model is stable; if possible, the one that it has in the model.
    whole
        Whether only whole numbers are valid.
    wide
        Whether the user gave no upper end, and `high` is too far off for even steps.
    """

    low: float
    high: float
    usual: float
    whole: bool
    wide: bool

    @classmethod
    def around(cls, target: Target, usual: float, start: float | None, stop: float | None) -> Self:
        """As far from `usual` as the model is stable and has the measure, up to the given ends."""
        size, whole = abs(usual) or 1.0, False
        if usual.is_integer():
            # The parameter is a count if, up or down, a half step is invalid but a whole is not.
            states = target.states([usual + step for step in (0.5, 1, -0.5, -1)])
            whole = any(states[k] == "invalid" and states[k + 1] != "invalid" for k in (0, 2))

        def edge(*ends: float) -> float:
            """Go from `usual` towards the first valid of `ends`, as far as the model is stable."""
            for end in (float(round(end)) if whole else end for end in ends):
                [state] = target.states([end])
                if state != "invalid":
                    break
            return end if state == "stable" else _end_of_stability(target, usual, end, state, whole)

        if start is None:
            start = min(0.0, GROWTH * usual)
        least = size / (SIMULATED_REACH if target.simulated else REACH)
        low = edge(start, least) if start == 0 < usual else edge(start)
        high = edge(REACH * size if stop is None else stop)
        return cls(low, high, usual, whole, wide=stop is None and high > GROWTH**BELOW * size)

    @property
    def endless(self) -> bool:
        """Whether nothing but `REACH` set the upper end."""
        return self.wide and self.high == REACH * (abs(self.usual) or 1.0)

    def scan(self) -> tuple[list[float], list[float]]:
        """Return rising values that cover the range, as two lists.

        The first list is always tried, and the second only while the outcome is open. The values
        are short decimals, since constant times with a common unit are inverted fastest.
        """
        size = abs(self.usual) or 1.0
        if not self.wide:
            step = (self.high - self.low) / STEPS
            inner = [self._rounded(self.low + k * step, step) for k in range(1, STEPS) if step]
            first_end = self.high
        else:
            powers = range(-BELOW, round(math.log(REACH, GROWTH)))
            geometric = [size * GROWTH**k for k in powers]
            inner = [self._rounded(value, value) for value in geometric]
            first_end = GROWTH * size
        values = sorted({self.low, self.high, *(x for x in inner if self.low < x < self.high)})
        return [x for x in values if x <= first_end], [x for x in values if x > first_end]

    def between(self, one: float, other: float) -> float:
        """Return a short decimal near the middle of two values."""
        return self._rounded((one + other) / 2, abs(other - one))

    def _rounded(self, value: float, step: float) -> float:
        """Round `value` by at most a twentieth of `step`, or to a whole number if it must be."""
        return float(round(value, 0 if self.whole else 1 - math.floor(math.log10(step))))


def _end_of_stability(
    target: Target, inside: float, outside: float, past: State, whole: bool
) -> float:
    """Find where the model ceases to be stable, between the values `inside` and `outside`.

    The model is stable at `inside`, and in the state `past` at `outside`. The result is the first
    unstable value, or the last stable one if the model turns invalid instead.
    """
    values = _around_full_load(target, inside, outside) if past == "unstable" else []
    for _ in range(ROUNDS):
        values = values or np.linspace(inside, outside, SECTIONS + 1).tolist()
        values = [float(round(value)) if whole else value for value in values]
        values = [
            x for x in dict.fromkeys(values) if min(inside, outside) < x < max(inside, outside)
        ]
        for value, state in zip(values, target.states(values) if values else (), strict=True):
            if state != "stable":
                outside, past = value, state
                break
            inside = value
        if past == "unstable" and abs(outside - inside) <= NEAR_ENOUGH * abs(outside):
            break
        values = []
    return outside if past == "unstable" else inside


def _around_full_load(target: Target, inside: float, outside: float) -> list[float]:
    """Two values on either side of a load of 1, if the load is linear in the parameter."""
    low, high = target.loads([inside, outside]).tolist()
    if not low < high:
        return []
    guess = inside + (outside - inside) * (1 - low) / (high - low)
    return [guess - math.copysign(NEAR_ENOUGH / 2 * guess, outside - inside), guess]


def find_stable(
    target: Target, model: Mapping[str, Any], start: float | None, stop: float | None
) -> float | None:
    """Return a value of the parameter at which the model is stable, or None.

    `model` is the model's description as plain data. The search begins at the parameter's own value
    there. If every value tried is invalid, the first of those errors is raised.
    """
    _, queue, field, steps, _, place, to = target.parameter
    # Collect the parts of the description in which the parameter's own value may stand.
    varied = model["queues"] if queue is None else [model["queues"][queue]]
    if place is not None:
        varied = [*model.get("route", ())[place : place + 1], *varied]
    if to is not None:
        varied = [{field: entry.get("switchover_to", {}).get(to)} for entry in varied] + varied
    own = [number for entry in varied for number in _numbers(entry.get(field), steps) if number]
    mistakes, unstable = [], False
    for value in _guesses(own[:STEPS] or [1.0], start, stop):
        try:
            target.model(value)
        except UnstableModelError:
            unstable = True
        except ModelError as error:
            mistakes.append(error)
        else:
            return value
    if unstable:
        return None
    raise mistakes[0]


def _numbers(data: object, path: Sequence[Any]) -> Iterator[float]:
    """The number at the end of `path` in `data`, or else all numbers where the path breaks off."""
    if isinstance(data, int | float):
        yield float(data)
    elif isinstance(data, Mapping | list):
        parts = data if isinstance(data, Mapping) else dict(enumerate(data))
        for part in [parts[path[0]]] if path and path[0] in parts else parts.values():
            yield from _numbers(part, path[1:])


def _guesses(own: Sequence[float], start: float | None, stop: float | None) -> Iterator[float]:
    """Yield values between `start` and `stop`: first the model's `own`, then ever further off."""
    scaled = (own[0] * 2.0 ** (sign * k) for k in range(1, REACH.bit_length()) for sign in (-1, 1))
    ends = [end for end in (start, stop) if end is not None]
    middle = [sum(ends) / 2] if len(ends) == 2 else []
    for value in (*own, *scaled, 1.0, *middle, *ends):
        if (start is None or start <= value) and (stop is None or value <= stop):
            yield value
