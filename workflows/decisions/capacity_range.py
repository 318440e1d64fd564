"""The values that a parameter can take. Models are only built here, which costs next to nothing."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...engine.model.errors import ModelError, UnstableModelError
from .capacity_target import State, Target

# A parameter is followed to this many times its value in the model, and as far below it.
REACH = 10**6
# Far below its own rates a simulation sees too few customers, and would spend its whole budget.
SIMULATED_REACH = 100
# Even steps across a bounded range. With the refining, a search then costs about ten summaries.
STEPS = 8
# From one value to the next where nothing bounds the parameter, and how many lie below its own.
GROWTH, BELOW = 4, 3

# An end of the range is sought in so many rounds, each of which cuts what is left into sections.
# That leaves 1e-18 of an interval, so even one a million times too long ends at twelve digits.
ROUNDS, SECTIONS = 15, 16
# The search places the loss of stability itself if that binds, so the range needs fewer digits.
NEAR_ENOUGH = 1e-9


@dataclass(frozen=True)
class Range:
    """From `low` to `high`. At an end the model may just have become unstable.

    Attributes:
        usual: a value at which the model is stable; its own, if possible.
        whole: only whole numbers make sense.
        wide: no end was asked for, and `high` is so far off that even steps would be too long.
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
            states = target.states([usual + step for step in (0.5, 1, -0.5, -1)])
            whole = any(states[k] == "senseless" != states[k + 1] for k in (0, 2))

        def edge(*ends: float) -> float:
            """The first of `ends` that makes sense, or else where sense or stability ends."""
            for end in (float(round(end)) if whole else end for end in ends):
                [state] = target.states([end])
                if state != "senseless":
                    break
            return end if state == "stable" else _last_stable(target, usual, end, state, whole)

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
        """Rising values that cover the range: those to try, and more in case these settle nothing.

        They are short decimals, since constant times with a common unit are inverted fastest.
        """
        size = abs(self.usual) or 1.0
        if not self.wide:
            step = (self.high - self.low) / STEPS
            inner = [self._short(self.low + k * step, step) for k in range(1, STEPS) if step]
            soon = self.high
        else:
            powers = range(-BELOW, round(math.log(REACH, GROWTH)))
            inner = [self._short(step := size * GROWTH**k, step) for k in powers]
            soon = GROWTH * size
        values = sorted({self.low, self.high, *(x for x in inner if self.low < x < self.high)})
        return [x for x in values if x <= soon], [x for x in values if x > soon]

    def between(self, one: float, other: float) -> float:
        return self._short((one + other) / 2, abs(other - one))

    def _short(self, value: float, step: float) -> float:
        """`value`, moved by less than a twentieth of `step` unless it must be whole."""
        return float(round(value, 0 if self.whole else 1 - math.floor(math.log10(step))))


def _last_stable(target: Target, inside: float, outside: float, past: State, whole: bool) -> float:
    """Where stability or sense ends, on the way from a stable value to one in the state `past`.

    This is the first unstable value, or else the last that makes sense.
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
    """A value at which the model is stable, or None. `model` is its clean description."""
    _, queue, field, steps, _, place, to = target.parameter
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
    """The likeliest first: the model's `own` numbers, and then ever further from them."""
    scaled = (own[0] * 2.0 ** (sign * k) for k in range(1, REACH.bit_length()) for sign in (-1, 1))
    ends = [end for end in (start, stop) if end is not None]
    middle = [sum(ends) / 2] if len(ends) == 2 else []
    for value in (*own, *scaled, 1.0, *middle, *ends):
        if (start is None or start <= value) and (stop is None or value <= stop):
            yield value
